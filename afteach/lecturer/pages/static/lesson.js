// Makes each widget live from its frames (see frames.py), and lets a narrow screen enlarge figures.
"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A labelled input. `get` and `set` deal in the number of its stop.
function makeControl({ kind, label, stops, start }) {
  const readout = element("span", { className: "readout", ariaHidden: "true" });
  const input =
    kind === "menu" ? element("select", {}, ...stops.map((stop, n) => new Option(stop, n)))
    : kind === "switch" ? element("input", { type: "checkbox" })
    : element("input", { type: "range", min: 0, max: stops.length - 1, step: 1 });
  input.setAttribute("aria-label", label);
  const get = () => Number(kind === "switch" ? input.checked : input.value);
  const set = (stop) => {
    input[kind === "switch" ? "checked" : "value"] = stop;
    if (kind !== "slider") return;
    readout.textContent = stops[stop];
    input.setAttribute("aria-valuetext", stops[stop]);
  };
  set(start);
  const row = element("label", { className: kind }, element("span", {}, label), input, readout);
  return { row, input, get, set, start };
}

function bringToLife(box) {
  const widget = JSON.parse(box.dataset.widget);
  const picture = box.querySelector("img"), about = picture.alt;
  const controls = widget.controls.map(makeControl);
  const note = element("p", { className: "widget-note", role: "status" });
  const titles = element("p", { className: "spoken", role: "status" });
  const frameAt = (stops) => widget.frames[stops.join(",")];

  function show(moved) {
    for (const control of controls)
      control.set(widget.together || control === moved ? control.get() : control.start);
    const stops = controls.map((control) => control.get()), frame = frameAt(stops);
    picture.style.visibility = frame.picture ? "" : "hidden";
    if (frame.picture) picture.src = frame.picture;
    picture.alt = `${about} ${frame.titles ?? ""}`.trim();
    note.textContent = frame.note;
    if (!moved) return;
    titles.textContent = frame.titles ?? "";
    for (const step of [-1, 1]) {  // fetch the two neighbours, so that a drag does not wait
      const next = frameAt(stops.map((stop, n) => stop + step * (controls[n] === moved)));
      if (next?.picture) new Image().src = next.picture;
    }
  }

  for (const control of controls) control.input.addEventListener("input", () => show(control));
  box.prepend(element("div", { className: "controls" }, ...controls.map(({ row }) => row)));
  box.append(note, titles);
  if (!widget.together)
    box.append(element("p", { className: "widget-hint" },
      "Here one control moves at a time, and the others go back to their start. " +
      "In the notebook they all combine."));
  show(null);
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("[data-widget]").forEach(bringToLife);
  for (const figure of document.querySelectorAll("article figure"))
    figure.addEventListener("click", () => figure.classList.toggle("enlarged"));
});

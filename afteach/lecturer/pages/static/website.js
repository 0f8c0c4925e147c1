// Moves the first page's figure (see website/front.py), and adjusts the search.
"use strict";

const SECONDS = 12;  // for one showing
const PAUSE = 0.25;  // the share of it for which the result stays

function animate(idea) {
  const { ventricular, atrial, gain, drop } = JSON.parse(idea.dataset.idea);
  const [beats, rest] = idea.querySelectorAll("polyline");
  const slider = idea.querySelector("input"), button = idea.querySelector("button");
  const says = idea.querySelector(".says"), captions = JSON.parse(says.dataset.captions);
  const ramp = (at, from, to) => Math.min(1, Math.max(0, (at - from) / (to - from)));
  const points = (height) => atrial.map((_, n) => `${n},${-height(n).toFixed(1)}`).join(" ");

  function draw(at) {
    const taken = ramp(at, 0.4, 0.65), grown = 1 + (gain - 1) * ramp(at, 0.8, 1);
    const caption = captions[[0.2, 0.4, 0.8].filter((from) => at >= from).length];
    beats.style.opacity = ramp(at, 0.2, 0.3);
    beats.setAttribute("points", points((n) => ventricular[n] - drop * taken));
    rest.setAttribute("points", points((n) => (1 - taken) * ventricular[n] + grown * atrial[n]));
    rest.style.stroke = taken < 1 ? "#222222" : "#D55E00";
    says.textContent = caption;
    slider.value = at;
    slider.setAttribute("aria-valuetext", caption);
  }

  let request = null;
  function play(on) {
    cancelAnimationFrame(request);
    button.textContent = on ? "Pause" : "Play";
    const began = performance.now() - 1000 * SECONDS * (1 - PAUSE) * (slider.value % 1);
    const tick = () => {
      draw(Math.min(1, (((performance.now() - began) / 1000 / SECONDS) % 1) / (1 - PAUSE)));
      request = requestAnimationFrame(tick);
    };
    request = null;
    if (on) tick();
  }

  button.addEventListener("click", () => play(request === null));
  slider.addEventListener("input", () => { play(false); draw(Number(slider.value)); });
  idea.querySelector(".player").style.display = "";
  draw(1);
  play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
}

// Excerpts under search results are fetched, which browsers forbid in a folder.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

// An excerpt shows nothing that is folded away, nor an answer. builder.py keeps them out of the index.
function keepAnswersFromExcerpts() {
  const asText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    for (const fold of page.querySelectorAll("details, .answer"))
      fold.replaceChildren(" ", ...fold.querySelectorAll(":scope > summary"), " ");
    return asText(page.documentElement.outerHTML, anchor);
  };
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".idea").forEach(animate);
  if (typeof Search !== "undefined") keepAnswersFromExcerpts();
});

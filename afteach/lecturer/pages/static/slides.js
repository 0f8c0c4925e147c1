// Turning the pages of a deck. The address keeps the slide's number.
const slides = [...document.querySelectorAll(".slide")];
let current = 0;

// Shrinks a slide's text until it fits.
function fit(slide) {
  const body = slide.querySelector(".body");
  for (let size = 100; size >= 55; size -= 5) {
    body.style.setProperty("--fit", size / 100);
    if (body.scrollHeight <= body.clientHeight + 1 && body.scrollWidth <= body.clientWidth + 1) return;
  }
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
}

function turnTo(number) {
  current = Math.min(Math.max(number, 0), slides.length - 1);
  slides.forEach((slide, n) => slide.classList.toggle("current", n === current));
  fit(slides[current]);
  location.replace(`#${current + 1}`);
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape") return document.activeElement.blur();
  if (event.key.startsWith("Arrow") && event.target.matches("input, select")) return;
  if (event.key === " " && event.target.matches("summary, select, [type=checkbox]")) return;
  const step = { ArrowRight: 1, PageDown: 1, " ": 1, ArrowLeft: -1, PageUp: -1 }[event.key];
  if (step) turnTo(current + step);
  else if (event.key.toLowerCase() === "n") document.body.classList.toggle("with-notes");
  else if (event.key.toLowerCase() === "f") toggleFullScreen();
  else return;
  event.preventDefault();
});
document.addEventListener("click", (event) => {  // for a screen without keys
  if (!event.target.closest("details, .controls, aside, a"))
    turnTo(current + (event.clientX < innerWidth / 4 ? -1 : 1));
});
// In full screen the browser keeps Escape to itself.
document.addEventListener("fullscreenchange", () => document.activeElement.blur());
document.addEventListener("toggle", () => fit(slides[current]), true);
addEventListener("beforeprint", () => slides.forEach((slide) => {
  slide.classList.add("current");
  fit(slide);
}));
addEventListener("resize", () => fit(slides[current]));
addEventListener("afterprint", () => turnTo(current));
addEventListener("load", () => turnTo((parseInt(location.hash.slice(1)) || 1) - 1));

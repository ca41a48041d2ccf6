// Lets a swipe over a plot scroll the page, until the reader asks to zoom or turn that plot.
"use strict";

/** Give the reader's touches to one plot, or to none. */
function handTouchesTo(chosen) {
  for (const plot of allPlots()) {
    plot.classList.toggle("takes-touch", plot === chosen);
    plot.previousElementSibling.firstElementChild.ariaPressed = plot === chosen;
  }
}

function addTouchButtons(plot) {
  const button = (textContent, onclick) => made("button", { type: "button", textContent, onclick });
  const row = made("div", { className: "touch-buttons" });
  row.append(
    button(isChart(plot) ? "Zoom" : "Rotate", () => handTouchesTo(plot.matches(".takes-touch") ? null : plot)),
    button("Save", () => saveFigure(plot)),
  );
  plot.before(row);
}

/** Keep a touch from plotly, which would cancel the scrolling. A tap still reaches it, as a click. */
function routeTouch(event) {
  if (event.target.closest(".js-plotly-plot:not(.takes-touch)")) event.stopPropagation();
}

addEventListener("DOMContentLoaded", () => {
  if (!navigator.maxTouchPoints) return;
  document.body.classList.add("touch");
  document.body.classList.toggle("no-hover", matchMedia("(hover: none)").matches);
  allPlots().forEach(addTouchButtons);
  handTouchesTo(null);
  for (const type of ["touchstart", "touchmove", "touchend"]) {
    document.querySelector("main").addEventListener(type, routeTouch, { capture: true, passive: true });
  }
  // A plot that has left the screen lets go, so that it does not catch a later swipe.
  const sight = new IntersectionObserver((changes) => {
    if (changes.some(({ target, isIntersecting }) => !isIntersecting && target.matches(".takes-touch"))) handTouchesTo(null);
  });
  allPlots().forEach((plot) => sight.observe(plot));
});

// Puts copies that suit the paper in place of the plots, while the page is printed.
"use strict";

const PAPER_PX = 880; // Scaled to A4 or Letter, text is then 7 pt, and three charts share a page.

function addPrintedCopies() {
  drawReplay();
  // All are copied first: a view that gives way to its copy can no longer be drawn.
  const plots = allPlots().filter((plot) => !plot.closest("[hidden]"));
  const copies = plots.map((plot) => (isChart(plot) ? chartSnapshot(plot, PAPER_PX) : viewSnapshot(plot)));
  copies.forEach((copy, n) => {
    if (!copy) return;
    for (const part of copy.querySelectorAll("[class]")) part.removeAttribute("class"); // or plotly takes it for its own
    copy.setAttribute("class", "printed");
    plots[n].prepend(copy);
  });
}

{
  // Some browsers announce printing by the events, some by the media query, and most by both.
  const media = matchMedia("print"), copies = () => document.querySelectorAll(".printed");
  const clear = () => copies().forEach((copy) => copy.remove());
  let printing = false;
  function update() {
    if (!printing && !media.matches) clear();
    else if (!copies().length) addPrintedCopies();
  }
  addEventListener("beforeprint", () => {
    printing = true;
    if (!media.matches) clear();
    update();
  });
  addEventListener("afterprint", () => {
    printing = false;
    update();
  });
  media.addEventListener("change", update);
  addEventListener("DOMContentLoaded", () => setTimeout(update));
}

// Shows each row of a table as a block of named values, where a narrow screen would hide columns.
"use strict";

const LONG_CELL_LETTERS = 20; // Longer text may break anywhere, which a number must not.

function fitTable(box) {
  box.classList.remove("stacked");
  if (box.scrollWidth <= box.clientWidth) return;
  const [head, ...rows] = box.querySelector("table").rows, headings = [...head.cells].map((cell) => cell.textContent);
  for (const row of rows) headings.forEach((heading, n) => row.cells[n]?.setAttribute("data-heading", heading));
  box.classList.add("stacked");
}

addEventListener("DOMContentLoaded", () => {
  for (const cell of document.querySelectorAll(".table td")) {
    if (cell.textContent.length > LONG_CELL_LETTERS) cell.classList.add("long");
  }
  const narrow = matchMedia("screen and (max-width: 860px)");
  let fittedPx;
  function fitTables() {
    if (!narrow.matches || fittedPx === innerWidth) return; // A phone's address bar changes only the height.
    document.querySelectorAll(".table").forEach(fitTable);
    fittedPx = innerWidth;
  }
  addEventListener("resize", fitTables);
  fitTables();
});

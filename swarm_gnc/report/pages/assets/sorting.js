// Sorts any table by the heading that is clicked. The rows move, and so keep their listeners.
"use strict";
{
  const NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?: \S+)?$/i; // with or without a unit
  const words = new Intl.Collator("en", { numeric: true }); // s2 before s10

  const keyOf = (cell) => {
    const text = (cell?.textContent ?? "").trim().replace("−", "-");
    const number = NUMBER.exec(text);
    return { text, empty: /^[-–]?$/.test(text), number: number && Number(number[1]) };
  };

  /** Numbers come before words, so a miss such as "2 of 5 arrived" counts as the greatest. */
  const rising = (a, b) => {
    if (a.number !== null && b.number !== null) return a.number - b.number;
    return (a.number === null) - (b.number === null) || words.compare(a.text, b.text);
  };

  const sortBy = (heading) => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const each of heading.parentElement.cells) each.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    for (const body of heading.closest("table").tBodies) {
      const keyed = [...body.rows].map((row) => ({ row, ...keyOf(row.cells[heading.cellIndex]) }));
      keyed.sort((a, b) => a.empty - b.empty || sign * rising(a, b));
      body.replaceChildren(); // At once: taking thousands of rows out one by one is slow.
      body.append(...keyed.map((each) => each.row));
    }
  };

  addEventListener("DOMContentLoaded", () => {
    for (const heading of document.querySelectorAll("thead th")) {
      heading.tabIndex = 0;
      heading.title = "Sort by this column";
      heading.addEventListener("click", () => sortBy(heading));
      heading.addEventListener("keydown", (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        sortBy(heading);
      });
    }
  });
}

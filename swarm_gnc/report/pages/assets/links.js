// Makes satellites, events and the closest approach, wherever the page has them, lead to the replay.
"use strict";

const NAME_HEADINGS = ["Satellite", "Who"];
const TIME_HEADINGS = ["Time (s)", "Burn at (s)", "Due (s)"];

let replayControls = null;

const columnNames = (table) => [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
const columnOf = (table, headings) => columnNames(table).findIndex((each) => headings.includes(each));

/** Return the rows that are about a satellite, in all tables of satellites. */
function rowsAbout(name) {
  const tables = [...document.querySelectorAll("table")].filter((table) => columnNames(table)[0] === NAME_HEADINGS[0]);
  return tables.flatMap((table) => [...table.tBodies[0].rows].filter((row) => row.cells[0].textContent === name));
}

function markFollowedRows(name) {
  for (const row of document.querySelectorAll("tr.followed")) row.classList.remove("followed");
  for (const row of rowsAbout(name)) row.classList.add("followed");
}

/** Return a satellite's row of the table of satellites, which ends the page, as text. */
function figuresOf(name) {
  const row = rowsAbout(name).findLast((each) => columnNames(each.closest("table")).includes("State"));
  if (!row) return "";
  const cells = columnNames(row.closest("table")).map((heading, n) => [heading, row.cells[n].textContent]);
  return cells.slice(1).filter(([, value]) => value !== "–").map((cell) => cell.join(": ")).join(" · ");
}

/** Bring the replay into view, and the keyboard's focus with it. */
function revealReplay() {
  element("slider").focus({ preventScroll: true });
  element("slider").closest("figure").scrollIntoView({ block: "start" });
}

/** Take the replay to a time, a satellite or both. */
function leadTo(time, name, deadline = false) {
  const i = replayControls.names.indexOf(name);
  replayControls.follow(i < 0 ? replayControls.picked() : i);
  if (time !== null) replayControls.goToTime(time, deadline);
  revealReplay();
}

function addRowButtons(table, column) {
  [...table.tBodies[0].rows].forEach((row, n) => {
    const cell = row.cells[column];
    cell.replaceChildren(made("button", { type: "button", className: "link", textContent: cell.textContent, tabIndex: n ? -1 : 0 }));
  });
}

/** Let a table's rows be clicked. It is one stop for the Tab key, and the arrow keys move within it. */
function linkTable(table) {
  const who = columnOf(table, NAME_HEADINGS), when = columnOf(table, TIME_HEADINGS), body = table.tBodies[0];
  if (who < 0 && when < 0) return;
  const due = columnNames(table)[when] === TIME_HEADINGS.at(-1);
  table.classList.add("linked");
  addRowButtons(table, when < 0 ? who : when);
  body.addEventListener("click", ({ target }) => {
    const cells = target.closest("tr")?.cells, selecting = !target.matches(".link") && String(getSelection());
    if (cells && !selecting) leadTo(when < 0 ? null : Number(cells[when].textContent), cells[who]?.textContent, due);
  });
  body.addEventListener("focusin", ({ target }) => {
    body.querySelector('[tabindex="0"]').tabIndex = -1;
    target.tabIndex = 0;
  });
  body.addEventListener("keydown", (event) => {
    const row = event.target.closest("tr");
    const rows = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling, Home: body.firstElementChild, End: body.lastElementChild };
    if (!(event.key in rows)) return;
    event.preventDefault();
    rows[event.key]?.querySelector(".link").focus();
  });
}

function linkClosestTile(go) {
  const tile = [...document.querySelectorAll(".tiles dt")].find((each) => each.textContent === "Closest approach").parentElement;
  tile.classList.add("linked");
  tile.querySelector("dd").append(made("button", { type: "button", className: "link", textContent: "Show in the replay" }));
  tile.onclick = go;
}

/** Call back with a clicked point. A chart takes listeners only once it is drawn, so that waits for a pointer. */
function linkChart(chart, clicked) {
  const listen = () => {
    if (!chart.on) return;
    chart.removeEventListener("pointerdown", listen, true);
    chart.on("plotly_click", ({ points }) => clicked(points[0]));
  };
  chart?.addEventListener("pointerdown", listen, true);
}

function linkToReplay(controls) {
  replayControls = controls;
  const goToClosest = () => {
    controls.goToClosest();
    revealReplay();
  };
  document.querySelectorAll("table").forEach(linkTable);
  if (controls.goToClosest) linkClosestTile(goToClosest);
  linkChart(element("timeline"), ({ x, y }) => leadTo(x, controls.names[y - 1]));
  linkChart(element("cone-margin"), ({ x }) => leadTo(x));
  linkChart(element("separation"), ({ x, y, curveNumber, data }) => {
    const least = element("separation").data.find((each) => each.meta === "closest")?.y[0];
    // The curve has the least separation at the start of its step, in single precision.
    if (data.meta === "closest" || (!curveNumber && y <= least * (1 + 1e-6))) goToClosest();
    else leadTo(x);
  });
  for (const chart of document.querySelectorAll(".own-charts .chart")) linkChart(chart, ({ x }) => controls.goToTime(x));
}

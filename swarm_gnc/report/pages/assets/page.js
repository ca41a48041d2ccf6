// Draws the charts of a page from the JSON beside them.
"use strict";

const saveButton = (title) => ({ name: "toImage", title, icon: Plotly.Icons.camera, click: (plot) => saveFigure(plot) });
const FLAT = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [[saveButton("Download as SVG"), "zoom2d", "pan2d", "resetScale2d"]],
};
const SOLID = {
  ...FLAT,
  scrollZoom: false,
  modeBarButtons: [[saveButton("Download as a large PNG"), "zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]],
};

const element = (id) => document.getElementById(id);
const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
const read = (name) => JSON.parse(element(`${name}-data`).textContent);
const allPlots = () => [...document.querySelectorAll("#approach, #cluster, .chart")];
const isChart = (plot) => plot.matches(".chart");

let replayStarted;

/** Start the replay, unless printing has already done so. */
function drawReplay() {
  if (element("replay-data")) replayStarted ??= startReplay(read("replay"));
  return replayStarted;
}

/** Draw from the top down, and let the browser breathe between the charts. */
async function drawPage() {
  const pause = () => new Promise((resolve) => setTimeout(resolve));
  await drawReplay();
  for (const chart of allPlots().filter(isChart)) {
    await pause();
    const { data, layout } = chart.data ? chart : read(chart.id);
    await Plotly.newPlot(chart, data, layout, FLAT);
    keepFitted(chart);
  }
  document.body.classList.add("drawn");
}

addEventListener("DOMContentLoaded", () => setTimeout(drawPage));

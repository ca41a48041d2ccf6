// Draws the charts of a page from the JSON beside them.
"use strict";

const FLAT = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
const SOLID = { ...FLAT, scrollZoom: false, modeBarButtons: [["toImage", "zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]] };

const element = (id) => document.getElementById(id);
const read = (name) => JSON.parse(element(`${name}-data`).textContent);

/** Draw from the top down, and let the browser breathe between the charts. */
async function drawPage() {
  const pause = () => new Promise((resolve) => setTimeout(resolve));
  if (element("replay-data")) await startReplay(read("replay"));
  for (const chart of document.querySelectorAll(".chart")) {
    await pause();
    const { data, layout } = read(chart.id);
    await Plotly.newPlot(chart, data, layout, FLAT);
  }
  document.body.classList.add("drawn");
}

addEventListener("DOMContentLoaded", () => setTimeout(drawPage));

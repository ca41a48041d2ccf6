// Still copies of the plots as the reader has left them, for paper and for files.
"use strict";

const TRIM_CELLS = 128; // along each side of a view, in the search for its blank margin

const parsedSvg = (text) => new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
const sceneOf = (view) => view._fullLayout?.scene?._scene;

/** Return a chart as an SVG element, laid out for a width. It does not wait, since printing cannot. */
function chartSnapshot(chart, width) {
  const { data, layout } = chart.data ? structuredClone({ data: chart.data, layout: chart.layout }) : read(chart.id);
  const copy = document.body.appendChild(document.createElement("div")), height = designedHeight(chart);
  copy.style.cssText = "position: fixed; left: -9999px; top: 0";
  Plotly.newPlot(copy, data, { ...layout, width, height, autosize: false }, { staticPlot: true });
  fitChart(copy, height);
  const svg = parsedSvg(Plotly.Snapshot.toSVG(copy));
  svg.setAttribute("viewBox", `0 0 ${width} ${copy._fullLayout.height}`);
  copy.remove();
  setTimeout(() => Plotly.purge(copy)); // once plotly has sent its last events
  return svg;
}

/** Return left, top, right and bottom of what is painted on a WebGL canvas, as shares of its sides. */
function paintedPart(source) {
  const small = made("canvas", { width: TRIM_CELLS, height: TRIM_CELLS }).getContext("2d");
  small.imageSmoothingQuality = "high";
  small.drawImage(source, 0, 0, TRIM_CELLS, TRIM_CELLS);
  const { data } = small.getImageData(0, 0, TRIM_CELLS, TRIM_CELLS), xs = new Set(), ys = new Set();
  for (let cell = 0; cell < TRIM_CELLS ** 2; cell++) {
    if (!data[4 * cell + 3]) continue;
    xs.add(cell % TRIM_CELLS);
    ys.add(Math.floor(cell / TRIM_CELLS));
  }
  if (!xs.size) return [0, 0, 1, 1];
  return [Math.min(...xs) - 2, Math.min(...ys) - 2, Math.max(...xs) + 3, Math.max(...ys) + 3].map((each) => each / TRIM_CELLS);
}

/** Return a 3D view without its blank margin, as a canvas under its names; null without WebGL. It does not wait either. */
function viewSnapshot(view) {
  const drawing = sceneOf(view)?.glplot;
  if (!drawing) return null;
  drawing.redraw(); // WebGL clears its buffer once it has been shown.
  const { width, height, _infolayer: layer } = view._fullLayout, named = layer.node().getBBox();
  let [left, top, right, bottom] = paintedPart(drawing.canvas).map((share, n) => share * (n % 2 ? height : width));
  if (named.width) {
    [left, right] = [Math.min(left, named.x), Math.max(right, named.x + named.width)];
    [top, bottom] = [Math.min(top, named.y), Math.max(bottom, named.y + named.height)];
  }
  const scale = drawing.canvas.width / width, canvas = document.createElement("canvas");
  Object.assign(canvas, { width: scale * (right - left), height: scale * (bottom - top) });
  const pen = canvas.getContext("2d");
  pen.drawImage(drawing.canvas, Math.round(-scale * left), Math.round(-scale * top));
  // Chromium prints a canvas's drawing commands a little too small for the names, but its pixels right.
  pen.putImageData(pen.getImageData(0, 0, canvas.width, canvas.height), 0, 0);
  const names = parsedSvg(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="${left} ${top} ${right - left} ${bottom - top}"/>`);
  names.append(layer.node().cloneNode(true));
  const both = document.createElement("div");
  both.append(canvas, names);
  return both;
}

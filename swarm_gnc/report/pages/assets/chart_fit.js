// Fits a chart's text to its width, and its height to its legend and labels.
"use strict";

const SOFT_BREAK = "<BR>"; // a line break to plotly; the capitals tell it from a figure's own
const LETTER_EM = 0.6; // a generous mean width of a letter
const LINE_EM = 1.3; // plotly's line spacing
const LEGEND_KEY_PX = 50; // the sample of a curve, before its name
const ROW_LABEL_SHARE = 0.36; // of a chart's width
const LEAST_COLUMN_PX = 80; // of a column whose name may break into lines
const CELL_FONT_PX = 13;
const FIT_PASSES = 4; // each change of labels moves the margins, which the next pass measures

/** Return text as lines of at most `most` letters, broken between words where it can be. */
function linesOf(text, most, letter = /[^]/gu) {
  const letters = text.match(letter) ?? [], lines = [];
  while (letters.length > most) {
    const gap = letters.slice(0, most).findLastIndex((each) => " ,=_-./".includes(each)) + 1;
    lines.push(letters.splice(0, gap > most / 3 ? gap : most).join(""));
  }
  return [...lines, letters.join("")];
}

/** Return a label of plotly's, broken anew for a width. Entities and tags stay whole. */
function brokenLabel(label, widthPx, fontPx) {
  const most = Math.max(8, Math.floor(widthPx / (LETTER_EM * fontPx)));
  const broken = (line) => linesOf(line, most, /(?:<[^>]*>)*(?:&#?\w+;|[^<])(?:<\/[^>]*>)*/gu).join(SOFT_BREAK);
  return String(label).replaceAll(SOFT_BREAK, "").split("<br>").map(broken).join("<br>");
}

/** Rewrite the labels of a drawn chart for its width. Return whether any changed. */
function fitLabels({ data, layout, _fullLayout: drawn }) {
  const fontPx = drawn.font.size, area = drawn._size;
  let changed = false;
  function set(owner, key, value) {
    changed ||= String(owner[key]) !== String(value);
    owner[key] = value;
  }
  const { xaxis, yaxis } = layout;
  if (yaxis?.ticktext) {
    set(yaxis, "ticktext", yaxis.ticktext.map((each) => brokenLabel(each, ROW_LABEL_SHARE * drawn.width, fontPx)));
  }
  const [left, right] = drawn.xaxis.range, columnPx = area.w / Math.abs(right - left); // of one place on a named axis
  if (xaxis?.ticktext) {
    // Names break into lines where there is room. Otherwise plotly stands them upright.
    const roomPx = columnPx * ((xaxis.tickvals[1] ?? Infinity) - xaxis.tickvals[0]);
    const widthPx = roomPx >= LEAST_COLUMN_PX ? roomPx - fontPx : Infinity, size = Math.min(fontPx, Math.floor(roomPx));
    set(xaxis, "ticktext", xaxis.ticktext.map((each) => brokenLabel(each, widthPx, fontPx)));
    if (xaxis.ticktext.some((each) => each.includes(SOFT_BREAK))) set(xaxis, "tickangle", 0);
    else if (xaxis.tickangle === 0) set(xaxis, "tickangle", "auto");
    if (changed) drawn.xaxis._tickAngles = {}; // Plotly keeps names upright once they have been.
    if (size !== drawn.xaxis.tickfont.size) set((xaxis.tickfont ??= {}), "size", size);
  }
  for (const entry of drawn.showlegend ? [...data, ...(layout.shapes ?? [])] : []) {
    if (entry.name) set(entry, "name", brokenLabel(entry.name, area.w + area.r - LEGEND_KEY_PX, fontPx));
  }
  const cells = data[0]?.type === "heatmap" && data.find((trace) => trace.mode === "text");
  if (cells) {
    const size = (text) => Math.min(CELL_FONT_PX, Math.floor((0.9 * columnPx) / (LETTER_EM * text.length)));
    set(cells.textfont, "size", cells.text.map(size));
    set(data[0], "showscale", drawn.width > 500); // The numbers need the room more than their scale does.
  }
  return changed;
}

/** Return the height at which a chart's legend and labels take little from its plot area. */
function neededHeight({ layout, _fullLayout: { _size: area, margin, font } }, designedPx) {
  const rows = layout.yaxis?.ticktext ?? [];
  const lines = Math.max(0, ...rows.map((label) => label.split(/<br>/i).length));
  const rowsPx = lines > 1 ? (rows.length + 0.5) * (lines * LINE_EM * font.size + 4) : 0;
  const areaPx = Math.max(0.85 * (designedPx - margin.t - margin.b), rowsPx);
  return Math.max(designedPx, Math.round(area.t + areaPx + area.b));
}

/** Fit a drawn chart. Plotly draws flat charts before it returns, so this needs no waiting. */
function fitChart(chart, designedPx) {
  for (let pass = 0; pass < FIT_PASSES; pass++) {
    const relabelled = fitLabels(chart), height = neededHeight(chart, designedPx);
    if (!relabelled && height === chart._fullLayout.height) return;
    chart.style.height = `${height}px`;
    Plotly.react(chart, chart.data.map((trace) => ({ ...trace })), { ...chart.layout, height });
  }
}

/** Return the height that the page gave a chart, before any fitting. */
const designedHeight = (chart) => +(chart.dataset.height ??= parseFloat(chart.style.height));

/** Fit a chart now, and whenever it has been resized or drawn again. */
function keepFitted(chart) {
  let busy = false;
  function fit() {
    fitChart(chart, designedHeight(chart));
    setTimeout(() => (busy = false)); // The fit's own drawing must not ask for another.
  }
  chart.on("plotly_afterplot", () => {
    if (!busy) queueMicrotask(fit);
    busy = true;
  });
  busy = true;
  fit();
}

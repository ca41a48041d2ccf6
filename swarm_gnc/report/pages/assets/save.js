// Saves a chart as SVG and a 3D view as a large PNG, each under its title.
"use strict";

const SAVED_CHART_PX = 800;
const SAVED_VIEW_PX = 2400; // the longer side
const TITLE_MARGIN_PX = 12;
const NAME_PART_LETTERS = 36; // A scenario's and a satellite's name, at 3 bytes a letter, stay within 255 bytes.

/** Return the headings that say what a plot shows: its card's, and its own within the card. */
function headingsOf(plot) {
  const card = plot.closest("figure"), own = plot.parentElement.querySelector(":scope > h4");
  const headings = [isChart(plot) && card.querySelector("h3"), own].map((each) => each?.textContent).filter(Boolean);
  return headings.length ? headings : [plot.id];
}

function fileName(parts, extension) {
  const words = (text) => text.toLowerCase().replaceAll("δv", "delta-v").match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  const short = (text) => linesOf(`${words(text).join("-")}-`, NAME_PART_LETTERS + 1)[0].replace(/-$/, "");
  return `${parts.map(short).filter(Boolean).join("_")}.${extension}`;
}

/** Return an SVG element that has a picture under its title and the page's. */
function titled(picture, title) {
  const [width, height] = ["width", "height"].map((key) => +picture.getAttribute(key));
  const whole = parsedSvg('<svg xmlns="http://www.w3.org/2000/svg" font-family="system-ui, sans-serif"/>');
  function add(tag, attributes, text = "") {
    const part = whole.appendChild(document.createElementNS(whole.namespaceURI, tag));
    for (const [key, value] of Object.entries(attributes)) part.setAttribute(key, value);
    part.textContent = text;
    return part;
  }
  add("title", {}, `${document.title}: ${title}`);
  add("rect", { width: "100%", height: "100%", fill: "#fff" });
  let y = TITLE_MARGIN_PX / 2;
  for (const [text, size, look] of [[title, 15, { fill: "#1f2937", "font-weight": 700 }], [document.title, 12, { fill: "#64748b" }]]) {
    for (const line of linesOf(text, Math.floor((width - 2 * TITLE_MARGIN_PX) / (LETTER_EM * size)))) {
      y += Math.ceil(LINE_EM * size);
      add("text", { x: TITLE_MARGIN_PX, y, "font-size": size, ...look }, line);
    }
  }
  y += TITLE_MARGIN_PX / 2;
  add("g", { transform: `translate(0 ${y})` }).append(...picture.childNodes);
  whole.setAttribute("width", width);
  whole.setAttribute("height", y + height);
  whole.setAttribute("viewBox", `0 0 ${width} ${y + height}`);
  return whole;
}

function chartFile(chart, title) {
  const text = new XMLSerializer().serializeToString(titled(chartSnapshot(chart, SAVED_CHART_PX), title));
  return new Blob([text], { type: "image/svg+xml" });
}

/** Draw a view again from the reader's camera, with more pixels. */
async function viewFile(view, title) {
  const { width, height } = view._fullLayout, scale = Math.ceil(SAVED_VIEW_PX / Math.max(width, height));
  const layout = { ...view.layout, scene: { ...view.layout.scene, camera: cameraOf(view) } };
  const figure = { data: view.data, layout, config: { plotGlPixelRatio: scale } };
  const svg = await Plotly.toImage(figure, { format: "svg", width, height, imageDataOnly: true });
  const image = new Image(), canvas = document.createElement("canvas");
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(titled(parsedSvg(svg), title)))}`;
  await image.decode();
  Object.assign(canvas, { width: scale * image.width, height: scale * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

async function saveFigure(plot) {
  const headings = headingsOf(plot), flat = isChart(plot);
  if (!flat && !sceneOf(plot)?.glplot) return; // without WebGL
  const title = headings.join(": "), link = document.createElement("a");
  const time = flat ? "" : element("clock").textContent;
  link.href = URL.createObjectURL(flat ? chartFile(plot, title) : await viewFile(plot, `${title}, at ${time}`));
  link.download = fileName([document.title, ...headings, time], flat ? "svg" : "png");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

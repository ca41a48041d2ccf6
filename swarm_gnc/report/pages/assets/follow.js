// The panel under the replay: the charts and the burns of the followed satellite.
"use strict";

const WEAK_SHARE = 0.1; // of an axis up to a limit: a curve that stays lower gets an axis of its own

/** Return a function that gives one satellite's rows of a packed table. */
function tablesOf({ rows, starts }) {
  let row = null; // decoded when first needed
  return (i) => {
    row ??= rowsOf(rows);
    return Array.from({ length: starts[i + 1] - starts[i] }, (_, k) => row(starts[i] + k));
  };
}

function listBurns(details, burns, count) {
  const table = details.querySelector("table"), body = table.tBodies[0];
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  body.replaceChildren();
  for (const { time, duration, deltaV } of burns) {
    const row = body.insertRow();
    for (const value of [+time.toFixed(3), +duration.toFixed(3), fourDigits(deltaV)]) row.insertCell().textContent = value;
  }
  addRowButtons(table, 0);
  const title = count > burns.length ? `The ${burns.length} largest of ${count} burns` : `${count} burn${count > 1 ? "s" : ""}`;
  details.querySelector("summary").textContent = `${title}: orange squares in the views`;
  Object.assign(details, { hidden: !count, open: burns.length <= LISTED });
}

/** Return `own`, which gives a satellite's path and burns, and `show`, which draws its panel with a line at a time. */
function followPanel(names) {
  const { step_s: step, charts, burnCounts, ...packed } = read("follow"), panel = element("followed");
  const paths = tablesOf(packed.paths), burns = tablesOf(packed.burns);
  const views = charts.map(({ id, held, curves }) => ({ plot: element(id), held, curves: tablesOf(curves) }));
  let shown = null, drawn = null;

  function own(i) {
    const burn = ([first, steps, deltaV, ...point]) => ({ time: first * step, duration: steps * step, deltaV, point });
    return { path: paths(i), burns: burns(i).map(burn) };
  }
  function describe(i, ownBurns) {
    panel.querySelector("h3").textContent = `Satellite ${names[i]}`;
    panel.querySelector("figcaption span").textContent = figuresOf(names[i]);
    listBurns(panel.querySelector("details"), ownBurns, burnCounts[i]);
  }
  function drawChart({ held, plot, rows }, i, time) {
    const { data, layout } = read(plot.id), color = layout.font.color;
    const curve = {
      type: "scatter", mode: rows.length > 1 ? "lines" : "markers", name: plotlyText(names[i]), showlegend: false,
      x: rows.map(([k]) => k * step), y: rows.map(([, value]) => value), hoverinfo: "x+y",
      line: { color, width: 1.8, shape: held ? "hv" : "linear" },
    };
    const [low, high] = layout.yaxis.range ?? [], peak = Math.max(...curve.y);
    if (low === 0 && 0 < peak && peak < WEAK_SHARE * high) layout.yaxis.range = [0, 1.12 * peak];
    if (time !== null) {
      const line = { color: "#2f7ed8", width: 1.5 };
      layout.shapes.push({ type: "line", name: "replay", showlegend: true, x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line });
    }
    // The reader's zoom lasts while the slider moves.
    return Plotly.react(plot, [curve, ...data], { ...layout, width: plot.clientWidth, uirevision: `satellite ${i}` }, FLAT);
  }
  async function show(i, ownData, time) {
    panel.hidden = i === null;
    const wanted = String([i, time, panel.clientWidth]);
    if (wanted === drawn) return;
    if (i !== null && i !== shown) {
      describe(i, ownData.burns);
      for (const view of views) view.plot.parentElement.hidden = !(view.rows = view.curves(i)).length;
    }
    [shown, drawn] = [i, wanted];
    if (i !== null) await Promise.all(views.filter((view) => view.rows.length).map((view) => drawChart(view, i, time)));
  }
  return { own, show };
}

// Runs the replay in both 3D views.
"use strict";

const PLAY_MS = 20000; // for the whole run
const RINGS = 12; // of a ball, from pole to pole
const SECTORS = 20;

const within = (point, ranges) => ranges.every(([low, high], a) => low <= point[a] && point[a] <= high);

/** Return a function that gives row k of a typed (K, N, 3) array, as N points. */
function rowsOf({ bdata, shape }) {
  const values = new Float32Array(Uint8Array.from(atob(bdata), (c) => c.charCodeAt(0)).buffer);
  const [length, count] = shape.split(",").map(Number);
  const point = (at) => Array.from(values.subarray(3 * at, 3 * at + 3));
  const row = (k) => Array.from({ length: count }, (_, i) => point(k * count + i));
  return Object.assign(row, { rows: length });
}

function columns(points) {
  return Object.fromEntries(["x", "y", "z"].map((key, a) => [key, points.map((p) => p[a])]));
}

/** Return one mesh for all ellipsoids. */
function balls(centres, semiAxes) {
  const points = [], i = [], j = [], k = [];
  centres.forEach((centre, n) => {
    for (let ring = 0; ring <= RINGS; ring++) {
      for (let sector = 0; sector <= SECTORS; sector++) {
        const down = (Math.PI * ring) / RINGS, round = (2 * Math.PI * sector) / SECTORS;
        const unit = [Math.sin(down) * Math.cos(round), Math.sin(down) * Math.sin(round), Math.cos(down)];
        const here = points.push(centre.map((c, a) => c + semiAxes[n][a] * unit[a])) - 1;
        if (!ring || !sector) continue;
        const above = here - SECTORS - 1;
        i.push(here, here);
        j.push(above, above - 1);
        k.push(above - 1, here - 1);
      }
    }
  });
  return { ...columns(points), i, j, k };
}

function coneLines(cones, places) {
  return columns(cones.flatMap(({ apex, edges }) => {
    const moved = (point) => point.map((value, a) => value + places[apex][a]);
    return Array.from({ length: edges.rows }, (_, s) => [...edges(s).map(moved), [null, null, null]]).flat();
  }));
}

function nameTags(points, names, colour, yshift) {
  return points.map(([x, y, z], n) => (
    { x, y, z, yshift, text: names[n], showarrow: false, font: { size: 13, color: colour(n) } }
  ));
}

/** Draw one frame in both views. Each keeps the camera that the reader has given it. */
function drawFrame(motion, frame) {
  const stage = motion.stages.findLast((each) => each.firstFrame <= frame);
  const places = stage.places(frame - stage.firstFrame);
  const satellites = motion.satellites(frame), obstacles = motion.obstacles(frame);
  const starts = motion.satellites(0);
  const closeUp = stage.closeUp.map((range, a) => range.map((end) => end + (stage.follows ? places[0][a] : 0)));
  const moved = {
    satellites: columns(satellites),
    destinations: { ...columns(places), text: stage.names },
    obstacles: columns(obstacles),
    balls: balls(obstacles, motion.semiAxes),
    cones: coneLines(stage.cones, places),
  };
  const trace = (meta) => motion.view.data.find((each) => each.meta === meta);
  const tags = (points, ...rest) => (points.length <= motion.few ? nameTags(points, ...rest) : []);
  return Promise.all(["approach", "cluster"].map((id) => {
    const layout = structuredClone(motion.view.layout), scene = layout.scene, close = id === "cluster";
    const ranges = close ? closeUp : motion.whole;
    layout.width = element(id).clientWidth || layout.height; // A hidden view has no size.
    layout.height = element(id).clientHeight || layout.height;
    ["xaxis", "yaxis", "zaxis"].forEach((key, a) => (scene[key].range = ranges[a]));
    scene.aspectratio = fittedBox(ranges, scene.camera, layout.width, layout.height);
    // Names would pile up on the formation in the far view, so there they stay at the starts.
    const named = satellites.map((point, n) => (close || !within(point, closeUp) ? point : starts[n]));
    scene.camera = element(id).layout?.scene.camera ?? scene.camera;
    scene.dragmode = element(id).layout?.scene.dragmode;
    scene.annotations = [
      ...tags(named, trace("satellites").text, (n) => trace("satellites").marker.color[n], 17),
      ...tags(close ? places : [], stage.names, () => layout.font.color, -17),
      ...tags(obstacles, trace("obstacles")?.text, () => trace("balls").color, -17),
    ];
    const data = motion.view.data.map((each) => ({ ...each, ...moved[each.meta] }));
    return Plotly.react(id, data, layout, SOLID);
  }));
}

function startReplay(motion) {
  motion.satellites = rowsOf(motion.satellites);
  motion.obstacles = rowsOf(motion.obstacles);
  for (const stage of motion.stages) {
    stage.places = rowsOf(stage.places);
    for (const cone of stage.cones) cone.edges = rowsOf(cone.edges);
  }
  const slider = element("slider"), button = element("play"), last = motion.times.length - 1;
  const views = ["approach", "cluster"].map(element);
  let drawn = null, playing = null;

  async function show() {
    const frame = slider.valueAsNumber;
    const wanted = String([frame, ...views.flatMap((view) => [view.clientWidth, view.clientHeight])]);
    if (wanted === drawn) return;
    drawn = wanted;
    await drawFrame(motion, frame);
    element("clock").textContent = `${+motion.times[frame].toFixed(3)} s`;
  }
  function setPlaying(from) {
    playing = from === null ? null : { from, since: performance.now() };
    button.textContent = playing ? "Pause" : "Play";
  }
  async function advance() {
    if (!playing) return;
    const frame = playing.from + (last * (performance.now() - playing.since)) / PLAY_MS;
    slider.value = Math.floor(frame);
    if (frame >= last) setPlaying(null);
    await show();
    requestAnimationFrame(advance);
  }
  slider.max = last;
  slider.value = last;
  slider.oninput = () => {
    setPlaying(null);
    requestAnimationFrame(show);
  };
  button.onclick = () => {
    setPlaying(playing ? null : slider.valueAsNumber % Math.max(last, 1));
    advance();
  };
  const resized = new ResizeObserver(() => requestAnimationFrame(show));
  views.forEach((view) => resized.observe(view));
  return show();
}

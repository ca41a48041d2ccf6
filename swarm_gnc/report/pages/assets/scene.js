// Draws one frame of the replay in a 3D view.
"use strict";

const RINGS = 12; // of a ball, from pole to pole
const SECTORS = 20;
const BURN_SIZES = [4, 9]; // of the squares of the smallest and the largest burn
const DIMMED = 0.35; // the opacity of the other paths, while one satellite is followed
const CROWD = 100; // more satellites than this would hide the followed one, with their paths and dots
const CROWD_DOT_SIZE = 1;
const NARROW_PX = 420; // a narrower view gets smaller type and markers

const within = (point, ranges) => ranges.every(([low, high], a) => low <= point[a] && point[a] <= high);
const traceOf = (motion, meta) => motion.view.data.find((each) => each.meta === meta);
const apart = (a, b) => Math.hypot(...minus(a, b));
/** Return text that plotly will not read as markup, nor as a template. */
const plotlyText = (text) => text.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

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

/** Return where everything is in a frame, who is dead, and which slots are empty. */
function momentOf(motion, frame) {
  const stage = motion.stages.findLast((each) => each.firstFrame <= frame), time = motion.times[frame];
  const now = (table) => table?.(Math.min(frame - stage.firstFrame, table.rows - 1)); // What never changes has one row.
  const places = now(stage.places), satellites = motion.satellites(frame);
  const bound = now(stage.bound) ?? satellites.map(() => 0);
  const causes = motion.failures.map((own) => own.find(([from, to]) => from <= time && time < (to ?? Infinity))?.[2]);
  // A dead satellite fills a slot only while it is there.
  const filled = new Set(bound.filter((j, i) => j >= 0 && (!causes[i] || apart(satellites[i], places[j]) <= stage.tolerance_m)));
  return {
    stage, time, places, satellites, bound, causes,
    obstacles: motion.obstacles(frame),
    dead: [...causes.keys()].filter((i) => causes[i]),
    empty: stage.bound ? [...places.keys()].filter((j) => !filled.has(j)) : [],
  };
}

/** Return what changes in each trace that has a `meta`. */
function movedTraces(motion, moment, { followed, pair, own }) {
  const { stage, places, satellites, causes, dead, empty, obstacles } = moment;
  const of = (points, which, text) => ({ ...columns(which.map((n) => points[n])), text: which.map((n) => plotlyText(text(n))) });
  const named = (i) => motion.names[i] + (causes[i] ? ` (${causes[i]})` : "");
  const burns = own?.burns ?? [], largest = Math.max(...burns.map((burn) => burn.deltaV));
  const [least, most] = BURN_SIZES, vacant = new Set(empty);
  return {
    satellites: {
      ...of(satellites, [...satellites.keys()], named),
      marker: { color: traceOf(motion, "satellites").marker.color.map((color, i) => (causes[i] ? motion.alarmColour : color)) },
    },
    dead: of(satellites, dead, named),
    followed: of(satellites, followed === null ? [] : [followed], named),
    pair: of(satellites, pair, named),
    destinations: of(places, [...places.keys()].filter((j) => !vacant.has(j)), (j) => stage.names[j]),
    empty: of(places, empty, (j) => `${stage.names[j]} (empty)`),
    path: columns(own?.path ?? []),
    burns: {
      ...columns(burns.map((burn) => burn.point)),
      text: burns.map((burn) => `burn of ${fourDigits(burn.deltaV)} m/s at ${seconds(burn.time)}`),
      marker: { size: burns.map((burn) => least + (most - least) * Math.sqrt(burn.deltaV / largest)), line: { width: 0 } },
    },
    obstacles: columns(obstacles),
    balls: balls(obstacles, motion.semiAxes),
    cones: coneLines(stage.cones, places),
  };
}

/** Return the names that a view may show, the most needed first. */
function wantedTags(motion, moment, { followed, pair }, close) {
  const { stage, places, satellites, causes, bound, obstacles } = moment, { alarmColour, few } = motion;
  const all = (points) => (points.length <= few ? [...points.keys()] : []);
  const picked = followed === null ? [] : [followed], ink = motion.view.layout.font.color;
  const satelliteTags = [...new Set([...picked, ...pair, ...moment.dead.slice(0, few), ...all(satellites)])].map((i) => ({
    point: satellites[i],
    text: motion.tags[i] + (causes[i] ? ` (${causes[i]})` : ""),
    colour: causes[i] ? alarmColour : all(satellites).length ? traceOf(motion, "satellites").marker.color[i] : ink,
    side: 1,
    satellite: i,
  }));
  const slots = [...picked.map((i) => bound[i]).filter((j) => j >= 0), ...moment.empty.slice(0, few), ...all(places)];
  const slotTags = [...new Set(close ? slots : [])].map((j) => {
    const empty = moment.empty.includes(j);
    return { point: places[j], text: stage.tags[j] + (empty ? " (empty)" : ""), colour: empty ? alarmColour : ink, side: -1 };
  });
  const obstacleTags = all(obstacles).map((n) => ({ point: obstacles[n], text: motion.obstacleTags[n], colour: traceOf(motion, "balls").color, side: -1 }));
  return [...satelliteTags, ...slotTags, ...obstacleTags];
}

/** Return the box of the close-up: about the closest pair if that is picked, or else the formation. */
function closeUpOf(motion, { stage, places, satellites }, pair) {
  if (!pair.length) return stage.closeUp.map((range, a) => range.map((end) => end + (stage.follows ? places[0][a] : 0)));
  const [first, second] = pair.map((i) => satellites[i]), half = Math.max(motion.closest.half_m, 0.75 * apart(first, second));
  return first.map((value, a) => [-half, half].map((end) => end + (value + second[a]) / 2));
}

/** Return the camera as the reader has turned it. Plotly's layout has it only once a mouse is released. */
const cameraOf = (view) => sceneOf(view)?.getCamera() ?? view.layout?.scene.camera;

/** Return a function from a point in metres to pixels from a view's upper left corner; to null if it is not shown. */
function screenOf({ scene, width, height }, camera) {
  const ranges = [scene.xaxis.range, scene.yaxis.range, scene.zaxis.range], sides = xyz(scene.aspectratio);
  const project = projection(camera, height);
  return (point) => {
    if (!within(point, ranges)) return null;
    const [right, up] = project(ranges.map(([low, high], a) => sides[a] * ((point[a] - low) / (high - low) - 0.5)));
    return [width / 2 + right, height / 2 - up];
  };
}

/** Draw a moment in a view, which keeps its camera. Return the tags that it shows. */
async function drawView(view, motion, moment, moved, pick) {
  const layout = structuredClone(motion.view.layout), scene = layout.scene, close = view.id === "cluster";
  const ranges = close ? closeUpOf(motion, moment, pick.pair) : motion.whole;
  layout.width = view.clientWidth || layout.height; // A hidden view has no size.
  layout.height = view.clientHeight || layout.height;
  const narrow = layout.width < NARROW_PX;
  ["xaxis", "yaxis", "zaxis"].forEach((key, a) => {
    scene[key].range = ranges[a];
    if (narrow) [scene[key].nticks, scene[key].tickfont.size, scene[key].title.font] = [4, 9, { size: 11 }];
  });
  scene.aspectratio = fittedBox(ranges, scene.camera, layout.width, layout.height);
  scene.camera = cameraOf(view) ?? scene.camera;
  scene.dragmode = view.layout?.scene.dragmode;
  const dots = motion.names.length > CROWD ? [] : moment.satellites;
  const tags = placedTags(wantedTags(motion, moment, pick, close), dots, screenOf(layout, scene.camera), layout, narrow ? 11 : 13);
  scene.annotations = tags.map((tag) => tag.annotation);
  const crowded = pick.followed !== null && motion.names.length > CROWD;
  const data = motion.view.data.map((each) => {
    const trace = { ...each, ...moved[each.meta] };
    if (each.marker) trace.marker = { ...each.marker, ...moved[each.meta]?.marker };
    if (crowded && each.name === "paths") trace.visible = false;
    if (crowded && ["satellites", "destinations"].includes(each.meta)) trace.marker.size = CROWD_DOT_SIZE;
    if (narrow && each.marker) trace.marker.size = trace.marker.size.map?.((size) => 0.7 * size) ?? 0.7 * trace.marker.size;
    if (pick.followed !== null && each.name === "path") trace.opacity = DIMMED;
    return trace;
  });
  await Plotly.react(view, data, layout, SOLID);
  return tags;
}

// Runs the replay: its slider, and the pick of a satellite.
"use strict";

const PLAY_MS = 20000; // for the whole run
const TAP_PX = 6; // a pointer that moves further turns the view, and picks nothing
const PICK_PX = { mouse: 14, other: 24 }; // how near to a satellite picks it
const LISTED = 5; // dead satellites or empty slots, in the line under the slider

const seconds = (time) => `${+time.toFixed(3)} s`;
const fourDigits = (value) => String(Math.abs(value) >= 1000 ? Math.round(value) : +value.toPrecision(4));

/** Return a function that gives row k of a typed array: (K, C) as numbers, and (K, N, 3) as N points. */
function rowsOf({ bdata, shape }) {
  const text = atob(bdata), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const values = new Float32Array(bytes.buffer), [length, count, width] = shape.split(",").map(Number);
  const slice = (at, size) => Array.from(values.subarray(size * at, size * (at + 1)));
  const row = (k) => (width ? Array.from({ length: count }, (_, i) => slice(k * count + i, width)) : slice(k, count));
  return Object.assign(row, { rows: length });
}

/** Return a frame in words: what is picked, who is dead, and which slots are empty. */
function statusOf(motion, frame, moment, { followed, pair }) {
  const { stage, satellites, places, bound, causes } = moment, { names } = motion, parts = [];
  const some = (texts) => texts.slice(0, LISTED).join(", ") + (texts.length > LISTED ? ` and ${texts.length - LISTED} more` : "");
  if (motion.deadlines.includes(frame)) parts.push("Deadline.");
  if (pair.length) {
    const both = pair.map((i) => names[i]).join(" and "), distance = apart(...pair.map((i) => satellites[i]));
    const closest = frame === motion.closest.frame;
    parts.push(closest ? `Closest approach: ${both}, ${motion.closest.distance} apart.` : `${both} are ${fourDigits(distance)} m apart.`);
  } else if (followed !== null) {
    // To a hundredth of the tolerance or better: further digits would be those of single precision.
    const decimals = Math.max(2, Math.ceil(2 - Math.log10(stage.tolerance_m ?? 1)));
    const j = bound[followed], distance = j < 0 ? 0 : +apart(satellites[followed], places[j]).toFixed(decimals);
    parts.push(`${names[followed]} ${j < 0 ? "has no destination" : `is ${fourDigits(distance)} m from ${stage.names[j]}`}.`);
  }
  if (moment.dead.length) parts.push(`Dead: ${some(moment.dead.map((i) => `${names[i]} (${causes[i]})`))}.`);
  if (moment.empty.length) parts.push(`Empty: ${some(moment.empty.map((j) => stage.names[j]))}.`);
  return parts.join(" ");
}

/** Call back with the satellite whose dot or name is clicked or tapped in a view. `shown` gives what it shows. */
function listenForPicks(view, shown, picked) {
  let pressed = null;
  view.addEventListener("pointerdown", (event) => (pressed = event.isPrimary && !event.button ? event : null), true);
  view.addEventListener("pointerup", ({ clientX, clientY, pointerType }) => {
    const down = pressed;
    pressed = null;
    if (!down || down.target.closest(".modebar") || Math.hypot(clientX - down.clientX, clientY - down.clientY) > TAP_PX) return;
    const { left, top } = view.getBoundingClientRect(), x = clientX - left, y = clientY - top;
    const { satellites, tags } = shown(), toScreen = screenOf(view.layout, cameraOf(view));
    const gaps = satellites.map(toScreen).map((at) => (at ? Math.hypot(at[0] - x, at[1] - y) : Infinity));
    const least = gaps.reduce((a, b) => Math.min(a, b));
    const named = tags.find(({ box }) => Math.abs(box.x - x) <= box.half && Math.abs(box.y - y) <= box.line / 2)?.satellite;
    if (named !== undefined && least > TAP_PX) picked(named);
    else if (least <= (PICK_PX[pointerType] ?? PICK_PX.other)) picked(gaps.indexOf(least));
  }, true);
}

function startReplay(motion) {
  motion.satellites = rowsOf(motion.satellites);
  motion.obstacles = rowsOf(motion.obstacles);
  for (const stage of motion.stages) {
    stage.places = rowsOf(stage.places);
    stage.bound &&= rowsOf(stage.bound);
    for (const cone of stage.cones) cone.edges = rowsOf(cone.edges);
  }
  const [slider, button, select] = ["slider", "play", "pick"].map(element), last = motion.times.length - 1;
  const views = ["approach", "cluster"].map(element), heading = views[1].parentElement.querySelector("h4"), formation = heading.textContent;
  const panel = followPanel(motion.names);
  let pick = { followed: null, pair: [], own: null }, turns = 0;
  let playing = null, drawn = null, drawing = null, moment = null, tags = [];

  async function draw() {
    const frame = slider.valueAsNumber, now = pick, sizes = views.map((view) => [view.clientWidth, view.clientHeight]);
    const wanted = JSON.stringify([frame, now.followed, now.pair, sizes, turns, !playing]);
    if (wanted === drawn) return;
    drawn = wanted;
    moment = momentOf(motion, frame);
    const moved = movedTraces(motion, moment, now);
    tags = await Promise.all(views.map((view) => drawView(view, motion, moment, moved, now)));
    await panel.show(now.followed, now.own, playing ? null : moment.time);
    heading.textContent = now.pair.length ? "Close-up of the closest pair" : formation;
    element("status").textContent = statusOf(motion, frame, moment, now);
    element("clock").textContent = slider.ariaValueText = seconds(moment.time);
  }
  /** Draw at once, since printing cannot wait; or else after the drawing that is under way. */
  const show = () => drawing?.then(show) ?? (drawing = draw().finally(() => (drawing = null)));
  const showSoon = () => requestAnimationFrame(show);

  function setPlaying(from) {
    playing = from === null ? null : { from, since: performance.now() };
    button.textContent = playing ? "Pause" : "Play";
  }
  async function advance() {
    if (!playing) return show();
    const frame = playing.from + (last * (performance.now() - playing.since)) / PLAY_MS;
    slider.value = Math.floor(frame);
    if (frame >= last) setPlaying(null);
    await show();
    requestAnimationFrame(advance);
  }
  function goToFrame(frame) {
    setPlaying(null);
    slider.value = frame;
    showSoon();
  }
  function follow(followed, pair = []) {
    pick = { followed, pair, own: followed === null ? null : panel.own(followed) };
    select.value = followed ?? "";
    markFollowedRows(motion.names[followed]);
    showSoon();
  }
  /** Go to the frame nearest to a time. Of two at one time, an event belongs to the later, and a deadline to the earlier. */
  function goToTime(time, deadline = false) {
    const gaps = motion.times.map((each) => Math.abs(each - time)), least = Math.min(...gaps);
    goToFrame(deadline ? gaps.indexOf(least) : gaps.lastIndexOf(least));
  }
  function goToClosest() {
    follow(motion.closest.pair[0], motion.closest.pair);
    goToFrame(motion.closest.frame);
  }

  element("clock").style.minWidth = `${Math.max(...motion.times.map((time) => seconds(time).length))}ch`;
  slider.max = last;
  slider.value = last;
  slider.oninput = () => goToFrame(slider.valueAsNumber);
  button.onclick = () => {
    setPlaying(playing ? null : slider.valueAsNumber % Math.max(last, 1));
    advance();
  };
  for (const frame of motion.deadlines) {
    const title = `Deadline at ${seconds(motion.times[frame])}`;
    const mark = made("button", { type: "button", className: "deadline", title, ariaLabel: title, onclick: () => goToFrame(frame) });
    mark.style.setProperty("--share", frame / Math.max(last, 1));
    element("track").append(mark);
  }
  motion.failures.forEach((own, i) => {
    const lasting = own.find(([, to]) => to === null);
    select.add(new Option(motion.tags[i] + (lasting ? ` (${lasting[2]})` : ""), i));
  });
  select.onchange = () => follow(select.value ? Number(select.value) : null);
  const picked = () => pick.followed;
  linkToReplay({ names: motion.names, follow, picked, goToTime, goToClosest: motion.closest && goToClosest });

  return show().then(() => {
    const resized = new ResizeObserver(showSoon);
    const turned = () => { // The names need new places.
      turns++;
      showSoon();
    };
    views.forEach((view, n) => {
      resized.observe(view);
      listenForPicks(view, () => ({ satellites: moment.satellites, tags: tags[n] }), follow);
      view.on("plotly_relayout", turned);
      view.addEventListener("touchend", turned);
    });
  });
}

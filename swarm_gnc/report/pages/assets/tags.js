// Places names beside their points in a 3D view, so that none hides another.
"use strict";

const TAG_GAP_PX = 17; // from a point to the middle of its name
const TAG_ROWS = 12; // tried for a name, before it is left out
const SAME_POINT_PX = 4; // a name on another point that is further from its own would seem to be that one's

/**
 * Return those tags that are in view and find room, each with its box in pixels and its annotation.
 * A tag goes above its point if its `side` is 1, and below if −1. If there is no room
 * on either side, clear of the other tags, their points and the `dots`, it moves further and gets a line.
 */
function placedTags(tags, dots, toScreen, { width, height }, size) {
  const placed = [], line = size + 3, points = [...tags.map((tag) => tag.point), ...dots].map(toScreen).filter(Boolean);
  for (const tag of tags) {
    const at = toScreen(tag.point);
    if (!at || !(0 <= at[0] && at[0] <= width)) continue;
    const half = (LETTER_EM * size * tag.text.replace(/&#?\w+;/g, "&").length) / 2;
    const x = Math.max(half, Math.min(at[0], width - half));
    const free = (y) => line / 2 <= y && y <= height - line / 2
      && points.every((other) => apart(other, at) < SAME_POINT_PX || Math.abs(other[0] - x) > half || Math.abs(other[1] - y) > line / 2 + 2)
      && placed.every(({ box }) => Math.abs(box.x - x) >= box.half + half || Math.abs(box.y - y) >= line - 1);
    const rows = Array.from({ length: TAG_ROWS }, (_, row) => -tag.side * (TAG_GAP_PX + row * line));
    const down = [rows[0], -rows[0], ...rows, ...rows.map((each) => -each)].find((each) => free(at[1] + each));
    if (down === undefined) continue;
    const offset = Math.abs(down) === TAG_GAP_PX
      ? { showarrow: false, xshift: x - at[0], yshift: -down }
      : { ax: x - at[0], ay: down, arrowhead: 0, arrowwidth: 0.5, arrowcolor: tag.colour, standoff: 5 };
    const [px, py, pz] = tag.point;
    const annotation = { x: px, y: py, z: pz, text: tag.text, font: { size, color: tag.colour }, borderpad: 0, ...offset };
    placed.push({ ...tag, annotation, box: { x, y: at[1] + down, half, line } });
  }
  return placed;
}

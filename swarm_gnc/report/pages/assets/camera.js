// Where a point of a 3D view falls on the screen, and how large a box fits into the view.
"use strict";

const HALF_FIELD = Math.tan(Math.PI / 8); // plotly's camera sees 45° from top to bottom
const DIAGONAL = 1.68; // of the largest box, in the camera's units
const LABEL_ROOM_PX = { across: 58, down: 34 }; // beside a box, for its ticks and titles

const xyz = ({ x, y, z }) => [x, y, z];
const minus = (a, b) => a.map((value, n) => value - b[n]);
const inner = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const crossed = (a, b) => [1, 2, 0].map((n) => a[n] * b[(n + 1) % 3] - a[(n + 1) % 3] * b[n]);
const unitVector = (a) => a.map((value) => value / Math.hypot(...a));

/** Return a function from a point in the camera's units to pixels right of and above the view's middle. */
function projection({ eye, center, up = { x: 0, y: 0, z: 1 } }, height) {
  const ahead = unitVector(minus(xyz(center), xyz(eye)));
  const right = unitVector(crossed(ahead, xyz(up))), above = crossed(right, ahead);
  return (point) => {
    const ray = minus(point, xyz(eye)), scale = height / (2 * HALF_FIELD * inner(ray, ahead));
    return [scale * inner(ray, right), scale * inner(ray, above)];
  };
}

/** Return plotly's `aspectratio` for the largest box, to scale, that a camera sees whole. */
function fittedBox(ranges, camera, width, height) {
  const shape = unitVector(ranges.map(([low, high]) => high - low)), project = projection(camera, height);
  const fits = (diagonal) => [0, 1, 2, 3, 4, 5, 6, 7].every((corner) => {
    const [across, down] = project(shape.map((side, a) => diagonal * side * (((corner >> a) & 1) - 0.5)));
    return Math.abs(across) <= width / 2 - LABEL_ROOM_PX.across && Math.abs(down) <= height / 2 - LABEL_ROOM_PX.down;
  });
  let diagonal = DIAGONAL;
  while (diagonal > DIAGONAL / 10 && !fits(diagonal)) diagonal *= 0.98;
  const [x, y, z] = shape.map((side) => diagonal * side);
  return { x, y, z };
}

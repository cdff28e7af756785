// Picking a colour on the CIE 1976 u′v′ diagram, inside what the LEDs can make.

import { cssOf, distance, targetOf, uvOf, xyOf } from "./colour.js";
import { $ } from "./dom.js";
import { onPoint } from "./inputs.js";

const SPAN = 0.62;
/** The edge moves as the LEDs warm to a new colour, so a pick stays this far towards it. */
const INSIDE = 0.96;
const KEY_STEP = 0.002;
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const [canvas, marker] = $("picker").children;

/** The calibrated gamut's outline at the present temperature. */
let corners = [];
let painted = [];
let white;

/** That colour or, if the LEDs cannot make it, the last one that they can on the way there. */
function withinGamut(uv) {
  const middle = [0, 1].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length);
  let share = 1;
  corners.forEach((from, index) => {
    const to = corners[(index + 1) % corners.length];
    const side = ([u, v]) => (to[0] - from[0]) * (v - from[1]) - (to[1] - from[1]) * (u - from[0]);
    const outward = 1 - side(uv) / side(middle);
    if (outward > INSIDE) share = Math.min(share, INSIDE / outward);
  });
  return middle.map((value, axis) => value + share * (uv[axis] - value));
}

export function connectPicker(send) {
  const pick = (uv) => send({ white: xyOf((white = withinGamut(uv))).map((value) => Number(value.toFixed(4))) });
  onPoint($("picker"), ({ clientX, clientY }) => {
    const box = canvas.getBoundingClientRect();
    pick([(SPAN * (clientX - box.left)) / box.width, (SPAN * (box.bottom - clientY)) / box.height]);
  });
  $("picker").addEventListener("keydown", (event) => {
    if (!KEYS[event.key]) return;
    event.preventDefault();
    pick(white.map((value, axis) => value + KEYS[event.key][axis] * KEY_STEP * (event.shiftKey ? 10 : 1)));
  });
}

function paint(board) {
  painted = corners;
  const [pen, size] = [canvas.getContext("2d"), canvas.width];
  const trace = (points) => {
    pen.beginPath();
    for (const [u, v] of points) pen.lineTo((u / SPAN) * size, (1 - v / SPAN) * size);
  };
  pen.clearRect(0, 0, size, size);
  pen.save();
  trace(corners);
  pen.clip();
  for (let x = 0; x < size; x += 4) {
    for (let y = 0; y < size; y += 4) {
      pen.fillStyle = cssOf([(SPAN * (x + 2)) / size, SPAN * (1 - (y + 2) / size)]);
      pen.fillRect(x, y, 4, 4);
    }
  }
  pen.restore();
  pen.strokeStyle = "#868e9c";
  for (const curve of [[...board.spectral, board.spectral[0]], board.planckian.map(({ xy }) => xy)]) {
    trace(curve.map(uvOf));
    pen.stroke();
  }
}

export function showPicker(board, { status, gamut }) {
  corners = gamut;
  const moved = corners.some((corner, index) => !painted[index] || distance(corner, painted[index]) > KEY_STEP);
  if (moved && $("pick").open) paint(board);
  white = uvOf(targetOf(status));
  marker.style.left = `${(100 * white[0]) / SPAN}%`;
  marker.style.top = `${100 - (100 * white[1]) / SPAN}%`;
}

// The CIE 1976 u′v′ diagram: a close view of the target, with the whole of it inset.

import { coloursOf, cssOf, distance, uvOf } from "./colour.js";
import { $, label, line, svg } from "./dom.js";
import { moments } from "./history.js";

/** Half the view's width, and the grid that suits it. */
const ZOOMS = [[0.0125, 0.005], [0.025, 0.01], [0.05, 0.02], [0.125, 0.05], [0.5, 0.2]];
const WHOLE = 0.64;

export function drawDiagram(board, frame) {
  const chart = $("diagram");
  const { target, sensed, truth } = coloursOf(frame);
  const trail = moments.map((moment) => (distance(moment.target, target) > 0.002 ? null : moment.shown));
  // The trail keeps the view wide for a while, so the zoom does not hunt.
  const reach = Math.max(0, ...trail.filter(Boolean).map((uv) => distance(uv, target)));
  const [half, grid] = ZOOMS.find(([half]) => reach < 0.92 * half) ?? ZOOMS.at(-1);

  const left = 38;
  const size = chart.clientWidth - left;
  const scale = size / (2 * half);
  const at = ([u, v]) => [size / 2 + (u - target[0]) * scale, size / 2 - (v - target[1]) * scale];
  const dot = (uv, r, style) => svg("circle", { cx: at(uv)[0], cy: at(uv)[1], r, class: style });

  const view = svg("svg", { x: left, width: size, height: size });
  const axes = [label(left + size / 2, size + 32, "u′", "middle"), label(0, 10, "v′")];
  view.append(svg("rect", { width: size, height: size, rx: 8, class: "well" }));
  for (const axis of [0, 1]) {
    for (let n = Math.ceil((target[axis] - half) / grid); n * grid < target[axis] + half; n++) {
      const place = at([n * grid, n * grid])[axis];
      const text = (n * grid).toFixed(grid < 0.01 ? 3 : 2);
      view.append(line(axis ? [[0, place], [size, place]] : [[place, 0], [place, size]], "grid"));
      if (place < 22 || place > size - 18) continue;
      axes.push(axis ? label(left - 5, place + 4, text, "end") : label(left + place, size + 15, text, "middle"));
    }
  }

  const middle = size / 2;
  const radius = board.tolerance * scale;
  view.append(
    ...blackBody(board, at, size),
    dot(target, radius, "tolerance"),
    label(middle + 0.8 * radius + 4, middle + 0.8 * radius + 10, `±${board.tolerance}`, "good"),
    line([[middle - 11, middle], [middle + 11, middle], null, [middle, middle - 11], [middle, middle + 11]], "target"),
    line(trail.map((uv) => uv && at(uv)), `trail ${board.simulated ? "true" : "sensed"}`),
    sensed && !board.simulated ? dot(sensed, frame.status.uncertainty_uv * scale, "doubt") : "",
    sensed ? dot(sensed, 7, "sensed") : "",
    truth ? dot(truth, 4, "true") : "",
    inset(board, frame.gamut, target, size),
  );
  chart.replaceChildren(view, ...axes);
}

function blackBody(board, at, size) {
  const points = board.planckian.map(({ xy }) => at(uvOf(xy)));
  const parts = [line(points, "locus")];
  let last = [size / 2, size / 2];
  board.planckian.forEach(({ kelvin }, index) => {
    const [x, y] = points[index];
    const clear = [last, [size / 2, size / 2]].every((other) => distance([x, y], other) > 60);
    if (kelvin % 500 || !clear || x < 0 || x > size - 60 || y < 10 || y > size - 20) return;
    parts.push(svg("circle", { cx: x, cy: y, r: 1.5, class: "locus" }), label(x + 7, y + 8, `${kelvin}K`));
    last = [x, y];
  });
  return parts;
}

function inset(board, corners, target, outer) {
  const size = Math.round(outer * 0.27);
  const corner = outer - size - 6;
  const at = ([u, v]) => [u, 0.61 - v].map((value) => corner + 5 + (value / WHOLE) * (size - 10));
  const dot = (uv, attributes) => svg("circle", { cx: at(uv)[0], cy: at(uv)[1], r: 2.5, ...attributes });
  return svg(
    "g",
    {},
    svg("rect", { x: corner, y: corner, width: size, height: size, rx: 5, class: "inset" }),
    line(corners.map(at), "gamut", true),
    line(board.spectral.map((xy) => at(uvOf(xy))), "locus", true),
    ...corners.map((uv) => dot(uv, { fill: cssOf(uv), class: "corner" })),
    dot(target, { class: "target" }),
  );
}

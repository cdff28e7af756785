// The last minute of colour, and its strip chart.

import { coloursOf, distance, uvOf } from "./colour.js";
import { $, label, line, svg } from "./dom.js";
import { read } from "./link.js";

const SPAN_MS = 60000;
const EVERY_MS = 180;
const TOPS = [0.006, 0.012, 0.02, 0.04, 0.1, 0.2, 0.6];
const MODE_NAMES = { "ofb+tff": "both", ofb: "feedback", tff: "feed-forward", open: "correction off" };

/** Oldest first. */
export const moments = [];

let lastWhite;

/** Say whether the frame added a moment. Most do not, and the charts need not be drawn for them. */
export function remember(frame) {
  const at = performance.now();
  // The frame that announces a new white may have been taken before the LEDs had it.
  const stepped = moments.length > 0 && lastWhite !== String(frame.status.white);
  lastWhite = String(frame.status.white);
  if (stepped || at - moments.at(-1)?.at < EVERY_MS) return false;
  moments.push({ at, mode: frame.plant?.mode, ...coloursOf(frame) });
  while (moments[0].at < at - SPAN_MS) moments.shift();
  return true;
}

/** Fill the minute before the page was opened with what the daemon has kept of it. */
export async function recall(board) {
  const past = await read("history");
  if (!past?.t_s.length) return;
  // The newest point was taken before the page's first frame, and may hold the peak.
  const now = (moments[0]?.at ?? performance.now()) - 1;
  let target = moments[0]?.target ?? [0, 0];
  const earlier = past.t_s.map((time, index) => {
    const sensed = past.x[index] === null ? null : uvOf([past.x[index], past.y[index]]);
    if (past.target_x[index] !== null) target = uvOf([past.target_x[index], past.target_y[index]]);
    const at = now - 1000 * (past.t_s.at(-1) - time);
    return { at, target, sensed, truth: null, shown: board.simulated ? null : sensed };
  });
  moments.unshift(...earlier.filter(({ at }) => at > now - SPAN_MS));
}

/** Nothing is known of the time without a connection, so no line is drawn across it. */
export function rememberGap() {
  const last = moments.at(-1);
  if (last) moments.push({ ...last, sensed: null, truth: null, shown: null });
}

export function drawHistory(board) {
  const chart = $("history");
  const [left, right, top, bottom] = [40, chart.clientWidth - 2, 16, chart.clientHeight - (board.simulated ? 34 : 18)];
  const now = moments.at(-1).at;
  const errors = (key) => moments.map((moment) => moment[key] && distance(moment[key], moment.target));
  const worst = Math.max(...errors("sensed"), ...errors("truth"));
  const most = TOPS.find((value) => value >= worst) ?? TOPS.at(-1);
  const x = (at) => right - ((now - at) / SPAN_MS) * (right - left);
  const y = (error) => bottom - Math.min(error / most, 1) * (bottom - top);
  const series = (key, style) =>
    line(errors(key).map((error, n) => (error === null ? null : [x(moments[n].at), y(error)])), style);

  const limit = y(board.tolerance);
  const parts = [
    svg("rect", { x: left, y: limit, width: right - left, height: bottom - limit, class: "tolerance" }),
    label(left, bottom + 15, "60 s ago"),
    label(right, bottom + 15, "now", "end"),
  ];
  for (const ago of [40, 20]) {
    const at = x(now - 1000 * ago);
    parts.push(line([[at, top], [at, bottom]], "grid"), label(at, bottom + 15, `${ago} s`, "middle"));
  }
  for (const error of [0, most / 2, most]) {
    parts.push(line([[left, y(error)], [right, y(error)]], "grid"));
    parts.push(label(left - 6, y(error) + 4, error ? error.toFixed(3) : "0", "end"));
  }
  if (board.simulated) parts.push(...legend((left + right) / 2 - 55, bottom + 27));
  let free = right;
  for (let n = moments.length - 1; n > 0; n--) {
    const { at, mode } = moments[n];
    if (mode === moments[n - 1].mode || !mode || !moments[n - 1].mode) continue;
    parts.push(line([[x(at), top - 3], [x(at), bottom]], "event"));
    const half = 3.5 * MODE_NAMES[mode].length;
    const middle = Math.min(x(at), right - half);
    if (middle + half > free) continue;
    parts.push(label(middle, top - 6, MODE_NAMES[mode], "middle"));
    free = middle - half;
  }
  parts.push(series("sensed", board.simulated ? "sensed beside" : "sensed"), series("truth", "true"));
  chart.replaceChildren(...parts);
}

function legend(x, y) {
  return [
    line([[x, y], [x + 12, y]], "true"),
    label(x + 16, y + 4, "true"),
    line([[x + 50, y], [x + 64, y]], "sensed beside"),
    label(x + 68, y + 4, "sensed"),
  ];
}

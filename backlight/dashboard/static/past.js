// The history that the daemon keeps: up to 24 hours, and each group's ageing by day.

import { inkOf } from "./colour.js";
import { $, label, line, svg } from "./dom.js";
import { read } from "./link.js";

const EVERY_MS = 5000;
const DAY_S = 86400;
const TICK_PX = 52;
const TICK_STEPS_S = [
  ...[1, 2, 3, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => 60 * minutes),
  ...[2, 7, 14, 30, 91, 182, 365, 730, 1825].map((days) => days * DAY_S),
];
const ACCENT = "var(--accent)";
/** For each quantity: its unit, the decimals of its labels, and the least height of its axis. */
const AXES = {
  board_c: [" °C", 1, 2],
  luminance: [" cd/m²", 0, 2],
  delta_uv: ["", 4, 0.002],
  trim: ["", 3, 0.02],
  ageing: [" %", 1, 2],
};

let board;

export function setUpPast(described) {
  board = described;
  drawPast();
}

export function connectPast() {
  for (const id of ["quantity", "span"]) $(id).addEventListener("change", drawPast);
  setInterval(() => document.hidden || drawPast(), EVERY_MS);
}

/** The times in seconds, each course with its name and its colour, the seconds to show, and the gaps. */
async function fetchCourses(quantity) {
  const ofGroups = (values) => board.groups.map((group) => [group.name, inkOf(group), values(group.name)]);
  if (quantity === "ageing") {
    const days = (await read("ageing"))?.days ?? [];
    const times = days.map(({ date }) => Date.parse(date) / 1000);
    const courses = ofGroups((name) => days.map(({ ageing }) => (name in ageing ? 100 * ageing[name] : null)));
    return [times, courses, Math.max(times.at(-1) - times[0], 30 * DAY_S)];
  }
  const past = await read("history");
  if (!past) return [[], []];
  let courses = [["", ACCENT, past[quantity]]];
  if (quantity === "trim") courses = ofGroups((name) => past[`trim_${name}`]);
  if (quantity === "delta_uv") {
    courses = [["estimate", ACCENT, past.delta_uv], ["uncertainty", "var(--edge)", past.uncertainty_uv]];
  }
  return [past.t_s, courses, Number($("span").value), past.board_c.map((value) => value === null)];
}

/** At most `most` round times in the `span` before `end`, each with its words. */
function ticks(end, span, most) {
  const step = TICK_STEPS_S.find((each) => span / each <= most) ?? TICK_STEPS_S.at(-1);
  const zone = step < DAY_S ? 60 * new Date().getTimezoneOffset() : 0;
  const date = step < 90 * DAY_S ? { month: "short", day: "numeric" } : { year: "numeric", month: "short" };
  const form = step < DAY_S ? { hour: "2-digit", minute: "2-digit", hourCycle: "h23" } : { ...date, timeZone: "UTC" };
  const found = [];
  for (let time = end - ((end - zone) % step); time > end - span; time -= step) {
    found.push([time, new Date(1000 * time).toLocaleString("en", form)]);
  }
  return found;
}

async function drawPast() {
  if (!board || document.body.dataset.link === "locked") return;
  const [chart, quantity] = [$("past-chart"), $("quantity").value];
  $("span").hidden = quantity === "ageing";
  const [times, courses, span, gaps] = await fetchCourses(quantity);
  const [left, right, top, bottom] = [66, chart.clientWidth - 2, 20, chart.clientHeight - 18];
  const inSpan = (_, index) => times[index] >= times.at(-1) - span;
  const values = courses.flatMap(([, , course]) => course.filter(inSpan)).filter((value) => value !== null);
  if (!values.length) {
    const wait = quantity === "ageing" ? "A point is added each day, once the light has run for ten minutes." : "";
    return chart.replaceChildren(label(0, top, "Nothing yet."), label(0, top + 16, wait));
  }

  const [unit, decimals, least] = AXES[quantity];
  const low = quantity === "delta_uv" || quantity === "luminance" ? 0 : Math.min(...values);
  const high = Math.max(low + 1.05 * (Math.max(...values) - low), low + least);
  const x = (time) => right - ((times.at(-1) - time) / span) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  const parts = [];
  // The history ends now, and the log of ageing on its last date.
  const end = quantity === "ageing" ? times.at(-1) : Date.now() / 1000;
  for (const [time, text] of ticks(end, span, (right - left) / TICK_PX)) {
    const at = x(times.at(-1) - (end - time));
    parts.push(line([[at, top], [at, bottom]], "grid"), label(Math.min(at, right - 22), bottom + 15, text, "middle"));
  }
  for (const value of [low, (low + high) / 2, high]) {
    parts.push(line([[left, y(value)], [right, y(value)]], "grid"));
    parts.push(label(left - 6, y(value) + 4, value.toFixed(decimals) + unit, "end"));
  }
  // A point with no figures at all begins a gap, which lasts until the next point.
  (gaps ?? []).forEach((isGap, at) => {
    const [from, to] = [Math.max(x(times[at]), left), x(times[at + 1] ?? times[at])];
    if (!isGap || to < left) return;
    parts.push(svg("rect", { x: from, y: top, width: Math.max(to - from, 1), height: bottom - top, class: "gap" }));
    if (to - from > TICK_PX) parts.push(label((from + to) / 2, top + 14, "stopped", "middle"));
  });
  courses.forEach(([name, ink, course], index) => {
    const points = course.map((value, at) => (value === null ? null : [x(times[at]), y(value)])).filter(inSpan);
    // A point that has gaps on both sides is drawn as a line of no length, which is a dot.
    const doubled = points.flatMap((point, at) => (points[at - 1] || points[at + 1] ? [point] : [point, point]));
    const [path, key] = [line(doubled, "course"), label(left + Math.min(62, (right - left) / courses.length) * index, 10, name)];
    path.style.stroke = key.style.fill = ink;
    parts.push(path, key);
  });
  chart.replaceChildren(...parts);
}

// One PWM period: a lane for each group's pulse, above the current that they draw together.

import { inkOf } from "./colour.js";
import { $, figure, label, line, svg, write } from "./dom.js";

const LANE = 18;
const LONGEST_NAME = 7;

export function drawPulses(board, { pulses, status }) {
  const chart = $("pulses");
  const [left, right, bottom] = [54, chart.clientWidth - 1, chart.clientHeight - 18];
  const top = board.groups.length * LANE + 18;
  const x = (share) => left + share * (right - left);
  const y = (ma) => bottom - (ma / board.full_ma) * (bottom - top);

  const parts = board.groups.flatMap((group, index) => {
    const bar = (from, to, attributes) =>
      svg("rect", { x: x(from), y: index * LANE + 2, width: Math.max(x(to) - x(from), 1), height: 11, rx: 2, ...attributes });
    const { start, width } = pulses.groups[index];
    const fill = { fill: inkOf(group) };
    const { every } = status.groups[index];
    const name = group.name.length > LONGEST_NAME ? `${group.name.slice(0, LONGEST_NAME - 1)}…` : group.name;
    return [
      label(left - 8, index * LANE + 11, name, "end"),
      bar(0, 1, { class: "well" }),
      width > 0 ? bar(start, Math.min(start + width, 1), fill) : "",
      start + width > 1 ? bar(0, start + width - 1, fill) : "",
      width > 0 && every > 1 ? label(start > 0.5 ? left + 4 : right - 4, index * LANE + 11, `1 period in ${every}`, start > 0.5 ? "" : "end") : "",
    ];
  });

  for (const ma of [0, board.full_ma / 2, board.full_ma]) {
    parts.push(line([[left, y(ma)], [right, y(ma)]], "grid"));
    parts.push(label(left - 8, y(ma) + 4, ma ? `${(ma / 1000).toPrecision(2)} A` : "0", "end"));
  }
  const steps = pulses.supply.flatMap(([from, ma], index) => [
    [x(from), y(ma)],
    [x(pulses.supply[index + 1]?.[0] ?? 1), y(ma)],
  ]);
  parts.push(
    line([[left, bottom], ...steps, [right, bottom]], "supply"),
    label(left, bottom + 15, "0"),
    label(x(0.5), bottom + 15, "supply current", "middle"),
    label(right, bottom + 15, `${figure(1e6 / board.pwm_hz)} µs`, "end"),
  );
  chart.replaceChildren(...parts);

  const peak = `peak ${figure(Math.max(...pulses.supply.map(([, ma]) => ma)) / 1000)} A`;
  write($("pulses-note"), `${board.pwm_hz.toFixed(0)} Hz, ${peak}`);
  chart.setAttribute("aria-label", `Each group's pulse and the supply current, ${peak}`);
}

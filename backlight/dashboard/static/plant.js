// The simulator's controls.

import { $, celsius, html, write } from "./dom.js";
import { isHeld, onMove, show } from "./inputs.js";

const MODES = {
  "ofb+tff": "Feed-forward answers heat at once, and the colour sensor trims what is left.",
  ofb: "The colour sensor alone corrects the light, and lags behind quick changes.",
  tff: "Feedback is off. Tables still make up for heat, but cannot see ageing.",
  open: "Feedback and feed-forward are both off. The duties stay put, as in a plain dimmer.",
};

const hours = (value) => Math.round(value).toLocaleString("en");
const boxes = () => [...$("faults").querySelectorAll("input")];

/** The change that puts the plant back as it started. */
export const asNew = (board) => ({ ambient_c: 25, age_h: 0, mode: board.mode, faults: [] });

let board;

export function connectPlant(send) {
  onMove($("ambient"), ({ value }) => send({ ambient_c: Number(value) }));
  onMove($("age"), ({ value }) => send({ age_h: Number(value) }));
  onMove($("modes"), () => send({ mode: $("modes").querySelector(":checked").value }));
  onMove($("faults"), () => {
    send({ faults: boxes().filter((box) => box.checked).map((box) => box.value) });
  });
  $("reset").addEventListener("click", () => send(asNew(board)));
}

export function setUpPlant(described) {
  board = described;
  const chip = (name) => html("label", {}, html("input", { type: "checkbox", value: name }), name);
  $("faults").replaceChildren(...board.faults.map(chip));
}

export function showPlant({ status, plant }) {
  const air = celsius(plant.ambient_c, 0);
  show($("ambient"), Math.round(plant.ambient_c), air);
  write($("ambient-text"), air);

  const age = `${hours(plant.age_h)} h`;
  show($("age"), plant.age_h, age);
  write($("age-text"), plant.aged_h === plant.age_h ? age : `${hours(plant.aged_h)} of ${age}`);

  if (!isHeld($("modes"))) $("modes").querySelector(`[value="${plant.mode}"]`).checked = true;
  write($("mode-note"), MODES[plant.mode]);

  if (!isHeld($("faults"))) for (const box of boxes()) box.checked = plant.faults.includes(box.value);
  write($("fault-count"), plant.faults.length ? `(${plant.faults.length} on)` : "");
  const unnamed = plant.faults.filter((name) => !status.faults.includes(name));
  write($("fault-note"), unnamed.map((name) => `${name} is not named yet. ${whyUnnamed(name, status)}`).join(" "));
}

function whyUnnamed(name, status) {
  if (name === "fan-stalled") {
    return status.fan
      ? "The fan has no tachometer, so a stall shows only in how the heat sink warms: in two to five minutes, and only in steady air with enough power for the fan to matter."
      : `The fan is off until the board reaches ${celsius(board.fan_on_c, 0)}, so there is nothing to see. Raise the brightness, or warm the air.`;
  }
  if (status.faults.length) return "Another fault may hide it.";
  return status.luminance > 0 ? "Most faults take a second or two, and some need more light." : "It may not show in the dark.";
}

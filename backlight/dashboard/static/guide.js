// A short tour of the simulator. Its step is read from the plant, so it follows any control, and
// its words from the figures, so that they say only what the page shows.

import { coloursOf, distance } from "./colour.js";
import { $, celsius, percent, write } from "./dom.js";
import { asNew } from "./plant.js";

const WARM_C = 50;
const HOT_C = 70;
const OLD_H = 50000;

let step;

/** The title, the text, the button's words and the change that it makes; or null for no step. */
function stepFor(board, frame) {
  const { status, plant } = frame;
  const { truth, target } = coloursOf(frame);
  // A fault or a fade would be the cause of what the lessons put down to heat and age.
  if (!truth || plant.faults.length || status.fade_left_s > 0.5) return null;
  const error = distance(truth, target);
  const held = error <= board.tolerance;
  const white = `The white is ${error.toFixed(4)} off, ${held ? "within" : "beyond"} ${board.tolerance}.`;
  const heat = `The board is at ${celsius(plant.board_c, 0)}.`;
  const old = plant.age_h > 0;

  if (plant.mode === "open") {
    const drift = held ? "Give it time, or more light, and the mix will drift." : "Each colour fades at its own rate.";
    return ["Nothing holds the white.", `${heat} ${white} ${drift}`, "Switch correction on", { mode: "ofb+tff" }];
  }
  if (plant.mode === "tff") {
    const lesson = old ? "Only the sensor can see LEDs wear." : "Feed-forward knows the heat, but it cannot see wear.";
    const next = old ? ["Switch feedback on", { mode: "ofb+tff" }] : ["Age the LEDs", { age_h: OLD_H }];
    return ["Feedback is off.", `${white} ${lesson}`, ...next];
  }
  if (old) {
    const worn = status.groups.reduce((a, b) => (b.ageing > a.ageing ? b : a));
    const found = `It has found that ${worn.name} has lost ${percent(Math.max(worn.ageing, 0))}.`;
    const cause = status.derating ? "The board is at its limit of heat" : "The drive is at its limit";
    const level = status.clipping ? `${cause}, so the light is dimmer than is set.` : "There is drive to spare, so nothing dims.";
    const title = held ? "Feedback makes up for wear." : "Feedback is at work on the wear.";
    return [title, `${found} ${white} ${level}`, "Start again", asNew(board)];
  }
  if (plant.ambient_c < WARM_C) {
    const text = "LEDs change colour as they warm up. Put this panel somewhere hot and see.";
    return ["Why control a white?", text, `Heat the air to ${HOT_C} °C`, { ambient_c: HOT_C }];
  }
  if (!plant.ran_uncorrected) {
    const text = `${heat} ${white} The controller moves each duty to keep it there. Now take that away.`;
    return ["The air is hot.", text, "Switch correction off", { mode: "open" }];
  }
  const title = held ? "Same heat, corrected." : "Correction is on again.";
  return [title, `${white} Could the thermometer do that without the colour sensor?`, "Switch feedback off", { mode: "tff" }];
}

export function connectGuide(send) {
  $("guide-next").addEventListener("click", () => send(step[3]));
}

export function showGuide(board, frame) {
  step = stepFor(board, frame);
  $("guide").hidden = !step;
  if (step) ["guide-title", "guide-text", "guide-next"].forEach((id, index) => write($(id), step[index]));
}

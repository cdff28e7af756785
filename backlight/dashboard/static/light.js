// The light's controls. The daemon judges every value; these only pass them on.

import { distance, targetOf, uvOf } from "./colour.js";
import { $, figure, html, percent, write } from "./dom.js";
import { onEntry, onMove, show } from "./inputs.js";

const STEPS = Number($("brightness").max);
const SAME_WHITE = 0.00005;
const KNEE = 0.01;
const MARKS = [0.01, 1, 5, 20, 50, 100];

let board;
/** The board's lowest level at the present white, where the brightness slider ends. */
let lowest = KNEE;

// The slider is even in lightness, CIE L*, from 1 % up. Below that it is logarithmic, with a
// twelfth of its length for each decade, which keeps the deep end in reach.
function knee() {
  const level = Math.max(KNEE, lowest);
  return [level, Math.round((STEPS / 12) * Math.log10(level / lowest)), Math.cbrt(level)];
}

function brightnessAt(step) {
  if (step === 0) return lowest;
  const [level, kneeStep, root] = knee();
  if (step < kneeStep) return Number((lowest * (level / lowest) ** (step / kneeStep)).toPrecision(3));
  return Number(((root + ((1 - root) * (step - kneeStep)) / (STEPS - kneeStep)) ** 3).toPrecision(3));
}

function stepOf(brightness) {
  const [level, kneeStep, root] = knee();
  if (brightness <= lowest) return 0;
  if (brightness < level) return (kneeStep * Math.log(brightness / lowest)) / Math.log(level / lowest);
  return kneeStep + ((STEPS - kneeStep) * (Math.cbrt(brightness) - root)) / (1 - root);
}

export function connectLight(send, refuse) {
  onMove($("on"), ({ checked }) => send({ on: checked }));
  onMove($("auto"), ({ checked }) => send({ auto: checked }));
  onMove($("brightness"), ({ value }) => send({ brightness: brightnessAt(Number(value)) }));
  onMove($("kelvin"), ({ value }) => send({ white: `${board.stops[value].kelvin}K` }));
  onMove($("share"), ({ value }) => send({ white_share: value / 100 }));
  onMove($("strobe"), ({ value }) => send({ strobe: value }));
  onMove($("persistence"), ({ value }) => send({ persistence: value / 100 }));
  onEntry($("white"), "#kelvin, #whites, #picker, #presets", (text) => {
    send({ white: text.replace(/^\d{4,}(?=$|[+-])/, "$&K") });
  });
  onEntry($("percent"), "#brightness, #auto, #presets", (text) => {
    const typed = Number(text.replace(",", ".").replace(/(?<=\d)\s*%$/, "") || NaN);
    if (typed >= 0 && typed <= 100) send({ brightness: typed / 100 });
    else refuse(`The brightness is “${text}”, but must be a number from 0 to 100 %.`);
  });
  $("whites").addEventListener("click", ({ target }) => target.value && send({ white: target.value }));
  $("share-reset").addEventListener("click", () => {
    send({ white_share: null });
    $("share").focus();
  });
  $("shift-reset").addEventListener("click", () => {
    send({ auto_shift: 1 });
    $("auto").focus();
  });
  $("decades").append(...MARKS.map((mark) => html("span", {}, String(mark))));
}

export function setUpLight(described) {
  board = described;
  $("kelvin").max = board.stops.length - 1;
  const names = Object.keys(board.whites);
  $("whites").replaceChildren(...names.map((name) => html("button", { value: name }, name)));
}

export function showLight({ status }) {
  show($("on"), status.on);
  write($("doing"), activities(status).join(", ").replace(/^./, (first) => first.toUpperCase()));
  showBrightness(status);
  showWhite(status);

  // A strobe that is on must be in sight, to be switched off.
  if (status.strobe !== "off" && $("strobe").value === "off") $("strobing").open = true;
  show($("strobe"), status.strobe);
  show($("persistence"), Math.round(100 * status.persistence), percent(status.persistence));
  write($("persistence-text"), percent(status.persistence));
}

/** What the light is doing that its sliders do not show. */
function activities(status) {
  const left = status.fade_left_s;
  const time = left > 90 ? `${Math.round(left / 60)} min` : `${Math.ceil(left)} s`;
  return [
    status.flashing && "flashing",
    left > 0.5 && `fading, ${time} to go`,
    status.auto && status.on && "following the room",
  ].filter(Boolean);
}

function showBrightness(status) {
  lowest = status.lowest_level || lowest;
  const typed = Number((status.brightness * 100).toPrecision(3));
  show($("percent"), typed);
  show($("brightness"), Math.round(stepOf(status.brightness)), `${typed} %`);
  MARKS.forEach((mark, index) => {
    const element = $("decades").children[index];
    element.hidden = mark / 100 < lowest;
    element.style.left = `${((100 * stepOf(mark / 100)) / STEPS).toFixed(1)}%`;
  });

  show($("auto"), status.auto);
  $("shift").hidden = !board.has_room_sensor || status.auto_shift === 1;
  write($("shift-text"), `Learnt from you: ${figure(status.auto_shift)} times the room’s curve`);
}

function showWhite(status) {
  const away = (xy, from) => distance(uvOf(xy), uvOf(from));
  const gaps = board.stops.map(({ xy }) => away(xy, targetOf(status)));
  const named = Object.keys(board.whites).find((name) => away(board.whites[name], status.white) < SAME_WHITE);
  const kelvin = status.white_k && `${status.white_k}K`;
  const white = named ?? kelvin ?? status.white.map((value) => value.toFixed(4)).join(", ");
  show($("white"), white);
  show($("kelvin"), gaps.indexOf(Math.min(...gaps)), white);
  for (const button of $("whites").children) {
    button.setAttribute("aria-pressed", button.value === named);
  }

  const { white_share: asked, white_share_reached: reached } = status;
  const share = asked ?? reached ?? 0;
  show($("share"), Math.round(100 * share), percent(share));
  write($("share-text"), (asked ?? reached) === null ? "" : percent(share));
  const short = reached !== null && reached < asked - 0.02 ? `This colour allows ${percent(reached)}` : "";
  write($("share-note"), asked === null ? "Chosen by the controller" : short);
  $("share-reset").hidden = asked === null;
}

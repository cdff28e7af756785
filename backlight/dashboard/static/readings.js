// The figures and words: state, faults, colour error, swatches and the table of groups.

import { coloursOf, cssOf, distance, inkOf, targetOf } from "./colour.js";
import { $, celsius, figure, html, percent, write } from "./dom.js";

/** An error of a few thousandths is plain on a whole panel, but not on a small patch of screen. */
const EXAGGERATION = 3;
const DUV_FORM = { minimumFractionDigits: 4, maximumFractionDigits: 4, signDisplay: "exceptZero" };
const TONES = { running: "good", degraded: "warn", fault: "bad" };

/** A lamp has one colour, whatever white is set. */
const isLamp = (board) => board.groups.length === 1;

/** With `linked`, the words lead to the notices. */
export function showState(text, tone = "", linked = false) {
  write($("state-text"), text[0].toUpperCase() + text.slice(1));
  $("state").className = tone;
  if (linked) $("state-text").href = "#notices";
  else $("state-text").removeAttribute("href");
}

export function setUpReadings(board) {
  document.title = `${board.name} · Backlight`;
  write($("board"), board.name);
  write($("error-source"), board.simulated && !isLamp(board) ? "of the true light" : "as the controller estimates it");
  write($("colour-name"), isLamp(board) ? "Colour" : "Colour error");
  const tint = isLamp(board) ? "" : `Any tint against the target is shown ${EXAGGERATION} times as strong. `;
  write($("swatch-note"), `${tint}Figures are CIE x, y.`);
  const rows = board.groups.map((group) => {
    const row = html("tr", {}, html("th", { scope: "row" }, group.name), html("td"), html("td"), html("td"));
    row.style.setProperty("--group", inkOf(group));
    return row;
  });
  $("groups").replaceChildren(...rows);
}

export function showReadings(board, frame) {
  const { status } = frame;
  const leading = status.details.filter(({ cause }) => !cause);
  const faults = leading.filter(({ name }) => status.faults.includes(name));
  const warnings = [...leading.filter((each) => !faults.includes(each)), ...outOfGamut(board, status)];
  list($("fault-list"), faults, status.details);
  list($("warning-list"), warnings, status.details);

  const notices = [...faults, ...warnings];
  const words = [
    status.state,
    status.flashing && "flashing",
    status.fade_left_s > 0.5 && "fading",
    status.derating ? "dimmed to stay cool" : status.clipping && "clipping",
    notices.length && notices[0].name + (notices.length > 1 ? ` and ${notices.length - 1} more` : ""),
  ];
  const doubtful = status.state !== "fault" && (notices.length > 0 || status.clipping);
  showState(words.filter(Boolean).join(", "), doubtful ? "warn" : TONES[status.state], notices.length > 0);
  document.body.dataset.stale = status.stale;
  showColour(board, frame);
  showPanel(frame);
}

function outOfGamut(board, { white, white_k, nearest_white }) {
  if (!nearest_white || isLamp(board)) return [];
  // Two whites mix along a line just under the black-body locus, which is as it should be.
  const [first, last] = [board.stops[0]?.kelvin, board.stops.at(-1)?.kelvin];
  const offered = (white_k >= first && white_k <= last) || Object.values(board.whites).map(String).includes(String(white));
  const seen = "The LEDs cannot make this colour, so they aim for the nearest one that they can.";
  return offered ? [] : [{ name: "out-of-gamut", seen, cure: "" }];
}

/** What follows from a problem is put under it, in small print. */
function list(element, problems, details) {
  const items = problems.map(({ name, where, fatal, seen, cure }) => {
    const effects = [...new Set(details.filter(({ cause }) => cause === name).map((each) => each.name))];
    return html(
      "li",
      { class: `notice ${fatal ? "bad" : "warn"}` },
      html("strong", {}, name),
      ` ${seen} ${cure}`,
      where ? html("small", {}, where) : "",
      effects.length ? html("small", {}, `It also causes: ${effects.join(", ")}.`) : "",
    );
  });
  const same = (item, index) => item.isEqualNode(element.children[index]);
  if (items.length !== element.children.length || !items.every(same)) element.replaceChildren(...items);
}

/** An estimate is only called good if the whole of its uncertainty fits. */
function judge(error, doubt, tolerance) {
  if (error + doubt <= tolerance) return [`Within ${tolerance}`, "good"];
  if (error > tolerance) return [`Beyond ${tolerance}`, "bad"];
  return [`Likely within ${(Math.ceil(1000 * (error + doubt)) / 1000).toFixed(3)}`, ""];
}

function showColour(board, frame) {
  const { status } = frame;
  const { target, sensed, truth, shown } = coloursOf(frame);
  const error = shown && distance(shown, target);
  const doubt = status.uncertainty_uv;
  let [verdict, tone] = judge(error, board.simulated ? 0 : doubt, board.tolerance);
  if (status.fade_left_s > 0.5 && tone === "bad") [verdict, tone] = ["Fading", ""];
  if (isLamp(board)) [verdict, tone] = ["Fixed colour", ""];
  if (!shown) [verdict, tone] = [status.stale && !board.simulated ? "Unknown" : "Dark", ""];
  const note = board.simulated
    ? `The controller's own estimate is uncertain by ±${doubt.toFixed(4)}.`
    : "The true colour should lie within that margin, 19 times in 20. Only a meter can show it.";
  const judged = shown && !isLamp(board);
  const kelvin = isLamp(board) && sensed && status.cct_k ? status.cct_k.toFixed(0) : "–";
  write($("error"), judged ? error.toFixed(4) : kelvin);
  write($("unit"), isLamp(board) ? "K" : "Δu′v′");
  write($("margin"), judged && !board.simulated ? `± ${doubt.toFixed(4)}` : "");
  write($("uncertainty"), judged ? note : "\u00a0");
  write($("verdict"), verdict);
  $("verdict").className = `tag ${tone}`;
  $("lamp").style.background = shown ? cssOf(shown) : "#10141b";

  const paint = (swatch, uv, xy, absent = "dark") => {
    const tint = uv?.map((value, axis) => target[axis] + (isLamp(board) ? 1 : EXAGGERATION) * (value - target[axis]));
    swatch.classList.toggle("dark", !uv);
    swatch.style.background = uv ? cssOf(tint) : "";
    write(swatch.lastElementChild, uv ? xy.map((value) => value.toFixed(4)).join(" ") : absent);
  };
  write($("sensed-name"), frame.sensing ? "Sensed" : "Estimated");
  paint($("swatch-target"), target, targetOf(status));
  paint($("swatch-true"), truth, frame.plant?.xy);
  paint($("swatch-sensed"), sensed, status.xy, status.stale ? "unknown" : "dark");
}

function showPanel({ status, plant }) {
  const fresh = (text) => (status.stale ? "–" : text);
  const duv = status.duv?.toLocaleString("en", DUV_FORM).replace("-", "−");
  write($("panel-note"), status.stale ? "no fresh figures: the loop stands still" : "");
  write($("cct"), fresh(status.cct_k ? `${status.cct_k.toFixed(0)} K` : "–"));
  write($("duv"), duv && !status.stale ? `Duv ${duv}` : "");
  write($("luminance"), fresh(`${figure(status.luminance)} cd/m²`));
  write($("luminance-note"), plant ? `true ${figure(plant.luminance)} cd/m²` : "");
  write($("board-c"), fresh(celsius(status.board_c)));
  write($("board-note"), plant ? `true ${celsius(plant.board_c)}` : "");
  write($("power"), fresh(`${figure(status.power_w)} W`));
  write($("power-note"), status.fan && !status.stale ? "fan on" : "");
  status.groups.forEach((group, index) => {
    const [, duty, headroom, junction] = $("groups").rows[index].cells;
    write(duty, fresh(`${figure(100 * group.duty)} %`));
    write(headroom, fresh(percent(group.headroom)));
    write(junction, fresh(celsius(group.junction_c, 0)));
    headroom.className = group.headroom < 0 ? "warn" : "";
    duty.style.setProperty("--duty", `${100 * group.duty}%`);
  });
}

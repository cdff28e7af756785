// Joins the parts. The stream sends a description of the board, then frames.

import { drawDiagram } from "./diagram.js";
import { $, write } from "./dom.js";
import { connectGuide, showGuide } from "./guide.js";
import { drawHistory, recall, remember, rememberGap } from "./history.js";
import { connectLight, setUpLight, showLight } from "./light.js";
import { ask, follow, sender } from "./link.js";
import { connectPast, setUpPast } from "./past.js";
import { connectPicker, showPicker } from "./picker.js";
import { connectPlant, setUpPlant, showPlant } from "./plant.js";
import { connectPresets, showPresets } from "./presets.js";
import { drawPulses } from "./pulses.js";
import { setUpReadings, showReadings, showState } from "./readings.js";

const REFUSAL_MS = 8000;
const LEAST_CHART_PX = 120;
const main = document.querySelector("main");

let board;
let frame;
let drawing = 0;
let refusalTimer;

function setUp(described) {
  board = described;
  const has = {
    plant: board.simulated,
    tour: hasTour(),
    mixing: board.groups.length > 1,
    whites: board.stops.length > 0,
    colours: board.has_colours,
    strobe: board.strobes,
    pulses: board.pwm_hz !== null,
    "room-sensor": board.has_room_sensor,
    "white-group": board.has_white_share,
  };
  for (const part of document.querySelectorAll("[data-needs]")) part.toggleAttribute("hidden", !has[part.dataset.needs]);
  setUpReadings(board);
  setUpLight(board);
  setUpPlant(board);
  recall(board);
}

/** The tour is about holding a mix of colours by a sensor. */
const hasTour = () => board.simulated && board.has_sensor && board.groups.length >= 3;

function onMessage(message) {
  if (message.board) return setUp(message.board);
  frame = message;
  if (document.body.dataset.link !== "live") {
    const loggedIn = document.body.dataset.link === "locked";
    setLink("live");
    if (loggedIn) $("on").focus();
    setUpPast(board);
  }
  const isNew = remember(frame);
  showReadings(board, frame);
  showLight(frame);
  showPicker(board, frame);
  showPresets(frame);
  if (board.simulated) showPlant(frame);
  if (hasTour()) showGuide(board, frame);
  // A tab that is out of sight is given no animation frames, and so draws nothing.
  if (isNew) drawing ||= requestAnimationFrame(draw);
}

function draw() {
  drawing = 0;
  if (!frame || $("diagram").clientWidth < LEAST_CHART_PX) return;
  drawDiagram(board, frame);
  if (board.groups.length > 1) drawHistory(board);
  if (frame.pulses) drawPulses(board, frame);
}

function setLink(link) {
  document.body.dataset.link = link;
  main.hidden = !frame || link === "locked";
  main.querySelector(".controls").inert = $("guide").inert = link !== "live";
  $("lost").hidden = link !== "lost";
  $("login").hidden = link !== "locked";
}

function onLost() {
  if (document.body.dataset.link === "live") rememberGap();
  setLink("lost");
  showState("not connected", "bad");
}

function askToken(refused) {
  setLink("locked");
  showState("locked");
  $("wrong-token").hidden = !refused;
  $("token").select();
  $("token").focus();
  return new Promise((resolve) => {
    $("login").onsubmit = (event) => {
      event.preventDefault();
      resolve($("token").value.trim());
    };
  });
}

function onAnswer(refusal) {
  write($("refusal"), refusal);
  $("refusal").hidden = !refusal;
  clearTimeout(refusalTimer);
  if (refusal) refusalTimer = setTimeout(onAnswer, REFUSAL_MS, "");
}

const changePlant = sender("plant", onAnswer);
const sendLight = sender("light", onAnswer);
const changeLight = (change) => sendLight({ ...change, fade_s: Number($("fade").value) });
connectLight(changeLight, onAnswer);
connectPicker(changeLight);
connectPresets(changeLight, (method, route) => ask(method, route, onAnswer));
connectPast();
connectPlant(changePlant);
connectGuide(changePlant);
addEventListener("resize", draw);
follow({ onMessage, onLost, askToken });

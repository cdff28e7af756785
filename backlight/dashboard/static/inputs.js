// Inputs follow the daemon, but never while a hand is on them.

const HOLD_MS = 600;
/** A finger that has gone this far sideways is sliding, and one that stays within it is tapping. */
const SLOP_PX = 8;
const THUMB_PX = 20;
const heldUntil = new WeakMap();

const hold = (input, ms) => heldUntil.set(input, performance.now() + ms);

/**
 * Call `act` with each pointer event that points at something. A finger that lands may be about
 * to scroll the page, so it counts only once it has moved sideways, or has lifted as a tap.
 */
export function onPoint(element, act) {
  let start = null;
  let sliding = false;
  const follow = (event) => {
    if (event.pointerId !== start?.pointerId) return;
    const [across, down] = ["screenX", "screenY"].map((axis) => Math.abs(event[axis] - start[axis]));
    sliding ||= across > SLOP_PX && across > 2 * down;
    const tapped = event.type === "pointerup" && Math.max(across, down) <= SLOP_PX;
    if (sliding || tapped) act(event);
    else if (down > SLOP_PX) start = null;
    if (event.type === "pointerup") start = null;
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    [start, sliding] = [event, event.pointerType === "mouse"];
    follow(event);
  });
  addEventListener("pointermove", follow);
  addEventListener("pointerup", follow);
  addEventListener("pointercancel", () => (start = null));
}

/** For sliders, switches and radio buttons, which act as they move. */
export function onMove(input, act) {
  const move = () => {
    hold(input, HOLD_MS);
    act(input);
  };
  if (input.type !== "range") return input.addEventListener("input", move);

  // A browser moves a slider's thumb to any finger that lands on it. That is taken back here.
  let touched = null;
  let lifted;
  input.addEventListener("pointerdown", ({ pointerType }) => {
    clearTimeout(lifted);
    touched = pointerType === "mouse" ? null : input.value;
  });
  for (const type of ["touchend", "touchcancel", "pointerup"]) {
    input.addEventListener(type, () => {
      clearTimeout(lifted);
      lifted = setTimeout(() => (touched = null), HOLD_MS);
    });
  }
  input.addEventListener("keydown", () => (touched = null));
  input.addEventListener("input", () => (touched === null ? move() : (input.value = touched)));
  onPoint(input, ({ pointerType, clientX }) => {
    if (pointerType === "mouse") return;
    const box = input.getBoundingClientRect();
    const share = (clientX - box.left - THUMB_PX / 2) / (box.width - THUMB_PX);
    input.value = Number(input.min) + share * (input.max - input.min);
    touched = input.value;
    move();
  });
}

/**
 * For text, which acts on Enter or on leaving the field. Escape takes the typing back, and so does
 * any of the `rivals`, which set the same thing: a phone leaves the field open while they are used.
 */
export function onEntry(input, rivals, act) {
  const typing = () => heldUntil.get(input) === Infinity;
  const commit = () => {
    if (!typing()) return;
    hold(input, HOLD_MS);
    act(input.value.trim());
  };
  input.addEventListener("input", () => hold(input, Infinity));
  input.addEventListener("blur", commit);
  input.addEventListener("keydown", ({ key }) => {
    if (key === "Enter") commit();
    if (key === "Escape") hold(input, 0);
  });
  for (const type of ["focus", "click"]) input.addEventListener(type, () => typing() || input.select());
  for (const rival of document.querySelectorAll(rivals)) rival.addEventListener("pointerdown", () => hold(input, 0));
}

export const isHeld = (input) => performance.now() < (heldUntil.get(input) ?? 0);

/** `spoken` is what a screen reader says for a slider's position. */
export function show(input, value, spoken) {
  if (spoken) input.setAttribute("aria-valuetext", spoken);
  if (isHeld(input)) return;
  if (typeof value === "boolean") input.checked = value;
  else if (input.value !== String(value)) {
    input.value = value;
    if (input === document.activeElement && input.type === "text") input.select();
  }
}

// Named lights. The daemon keeps them, so every browser has the same ones.

import { $, html } from "./dom.js";

let names = [];

/** A URL that ended in a name of dots would lead elsewhere. The daemon drops the space. */
const route = (name) => `presets/${encodeURIComponent(name.toWellFormed?.() ?? name)}%20`;

export function connectPresets(send, ask) {
  $("presets").addEventListener("click", ({ target }) => {
    if (target.name === "recall") send({ preset: target.value });
    if (target.name === "delete" && confirm(`Delete the preset “${target.value}”?`)) {
      target.focus(); // Safari gives a tapped button no focus.
      ask("DELETE", route(target.value));
    }
  });
  $("save").addEventListener("submit", async (event) => {
    event.preventDefault();
    const name = $("preset-name").value.trim();
    const taken = names.some((each) => each.normalize() === name.normalize());
    if (taken && !confirm(`Replace the preset “${name}” with this light?`)) return;
    if (await ask("PUT", route(name))) $("save").reset();
  });
}

export function showPresets({ status }) {
  if (JSON.stringify(names) !== JSON.stringify(status.presets)) {
    const focused = $("presets").contains(document.activeElement) ? names.indexOf(document.activeElement.value) : -1;
    names = status.presets;
    const pair = (value) =>
      html(
        "span",
        {},
        html("button", { name: "recall", value, dir: "auto" }, value),
        html("button", { name: "delete", value, "aria-label": `Delete ${value}` }, "×"),
      );
    $("presets").replaceChildren(...names.map(pair));
    // The focus goes to the preset that takes its place or, with none left, to the next control.
    const heir = $("presets").children[Math.min(focused, names.length - 1)]?.firstChild;
    if (focused >= 0) (heir ?? $("save").querySelector("button")).focus();
  }
  for (const button of $("presets").querySelectorAll("[name=recall]")) {
    button.setAttribute("aria-pressed", button.value === status.preset);
  }
}

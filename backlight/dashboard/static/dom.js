// Everything that reaches the page goes through here as text or attributes, never as markup.

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Unchanged text is left alone, so that it stays selected and is not read aloud again. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const label = (x, y, text, style = "") => svg("text", { x, y, class: style }, text);

/** A line through [x, y] points, with a gap at each null. */
export function line(points, style, closed = false) {
  const steps = points.map((point, index) =>
    point ? `${points[index - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}` : "",
  );
  return svg("path", { d: steps.join("") + (closed ? "Z" : ""), class: style });
}

/** Three significant digits, and never an exponent. */
export function figure(value) {
  if (Math.abs(value) >= 100) return value.toFixed(0);
  return Math.abs(value) < 1e-5 ? "0" : value.toPrecision(3);
}

export const percent = (share, digits = 0) => `${(100 * share).toFixed(digits).replace("-", "−")} %`;

export const celsius = (value, digits = 1) => `${value.toFixed(digits).replace("-", "−")} °C`;

// Colorimetry for drawing. Nothing here decides anything about the light.

export function uvOf([x, y]) {
  const scale = 3 - 2 * x + 12 * y;
  return [(4 * x) / scale, (9 * y) / scale];
}

export function xyOf([u, v]) {
  const scale = 6 * u - 16 * v + 12;
  return [(9 * u) / scale, (4 * v) / scale];
}

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** A bright sRGB colour of that chromaticity, or near it if sRGB has none. */
export function cssOf([u, v]) {
  const [X, Y, Z] = [9 * u, 4 * v, 12 - 3 * u - 20 * v];
  const linear = [
    3.2406 * X - 1.5372 * Y - 0.4986 * Z,
    -0.9689 * X + 1.8758 * Y + 0.0415 * Z,
    0.0557 * X - 0.204 * Y + 1.057 * Z,
  ];
  const most = Math.max(...linear);
  const encoded = linear
    .map((value) => Math.max(value, 0) / most)
    .map((value) => (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055));
  return `rgb(${encoded.map((value) => Math.round(255 * value)).join(" ")})`;
}

/** [nm, HSL hue]. True LED colours are too dark or too bright to read on both themes. */
const HUES = [[400, 270], [455, 222], [490, 190], [525, 145], [565, 75], [595, 38], [630, 4], [720, 0]];

export function inkOf({ peak_nm, cct_k }) {
  if (cct_k) return cct_k < 4000 ? "hsl(36 70% 52%)" : "hsl(205 25% 60%)";
  if (peak_nm === null) return "hsl(45 22% 60%)";
  const above = Math.max(HUES.findIndex(([nm]) => nm >= peak_nm), 1);
  const [[fromNm, fromHue], [toNm, toHue]] = HUES.slice(above - 1);
  const hue = fromHue + ((toHue - fromHue) * (peak_nm - fromNm)) / (toNm - fromNm);
  return hue > 30 && hue < 200 ? `hsl(${hue} 55% 46%)` : `hsl(${hue} 75% 61%)`;
}

/** The white that is set or, if the LEDs cannot make it, the colour that they aim for instead. */
export const targetOf = (status) => status.nearest_white ?? status.white;

/** A frame's colours in u′v′. `shown` is the best there is: the truth, on the simulator. */
export function coloursOf({ status, plant }) {
  const sensed = status.xy && !status.stale ? uvOf(status.xy) : null;
  const truth = plant?.xy ? uvOf(plant.xy) : null;
  return { target: uvOf(targetOf(status)), sensed, truth, shown: plant ? truth : sensed };
}

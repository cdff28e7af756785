"""The figures that `backlight inspect` shows."""

from pathlib import Path
from typing import Any

import numpy as np

from backlight.instruments.files import read_file
from backlight.instruments.formats.quantities import Units
from backlight.instruments.primaries import COLOURS, find_primaries
from backlight.instruments.readings import XYZ, Reading
from backlight.instruments.rendering import rendering_of
from boards.errors import InputError
from boards.ntc_table import ResistanceUnit, is_ntc_table, ntc_points
from boards.observer import OBSERVER, WAVELENGTHS_NM
from boards.reading.table import Table, parse_table, read_table, read_table_text
from boards.white import cct_duv

NTSC_1953_XY = ((0.67, 0.33), (0.21, 0.71), (0.14, 0.08))
_EQUAL_ENERGY_XY = (1 / 3, 1 / 3)
_NTC_TEMPERATURES_C = (0, 25, 50, 75, 100)
_FIGURES = ("x", "y", "u_prime", "v_prime", "cct_k", "duv", "dominant_nm", "complementary_nm")


def describe(
    path: Path,
    dark: Path | None = None,
    units: Units | ResistanceUnit | None = None,
    column: str | None = None,
) -> dict[str, Any]:
    """A JSON-ready account of a file. Figures that have no meaning for a reading are None."""
    if units == "ohm" or units == "kohm":
        return _describe_ntc(read_table(path), units)
    try:
        measurement = read_file(path, dark, units=units, column=column)
    except InputError:
        if dark is None and (table := _ntc_table(path)):
            return _describe_ntc(table)
        raise
    report: dict[str, Any] = {
        "format": measurement.format,
        "readings": [_figures(reading) for reading in measurement.readings],
        "warnings": list(measurement.warnings),
    }
    if primaries := find_primaries(measurement.readings):
        absolute = measurement.readings[0].absolute
        report["primaries"] = {n: _figures(Reading(xyz, absolute)) for n, xyz in primaries.items()}
        report["gamut_ntsc_percent"] = _gamut_percent([primaries[name] for name in COLOURS])
    return report


def _ntc_table(path: Path) -> Table | None:
    try:
        text = read_table_text(path)
        table = parse_table(text, path)
        return table if "BEGIN_DATA" not in text and is_ntc_table(table) else None
    except InputError:
        return None


def _describe_ntc(table: Table, unit: ResistanceUnit | None = None) -> dict[str, Any]:
    pairs, warnings = ntc_points(table, unit)
    temperatures_c, ohms = np.array(pairs).T
    shown = [t for t in _NTC_TEMPERATURES_C if temperatures_c[0] <= t <= temperatures_c[-1]]
    # ln R is nearly straight against 1/T.
    logs = np.interp(
        [-1 / (t + 273.15) for t in shown], -1 / (temperatures_c + 273.15), np.log(ohms)
    )
    points = [{"temperature_c": t, "ohm": round(float(r), 2)} for t, r in zip(shown, np.exp(logs))]
    return {"format": "NTC table", "readings": [], "resistances": points, "warnings": warnings}


def _figures(reading: Reading) -> dict[str, Any]:
    figures: dict[str, Any] = {"label": reading.label, **dict.fromkeys(_FIGURES)}
    figures["luminance_cd_m2"] = reading.xyz[1] if reading.absolute else None
    if reading.xy is None:
        return figures
    x, y = reading.xy
    figures.update(x=x, y=y)
    if (denominator := -2 * x + 12 * y + 3) <= 0:
        return figures
    figures.update(u_prime=4 * x / denominator, v_prime=9 * y / denominator)
    if found := cct_duv((x, y)):
        figures.update(cct_k=round(found[0]), duv=round(found[1], 5))
    if reading.spectrum is not None and (rendering := rendering_of(reading.spectrum)):
        figures.update(rendering, spectrum="measured")
    if np.hypot(x - 1 / 3, y - 1 / 3) > 0.002:
        figures.update(_hue_nm(x, y))
    return figures


def _hue_nm(x: float, y: float) -> dict[str, float]:
    """Where the line from equal-energy white meets the locus; behind it, for a purple."""
    keep = WAVELENGTHS_NM <= 699  # The locus stands still beyond.
    locus = OBSERVER[keep, :2] / OBSERVER[keep].sum(axis=1, keepdims=True) - _EQUAL_ENERGY_XY
    angles = -np.unwrap(np.arctan2(locus[:, 1], locus[:, 0]))
    angle = -np.arctan2(y - _EQUAL_ENERGY_XY[1], x - _EQUAL_ENERGY_XY[0])
    angle = angles[0] + (angle - angles[0]) % (2 * np.pi)
    key, angle = (
        ("dominant_nm", angle) if angle <= angles[-1] else ("complementary_nm", angle - np.pi)
    )
    return {key: round(float(np.interp(angle, angles, WAVELENGTHS_NM[keep])), 1)}


def _gamut_percent(primaries: list[XYZ]) -> float:
    corners = [(xyz[0] / sum(xyz), xyz[1] / sum(xyz)) for xyz in primaries]
    ours, ntsc = (np.linalg.det([[x, y, 1] for x, y in t]) for t in (corners, NTSC_1953_XY))
    return round(100 * abs(float(ours / ntsc)), 1)

"""A thermistor maker's table of resistance against temperature."""

import logging
import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Literal

from boards.errors import InputError
from boards.reading.table import Table, read_table

_TEMPERATURE = r"temp|°|℃|deg|celsius|^t\b|^t_"
_RESISTANCE = r"resist|ohm|Ω|^r(\b|_|t\b|nom|typ|cent|min|max)|^(min|max|typ|nom|cent)"
_NOT_RESISTANCE = r"%|tol|/\s*r|ratio|Δ|delta"
_FAHRENHEIT = r"°\s*f|℉|fahrenheit|deg\.?\s*f|[(\[_ ]f\b"
_KELVIN = r"kelvin|[(\[_ /]k\b"
_KILOHM = r"k(ilo)?[ -]?(o?hm|Ω)|[(\[]k[)\]]"
_MOST_KILOHMS = 470
"""Sensing thermistors run from 1 kΩ to this at 25 °C, so a bare number up to it is in kΩ."""
_BETA_RANGE_K = (1000, 7000)

Points = tuple[tuple[float, float], ...]
ResistanceUnit = Literal["ohm", "kohm"]


def read_ntc_table(path: Path) -> Points:
    """Return (°C, ohm) pairs, ascending in temperature."""
    points, warnings = ntc_points(read_table(path))
    for warning in warnings:
        logging.getLogger(__name__).warning("Warning: %s", warning)
    return points


def is_ntc_table(table: Table) -> bool:
    """Go by the headings; failing those, by a first column too low to be wavelengths."""
    if table.columns(_TEMPERATURE) and table.columns(_RESISTANCE):
        return True
    first = table.numbers(0)
    return min(first) <= 25 and 25 <= max(first) <= 200


def ntc_points(table: Table, unit: ResistanceUnit | None = None) -> tuple[Points, list[str]]:
    """Also return a warning if the unit was guessed. `unit` overrules the table's own."""
    t_column, r_column = _columns(table)
    unit = unit or _stated_unit(table, r_column)
    values = table.numbers(r_column)
    rows = sorted(zip(_celsius(table, t_column), values, table.rows), key=lambda row: row[0])
    for temperature_c, ohm, row in rows:
        if not -100 <= temperature_c <= 350 or ohm <= 0:
            raise table.error(
                row,
                f"{ohm:g} at {temperature_c:g} °C is no thermistor. "
                "Give temperature in °C, then resistance.",
            )
    for (cold_c, cold_ohm, _), (warm_c, warm_ohm, row) in pairwise(rows):
        if warm_ohm >= cold_ohm or warm_c == cold_c:
            raise table.error(
                row,
                f"{warm_ohm:g} at {warm_c:g} °C follows {cold_ohm:g} at {cold_c:g} °C, but an "
                "NTC's resistance falls as it warms. Check both rows against the datasheet.",
            )
    if len(rows) < 3:
        raise InputError(f"{table.path}: an NTC table needs at least 3 rows. Copy the whole table.")
    points, warnings = [(temperature_c, value) for temperature_c, value, _ in rows], []
    if unit is None and (room := _at_25_c(points)) <= _MOST_KILOHMS:
        cure = "Put the unit in the heading, as in 'R (ohm)', or give `inspect` --units ohm"
        if round(room, 3) == 1:
            raise InputError(f"{table.path}: 1 at 25 °C could be Ω, kΩ or a ratio. {cure} or kohm.")
        unit = "kohm"
        warnings = [
            f"{table.path}: it names no unit, so {room:.3g} at 25 °C was read as kΩ. "
            f"{cure}, if that is wrong."
        ]
    ohm_per_unit = 1000 if unit == "kohm" else 1
    return tuple((at_c, round(value * ohm_per_unit, 6)) for at_c, value in points), warnings


def _at_25_c(points: list[tuple[float, float]]) -> float:
    nearest, second = sorted(points, key=lambda point: abs(point[0] - 25))[:2]
    exponent = _beta_k(nearest, second) * (1 / 298.15 - 1 / (nearest[0] + 273.15))
    return nearest[1] * math.exp(min(exponent, 50))


def _beta_k(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The slope of ln R against 1/T, between two points."""
    if one[0] == other[0] or min(one[1], other[1]) <= 0 or min(one[0], other[0]) <= -273:
        return 0.0
    step = 1 / (one[0] + 273.15) - 1 / (other[0] + 273.15)
    return (math.log(one[1]) - math.log(other[1])) / step if step else 0.0


def _columns(table: Table) -> tuple[int, int]:
    temperatures = table.columns(_TEMPERATURE)
    other_scales = table.columns(f"{_FAHRENHEIT}|{_KELVIN}")
    t_column = min(temperatures, key=lambda i: i in other_scales, default=0)
    if table.width == 2:
        return t_column, 1 - t_column
    excluded = {t_column, *temperatures, *table.columns(_NOT_RESISTANCE), *table.columns("min|max")}
    nominal = table.columns("nom|typ|cent")
    excluded -= set(table.columns("nomin")) - set(table.columns(_NOT_RESISTANCE))
    found = [i for i in table.columns(_RESISTANCE) if i not in excluded]
    found = [i for i in found if i in nominal] or found
    if len(found) != 1:
        found = _nominal_by_value(table, t_column)
    if len(found) != 1:
        raise InputError(
            f"{table.path}: cannot tell which of {table.width} columns is the nominal resistance. "
            "Head it 'R nom (ohm)', or keep only temperature and resistance."
        )
    return t_column, found[0]


def _nominal_by_value(table: Table, t_column: int) -> list[int]:
    """The columns that fall as a resistance does; of three, the one between the others."""
    temperatures_c, curves = _celsius(table, t_column), {}
    for column in range(table.width):
        points = sorted(zip(temperatures_c, table.numbers(column)))
        if _BETA_RANGE_K[0] < _beta_k(points[0], points[-1]) < _BETA_RANGE_K[1]:
            curves[column] = [value for _, value in points]
    if len(curves) < 3:
        return list(curves)
    # Any smaller column that falls is a tolerance.
    largest = sorted(curves, key=curves.__getitem__)[-3:]
    ranks = [sorted(row) for row in zip(*(curves[column] for column in largest))]
    if any(high > 2 * low for low, _, high in ranks):
        return []  # These are three different parts.
    return [column for column in largest if curves[column] == [row[1] for row in ranks]]


def _celsius(table: Table, column: int) -> list[float]:
    values = table.numbers(column)
    titles = " ".join(t for t in table.titles if re.search("format|unit", t, re.I)).lower()
    if column in table.columns(_FAHRENHEIT) or "fahrenheit" in titles:
        return [(value - 32) / 1.8 for value in values]
    if column in table.columns(_KELVIN) or "kelvin" in titles:
        return [value - 273.15 for value in values]
    return values


def _stated_unit(table: Table, column: int) -> ResistanceUnit | None:
    if column in table.columns(_KILOHM):
        return "kohm"
    if column in table.columns("ohm|Ω"):
        return "ohm"
    # "Resistance in kΩ" above the table states the unit; "10 kΩ thermistor" does not.
    stated = rf"(?:\bin|unit\w*:?|[(\[])\s*(?:({_KILOHM})|ohm|Ω)"
    found = re.search(stated, "\n".join((*table.titles, *table.header)), re.IGNORECASE)
    return None if found is None else "kohm" if found[1] else "ohm"

"""Picks the lights out of a table's columns, which may also hold dark levels and raw counts."""

import re
from dataclasses import dataclass

import numpy as np

from backlight.instruments import spectra
from backlight.instruments.formats import quantities
from backlight.instruments.formats.quantities import Units
from backlight.instruments.readings import Spectrum
from boards.errors import InputError
from boards.reading.table import Table, split_cells

_WAVELENGTH = r"wave|lambda|λ|^\W*(wl|nm)\b"
_PROCESSED = r"^p$|processed|corrected|radiance"
_SAMPLE, _DARK = r"^s$|sample|raw|scope", r"^d$|dark"
_OTHER = r"^[dr]$|clear|respons|sensitiv|dark|reference|^index|pixel"
_MAX_CURVES = 1000


@dataclass(frozen=True)
class Curve:
    label: str | None
    spectrum: Spectrum
    """As the file has it."""
    units: Units | None


def lights_in(table: Table, units: Units | None, column: str | None) -> list[Curve]:
    """`units` and `column` are the user's word, which overrides the file's."""
    if table.width > _MAX_CURVES + 1:
        raise InputError(f"{table.path}: the limit is {_MAX_CURVES:,} spectra. Export fewer.")
    first = _wavelength_column(table)
    nm = table.numbers(first)
    others = [i for i in range(table.width) if i != first and table.numbers(i) != nm]
    ratios = [i for i in others if table.header and quantities.is_ratio(table.header[i])]
    dark = None
    if column is not None:
        others = [_chosen(table, others, column)]
    elif len(others) > 1:
        others, dark = _choose(table, others, [] if units else ratios)
    if not others:
        raise InputError(f"{table.path}: it has only wavelengths. Export the power beside them.")
    if units is None:
        for index in set(others) & set(ratios):
            raise quantities.not_a_light(table.path, table.header[index])
        quantities.require_light(table.path, table.titles[: -1 if ratios else None])
    # One column's heading says nothing about another's units.
    preamble = table.titles[: -1 if any(map(quantities.units_in, table.header[1:])) else None]

    curves, names = [], _names(table) if first == 0 else {}
    for index in others:
        heading = table.header[index] if table.header else ""
        values = np.array(table.numbers(index)) - (0 if dark is None else table.numbers(dark))
        own = units or quantities.units_in(heading)
        own = own or quantities.units_of_preamble(table.path, preamble)
        label = None if table.width == 2 else names.get(index) or heading or f"column {index + 1}"
        curves.append(Curve(label, spectra.ascending(nm, values, table.path), own))
    return curves


def prefer_energy(curves: list[Curve]) -> list[Curve]:
    """A file with both kinds of units has each light twice."""
    if any(each.units == "energy" for each in curves):
        return [each for each in curves if each.units != "photons"]
    return curves


def _names(table: Table) -> dict[int, str]:
    """JETI heads every column with its unit, and names the lights on a line further up."""
    for title in table.titles:
        if found := re.match(r'[" ]*name[" ]*([\t,;])', title, re.IGNORECASE):
            cells = split_cells(title, found[1])
            return dict(enumerate(cells)) if len(cells) >= table.width else {}
    return {}


def _wavelength_column(table: Table) -> int:
    """By its heading, or else the first that runs one way through some of the visible range."""
    for index in table.columns(_WAVELENGTH):
        return index
    for index in range(table.width):
        nm = np.array(table.numbers(index))
        if nm.min() >= 100 and abs(np.sign(np.diff(nm)).sum()) == len(nm) - 1 and nm.min() < 780:
            return index
        if index == 0 and nm.min() >= 100 and np.ptp(nm) > 0:
            break  # Wavelengths in any order.
    return 0


def _choose(table: Table, others: list[int], ratios: list[int]) -> tuple[list[int], int | None]:
    """The columns that are lights, and the column of dark counts to take off them, if any."""

    def headed(pattern: str) -> list[int]:
        return [index for index in table.columns(pattern) if index in others]

    if not table.header:
        if all(cell.isdigit() for row in table.rows for cell in row.cells[1:]):
            raise InputError(
                f"{table.path}: its {table.width} unnamed columns are whole numbers, so they may "
                "be raw counts, or split by decimal commas. Add headings, or give `inspect` "
                "--column."
            )
        return others, None
    with_units = [i for i in others if quantities.units_in(table.header[i]) and i not in ratios]
    if not (ratios or headed(_OTHER) or headed("^raw")):
        return others, None
    if results := [i for i in headed(_PROCESSED) if i not in ratios + headed(_OTHER)] or with_units:
        return results, None
    if ratios:
        return ratios, None
    if len(headed(_SAMPLE)) == len(headed(_DARK)) == 1 and len(others) == 2:
        return headed(_SAMPLE), headed(_DARK)[0]
    names = ", ".join(repr(table.header[i][:20]) for i in others[:6])
    raise InputError(
        f"{table.path}: its {len(others)} curves ({names}) may be a sensor's response or raw "
        "channels, not lights. Keep only wavelength and power, or give `inspect` --column."
    )


def _chosen(table: Table, others: list[int], column: str) -> int:
    for index in table.columns(rf"^{re.escape(column)}$") or table.columns(re.escape(column)):
        if index in others:
            return index
    if column.isdecimal() and len(column) < 6 and int(column) - 1 in others:
        return int(column) - 1
    raise InputError(
        f"{table.path}: it has no column {column[:40]!r} of values. Give --column a heading, or "
        f"a number from {min(others, default=0) + 1} to {table.width}."
    )

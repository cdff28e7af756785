"""The ways in which spectra are laid out in a text file, each brought to plain tables."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from boards.errors import InputError
from boards.reading.table import (
    SEPARATORS,
    Row,
    Table,
    check_size,
    decimal_mark,
    parse_table,
    split_cells,
)

_UNIT_AFTER_NM = re.compile(
    r'((?:^|(?<=[\t,;"])) {0,9}\d{3,4}(?:[.,]\d{1,9})?) ?(nm\b|[(\[][^\n\t,;]{1,40}[)\]])',
    re.M | re.I,
)
_LEADING_NM = re.compile(r'[ \t,;"]{0,9}(\d{3,4})(?![\d/:-])')
_NO_VALUE = re.compile(r'[ \t,;"]*\d+(\.\d+|,\d+(?="?[;\t]))?\D*')
_NM_HEADING = re.compile(r"[a-z_ ]{0,12}(\d{3,4}(?:[.,]\d+)?) ?[(\[]?(?:nm)?[)\]]?", re.I)
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.I)
_MIN_POINTS, _MIN_IN_A_ROW = 5, 10
_MAX_TABLES, _MAX_ROWS, _MAX_PREAMBLE_LINES = 50, 1000, 200


def read_tables(text: str, path: Path) -> list[Table]:
    """Every table in the file, with a column for each spectrum. There is at least one."""
    check_size(text.split("\n"), path)
    if table := _transposed(text.split("\n"), path):
        return [table]
    units = [m[2] for line in text.split("\n") if (m := _UNIT_AFTER_NM.search(line))]
    if len(units) >= _MIN_POINTS:
        text = _UNIT_AFTER_NM.sub(r"\1", text)
    lines = text.split("\n")
    bounds = list(pairwise([0, *_table_starts(lines), len(lines)]))
    if len(bounds) > _MAX_TABLES:
        raise InputError(f"{path}: the limit is {_MAX_TABLES} tables. Export fewer.")
    bounds = [(a, b) for a, b in bounds if _holds_spectra(lines[a:b])] or bounds
    # Blank lines stand in for the tables above, which keeps the line numbers.
    tables = [parse_table("\n" * a + "\n".join(lines[a:b]), path) for a, b in bounds]
    if len(units) >= _MIN_POINTS:
        tables = [replace(each, titles=(*each.titles, units[0])) for each in tables]
    return [_without_row_numbers(each) for each in tables]


def _holds_spectra(lines: list[str]) -> bool:
    """Instruments also write tables whose values are all missing, and numbered flicker samples."""
    return any(not _NO_VALUE.fullmatch(lines[index]) for index, _ in _wavelength_run(lines))


def _wavelength_run(lines: list[str]) -> list[tuple[int, int]]:
    """The lines that begin with a wavelength, and that; none if they only carry on a count."""
    found = [(i, int(m[1])) for i, line in enumerate(lines) if (m := _LEADING_NM.match(line))]
    return [] if any(nm == 100 and lines[i - 1].startswith("99") for i, nm in found) else found


def _table_starts(lines: list[str]) -> list[int]:
    """Where a further table begins: after a break, the wavelengths start all over again."""
    found = [(i, int(m[1])) for i, line in enumerate(lines) if (m := _LEADING_NM.match(line))]
    starts, first = [], 0
    for at, ((last_line, last_nm), (line, nm)) in enumerate(pairwise(found), 1):
        whole = at - first >= _MIN_POINTS and len(found) - at >= _MIN_POINTS
        if whole and line > last_line + 1 and (nm - last_nm) * (last_nm - found[first][1]) < 0:
            starts.append(last_line + 1)
            first = at
    return starts


def _transposed(lines: list[str], path: Path) -> Table | None:
    """A file with the wavelengths along one line, and a spectrum on each line below it."""
    for index, line in enumerate(lines[:_MAX_PREAMBLE_LINES]):
        for separator in SEPARATORS:
            if line.count(separator) >= _MIN_IN_A_ROW - 1:
                cells = split_cells(line, separator)
                if wavelengths := _wavelength_cells(cells):
                    if _runs_down(lines[index + 1 :], wavelengths):
                        return None
                    return _rows_as_columns(lines, index, separator, wavelengths, path)
    return None


def _runs_down(below: list[str], across: dict[int, str]) -> bool:
    """Lights are often named by their peaks. The true wavelengths are those that cover more."""
    for line in below[:_MAX_PREAMBLE_LINES]:
        if "wavelength" in line.lower() and line.count("[") > len(across):
            return True  # Every column has a heading with its unit.
    down = [min(max(nm, 380), 780) for _, nm in _wavelength_run(below)]
    named = [min(max(float(nm.replace(",", ".")), 380), 780) for nm in across.values()]
    return len(set(down)) >= _MIN_IN_A_ROW and max(down) - min(down) >= max(named) - min(named)


def _wavelength_cells(cells: tuple[str, ...]) -> dict[int, str]:
    """By position, if these cells run in small steps across the visible range."""
    found = {i: m[1] for i, cell in enumerate(cells) if (m := _NM_HEADING.fullmatch(cell))}
    nms = [float(each.replace(",", ".")) for each in found.values()]
    steps = [b - a for a, b in pairwise(nms)]
    if len(nms) < _MIN_IN_A_ROW or sum(380 <= nm <= 780 for nm in nms) < _MIN_POINTS:
        return {}
    even = min(steps) * max(steps) > 0 and max(map(abs, steps)) <= 25
    return found if even else {}


def _rows_as_columns(
    lines: list[str], index: int, separator: str, wavelengths: dict[int, str], path: Path
) -> Table | None:
    labels, spectra = [], []
    for number, line in enumerate(lines[index + 1 :], index + 2):
        cells = split_cells(line, separator)
        values = [cells[at] for at in wavelengths if at < len(cells)]
        numbers = sum(bool(_NUMBER.fullmatch(value)) for value in values)
        if numbers == len(wavelengths):
            labels.append(" ".join(filter(None, cells[: min(wavelengths)])) or f"line {number}")
            spectra.append(values)
        elif numbers >= _MIN_POINTS:
            raise InputError(
                f"{path}: line {number} has {numbers} values for the {len(wavelengths)} "
                f"wavelengths on line {index + 1}. Mend or remove the line."
            )
    if len(spectra) > _MAX_ROWS:
        raise InputError(f"{path}: the limit is {_MAX_ROWS:,} spectra. Export fewer.")
    if not spectra:
        return None
    rows = tuple(Row(index + 1, cells) for cells in zip(wavelengths.values(), *spectra))
    corner = " ".join(split_cells(lines[index], separator)[: min(wavelengths)])
    mark = decimal_mark(cell for row in rows for cell in row.cells)
    return Table(path, (*lines[:index], corner), ("wavelength", *labels), rows, mark)


def _without_row_numbers(table: Table) -> Table:
    """R, pandas and some instruments put a count before the wavelength."""
    counts = [row.cells[0] for row in table.rows]
    counted = ([str(first + i) for i in range(len(counts))] for first in (0, 1))
    if table.width < 3 or counts not in counted:
        return table
    rows = tuple(Row(row.line, row.cells[1:]) for row in table.rows)
    return replace(table, header=table.header[1:], rows=rows)

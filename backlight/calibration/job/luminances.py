"""The user's table of each output's luminance."""

import statistics
from pathlib import Path

from boards.errors import InputError
from boards.reading.table import Row, Table, read_table
from boards.schema import Board

_OUTPUT = r"^(output|out|led|string|channel|ch|index|number|no|#)s?\b|^#"
_LAYOUTS = (
    "Head one column with each group's name, or use the three columns group, output, luminance."
)

Entry = tuple[Row, float | None, float]
"""A row, the number that it gives the output, and the luminance."""


def read_luminances(path: Path, board: Board) -> dict[str, list[float]]:
    """For each group that the table has, in the order of its outputs and in the table's unit."""
    table = read_table(path, min_columns=1, text_columns=2)
    return {
        name: _in_order(table, name, entries, board.groups[name].outputs)
        for name, entries in _entries(table, board).items()
    }


def _entries(table: Table, board: Board) -> dict[str, list[Entry]]:
    names = {name.lower(): name for name in board.groups}
    columns, rows = range(table.width), table.rows
    headed = {name: table.columns(rf"(?<![\w-]){name}(?![^\W_]|-)") for name in board.groups}
    naming = [c for c in columns if any(row.cells[c].lower() in names for row in rows)]
    numeric = [
        c for c in columns if c not in naming and any(row.cells[c][-1].isdigit() for row in rows)
    ]
    numbering = [c for c in table.columns(_OUTPUT) if not any(c in h for h in headed.values())]
    if not table.header and len(numeric) == 2:
        numbering = numeric[:1]
    numbers = table.numbers(numbering[0]) if numbering else [None] * len(rows)

    if not naming and any(headed.values()):
        for name, found in headed.items():
            if len(found) > 1:
                raise InputError(f"{table.path}: {len(found)} columns are headed {name}. Keep one.")
        # A misspelt heading must not leave its group unmatched in silence.
        for column in set(numeric) - set(numbering) - {c for h in headed.values() for c in h}:
            if len([name for name in headed if headed[name]]) < len(headed):
                raise InputError(
                    f"{table.path}: the heading {table.header[column][:40]!r} is no group. Use "
                    f"one of {', '.join(board.groups)}, or remove the column."
                )
        return {
            name: list(zip(rows, numbers, table.numbers(found[0])))
            for name, found in headed.items()
            if found
        }

    values = [column for column in numeric if column not in numbering]
    values = [c for c in values if c in table.columns("lum|cd|nit|lux|intens")] or values
    if len(values) != 1 or not (naming or len(names) == 1):
        raise InputError(
            f"{table.path}: cannot tell which luminances belong to {', '.join(board.groups)}. "
            + _LAYOUTS
        )
    entries: dict[str, list[Entry]] = {}
    for entry in zip(rows, numbers, table.numbers(values[0])):
        given = entry[0].cells[naming[0]] if naming else next(iter(names))
        if given.lower() not in names:
            groups = ", ".join(board.groups)
            raise table.error(entry[0], f"{given[:40]!r} is no group. Use one of {groups}.")
        entries.setdefault(names[given.lower()], []).append(entry)
    return entries


def _in_order(table: Table, name: str, entries: list[Entry], outputs: int) -> list[float]:
    if len(entries) != outputs:
        raise InputError(
            f"{table.path}: it has {len(entries)} luminances for {name}, but the board has "
            f"{outputs} outputs there. Give one for each."
        )
    if entries[0][1] is not None:
        entries = sorted(entries, key=lambda entry: entry[1] or 0)
        for due, (row, number, _) in enumerate(entries, 0 if entries[0][1] == 0 else 1):
            if number != due:
                raise table.error(
                    row, f"{name} has output {number:g} but no {due}. Count from 0 or 1, once each."
                )
    usual = statistics.median(luminance for _, _, luminance in entries)
    for row, _, luminance in entries:
        if not (usual / 2 < luminance < usual * 2 and 1e-9 < luminance < 1e12):
            raise table.error(
                row,
                f"{luminance:g} is no luminance for {name}, whose median is {usual:g}. Dot "
                "correction can only halve a current: correct the number, or repair the string.",
            )
    return [luminance for _, _, luminance in entries]

"""Delimited tables as people save them: any separator, decimal commas, titles and footers."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from boards.errors import InputError
from boards.reading.text import read_text

MAX_BYTES = 4_000_000
MAX_LINES = 100_000
MAX_LINE_LENGTH = 50_000
SEPARATORS = ("\t", ";", "|", " ", ",")  # On a tie the comma loses: it may be a decimal mark.
_TRIAL_LINES = 500

_NUMERIC = re.compile(r"[-+]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’\u00a0\u202f]\d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]{0,20}[)\]])?')  # "R (ohm)" is one heading.
_SPOILT = re.compile(r"^([-+]?(nan|inf\w*)|#?n/?a|#[A-Z/0]+[!?]|(\w+ |[~<>])?\d+[.,]\d+)$", re.I)
_UNIT = re.compile(r"|[(\[].*[)\]]|nm|°?[cfk]|deg ?[cf]|k? ?(ohms?|Ω)", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Rows of equal width. `header` has that width too, or is empty if the file has none."""

    path: Path
    titles: tuple[str, ...]
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    decimal_mark: str | None

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def columns(self, pattern: str) -> list[int]:
        """The columns whose heading contains a regular expression, in any case."""
        return [i for i, name in enumerate(self.header) if re.search(pattern, name, re.IGNORECASE)]

    def numbers(self, column: int) -> list[float]:
        return [
            parse_number(row.cells[column], self.decimal_mark, f"{self.path}: line {row.line}")
            for row in self.rows
        ]

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}: line {row.line}: {message}")


def read_table(path: Path, *, min_columns: int = 2, text_columns: int = 0) -> Table:
    """Read the one table in a file. Up to `text_columns` cells of each row may be words."""
    text = read_table_text(path)
    return parse_table(text, path, min_columns=min_columns, text_columns=text_columns)


def read_table_text(path: Path) -> str:
    return read_text(path, MAX_BYTES, padded=True)


def check_size(lines: list[str], path: Path) -> None:
    if len(lines) > MAX_LINES:
        raise InputError(f"{path}: the limit is {MAX_LINES:,} lines. Export a shorter table.")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"{path}: a line is over {MAX_LINE_LENGTH:,} characters. Check the file.")


def parse_table(text: str, path: Path, *, min_columns: int = 2, text_columns: int = 0) -> Table:
    """As `read_table`, for text already read from `path`."""
    lines = text.split("\n")
    check_size(lines, path)
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    if not filled:
        raise InputError(f"{path}: the file is empty. Save it again.")
    if declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', filled[0][1], re.IGNORECASE):
        separator, filled = declared[1], filled[1:]
    else:
        separator = _separator([line for _, line in filled], min_columns, text_columns)
    rows = _without_margin([Row(number, split_cells(line, separator)) for number, line in filled])
    if not text_columns:
        rows = _without_notes(rows, min(min_columns, 2))

    widths = Counter(len(row.cells) for row in rows if _is_data(row.cells, text_columns))
    width = max((w for w in widths if w >= min_columns), key=widths.__getitem__, default=0)
    if not width:
        raise InputError(
            f"{path}: found no table of numbers with {min_columns} or more columns. "
            "Save one row to a line, with tabs, commas or semicolons between the values."
        )
    good = [
        i for i, r in enumerate(rows) if len(r.cells) == width and _is_data(r.cells, text_columns)
    ]
    above, body, below = rows[: good[0]], rows[good[0] : good[-1] + 1], rows[good[-1] + 1 :]
    body = [row for row in body if not _is_comment(row) or _SPOILT.search(row.cells[0])]
    edges = [row for row in above[-1:] + below[:1] if _resembles_data(row, body[0])]
    for row in sorted(body + edges, key=lambda row: row.line):
        if len(row.cells) != width or not _is_data(row.cells, text_columns):
            raise InputError(
                f"{path}: line {row.line}: {lines[row.line - 1].strip()[:60]!r} does not fit "
                f"this table of {width} column(s) of numbers. Mend or remove the line."
            )
    header = _header(above, width, cut=separator != " ")
    if separator == "," and not header and min_columns < width == 2:
        pairs = (lines[row.line - 1].strip() for row in body)
        if all(re.fullmatch(r"[-+]?\d+,\d+", pair) for pair in pairs):
            raise InputError(
                f"{path}: line {body[0].line}: the comma could part two columns or mark decimals. "
                "Add a heading for each column, or use decimal points."
            )
    titles = tuple(lines[row.line - 1].strip() for row in above)
    mark = decimal_mark(cell for row in body for cell in row.cells)
    return Table(path, titles, header, tuple(body), mark)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, if any. `1,234` proves nothing."""
    votes = Counter(
        mark
        for cell in cells
        if _NUMERIC.fullmatch(cell)
        for mark in ".,"
        if mark in cell and not _GROUPED[mark].fullmatch(cell)
    )
    return votes.most_common(1)[0][0] if votes else None


def parse_number(cell: str, mark: str | None, place: str) -> float:
    """Read a finite number, given the file's decimal mark. `place` starts the error message."""
    grouping = "." if mark == "," else ","
    plain = cell
    if grouping in cell and _NUMERIC.fullmatch(cell):
        if not _GROUPED[grouping].fullmatch(cell):
            raise InputError(f"{place}: {cell[:30]!r} mixes decimal marks. Use one throughout.")
        if mark is None:
            raise InputError(
                f"{place}: the comma in {cell[:30]!r} could mark decimals or thousands. "
                "Use decimal points and no thousands separators."
            )
        plain = cell.replace(grouping, "")
    plain = plain.replace(",", ".")
    if not _NUMERIC.fullmatch(plain) or plain.count(".") > 1 or not math.isfinite(float(plain)):
        raise InputError(f"{place}: {cell[:30]!r} is not a number. Correct it.")
    return float(plain)


def split_cells(line: str, separator: str) -> tuple[str, ...]:
    if separator == " ":
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line and separator != '"':
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip().replace("−", "-") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(re.sub(r"[^-+\d.,]", "", c) if _SPACED.fullmatch(c) else c for c in cells)


def _separator(lines: list[str], min_columns: int, text_columns: int) -> str:
    """The separator that gives the most numbers in rows of one width, on a sample of lines."""
    sample = lines[:: len(lines) // _TRIAL_LINES + 1]

    def numbers_found(separator: str) -> int:
        by_width: Counter[int] = Counter()
        for line in sample:
            cells = tuple(filter(None, split_cells(line, separator)))
            if _is_data(cells, text_columns):
                by_width[len(cells)] += _count_numbers(cells)
            elif separator != " " and (leading := _leading_numbers(cells)) >= min(min_columns, 2):
                by_width[leading] += leading
        return max(by_width.values(), default=0)

    # One column with decimal commas would split into two; its single heading gives it away.
    if (
        min_columns == 1
        and len(lines) > 1
        and re.fullmatch(r"[^\W\d][^,;\t]*", lines[0].strip())
        and all(re.fullmatch(r"[-+]?\d+(,\d+)?", line.strip()) for line in lines[1:])
    ):
        return "\t"
    return max(SEPARATORS, key=numbers_found)


def _without_notes(rows: list[Row], fewest: int) -> list[Row]:
    """Drop empty columns between the numbers, and whatever notes stand to the right of them."""
    rows = _without_empty_columns(rows)
    counts = Counter(n for row in rows if (n := _leading_numbers(row.cells)) >= fewest)
    width = max(counts, key=counts.__getitem__, default=0)
    noted = [row for row in rows if _leading_numbers(row.cells) == width < len(row.cells)]
    if not width or not noted:
        return rows
    return [
        row if _leading_numbers(row.cells) > width else Row(row.line, row.cells[:width])
        for row in rows
        if any(row.cells[:width]) or row.line < noted[0].line
    ]


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    data = [row.cells for row in rows if _leading_numbers(row.cells)]
    shapes = Counter(
        tuple(map(bool, cells)) for cells in data if _is_data((*filter(None, cells),), 0)
    )
    shape, count = shapes.most_common(1)[0] if shapes else ((), 0)
    empty = {i for i, filled in enumerate(shape) if not filled}
    if not empty or 2 * count < len(data) or any(c[i] for c in data for i in empty if i < len(c)):
        return rows
    kept = (Row(r.line, tuple(c for i, c in enumerate(r.cells) if i not in empty)) for r in rows)
    return [row for row in kept if row.cells]


def _leading_numbers(cells: tuple[str, ...]) -> int:
    return next((i for i, cell in enumerate(cells) if not _NUMERIC.fullmatch(cell)), len(cells))


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop the empty columns to the left of a table that was placed mid-sheet."""
    margins = Counter(next((i for i, cell in enumerate(r.cells) if cell), 0) for r in rows)
    margin = margins.most_common(1)[0][0] if rows else 0
    trimmed = (r if any(r.cells[:margin]) else Row(r.line, r.cells[margin:]) for r in rows)
    return [row for row in trimmed if row.cells]


def _count_numbers(cells: tuple[str, ...]) -> int:
    return sum(1 for cell in cells if _NUMERIC.fullmatch(cell))


def _is_data(cells: tuple[str, ...], text_columns: int) -> bool:
    return all(cells) and _count_numbers(cells) >= max(1, len(cells) - text_columns)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "//"))


def _resembles_data(row: Row, model: Row) -> bool:
    """Tell a damaged first or last row from a heading or a footer."""
    if len(model.cells) == 1 and _SPOILT.search(unicodedata.normalize("NFKC", row.cells[0])):
        return True  # In a lone column, nothing else tells a spoilt value from a heading.
    if _is_comment(row):
        return False
    if len(row.cells) > len(model.cells):
        return _count_numbers(row.cells[:2]) == 2
    if not _NUMERIC.fullmatch(model.cells[0]):
        return _count_numbers(row.cells[1:2]) == 1 and len(row.cells) == len(model.cells)
    return re.fullmatch(r"[-+.]?\d[\w.,]*", row.cells[0]) is not None


def _header(above: list[Row], width: int, cut: bool) -> tuple[str, ...]:
    """With `cut`, headings beyond the numbers are taken for those of empty columns."""
    rows = [row.cells for row in above[-3:] if any(c.strip("-=_#") for c in row.cells)]
    if rows and rows[-1][0] == "#" and len(rows[-1]) > width:
        rows[-1] = rows[-1][1:]
    if cut:
        rows = [cells[:width] for cells in rows]
    if len(rows) > 1 and len(rows[-2]) == width and all(map(_UNIT.fullmatch, rows[-1])):
        units = rows[-1] + ("",) * width
        return tuple(f"{name} {unit}".strip() for name, unit in zip(rows[-2], units))
    return rows[-1] if rows and len(rows[-1]) == width else ()

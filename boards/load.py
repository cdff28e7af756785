"""Finding and reading a board file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from boards import consistency, electrical
from boards.errors import InputError
from boards.ntc_table import read_ntc_table
from boards.presets.expand import expand
from boards.presets.like import SHIPPED as SHIPPED
from boards.reading.validation import MAX_PROBLEMS, find, parse_toml, validate
from boards.schema import VERSION, Board
from boards.white import parse_white


def load_board(name_or_path: str | Path = "reference") -> Board:
    """A shipped board or a file, once it has passed every rule and electrical sum."""
    path = find(name_or_path, SHIPPED, "board")
    return board_of(parse_toml(path), path)


def board_of(document: dict[str, Any], path: Path) -> Board:
    """The board that the contents of this file describe."""
    try:
        document = expand(document)
    except InputError as error:
        raise _in_file(path, error) from None
    board = validate(document, Board, VERSION, path, MAX_PROBLEMS)
    try:
        if board.ntc and isinstance(board.ntc.table, str):
            table = read_ntc_table(path.parent / board.ntc.table)
            board = replace(board, ntc=replace(board.ntc, table=table))
        check(board)
    except InputError as error:
        raise _in_file(path, error) from None
    return board


def check(board: Board) -> None:
    """Raise one error with every problem that can be found, each on a line of its own."""
    problems: list[str] = []
    for rules in (_white, consistency.problems, _sums):
        try:
            problems.extend(rules(board))
        except InputError as error:
            problems.append(str(error))
        except (ArithmeticError, LookupError, ValueError, AssertionError):
            if not problems:  # A rule may rest on one that is already known to be broken.
                raise
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))


def _white(board: Board) -> Iterator[str]:
    parse_white(board.panel.white, "panel.white")
    yield from ()


def _sums(board: Board) -> Iterator[str]:
    return (result.problem for result in electrical.sums(board) if not result.ok)


def _in_file(path: Path, error: InputError) -> InputError:
    """A problem begins with a key, in lower case. A line that does not is the cure for the last."""
    lines = str(error).split("\n")
    named = [
        f"{path}: {line}" if not n or line[:1].islower() else line for n, line in enumerate(lines)
    ]
    return InputError("\n".join(named))

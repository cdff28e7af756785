"""`backlight design`: size a backlight for a display."""

import json
from pathlib import Path
from typing import Annotated

import typer

from backlight.cli.common.options import AsJson


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A design file, or 15-inch for the example.")
    ],
    copy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the design file here, to edit.")
    ] = None,
    write_board: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a board file for the result.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Size a backlight for a display: flux, LEDs, power, heat sink, and where it will clip."""
    from backlight.bringup.board_file import write_new
    from backlight.design import report
    from backlight.design.board_file import board_text
    from backlight.design.sizing import EXAMPLES, size_file
    from backlight.storage import check_writable
    from boards.errors import InputError
    from boards.reading.text import read_text
    from boards.reading.validation import MAX_BYTES, find

    path = find(file, EXAMPLES, "design")
    sizing = size_file(path)
    for output in (copy, write_board):
        if output and output.exists():
            raise InputError(f"{output}: already exists. Choose another name.")
    check_writable((copy, write_board))
    if write_board:
        write_new(write_board, board_text(sizing, write_board))
    if copy:
        write_new(copy, read_text(path, MAX_BYTES))
    if as_json:
        print(json.dumps(report.document(sizing), allow_nan=False))
        return
    print(report.text(sizing))
    if copy:
        print(f"\nCopied to {copy}.")
    if write_board:
        print(f"\nWrote {write_board}. Give it to `backlight check` or `simulate` as --board.")

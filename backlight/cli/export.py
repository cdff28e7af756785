"""`backlight export`: a calibrated unit as a small C project."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from backlight.cli.common.options import BoardName, Bus, Seed, StateDir

_JSON_VERSION = 1


def command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="Where to write the project.")
    ] = None,
    board_name: BoardName = "reference",
    bus: Bus = "linux",
    seed: Seed = 1,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this, and not the unit's own.")
    ] = None,
    state_dir: StateDir = None,
    tables_only: Annotated[
        bool, typer.Option("--tables-only", help="Renew tables.h, and leave the rest alone.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the tables as JSON, and write nothing.")
    ] = False,
) -> None:
    """Write firmware in C for a calibrated unit: its tables, the control law and the drivers."""
    import msgspec

    from backlight.export.unit import load_unit
    from backlight.export.writing import TABLES, header_of, write_project
    from boards.errors import InputError
    from boards.load import load_board

    if folder is None and not as_json:
        raise InputError("Give the folder to write, as in `backlight export fw --bus sim`.")
    unit = load_unit(load_board(board_name), bus, seed, calibration, state_dir)
    for warning in unit.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json or folder is None:
        print(
            msgspec.json.encode({"version": _JSON_VERSION} | unit.remarks | unit.figures).decode()
        )
        return
    for name in write_project(folder, header_of(unit.figures, unit.remarks), tables_only):
        print(f"Kept {folder / name}, which has been edited. Move it aside to get a new one.")
    written = folder / TABLES if tables_only else folder
    print(f"Wrote {written} for board {unit.remarks['board']!r} ({unit.remarks['calibration']}).")
    if not tables_only:
        print(f"Build it:  {shlex.join(['make', '-C', str(folder)])}")
        if bus == "sim":
            options = ["--board", board_name, "--seed", str(seed)]
            options += ["--calibration", str(calibration)] if calibration else []
            options += ["--firmware", shlex.quote(f"{folder}/firmware")]
            print(f"Test it:   backlight simulate steps {shlex.join(options)}")
        print(f"{folder / 'README.md'} says how to port it.")

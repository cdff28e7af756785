"""`backlight replay`: feed a recording through the core."""

import io
from pathlib import Path
from typing import Annotated

import typer

from backlight.cli.common.options import AsJson, RegulatorChoice
from controller.config import Clipping, Mode, Pulses

_TRY = "Try this instead of what was recorded."


def command(
    file: Annotated[
        Path, typer.Argument(metavar="F", help="From `run --record`, or saved on a fault.")
    ],
    mode: Annotated[Mode | None, typer.Option(help=_TRY)] = None,
    pulses: Annotated[Pulses | None, typer.Option(help=_TRY)] = None,
    clipping: Annotated[Clipping | None, typer.Option(help=_TRY)] = None,
    regulator: RegulatorChoice = None,
    board: Annotated[
        str | None, typer.Option(metavar="B", help="Try this board's limits and settings.")
    ] = None,
    calibration: Annotated[Path | None, typer.Option(metavar="FILE", help=_TRY)] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help="Plot the controller's own estimates.")
    ] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write each step's estimates and signals.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Feed a recording through the controller, and report the first step that differs."""
    import msgspec
    from rich.console import Console

    from backlight.recording import summary
    from backlight.recording.replay import Replay
    from backlight.recording.what_if import Settings
    from backlight.simulation.own_regulator import make_regulator
    from backlight.storage import check_writable
    from boards.load import load_board
    from controller.regulators import REGULATORS

    given = {"mode": mode, "pulses": pulses, "clipping": clipping, "regulator": regulator}
    choices = {name: str(value) for name, value in given.items() if value}
    files = {n: str(f) for n, f in (("board", board), ("calibration", calibration)) if f}
    tried = choices | files
    own = choices.pop("regulator") if regulator and regulator not in REGULATORS else None
    if own:
        make_regulator(own)
    settings = Settings(choices, load_board(board) if board else None, calibration, own)
    rows = io.StringIO() if trace else None
    check_writable((report, trace), (str(file), *files.values()))
    with Console(stderr=True).status("Replaying"):
        replay = Replay(file, settings if tried else None, report is not None, rows)
    if trace and rows:
        trace.write_text(rows.getvalue(), "utf-8")
    if report:
        summary.write_report(report, file, replay, tried)
    if as_json:
        print(msgspec.json.encode(summary.document(replay, tried)).decode())
    else:
        print(summary.describe(file, replay, tried))
    if replay.tally.differing_steps and not tried:
        raise typer.Exit(1)

"""`backlight simulate`: the controller against the plant, through a scenario."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from backlight.cli.common.options import (
    AsJson,
    BoardName,
    RegulatorChoice,
    Report,
    Seed,
    Settings,
    Trace,
    TraceEvery,
)
from controller.config import Clipping, Mode, Pulses

MAX_UNITS = 100_000
_BESIDE = ("tff", "open")


def command(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A shipped scenario's name, or a file.")
    ] = "default",
    board_name: BoardName = "reference",
    seed: Seed = 1,
    units: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=MAX_UNITS,
            help="Run this many units, from --seed on. Any file shows the worst of them.",
        ),
    ] = None,
    mode: Annotated[
        Mode | None, typer.Option(help="Run only this mode, and not TFF and open loop beside it.")
    ] = None,
    pulses: Annotated[Pulses | None, typer.Option(help="Instead of the board's.")] = None,
    clipping: Annotated[Clipping | None, typer.Option(help="Instead of the board's.")] = None,
    regulator: RegulatorChoice = None,
    settings: Settings = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Run once for each value, or each combination."),
    ] = None,
    spectrum: Annotated[
        list[str] | None,
        typer.Option(metavar="GROUP=FILE", help="Give a group's LEDs a measured spectrum."),
    ] = None,
    calibration: Annotated[
        str, typer.Option(metavar="HOW", help="two-point, one-point, none, or a calibration file.")
    ] = "two-point",
    trace: Trace = None,
    trace_every: TraceEvery = 0.1,
    report: Report = None,
    vcd: Annotated[
        Path | None, typer.Option(metavar="F.vcd", help="Write the wires for a short window.")
    ] = None,
    vcd_at: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="When that window starts.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run the controller against a simulated backlight, and say how true its white stayed."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads only slow small sums down.
    from rich.console import Console
    from rich.progress import Progress

    from backlight.report import write_report
    from backlight.report.sweep import write_sweep
    from backlight.simulation import outputs, text
    from backlight.simulation.comparing import Files, compare
    from backlight.simulation.fleet import run_fleet
    from backlight.simulation.own_regulator import make_regulator
    from backlight.simulation.scenario import load_scenario
    from backlight.simulation.setup import Setup, choose_calibration, read_shapes
    from backlight.simulation.sweep import points_of, run_sweep
    from backlight.simulation.workers import collect_seldom
    from backlight.storage import check_writable
    from boards.errors import InputError
    from boards.settings import load_with, read_setting

    collect_seldom()
    chosen = {"mode": mode, "pulses": pulses, "clipping": clipping}
    given = dict(map(read_setting, settings or ()))
    given |= {f"control.{key}": value for key, value in chosen.items() if value}
    board = load_with(board_name, given)[0]
    shapes, doubts = read_shapes(board, spectrum) if spectrum else ({}, [])
    if regulator:
        make_regulator(regulator)  # Any mistake in it is better found before calibrating.
    if sweep and (trace or vcd):
        raise InputError("--trace and --vcd show one run. Use --set for it, in place of --sweep.")

    def set_up(point: dict[str, Any]) -> Setup:
        believed, unit = load_with(board_name, given | point)
        script, how = load_scenario(scenario, believed), choose_calibration(calibration, believed)
        return Setup(believed, script, how, shapes, unit, regulator)

    points = points_of(sweep or (), units or 1)
    setups = [set_up(point) for point in points]
    setup = setups[0]
    outputs.check_trace_every(trace_every)
    spectrum_files = [option.partition("=")[2] for option in spectrum or ()]
    check_writable((trace, report, vcd), (scenario, board_name, calibration, *spectrum_files))
    for doubt in doubts:
        print(f"Warning: {doubt}", file=sys.stderr)

    document: dict[str, Any] = {
        "simulated": True,
        "board": board.name,
        "scenario": scenario,
        "duration_s": setup.scenario.duration_s,
        "calibration": calibration,
        "mode": board.control.mode,
    }
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        if sweep:
            task = progress.add_task("Sweeping", total=len(points) * (units or 1))
            done = run_sweep(
                setups, range(seed, seed + (units or 1)), lambda: progress.advance(task)
            )
            document["sweep"] = [{"settings": p} | figures for p, (figures, _) in zip(points, done)]
            if report:
                write_sweep(report, board, scenario, document["sweep"], [each for _, each in done])
        elif units:
            fleet = progress.add_task(f"{units} units", total=units)
            tally = run_fleet(setup, range(seed, seed + units), lambda: progress.advance(fleet))
            document |= tally.summary()
            seed = next((unit["seed"] for unit in document["worst_units"]), seed)
        if not sweep and (not units or trace or report or vcd):
            task = progress.add_task("Simulating", total=1)
            modes = list(
                dict.fromkeys([board.control.mode, *(() if "control.mode" in given else _BESIDE)])
            )
            files = Files(trace, trace_every, report is not None, vcd, vcd_at)
            figures, results = compare(
                setup, seed, modes, files, lambda share: progress.advance(task, share)
            )
            if report:
                write_report(report, board, scenario, seed, results, setup.scenario.events)
            document |= {"seed": seed, "modes": figures} | ({} if units else figures[modes[0]])
    print(json.dumps(document, allow_nan=False) if as_json else text.describe(document))

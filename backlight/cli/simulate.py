"""`backlight simulate`: the controller against the plant, through a scenario."""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from backlight.cli.common.options import (
    AsJson,
    BoardName,
    CalibrationChoice,
    Junit,
    LimitOptions,
    RegulatorChoice,
    Report,
    Seed,
    Settings,
    Trace,
    TraceEvery,
)
from controller.config import Clipping, Mode, Pulses

MAX_UNITS = 100_000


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
    calibration: CalibrationChoice = "two-point",
    firmware: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="Run this program as the controller, in lock-step."),
    ] = None,
    firmware_timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="It has hung after this much real time.")
    ] = 10.0,
    limit: LimitOptions = None,
    least_yield: Annotated[
        float | None,
        typer.Option("--yield", metavar="SHARE", help="The share of the units that must pass."),
    ] = None,
    junit: Junit = None,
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
    from backlight.cli.common import conclusion
    from backlight.report import write_report
    from backlight.report.sweep import write_sweep
    from backlight.simulation import outputs, text
    from backlight.simulation.choices import read_choices
    from backlight.simulation.comparing import Files
    from backlight.simulation.firmware import Firmware
    from backlight.simulation.study import Study
    from backlight.simulation.workers import collect_seldom
    from backlight.storage import check_writable

    collect_seldom()
    outputs.check_trace_every(trace_every)
    # A regulator of the user's own may print, and standard output is for the result alone.
    with redirect_stdout(sys.stderr):
        flags = {"mode": mode, "pulses": pulses, "clipping": clipping, "regulator": regulator}
        study = Study(
            board_name,
            scenario,
            calibration,
            *read_choices(flags, settings or (), sweep or (), units or 1),
            seed=seed,
            units=units,
            spectra=spectrum or (),
            firmware=None if firmware is None else Firmware(firmware, firmware_timeout),
            limits=[*(limit or ()), *([] if least_yield is None else [f"yield={least_yield}"])],
            files=Files(trace, trace_every, report is not None, vcd, vcd_at),
        )
        check_writable((trace, report, vcd, junit), study.inputs)
        document, results = study.run()
    setup = study.setups[0]
    if report and "sweep" in document:
        write_sweep(report, setup.board, scenario, document["sweep"], list(results.values()))
    elif report and results:
        events, fleet = setup.scenario.events, document if "units" in document else None
        write_report(report, setup.board, scenario, document["seed"], results, events, fleet)
    conclusion.conclude(document, None if as_json else text.describe(document), junit)

"""`backlight hil serve`: a simulated backlight at the end of a serial cable."""

import math
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

import typer

from backlight.cli.common.options import (
    AsJson,
    BoardName,
    CalibrationChoice,
    Junit,
    LimitOptions,
    Report,
    Seed,
    Trace,
    TraceEvery,
)

_ENDLESS_SERIES_S = 900.0
"""Without a scenario, the report's points are gathered as for a run of this length."""

command = typer.Typer(help="Hardware in the loop.", no_args_is_help=True, rich_markup_mode=None)


@command.command()
def serve(
    port: Annotated[
        str,
        typer.Option("--port", metavar="PORT", help="PORT, PORT@BAUD or tcp://127.0.0.1:PORT."),
    ],
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A shipped scenario's name, or a file. Without one: 25 °C, until Ctrl-C.",
        ),
    ] = None,
    board_name: BoardName = "reference",
    seed: Seed = 1,
    trace: Trace = None,
    trace_every: TraceEvery = 0.1,
    report: Report = None,
    lockstep: Annotated[
        bool, typer.Option("--lockstep", help="Let the host keep the time, as fast as both can go.")
    ] = False,
    calibration: CalibrationChoice = "two-point",
    limit: LimitOptions = None,
    junit: Junit = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=0,
            help="In lock-step, fail a scenario that stands still for this long; 0 for never.",
        ),
    ] = 60.0,
    as_json: AsJson = False,
) -> None:
    """Be a simulated backlight for your firmware, or for `backlight run --bus serial:PORT`."""
    from msgspec.structs import replace
    from rich.console import Console

    from backlight.cli.common import conclusion
    from backlight.hil import serving
    from backlight.hil.listener import Listener
    from backlight.hil.lockstep import LockstepServer
    from backlight.hil.plant import PlantServer
    from backlight.simulation import outputs
    from backlight.simulation.paced import PacedClock
    from backlight.simulation.scenario import MAX_DURATION_S, Scenario, load_scenario
    from backlight.simulation.setup import Setup, choose_calibration
    from backlight.simulation.verdict import with_options
    from backlight.storage import check_writable
    from boards.errors import InputError
    from boards.load import load_board
    from hal.link.address import parse_port
    from hal.link.port import Port, tcp_address

    board = load_board(board_name)
    script = (
        Scenario(duration_s=MAX_DURATION_S) if scenario is None else load_scenario(scenario, board)
    )
    script = replace(script, limits=with_options(script.limits, limit or (), fleet=False))
    name, baud = parse_port(port)
    address = tcp_address(name)
    outputs.check_trace_every(trace_every)
    check_writable((trace, report, junit), (scenario or "", board_name, calibration))
    if any(path and path.resolve() == Path(name).resolve() for path in (trace, report, junit)):
        raise InputError(f"{name}: is the serial port. Give the trace or report another name.")
    how = choose_calibration(calibration, board, seed)
    console = Console(stderr=as_json)

    with ExitStack() as stack:
        line = Listener(*address) if address else Port(name, baud)
        stack.enter_context(closing(line))
        rating = Setup(board, script, how).calibrate(seed, ours=False)
        unit = board, seed, script, line.send
        server = (
            LockstepServer(*unit, rating) if lockstep else PlantServer(*unit, PacedClock, rating)
        )
        stack.enter_context(outputs.tracing(server, trace, trace_every, live=True))
        if report:
            server.observer.keep_series(script.duration_s if scenario else _ENDLESS_SERIES_S)
        console.out(
            f"Simulating board {board.name!r}, unit {seed}, on {line.name}"
            f"{'' if address else f' at {baud} baud'}. Ctrl-C ends the run.",
            highlight=False,
        )
        serving.serve(server, line, timeout if scenario and timeout > 0 else math.inf, console)
        figures, result = outputs.outcome(server)

    result = serving.thinned(result)
    if report:
        from backlight.report import write_report

        results = {str(board.control.mode) if server.told else "firmware": result}
        write_report(report, board, scenario or "none", seed, results, script.events)
    document = {
        "simulated": True,
        "board": board.name,
        "scenario": scenario,
        "seed": seed,
        "duration_s": round(result.last.t_s, 3),
        "commands_from": "host" if server.told else "scenario",
        **figures,
        "rendering": outputs.rendering(result),
        "link": {
            "baud": None if address else baud,
            "batches": server.batches,
            "repeats": server.repeats,
            "damaged_frames": server.parser.damaged,
            "misuse": server.misuse,
        },
    }
    conclusion.conclude(document, None if as_json else _in_words(document), junit)


def _in_words(document: dict[str, Any]) -> str:
    from backlight.simulation import text
    from backlight.simulation.verdict import was_scored

    link = document["link"]
    lines = [f"Simulated, and scored against the commands of the {document['commands_from']}."]
    if was_scored(document):
        lines += text.one_unit(document["seed"], {"host": document}, "host")
    else:
        lines = ["Nothing was scored: a host's first 10 s do not count."]
    lines.append(
        f"{link['batches']} batches in {document['duration_s']:.0f} s; {link['repeats']} were "
        f"asked for twice, and {link['damaged_frames']} frames came damaged."
    )
    return "\n".join([*lines, *text.verdict(document)])

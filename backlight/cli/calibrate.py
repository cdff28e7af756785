"""`backlight calibrate`: measure one unit, and keep what was learnt."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from backlight.cli.common.options import AsJson, BoardName, Bus, Seed, StateDir

MeterName = Literal["spotread", "prompt", "none"]


def command(
    board_name: BoardName = "reference",
    bus: Bus = "linux",
    seed: Seed = 1,
    state_dir: StateDir = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, and not to the state folder.")
    ] = None,
    meter: Annotated[
        MeterName | None,
        typer.Option(
            help="Run ArgyllCMS spotread, ask for typed readings, or trust the sensor. "
            "The default is spotread; a simulated panel has a simulated colorimeter."
        ),
    ] = None,
    spotread: Annotated[
        str | None,
        typer.Option(metavar="ARGUMENTS", help="For spotread, as in --spotread='-X led.ccss'."),
    ] = None,
    readings: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[GROUP=]FILE", help="With no meter, take the groups' colours from files."
        ),
    ] = None,
    places: Annotated[
        int,
        typer.Option(
            min=1, max=30, metavar="N", help="On a bare strip, put the meter at this many places."
        ),
    ] = 1,
    one_point: Annotated[
        bool, typer.Option("--one-point", help="Skip the warm-up: quicker, and less true when hot.")
    ] = False,
    match: Annotated[
        bool, typer.Option("--match", help="Dot correction: put the meter on each output.")
    ] = False,
    luminances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Dot correction from a table of the outputs' luminance."),
    ] = None,
    rematch: Annotated[
        bool, typer.Option("--rematch", help="Only renew the dot correction, by the sensor.")
    ] = False,
    touch_up: Annotated[
        bool, typer.Option("--touch-up", help="A minute with the meter, to undo ageing optics.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help="Write a page with the verdict.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure this unit cold and hot, check a few whites, and save its calibration."""
    from backlight.calibration.job.job import Job, run
    from backlight.calibration.job.summary import describe
    from boards.load import load_board

    job = Job(
        board=load_board(board_name),
        board_source=board_name,
        bus=bus,
        seed=seed,
        state_dir=state_dir,
        output=output,
        meter=meter,
        spotread=spotread,
        readings=readings or [],
        one_point=one_point,
        match=match,
        luminances=luminances,
        rematch=rematch,
        touch_up=touch_up,
        report=report,
        places=places,
    )
    summary = run(job)
    print(json.dumps(summary, allow_nan=False) if as_json else describe(summary))

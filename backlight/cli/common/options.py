"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

BoardName = Annotated[
    str, typer.Option("--board", metavar="B", help="A shipped board's name, or a board file.")
]
Bus = Annotated[
    str, typer.Option("--bus", metavar="BUS", help="linux, sim, serial:PORT or tcp://HOST:PORT.")
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Which simulated unit.")]
StateDir = Annotated[
    Path | None,
    typer.Option("--state-dir", metavar="DIR", help="The folder of the calibration and the state."),
]
Trace = Annotated[
    Path | None, typer.Option("--trace", metavar="F.csv", help="Write the plant's truth.")
]
TraceEvery = Annotated[
    float,
    typer.Option("--trace-every", metavar="SECONDS", help="Between rows; 0 for every change."),
]
Report = Annotated[
    Path | None, typer.Option("--report", metavar="F.html", help="Write one page of plots.")
]
RegulatorChoice = Annotated[
    str | None,
    typer.Option(
        "--regulator", metavar="NAME", help="integral, fixed-step, or your own as MODULE:CLASS."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the board file. With the prefix plant. only the unit changes.",
    ),
]
LimitOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--limit", metavar="KEY=VALUE", help="Fail above this, as in worst_delta_uv=0.004."
    ),
]
Junit = Annotated[
    Path | None, typer.Option("--junit", metavar="F.xml", help="Write the verdict for a CI.")
]
CalibrationChoice = Annotated[
    str,
    typer.Option(
        "--calibration", metavar="HOW", help="two-point, one-point, none, or a calibration file."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

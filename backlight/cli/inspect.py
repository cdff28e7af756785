"""`backlight inspect`: show what an instrument's file says."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from backlight.cli.common.options import AsJson

_Columns = tuple[tuple[str, str, str], ...]
_COLUMNS: _Columns = (
    ("x", "x", ".4f"),
    ("y", "y", ".4f"),
    ("u'", "u_prime", ".4f"),
    ("v'", "v_prime", ".4f"),
    ("CCT K", "cct_k", "d"),
    ("Duv", "duv", "+.4f"),
    ("Dom. nm", "dominant_nm", ".1f"),
    ("cd/m²", "luminance_cd_m2", ".2f"),
)
_RENDERING: _Columns = (
    ("CRI Ra", "cri_ra", ".1f"),
    ("R9", "cri_r9", ".1f"),
    ("TM-30 Rf", "tm30_rf", ".1f"),
    ("Rg", "tm30_rg", ".1f"),
)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instrument file or NTC table.")],
    dark: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A dark reading to take off a raw spectrum.")
    ] = None,
    units: Annotated[
        Literal["energy", "photons", "ohm", "kohm"] | None,
        typer.Option(help="The units of a light's spectrum or an NTC table, whatever it says."),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Read only this column: a heading or a number."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the colour of each reading in an instrument's file."""
    from backlight.instruments.report import describe

    report = describe(file, dark, units, column)
    for warning in report["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json:
        print(json.dumps(report, allow_nan=False))
        return
    print(report["format"])
    for point in report.get("resistances", ()):
        print(f"{point['temperature_c']:>5} °C {point['ohm']:>10.0f} Ω")
    if report["readings"]:
        print(_heading(_COLUMNS))
    for number, reading in enumerate(report["readings"], 1):
        print(_row(str(number), reading))
    if whites := [each for each in enumerate(report["readings"], 1) if "cri_ra" in each[1]]:
        print(f"\nColour rendering, from the measured spectrum\n{_heading(_RENDERING)}")
        for number, reading in whites:
            print(_row(str(number), reading, _RENDERING))
    if "primaries" in report:
        print("\nPrimaries")
        for name, reading in report["primaries"].items():
            print(_row(name, reading))
        print(f"Gamut: {report['gamut_ntsc_percent']} % of NTSC (1953), by area in x, y")


def _heading(columns: _Columns) -> str:
    return " " * 5 + "".join(f"{title:>9}" for title, _, _ in columns)


def _row(name: str, reading: dict[str, Any], columns: _Columns = _COLUMNS) -> str:
    cells = ("-" if reading[key] is None else format(reading[key], f) for _, key, f in columns)
    label = "".join(c if c.isprintable() else " " for c in reading["label"] or "")
    return f"{name:<5}{''.join(f' {cell:>8}' for cell in cells)}  {label[:60]}".rstrip()

"""`backlight check`: validate a board file, do its electrical sums, and test its wiring."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from backlight.cli.common.options import AsJson, BoardName, Seed

if TYPE_CHECKING:
    from backlight.bringup.probe.findings import Finding
    from boards.schema import Board


def command(
    file: Annotated[
        str | None, typer.Argument(metavar="[BOARD]", help="The same as --board.")
    ] = None,
    board_name: BoardName = "reference",
    copy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the board file here, to edit.")
    ] = None,
    wiring: Annotated[
        Path | None, typer.Option(metavar="F.svg", help="Draw the board's connections.")
    ] = None,
    probe: Annotated[
        bool, typer.Option("--probe", help="Test the wiring. Each group lights faintly in turn.")
    ] = False,
    heat: Annotated[
        bool, typer.Option("--heat", help="With --probe: light up for a minute, to test the fan.")
    ] = False,
    bus: Annotated[
        str | None,
        typer.Option(
            "--bus", metavar="BUS", help="What to probe: linux (the default), sim or serial:PORT."
        ),
    ] = None,
    seed: Seed = 1,
    as_json: AsJson = False,
) -> None:
    """Validate a board file and do its electrical sums; with --probe, test the wiring."""
    from boards import electrical
    from boards.driver import driver_of
    from boards.errors import InputError
    from boards.load import SHIPPED, load_board
    from boards.presets.like import whole_text
    from boards.reading.validation import find

    if file is not None and board_name not in ("reference", file):
        raise InputError(f"The board is given twice, as {file} and as {board_name}. Keep one.")
    if bus is not None and not probe:
        raise InputError("--bus says what to probe. Add --probe, or leave it out.")
    if heat and not probe:
        raise InputError("--heat is a part of the probe. Add --probe, or leave it out.")
    name, bus = board_name if file is None else file, "linux" if bus is None else bus
    board = load_board(name)
    if copy is not None:
        from backlight.bringup.board_file import write_new

        write_new(copy, whole_text(find(name, SHIPPED, "board")))
    if wiring is not None:
        from backlight.bringup.wiring import draw_wiring
        from backlight.storage import check_writable

        check_writable([wiring], [Path(name)])
        draw_wiring(board, wiring)
    sums = electrical.sums(board)
    resistors = {}
    if board.has_dot_correction:
        resistors = {group: round(electrical.iref_ohm(g)) for group, g in board.groups.items()}
    warnings = list(_warnings(board))
    if not as_json:
        print(f"Board {board.name!r} is valid.")
        for each in () if probe else sums:
            print(f"  {each.what:<32}{each.value:>8.4g} {each.unit:<6}(limit {each.limit:.4g})")
        for group, ohms in () if probe else resistors.items():
            print(f"  {group + ': R_IREF':<32}{ohms:>8} Ω")
        if reason := driver_of(board).no_stagger:
            print(f"  The pulses cannot be staggered: {reason}.")
        for warning in warnings:
            print(f"Warning: {warning}")
        if wiring is not None:
            from backlight.bringup.netlist import parts_list

            print(f"Drew its wiring in {wiring}. Its parts:", *parts_list(board), sep="\n  ")
        if copy is not None:
            print(f"Copied to {copy}.")

    findings, simulated = _probe(board, bus, seed, heat) if probe else ([], False)
    failures = sum(finding.result == "failed" for finding in findings)
    if as_json:
        rows = [{k: v for k, v in asdict(each).items() if k != "problem"} for each in sums]
        document: dict[str, Any] = {"board": board.name, "ok": not failures, "sums": rows}
        document |= {"iref_ohm": resistors, "warnings": warnings}
        if probe:
            document |= {"bus": bus, "simulated": simulated, "probe": list(map(asdict, findings))}
        print(json.dumps(document))
    elif probe:
        _show(findings, failures, simulated)
    if failures:
        raise typer.Exit(1)


def _warnings(board: "Board") -> Iterator[str]:
    from backlight.configure import held_luminance
    from boards.driver import driver_of

    if not board.has_thermometer:
        yield _no_thermometer(board)
    held_cd_m2, rated_cd_m2 = held_luminance(board, None, 25.0), board.panel.rated_cd_m2
    if (
        held_cd_m2 < rated_cd_m2
        and not board.panel.rated_by_calibration
        and driver_of(board).pulsed
    ):
        yield (
            f"panel.rated_cd_m2 is {rated_cd_m2:g}, but by these figures the LEDs hold only "
            f"{held_cd_m2:.0f} cd/m² of its white in a room at 25 °C. Lower it, or add LEDs."
        )


def _no_thermometer(board: "Board") -> str:
    from backlight.configure import configure
    from controller.safety.derating import keep_cool_unmeasured

    config = configure(board)
    share = keep_cool_unmeasured(config, [1.0] * len(config.groups))[0]
    full_w = sum(group.power_w for group in config.groups)
    return (
        "The board has no thermometer, so its power is limited by the thermal model, for still "
        f"air at thermal.ambient_max_c = {board.thermal.ambient_max_c:g} °C. That allows "
        f"{share * full_w:.3g} W of its {full_w:.3g} W, and is only as safe as [thermal] is true."
    )


def _probe(board: "Board", bus: str, seed: int, heat: bool) -> tuple[list["Finding"], bool]:
    from backlight.bringup.probe.procedure import probe
    from backlight.hil.buses import connect
    from hal.termination import interruptible

    with interruptible(), connect(board, bus, seed, real_time=False) as connection:
        return probe(board, connection.buses, heat), connection.unit is not None


def _show(findings: list["Finding"], failures: int, simulated: bool) -> None:
    width = max((len(finding.part) for finding in findings), default=0) + 2
    for finding in findings:
        result = finding.result.upper() if finding.problem else finding.result
        print(f"  {result:<9}{finding.part:<{width}}{finding.message}")
        for index, wire in enumerate(finding.look_at):
            print(f"  {'':<{9 + width}}{'then' if index else 'Look at'} {wire}")
    wiring = "simulated wiring" if simulated else "wiring"
    faults = f"{failures} fault{'s' * (failures > 1)}" if failures else "no fault"
    print(f"Found {faults} in the {wiring}.")

"""`backlight margins`: the closed loop's stability, measured on a simulated unit."""

import json

import typer

from backlight.cli.common.options import AsJson, BoardName, RegulatorChoice, Report, Seed, Settings


def command(
    board_name: BoardName = "reference",
    seed: Seed = 1,
    regulator: RegulatorChoice = None,
    settings: Settings = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Say whether the feedback loop is stable, and measure its margins and step response."""
    from rich.console import Console

    from backlight.report import margins as page
    from backlight.simulation.margins.measuring import measure
    from backlight.storage import check_writable
    from boards.settings import load_with, read_setting

    board, unit = load_with(board_name, dict(map(read_setting, settings or ())))
    check_writable((report,), (board_name,))
    with Console(stderr=True).status("Measuring"):
        margins = measure(board, unit, seed, regulator)
    if report:
        page.write_page(report, board.name, margins)
    if as_json:
        print(json.dumps({"simulated": True, "board": board.name} | margins.summary()))
    else:
        headline, checks = page.judge(margins)
        print(f"Simulated: board {board.name!r}, seed {seed}, group {margins.group}.\n")
        print(f"{headline}. {margins.problem}".strip(), end="\n\n")
        print(f"{'':<20}{'Found':>10}{'Wanted':>10}")
        for check in checks:
            print(f"{check.what:<20}{check.found:>10}{check.wanted:>10}".rstrip())
        if not report:
            print("\n--report F.html draws the plots.")
    if margins.problem:
        raise typer.Exit(1)

"""`backlight margins`: the closed loop's stability, measured on a simulated unit."""

import json

from backlight.cli.common.options import AsJson, BoardName, RegulatorChoice, Report, Seed, Settings


def command(
    board_name: BoardName = "reference",
    seed: Seed = 1,
    regulator: RegulatorChoice = None,
    settings: Settings = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Measure the feedback loop's gain and phase margins, and its step response."""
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
        return
    print(f"Simulated: board {board.name!r}, seed {seed}, group {margins.group}.\n")
    for name, value in page.figures(margins):
        print(f"{name:<20}{value:>10}")
    print(
        "\nAim for at least 6 dB and 45°."
        + ("" if report else " --report F.html draws the Bode plot.")
    )

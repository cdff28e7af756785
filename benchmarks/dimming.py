"""Colour, luminance and uniformity at held levels, beside plain 12-bit PWM. Draws the plot."""

import math
import multiprocessing
import sys
from pathlib import Path

from backlight.report.chart import Axis, Chart, Series
from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from benchmarks.svg import write_svg
from boards.load import load_board
from boards.white import parse_white
from controller import Drive, GroupDrive
from controller.colorimetry import uv_of_xy, uv_of_xyz

SEEDS = range(1, 1 + (int(sys.argv[1]) if sys.argv[1:] else 10))
LOWEST = {"9000K": 35_000, "D65": 35_000, "2700K": 4000}
BANDS = (100, 1000, 4000, 35_000)
RATIOS = sorted({*BANDS, *(round(2 * 17_500 ** (n / 39)) for n in range(40))})
_FIRST_S, _HOLD_S = 15, 5


def hold(seed: int) -> list[dict]:
    """One unit at every level, in each white."""
    board, found = load_board(), []
    calibration = calibrate_unit(board, seed)
    for white, lowest in LOWEST.items():
        ratios = [ratio for ratio in RATIOS if ratio <= lowest]
        events = [Event(at_s=0, white=white, brightness=0.5)]
        events += [
            Event(at_s=_FIRST_S + n * _HOLD_S, brightness=1 / r) for n, r in enumerate(ratios)
        ]
        run = Run(board, calibration, Scenario(duration_s=1000, event=tuple(events)), seed)
        plant, wanted = run.rig.plant, uv_of_xy(parse_white(white))
        for number, ratio in enumerate(ratios, 1):
            run.advance(_FIRST_S + number * _HOLD_S - 0.3)
            lights = [
                [v * leds.per_light[1] for v in leds.output_lights()] for leds in plant.groups
            ]
            zones = [sum(zone) for zone in zip(*lights)]
            found.append(
                {
                    "white": white,
                    "ratio": ratio,
                    "delta_uv": math.dist(uv_of_xyz(plant.xyz), wanted),
                    "luminance": abs(plant.xyz[1] * ratio / board.panel.rated_cd_m2 - 1),
                    "uniformity": min(zones) / max(zones),
                    "lit": min(sum(map(bool, group)) for group in lights),
                    "plain": _plain(run, wanted),
                }
            )
    return found


def _plain(run: Run, wanted: tuple[float, float]) -> float:
    """The same duties, rounded to one count for all of a group's outputs; NaN if that is dark."""
    drive, hardware = run.loop.controller.telemetry().drive, run.loop.hardware
    groups = [
        GroupDrive((round(codes.duty * 4096),) * len(group.flux), group.dot_correction, codes.duty)
        for codes, group in zip(drive.groups, run.loop.controller.config.groups)
    ]
    hardware.write(Drive(tuple(groups), drive.phases))
    run.rig.timeline.sleep(0.003)
    xyz = run.rig.plant.xyz
    hardware.write(drive)
    return math.dist(uv_of_xyz(xyz), wanted) if xyz[1] else math.nan


def main() -> None:
    with multiprocessing.Pool() as pool:
        held = [level for unit in pool.map(hold, SEEDS) for level in unit]

    def worst(key, levels):
        return max((level[key] for level in levels if not math.isnan(level[key])), default=math.nan)

    print(
        "| Down to | Δu'v' | Plain 12-bit PWM | Luminance error | Dimmest zone of the brightest "
        "| Fewest outputs lit in a group |\n|---|---|---|---|---|---|"
    )
    for band in BANDS:
        levels = [level for level in held if level["ratio"] <= band]
        print(
            f"| 1:{band:,} | {worst('delta_uv', levels):.4f} | {worst('plain', levels):.3f} "
            f"| {worst('luminance', levels) * 100:.1f} % "
            f"| {min(level['uniformity'] for level in levels) * 100:.0f} % "
            f"| {min(level['lit'] for level in levels)} of 16 |"
        )

    def series(key):
        return [(r, worst(key, [level for level in held if level["ratio"] == r])) for r in RATIOS]

    ticks = {ratio: f"1:{ratio:,}" for ratio in (10, 100, 1000, 10_000)}
    chart = Chart(
        "Worst colour error at a held level, of ten units and three whites (simulated)",
        Axis("dimming ratio", 2, 35_000, log=True, ticks=ticks),
        Axis("Δu'v'", 1e-4, 1, log=True),
        [
            Series("this controller", series("delta_uv")),
            Series("plain 12-bit PWM, until it goes dark", series("plain"), "orange", "dashed"),
        ],
        height=300,
    )
    write_svg(Path(__file__).parents[1] / "docs" / "images" / "dimming.svg", chart)


if __name__ == "__main__":
    main()

"""`pico-strip` as a lamp: its colour, luminance and rate of pulses, down to a night light.

    python -m benchmarks.strip [UNITS [FIRST_SEED]]

Each unit is calibrated with a true meter, and stands in a living room whose light changes. It is
dimmed from half brightness in each white, and is also switched on from cold at each low level.
"""

import math
import multiprocessing
import statistics
import sys
from typing import NamedTuple

from backlight.calibration.data.stored import Calibration
from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from boards.load import load_board
from controller.colorimetry import uv_of_xy, uv_of_xyz

WHITES = ("6500K", "4000K", "2700K", "2200K")
RATIOS = (2, 10, 30, 100, 300, 1000, 3000)
BANDS = (10, 100, 1000, 3000)
_HOLD_S, _SETTLE_S = 8, 2


class Held(NamedTuple):
    white: str
    ratio: int
    delta_uv: float
    luminance_error: float
    rates_hz: tuple[float, ...]


def hold(calibration: Calibration, seed: int, settings: list[tuple[str, int]]) -> list[Held]:
    """The true light at each second of each setting, once it has settled."""
    board, found = load_board("pico-strip"), []
    events = tuple(
        Event(at_s=step * _HOLD_S, white=white, brightness=1 / ratio)
        for step, (white, ratio) in enumerate(settings)
    )
    run = Run(board, calibration, Scenario(duration_s=len(events) * _HOLD_S, event=events), seed)
    plant, rated = run.rig.plant, run.loop.controller.config.rated_luminance
    for step, (white, ratio) in enumerate(settings):
        for second in range(_SETTLE_S, _HOLD_S):
            run.advance(step * _HOLD_S + second)
            wanted, lit = uv_of_xy(run.loop.command.white), plant.xyz[1] > 0
            delta_uv = math.dist(uv_of_xyz(plant.xyz), wanted) if lit else math.inf
            rates_hz = tuple(1 / leds.pulses.period_s for leds in plant.groups if leds.duty)
            found.append(Held(white, ratio, delta_uv, plant.xyz[1] * ratio / rated - 1, rates_hz))
    return found


def one_unit(seed: int) -> list[Held]:
    calibration = calibrate_unit(load_board("pico-strip"), seed)
    dimmed = [(white, ratio) for white in WHITES for ratio in RATIOS]
    from_cold = [(white, ratio) for ratio in (1000, 100) for white in WHITES]
    return hold(calibration, seed, dimmed) + hold(calibration, seed, from_cold)


def report(units: list[list[Held]]) -> None:
    print("| Down to | Median Δu'v' | Worst unit | Luminance error | Red and green | Blue |")
    print("|---|---|---|---|---|---|")
    for band in BANDS:
        within = [[held for held in unit if held.ratio <= band] for unit in units]
        worst = [max(held.delta_uv for held in unit) for unit in within]
        every = [held for unit in within for held in unit]
        print(
            f"| 1:{band:,} | {statistics.median(worst):.4f} | {max(worst):.4f} "
            f"| {max(abs(held.luminance_error) for held in every):.1%} "
            f"| {min(min(held.rates_hz[:2]) for held in every):.0f} Hz "
            f"| {min(held.rates_hz[-1] for held in every):.0f} Hz |"
        )


def main(units: str = "20", first_seed: str = "5001") -> None:
    seeds = range(int(first_seed), int(first_seed) + int(units))
    with multiprocessing.Pool() as pool:
        report(pool.map(one_unit, seeds, chunksize=1))


if __name__ == "__main__":
    main(*sys.argv[1:])

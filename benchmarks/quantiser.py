"""What each rule of the output stage buys: one figure with the rule, and with it taken out.

python -m benchmarks.quantiser [UNITS [FIRST_SEED]]
"""

import math
import sys
from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise
from unittest import mock

import numpy as np

from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.results.trace import Row
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from benchmarks.makers import board_from
from boards.load import load_board
from controller.colorimetry import uv_of_xy


def stairs(white: str, highest: float, lowest: float, steps: int = 40) -> tuple[Event, ...]:
    levels = enumerate(np.geomspace(highest, lowest, steps).tolist())
    first = Event(at_s=0, white=white, brightness=0.3)
    return first, *(Event(at_s=8 + 0.5 * step, brightness=level) for step, level in levels)


def fade(over_s: float) -> tuple[Event, ...]:
    first = Event(at_s=0, white="9000K", brightness=0.1)
    return first, Event(at_s=11, over_s=over_s, brightness=0)


def drift(level: float) -> tuple[Event, ...]:
    return Event(at_s=0, brightness=level), Event(at_s=5, over_s=60, ambient_c=55)


def wavering(highest: float, lowest: float) -> tuple[Event, ...]:
    """Falling levels, at each of which the brightness wavers by 0.5 %, as a knob's does."""
    levels = [
        level * (1 + 0.005 * (n % 2))
        for level in np.geomspace(highest, lowest, 100).tolist()
        for n in range(4)
    ]
    return tuple(Event(at_s=8 + 0.1 * step, brightness=level) for step, level in enumerate(levels))


def held(rows: list[Row]) -> list[Row]:
    return [row for row, later in pairwise(rows) if later.t_s - row.t_s > 0.005 and row.t_s > 8]


def worst_tint(run: Run, rows: list[Row]) -> float:
    """Over any 20 ms."""
    return run.observer.result().worst_delta_uv


def held_tint(run: Run, rows: list[Row]) -> float:
    colours = [((row.x, row.y), (row.target_x, row.target_y)) for row in held(rows)]
    return max(math.dist(uv_of_xy(seen), uv_of_xy(wanted)) for seen, wanted in colours)


def mean_luminance_error(run: Run, rows: list[Row]) -> float:
    return float(np.mean([abs(row.luminance / row.target_luminance - 1) for row in held(rows)]))


def largest_rise(run: Run, rows: list[Row]) -> float:
    lights = [row.luminance for row in held(rows) if row.luminance]
    return max(light / least - 1 for light, least in zip(lights, accumulate(lights, min)))


def reversals(run: Run, rows: list[Row]) -> float:
    """How often a group's duty turns back."""
    count = 0
    for duties in zip(*(row.duties for row in held(rows))):
        moves = [after > before for before, after in pairwise(duties) if after != before]
        count += sum(a != b for a, b in pairwise(moves))
    return count


ROUNDING, QUANTISER = "controller.output.rounding.", "controller.output.quantiser."
RULES = {
    "Search nearby levels": (
        (ROUNDING + "_FINE_UV", math.inf),
        ("strip", stairs("D65", 0.2, 0.04), held_tint),
    ),
    "Never move against the level": (
        (ROUNDING + "_UNSEEN", math.inf),
        ("reference", fade(10), largest_rise),
    ),
    "Make up the luminance of a group that gives way": (
        (ROUNDING + "_GIVEN_WAY", math.inf),
        ("tunable-white", stairs("5000K", 0.03, 0.01, 60), mean_luminance_error),
    ),
    "Make up the colour of a dimmed current": (
        (ROUNDING + "Rounding._shift", lambda *_: []),
        ("reference", stairs("D65", 2e-4, 1 / 35_000), held_tint),
    ),
    "Make up the colour of a short pulse": (
        (ROUNDING + "Rounding._shift", lambda *_: []),
        ("pico-strip", stairs("2200K", 0.01, 0.001, 10), held_tint),
    ),
    "Fade by the levels that round well": (
        (ROUNDING + "_LEVEL_IN_A_FADE", 1.0),
        ("reference", fade(10), worst_tint),
    ),
    "End a fade at four counts": (
        (QUANTISER + "_FADE_FLOOR_COUNTS", 0.0),
        ("reference", fade(10), worst_tint),
    ),
    "Swap halves for a large step of a fade": (
        ("controller.output.dither._SMALL_STEP", math.inf),
        ("reference", fade(1), worst_tint),
    ),
    "Change a held current in two halves": (
        ("hal.drivers.tlc5940._TRADE", math.inf),
        ("reference", drift(5e-5), worst_tint),
    ),
    "Deadband": (
        (ROUNDING + "Rounding._deadband", lambda *_: 0.0),
        ("reference", drift(0.1), reversals),
    ),
    "Prefer the codes that are showing": (
        (ROUNDING + "_STAY", 1.0),
        ("tianma", wavering(0.01, 0.002), reversals),
    ),
}


def measure(name: str, events: tuple[Event, ...], figure: Callable, seed: int) -> float:
    duration_s = events[-1].at_s + (events[-1].over_s or 0) + 0.5
    scenario, rows = Scenario(duration_s=duration_s, event=events), []
    run = Run(*unit(name, seed), scenario, seed)
    run.observer.trace(0, rows.append)
    run.advance()
    return figure(run, [*rows, run.observer.row()])


@cache
def unit(name: str, seed: int):
    is_shipped = name != "tunable-white"
    board = load_board(name) if is_shipped else board_from("pca9685", name)
    return board, calibration_of(board, seed)


def main(units: str = "4", first_seed: str = "6001") -> None:
    seeds = range(int(first_seed), int(first_seed) + int(units))
    print("| Rule | Board | Figure, mean of the units | With | Without |\n|---|---|---|---|---|")
    for rule, (removal, (board, events, figure)) in RULES.items():
        kept = np.mean([measure(board, events, figure, seed) for seed in seeds])
        with mock.patch(*removal):
            removed = np.mean([measure(board, events, figure, seed) for seed in seeds])
        what = figure.__name__.replace("_", " ")
        print(f"| {rule} | `{board}` | {what} | {kept:.3g} | {removed:.3g} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

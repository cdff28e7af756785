"""Runs of any shipped board."""

from functools import cache

from msgspec.structs import replace

from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from backlight.simulation.scenario import load_scenario
from backlight.simulation.setup import with_control
from boards.load import load_board

SEED = 1


@cache
def _calibrated(name, two_point, hurry):
    board = load_board(name)
    thermal = replace(board.thermal, sink_j_per_k=board.thermal.sink_j_per_k / hurry)
    board = replace(board, thermal=thermal)
    return board, calibration_of(board, SEED, two_point)


def start(name, script, every_s=1.0, hurry=1, **control):
    """A calibrated unit's run, and the list that its trace will fill.

    A run of a few seconds stays cold, so its calibration leaves out the long warm-up. With `hurry`,
    the heat sink is lighter, and reaches the same temperatures so many times as soon.
    """
    if isinstance(script, str):
        script = load_scenario(script, load_board(name))
    board, calibration = _calibrated(name, script.duration_s > 12, hurry)
    run, rows = Run(with_control(board, **control), calibration, script, SEED), []
    run.observer.trace(every_s, rows.append)
    return run, rows


def finish(name, script, every_s=1.0, **control):
    run, rows = start(name, script, every_s, **control)
    run.advance()
    return run, rows


def power_w(run):
    return sum(leds.power_w for leds in run.rig.plant.groups)

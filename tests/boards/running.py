"""Runs of any shipped board."""

from functools import cache

from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from backlight.simulation.scenario import load_scenario
from backlight.simulation.setup import with_control
from boards.load import load_board

SEED = 1


@cache
def _calibration(name, two_point):
    return calibration_of(load_board(name), SEED, two_point)


def start(name, script, every_s=1.0, **control):
    """A calibrated unit's run, and the list that its trace will fill.

    A run of a few seconds stays cold, so its calibration leaves out the long warm-up.
    """
    board = with_control(load_board(name), **control)
    if isinstance(script, str):
        script = load_scenario(script, board)
    run, rows = Run(board, _calibration(name, script.duration_s > 12), script, SEED), []
    run.observer.trace(every_s, rows.append)
    return run, rows


def finish(name, script, every_s=1.0, **control):
    run, rows = start(name, script, every_s, **control)
    run.advance()
    return run, rows


def power_w(run):
    return sum(leds.power_w for leds in run.rig.plant.groups)

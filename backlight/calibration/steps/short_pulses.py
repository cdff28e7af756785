"""The on-time error of a board with no colour sensor, from two meter readings of each group.

Light goes as the counts plus that error. Both pulses are short, so neither warms the LEDs.
"""

from backlight.calibration.measuring.bench import Xyz
from boards.driver import Timing, driver_of, timing_of
from boards.schema import Board

_DUTIES = (0.01, 0.04)
_MATTERS = 3e-4
"""An error of this share of the period tints a white at a twentieth of full brightness."""
_RATIO_ERROR = 0.005
"""The standard deviation of the ratio of two dim readings."""


def counts_to_read(board: Board) -> list[int]:
    """Nothing where a sensor finds the error, or where the driver is too exact to need it."""
    timing = timing_of(board)
    exact = timing.on_time_spread < _MATTERS * timing.period_counts
    if board.sensors or exact or not driver_of(board).pulsed:
        return []
    return [round(duty * timing.period_counts) for duty in _DUTIES]


def on_time_error(timing: Timing, readings: dict[int, Xyz], dark_xyz: Xyz) -> float:
    """In counts. It is the datasheet's figure, as far as the readings leave it in doubt."""
    lights = {counts: sum(xyz) - sum(dark_xyz) for counts, xyz in readings.items()}
    if len(lights) < 2 or not 0 < lights[short := min(lights)] < lights[long := max(lights)]:
        return timing.on_time_error
    ratio = lights[short] / lights[long]
    measured = (ratio * long - short) / (1 - ratio)
    spread = _RATIO_ERROR * ratio * (long - short) / (1 - ratio) ** 2
    weight = timing.on_time_spread**2 / (timing.on_time_spread**2 + spread**2)
    return timing.on_time_error + weight * (measured - timing.on_time_error)

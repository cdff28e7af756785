"""How much light a strip's groups take from each other, through the leads that they share.

Behind resistors, a group's current follows the voltage that is left. The others lower that voltage
by their current in the leads while they are on, and by their mean load on the supply. So all groups
are lit with their pulses apart, and then with the same pulses together.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.optimize import least_squares

from backlight.calibration.data.model import counts_of, rounded
from backlight.calibration.data.pulses import spare_v
from backlight.calibration.data.stored import Calibration
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.measurements import Point
from boards.driver import driver_of, timing_of
from boards.observer import Array
from boards.schema import Board
from controller import GroupDrive

DURATION_S = 25.0
_SETTLE_S, _ROUNDS = 1.5, 4
# Standard deviations.
_VOLTS_PER_GROUP, _SPARE = 0.5, 0.2
"""The drop that one group's current makes, and the error of the voltage that a group has spare."""
_TABLES, _MISFIT, _OWN_SAG = 0.01, 0.002, 0.01


def applies(board: Board) -> bool:
    driver = driver_of(board)
    return bool(
        driver.resistors and not driver.no_stagger and board.sensors and len(board.groups) > 1
    )


def measure(bench: Bench, lit: dict[int, GroupDrive]) -> list[Point]:
    """The pulses apart, and then together. They must be short enough to fit one after another."""
    points = [Point(lit[0].greyscale[0], 1.0, []) for _ in range(2)]
    for together in (False, True, True, False):
        bench.staggered = not together
        points[together].readings.extend(bench.read_light(lit, _SETTLE_S, _ROUNDS))
    return points


def fit(
    board: Board, points: Sequence[Point], calibration: Calibration, sensors: Sequence[Linearity]
) -> Calibration:
    if not points:
        return calibration
    groups, period_counts = calibration.groups, timing_of(board).period_counts
    duties = np.array([g.duty(points[0].counts, period_counts) for g in groups.values()])
    powers_w = np.array([board.power_w(group) for group in board.groups.values()])
    typical = np.array([g.current_exponent / spare_v(board, g) for g in board.groups.values()])
    typical *= _VOLTS_PER_GROUP / powers_w.max()
    others_w = powers_w.sum() - powers_w
    mean_others_w = duties @ powers_w - duties * powers_w

    own_sags = np.array([group.loss_per_duty for group in groups.values()])

    rows = []
    for together, point in enumerate(points):
        for reading in point.readings:
            sensor = sensors[reading.sample.sensor]
            counts = sensor.counts(reading)
            noise = np.hypot(sensor.noise(reading, duties[0]), _MISFIT * counts.max())
            alone = counts_of(calibration, reading.sample.sensor, reading.junctions_c) * duties
            rows.append((together, alone, counts, noise))

    def losses(unknowns: Array) -> Array:
        return np.outer(unknowns[:2], typical * np.exp(_SPARE * unknowns[3:]))

    def residuals(unknowns: Array) -> Array:
        per_overlap_w, per_mean_w = losses(unknowns)
        # A group's sag with its own load shows the same supply.
        left = [unknowns, (per_mean_w * powers_w - own_sags) / _OWN_SAG]
        for together, alone, counts, noise in rows:
            lost = together * per_overlap_w * others_w + per_mean_w * mean_others_w
            left.append((alone @ ((1 + _TABLES * unknowns[2]) / (1 + lost)) - counts) / noise)
        return np.concatenate(left)

    start, least = np.full(3 + len(groups), 0.1), [0, 0] + [-5] * (1 + len(groups))
    overlaps, means = map(rounded, losses(least_squares(residuals, start, bounds=(least, 5)).x))
    fitted = {
        name: replace(group, loss_per_overlap_w=overlap, loss_per_mean_w=mean)
        for (name, group), overlap, mean in zip(groups.items(), overlaps, means)
    }
    return replace(calibration, groups=fitted)

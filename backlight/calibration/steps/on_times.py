"""Each output's own on-time error, which decides the colour when only a few are lit.

One shortest pulse is far fainter than the room light in the cavity. So half of the outputs are lit
at a time, in the rows of a Hadamard matrix, and each pattern is followed by its complement. The
difference cancels the room, and the rows together give every output the averaging of them all.
"""

from collections.abc import Sequence
from itertools import cycle, product

import numpy as np
from msgspec.structs import replace
from scipy.linalg import hadamard

from backlight.calibration.data.model import counts_of, rounded
from backlight.calibration.data.stored import Calibration
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.measurements import PatternPair
from boards.driver import driver_of, timing_of
from boards.observer import Array
from boards.schema import Board

PAIR_S = 3.4
_PASSES, _MAX_OUTPUTS = 4, 32
_SPREAD_S = 30e-9
"""The standard deviation between outputs, from the TLC5940's limits of +10 and −90 ns."""
_MEAN_COUNTS = 0.004
"""How well the sweep of pulse lengths knows the mean error that a sensor sees."""
_MISFIT = 0.003


def pair_count(board: Board) -> int:
    """0 where the outputs cannot be told apart, or are so many that their errors average out."""
    outputs = max(group.outputs for group in board.groups.values())
    if not driver_of(board).pulsed or not board.sensors or not 1 < outputs <= _MAX_OUTPUTS:
        return 0
    if timing_of(board).min_counts > 1 or timing_of(board).segments > 1:
        return 0
    return _PASSES << (outputs - 1).bit_length()


def measure(bench: Bench, currents: Sequence[Sequence[int]]) -> list[PatternPair]:
    """`currents` is each group's dot correction."""
    groups, pairs = bench.board.groups, []
    rows = hadamard(pair_count(bench.board) // _PASSES).tolist()
    for flips, row in product(hadamard(_PASSES).tolist(), rows):
        # Each pass inverts other groups' patterns, so that the colours are told apart better.
        signs = {
            name: [flip * sign for sign in row[: group.outputs]]
            for flip, (name, group) in zip(cycle(flips), groups.items())
        }
        halves = []
        for side in (1, -1):
            codes = [
                bench.codes([bench.timing.min_counts * (sign == side) for sign in each], current)
                for each, current in zip(signs.values(), currents)
            ]
            halves.append(bench.read_light(dict(enumerate(codes)), 0.02, 1))
        pairs.append(PatternPair(signs, *halves))
    return pairs


def fit(
    board: Board,
    pairs: Sequence[PatternPair],
    calibration: Calibration,
    linearities: Sequence[Linearity],
) -> Calibration:
    """Add each output's offset to a calibration that has only each group's mean error."""
    if not pairs:
        return calibration
    timing, groups = timing_of(board), calibration.groups
    ends = np.cumsum([len(group.flux) for group in groups.values()])
    on_counts = np.concatenate(
        [np.full(len(g.flux), timing.min_counts + g.on_time_error) for g in groups.values()]
    )
    spread = _SPREAD_S * timing.frequency_hz * timing.period_counts
    rows, values = [np.eye(ends[-1]) / spread], [np.zeros(ends[-1])]
    for index, ((name, sensor), linearity) in enumerate(zip(board.sensors.items(), linearities)):
        for pair in pairs:
            first, second = (
                next(r for r in half if r.sample.sensor == index)
                for half in (pair.first, pair.second)
            )
            signs = np.concatenate(list(pair.signs.values()))
            per_count = _per_count(calibration, index, first.junctions_c) / timing.period_counts
            missed = linearity.counts(first) - linearity.counts(second)
            missed -= per_count @ (signs * on_counts)
            noise = np.hypot(first.sample.resolution, _MISFIT * per_count @ on_counts / 2)
            noise = np.hypot(noise, np.hypot(first.room_noise, second.room_noise))
            rows.append(per_count * signs / noise[:, None])
            values.append(missed / noise)
        for end, (group_name, group) in zip(ends, groups.items()):
            if group_name in board.groups_seen_by(sensor):
                row = np.zeros((1, ends[-1]))
                seen = np.multiply(group.flux, calibration.sensors[name].weights[group_name])
                row[0, end - len(seen) : end] = seen / seen.sum() / _MEAN_COUNTS
                rows.append(row)
                values.append(np.zeros(1))

    solution = np.linalg.lstsq(np.vstack(rows), np.concatenate(values), rcond=None)[0]
    fitted = {}
    for (name, group), own in zip(groups.items(), np.split(solution, ends[:-1])):
        errors = np.maximum(group.on_time_error + own, -0.95)
        mean = float(np.average(errors, weights=group.flux))
        offsets = rounded(np.round(errors - mean, 4))
        fitted[name] = replace(group, on_time_error=round(mean, 4), on_time_offsets=offsets)
    return replace(calibration, groups=fitted)


def _per_count(calibration: Calibration, sensor: int, junctions_c: Sequence[float]) -> Array:
    """What each channel reads of each output at full duty."""
    weights = list(calibration.sensors.values())[sensor].weights
    shares = [np.multiply(g.flux, weights[n]) / len(g.flux) for n, g in calibration.groups.items()]
    return np.hstack(list(map(np.outer, counts_of(calibration, sensor, junctions_c).T, shares)))

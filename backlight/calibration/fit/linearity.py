"""A sensor's dark level, linearity and range gains, and the drivers' on-time error.

They are fitted together, from sweeps of pulse length. Each group's light is in proportion to its
counts plus the on-time error. Whatever else bends a sweep belongs to the sensor, and shows in the
same way on every group and channel at the same number of counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from backlight.calibration.data import stored
from backlight.calibration.data.model import GroupModel
from backlight.calibration.measuring.bench import Reading
from backlight.calibration.measuring.measurements import Measurements, mean_counts
from boards.driver import timing_of
from boards.observer import Array
from boards.schema import Board
from boards.sensors import Datasheet, datasheet_of

_OCTAVES = stored.FIRST_OCTAVE + stored.OCTAVE_STEP * np.arange(stored.KNOTS)
# What is expected before any measurement, 1σ.
_SLOPE, _BEND = 0.01, 0.003
"""The change of the gain from one knot to the next, and the change of that change."""
_RANGE_GAIN = 0.02
_SELF_HEATING = 0.2
"""The relative error of the light that the model says is lost to the junction's own rise."""
_RIPPLE = 0.003


@dataclass(frozen=True)
class Linearity:
    datasheet: Datasheet
    dark: Array
    gains: Array
    range_gains: Array
    dark_range: int
    """The range on which `dark` was read. It includes any room light."""

    @classmethod
    def stored(
        cls, sensor: stored.SensorCalibration, index: int, dark: Sequence[Reading]
    ) -> "Linearity":
        """As a calibration keeps it for the sensor of this index, with today's dark level."""
        dark_range = next(r.sample.range for r in dark if r.sample.sensor == index)
        gains, range_gains = np.array(sensor.linearity), np.array(sensor.range_gains)
        return cls(sensor.datasheet(), mean_counts(dark, index), gains, range_gains, dark_range)

    def counts(self, reading: Reading) -> Array:
        """What an ideal sensor at 25 °C would have read."""
        raw = np.array(reading.sample.counts)
        drift = self.datasheet.drift_at(reading.sensor_c)
        lit = raw / (self._gain(raw) * self.range_gains[reading.sample.range])
        dark = self.dark / (self._gain(self.dark) * self.range_gains[self.dark_range])
        return np.asarray((lit - dark) / drift)

    def _gain(self, raw: Array) -> Array:
        octaves = np.log2(raw + self.datasheet.noise_floor)
        return np.asarray(np.interp(octaves, _OCTAVES, self.gains))

    def noise(self, reading: Reading, duty: float) -> Array:
        ripple = _RIPPLE * (1.1 - duty) * 0.1 / np.diff(reading.sample.windows_s[0])[0]
        floor = reading.sample.resolution + self.datasheet.noise_floor / 5
        return np.asarray(np.hypot(ripple * np.array(reading.sample.counts), floor))


def _gain_terms(datasheet: Datasheet, raw: float, range_index: int) -> Array:
    """How much each knot and each range's gain adds to a reading, per unit of its logarithm."""
    octave = np.log2(raw + datasheet.noise_floor)
    knots = np.maximum(1 - abs(_OCTAVES - octave) / stored.OCTAVE_STEP, 0)
    return np.asarray(raw * np.concatenate([knots, np.eye(datasheet.ranges)[range_index]]))


def fit_linearity(
    board: Board, found: Measurements, sensor: int, models: dict[str, GroupModel]
) -> tuple[Linearity, dict[str, float]]:
    """Also give the on-time error of each group that this sensor measures."""
    figures, timing = list(board.sensors.values())[sensor], timing_of(board)
    datasheet = datasheet_of(figures.chip)
    dark = mean_counts(found.dark, sensor)
    dark_range = next(r.sample.range for r in found.dark if r.sample.sensor == sensor)
    ideal = Linearity(datasheet, dark, np.ones(stored.KNOTS), np.ones(datasheet.ranges), dark_range)
    names = board.groups_seen_by(figures)

    # The unknowns: the knots, the ranges, then for each group four levels, a self-heating
    # factor and the on-time error. Only the last enters other than linearly.
    first = stored.KNOTS + datasheet.ranges
    size = first + 6 * len(names)
    rows, values, weights, pulses = [], [], [], []
    for number, name in enumerate(names):
        index, at = list(board.groups).index(name), first + 6 * number
        columns = slice(3 + 4 * sensor, 7 + 4 * sensor)
        for point in [*found.groups[name].sweep, found.groups[name].points[0]]:
            for reading in (r for r in point.readings if r.sample.sensor == sensor):
                counts, noise = (
                    ideal.counts(reading),
                    ideal.noise(reading, point.counts / timing.period_counts),
                )
                warm = models[name].at(reading.junctions_c[index])[columns]
                unheated = models[name].at(reading.board_c)[columns]
                for channel in np.flatnonzero((counts > 10 * noise) & (warm > 0)):
                    row = np.zeros(size)
                    raw = reading.sample.counts[channel]
                    row[:first] = _gain_terms(datasheet, raw, reading.sample.range)
                    row[:first] -= _gain_terms(datasheet, dark[channel], dark_range)
                    row[:first] /= raw - dark[channel]
                    row[at + channel] = 1
                    row[at + 4] = np.log(warm[channel] / unheated[channel])
                    rows.append(row)
                    values.append(np.log(counts[channel] / warm[channel]))
                    weights.append(counts[channel] / noise[channel])
                    pulses.append((at + 5, point.counts))

    eye = np.eye(size)
    on_time_spread = timing.on_time_spread + 0.3 * abs(timing.on_time_error)
    prior = np.vstack(
        [
            np.diff(eye[: stored.KNOTS], axis=0) / _SLOPE,
            np.diff(eye[: stored.KNOTS], 2, axis=0) / _BEND,
            eye[stored.KNOTS - 1],
            eye[stored.KNOTS : first] / _RANGE_GAIN,
            eye[first + 4 :: 6] / _SELF_HEATING,
            eye[first + 5 :: 6] / on_time_spread,
        ]
    )
    solution = np.zeros(size)
    if rows:
        matrix, weight = np.array(rows), np.array(weights)
        column, pulse = np.array(pulses).T
        pulsed = np.minimum(pulse, timing.segments) / timing.segments
        least = 0.05 - timing.min_counts * timing.segments - timing.on_time_error
        for _ in range(5):
            on_time = pulse + (timing.on_time_error + solution[column]) * pulsed
            matrix[np.arange(len(matrix)), column] = pulsed / on_time
            wanted = np.array(values) - np.log(on_time) + solution[column] * pulsed / on_time
            solution = np.linalg.lstsq(
                np.vstack([matrix * weight[:, None], prior]),
                np.concatenate([wanted * weight, np.zeros(len(prior))]),
                rcond=None,
            )[0]
            solution[first + 5 :: 6] = np.maximum(solution[first + 5 :: 6], least)

    errors = {
        name: timing.on_time_error + float(solution[first + 6 * n + 5])
        for n, name in enumerate(names)
    }
    gains, range_gains = np.exp(solution[: stored.KNOTS]), np.exp(solution[stored.KNOTS : first])
    return Linearity(datasheet, dark, gains, range_gains, dark_range), errors

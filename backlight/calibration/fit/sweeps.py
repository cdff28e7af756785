"""Each group's `PulseLaw` and each sensor's `Linearity`, fitted together to sweeps of pulse length.

What belongs to the pulse shows alike on all of a group's channels, and on the meter. Whatever else
bends a sweep belongs to the sensor, and shows alike for every group at the same number of counts.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import approx_fprime

from backlight.calibration.data import stored
from backlight.calibration.data.model import GroupModel
from backlight.calibration.data.pulses import PulseLaw
from backlight.calibration.fit import joint
from backlight.calibration.fit.linearity import OCTAVES, Linearity
from backlight.calibration.measuring.measurements import Measurements, Point
from boards.driver import driver_of
from boards.observer import Array
from boards.schema import Board
from boards.sensors import datasheet_of

# What is expected before any measurement, 1σ.
_SLOPE, _BEND = 0.01, 0.003
"""The change of a sensor's gain from one knot to the next, and the change of that change."""
_RANGE_GAIN = 0.02
_SELF_HEATING, _TINT = 0.2, 0.6
"""The relative errors of what the model says of the junction's own rise, and of a low current."""
_RISE, _UNRISEN, _STEEPNESS = 0.7, 0.4, 0.15
"""The logarithms of `rise_counts`, of `unrisen_counts` over it, and of `steepness`."""
_SAG = 0.03
_METER, _METER_FLOOR_CD_M2 = 0.003, 0.005
_OUTLIER = 3.0
"""A reading that is more standard deviations out than this counts for less and less."""
_VISIBLE = 10.0
"""A channel is used if it is this many times its noise at the longest pulse."""
_LAW = 5
"""The unknowns of a `PulseLaw`."""
_DIM_COUNTS = 20.0
"""The light of a pulse in deep dimming, at which the law's doubt is taken."""


class _Series(NamedTuple):
    """One channel of a sensor or of the meter, through one group's sweep."""

    counts: Array
    values: Array
    noises: Array
    due: Array
    """What the board file expects for each count of light."""
    effects: Array
    """For each reading, the logarithms of what self-heating and a low current do to the light."""
    gain_terms: Array
    """For each reading, the share of each of the sensors' gains in the logarithm of its own."""
    dark_terms: Array
    """The counts that each of those gains adds, by acting otherwise on the dark level."""


def fit_sweeps(
    board: Board, found: Measurements, models: Mapping[str, GroupModel]
) -> tuple[list[Linearity], dict[str, PulseLaw]]:
    sensors = [
        Linearity.ideal(datasheet_of(sensor.chip), index, found.dark)
        for index, sensor in enumerate(board.sensors.values())
    ]
    # The unknowns are the logarithms of each sensor's gains, and then each group's own.
    priors = [_gains_prior(sensor) for sensor in sensors]
    groups = [_GroupFit(board, found, name, models[name], sensors) for name in board.groups]
    prior = block_diag(*priors, *(np.diag(1 / group.spreads) for group in groups))
    best = joint.solve(groups, prior, np.zeros(prior.shape[1]), 1e-5)

    covariance, first, laws = np.linalg.inv(best.jac.T @ best.jac), 0, {}
    for index, sensor in enumerate(sensors):
        gains, ranges = np.split(np.exp(best.x[first:][: _gain_count(sensor)]), [stored.KNOTS])
        sensors[index] = replace(sensor, gains=gains, range_gains=ranges)
        first += _gain_count(sensor)
    for name, group in zip(board.groups, groups):
        own, first = slice(first, first + _LAW), first + group.size
        laws[name] = group.law_with_doubt(best.x[own], covariance[own, own])
    return sensors, laws


def _gains_prior(sensor: Linearity) -> Array:
    knots = np.eye(stored.KNOTS)
    smooth = np.vstack([np.diff(knots, axis=0) / _SLOPE, np.diff(knots, 2, axis=0) / _BEND])
    ranges = np.eye(sensor.datasheet.ranges) / _RANGE_GAIN
    return np.asarray(block_diag(np.vstack([smooth, knots[-1] / _SLOPE]), ranges))


class _GroupFit:
    """Its own unknowns are those of the law, two of `effects`, and the level of each series."""

    def __init__(
        self,
        board: Board,
        found: Measurements,
        name: str,
        model: GroupModel,
        sensors: list[Linearity],
    ) -> None:
        self._typical, self._model = PulseLaw.typical(board, name), model
        self._index, self._sensors = list(board.groups).index(name), sensors
        self._main = int(model.at(25.0)[:3].argmax())
        """Which of X, Y and Z stands for its light. The rest of a change of colour is tint."""
        self._sag = _SAG * driver_of(board).resistors
        group = found.groups[name]
        points = [group.points[0], *group.sweep]
        series = list(self._metered(points, found, name))
        for index, sensor in enumerate(board.sensors.values()):
            if name in board.groups_seen_by(sensor):
                series += self._sensed(points, index)
        self._all = _Series(*map(np.concatenate, zip(*series, self._no_series(), strict=True)))
        self._which = np.repeat(np.eye(len(series)), [len(each.counts) for each in series], axis=0)
        # A strip's law must make up for whatever the core's model of self-heating misses.
        heating = _SELF_HEATING / (20 if self._sag else 1)
        self.spreads = np.array([1.0] * _LAW + [heating, _TINT] + [1.0] * len(series))
        self.size = len(self.spreads)

    def law(self, unknowns: Array) -> PulseLaw:
        typical, timing = self._typical, self._typical.timing
        delay, rise, unrisen, sag, steep = np.clip(unknowns, -10, 10).tolist()
        rise_counts = typical.rise_counts * math.exp(_RISE * rise)
        spread = timing.on_time_spread + 0.3 * abs(timing.on_time_error)
        error = timing.on_time_error + spread * delay - rise_counts
        if not rise_counts:
            error = max(error, 0.05 - timing.min_counts * timing.segments)
        unrisen_counts = rise_counts * math.exp(_UNRISEN * unrisen)
        steepness = math.exp(_STEEPNESS * steep)
        return PulseLaw(timing, error, rise_counts, unrisen_counts, self._sag * sag, steepness)

    def law_with_doubt(self, unknowns: Array, covariance: Array) -> PulseLaw:
        law = self.law(unknowns)
        counts = _DIM_COUNTS - law.on_time_error
        slopes = approx_fprime(unknowns, lambda each: self.law(each).light(counts), 1e-6)
        return replace(law, doubt_counts=math.sqrt(slopes @ covariance @ slopes))

    def residuals(self, unknowns: Array) -> Array:
        return self._linearised(unknowns)[0]

    def slopes(self, unknowns: Array) -> Array:
        return self._linearised(unknowns)[1]

    def _linearised(self, unknowns: Array) -> tuple[Array, Array]:
        rows, first = self._all, len(unknowns) - self.size
        gains, of_law, factors = np.split(unknowns, [first, first + _LAW])
        terms = np.column_stack([rows.effects, self._which])
        per_count = rows.due * np.exp(np.clip(rows.gain_terms @ gains + terms @ factors, -30, 30))
        light = self.law(of_law).light(rows.counts)
        lit = per_count * light
        misses = (lit + rows.dark_terms @ gains - rows.values) / rows.noises
        changes = [self.law(of_law + 1e-6 * step).light(rows.counts) for step in np.eye(_LAW)]
        slopes = np.column_stack(
            [
                lit[:, None] * rows.gain_terms + rows.dark_terms,
                *(per_count * (changed - light) / 1e-6 for changed in changes),
                lit[:, None] * terms,
            ]
        )
        softened = rows.noises * np.hypot(1, misses / _OUTLIER)
        return _OUTLIER * np.arcsinh(misses / _OUTLIER), slopes / softened[:, None]

    def _metered(self, points: list[Point], found: Measurements, name: str) -> Iterator[_Series]:
        if not any(point.xyz for point in points[1:]):
            return
        spots = [(point.counts, *spot) for point in points for spot in point.xyz]
        dark_xyz = found.groups[name].dark_xyz or found.dark_xyz
        counts, xyz, junctions_c = map(np.array, zip(*spots))
        values = xyz[:, self._main] - dark_xyz[self._main]
        # If the dark has moved since the start, room light is reaching the meter.
        floor = math.hypot(_METER_FLOOR_CD_M2, math.dist(dark_xyz, found.dark_xyz))
        none = np.zeros((len(counts), sum(map(_gain_count, self._sensors))))
        noises = np.hypot(_METER * values, floor)
        yield from self._series(counts, values, noises, junctions_c, self._main, none, none)

    def _sensed(self, points: list[Point], index: int) -> Iterator[_Series]:
        sensor, period = self._sensors[index], self._typical.timing.period_counts
        own = [(p.counts, r) for p in points for r in p.readings if r.sample.sensor == index]
        counts = np.array([counts for counts, _ in own])
        junctions_c = np.array([r.junctions_c[self._index] for _, r in own])
        values = np.array([sensor.counts(r) for _, r in own])
        noises = np.array([sensor.noise(r, counts / period) for counts, r in own])
        raw, ranges = map(np.array, zip(*((r.sample.counts, r.sample.range) for _, r in own)))
        dark, dark_ranges = map(np.array, zip(*(sensor.background(r) for _, r in own)))
        for channel in range(4):
            lit = self._gain_terms(index, raw[:, channel], ranges)
            unlit = self._gain_terms(index, dark[:, channel], dark_ranges)
            yield from self._series(
                *(counts, values[:, channel], noises[:, channel], junctions_c),
                *(3 + 4 * index + channel, lit, (lit - unlit) * dark[:, channel, None]),
            )

    def _series(
        self,
        counts: Array,
        values: Array,
        noises: Array,
        junctions_c: Array,
        column: int,
        gain_terms: Array,
        dark_terms: Array,
    ) -> Iterator[_Series]:
        """Nothing, for a channel that hardly sees the group."""
        if not values[0] > _VISIBLE * noises[0]:
            return
        model, light = self._model, self._typical.light(counts)
        grid_c = np.linspace(junctions_c.min() - 1, junctions_c.max() + 1, 3)
        logs = np.log([model.at(at_c)[column] + 1e-12 for at_c in grid_c])
        per_k = (logs[-1] - logs[0]) / (grid_c[-1] - grid_c[0])
        heating = per_k * model.figures.junction_rise_k * light / self._typical.timing.period_counts
        # A current that has not risen is a low one, at which the wavelength is longer.
        full, half = (each / each[self._main] for each in (model.at(25.0), model.at(25.0, 0.5)))
        per_halving = math.log((half[column] + 1e-12) / (full[column] + 1e-12))
        tint = -per_halving * np.log2(np.maximum(self._typical.risen(counts), 0.1))
        due = np.exp(np.interp(junctions_c, grid_c, logs) + tint)
        due *= values[0] / (due[0] * light[0])
        effects = np.column_stack([heating, tint])
        yield _Series(counts, values, noises, due, effects, gain_terms, dark_terms)

    def _gain_terms(self, index: int, raw: Array, ranges: Array) -> Array:
        """The share of each knot and each range's gain in the logarithm of these readings."""
        datasheet = self._sensors[index].datasheet
        octaves = np.log2(np.maximum(raw, 0) + datasheet.noise_floor)[:, None]
        knots = np.maximum(1 - abs(OCTAVES - octaves) / stored.OCTAVE_STEP, 0)
        parts = [np.zeros((len(raw), _gain_count(sensor))) for sensor in self._sensors]
        parts[index] = np.column_stack([knots, ranges[:, None] == range(datasheet.ranges)])
        return np.hstack(parts)

    def _no_series(self) -> _Series:
        none = np.zeros((0, sum(map(_gain_count, self._sensors))))
        empty = np.zeros(0)
        return _Series(empty, empty, empty, empty, np.zeros((0, 2)), none, none)


def _gain_count(sensor: Linearity) -> int:
    return len(sensor.gains) + len(sensor.range_gains)

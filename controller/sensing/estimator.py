"""A Kalman filter that splits what a colour sensor reads into the LEDs' gains and the room's light.

Each of the three colour channels reads

    counts = Σ gain of a group × its counts by the tables  +  Σ shift of a white's colour  +  room

The state is every group's gain, two colour shifts for each white group, and the room's counts.
A sample gives three equations, so what it cannot settle is shared out by how far each term may
have moved. A sample of the dark panel measures the room alone. A change of level or of white
weighs the terms anew, and so tells them apart.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from controller.config import Vector
from controller.mixing import invert

Array = NDArray[np.float64]

# How far a gain may be out, or may move, as standard deviations in shares of itself.
_CALIBRATED, _UNCALIBRATED = 0.004, 0.5
_DRIFT_PER_ROOT_S = 0.002
"""Enough for years of ageing in minutes. It is allowed only while the LEDs outshine the room."""
_DRIFT_PER_ROOT_K = 0.0012
_PER_LEVEL_STEP = 0.0015
"""When the level changes by a factor of e or more, so that other PWM codes are in use."""
_LIKELY_JUMP, _ANY_JUMP = 0.015, 0.3
_SHIFTS = (0.1, 0.35)
"""How far a white's X and Z move against its Y, for each unit by which its gain moves."""
_FIRST_SHIFTS = 4.0
"""Shifts are not stored, so at power-up they are this many times less certain than that."""
_ALIKE = 0.5
"""The correlation of the groups' drifts, since they share their heat, supply and optics."""

# The room's light.
_OUTSHINES = 25.0
"""Above this many times the room's light, a slow change is put down to the LEDs."""
_MOST_TO_LEDS = 100.0
"""However bright they are, they take only this many times the room's share of it."""
_FOLLOWS_HEAT = 10.0
"""Above this many times the room's light, so is a drift while the LEDs warm or cool."""
_ABOVE_USUAL, _ABOVE_DARK = 8.0, 4.0
"""It may reach this many times what is usual, or what the dark panel last showed."""
_CALM_PER_ROOT_S, _RESTLESS_PER_ROOT_S = 0.0003, 0.1
"""Its wander: at least this share of the light, and at most this share of the room's."""
_ROOM_COLOURS = np.full((3, 3), 1.0) + 0.5**2 * np.eye(3)
"""The covariance of a change in it, which is white give or take half of each channel."""

_SURPRISE = 20.0
"""Noise exceeds this χ² of three channels once in 6,000 samples."""
_HEAT_LAG_S, _WANDER_LAG_S, _LEVEL_LAG_S = 3.0, 10.0, 2.5
_MOVED = math.log(1.25)
_LEAST_GAIN = 0.1
"""A gain that has fallen below this share of the best one is still free to come back."""
_FAINT = 0.02
"""A group with less than this share of the counts would take the others' errors for its own."""
_UNEXPLAINED = 0.05
"""The share of the light that may lie in a colour which no lit group has."""


class Observation(NamedTuple):
    """One sample, and what the tables expect of it. Each matrix has a row for each channel."""

    counts: Array
    errors: Array
    """The standard error of each of `counts`."""
    expected: Array
    """The counts from each group at a gain of 1, over that channel's own window."""
    duties: Sequence[float]
    usual_room: Array
    """The counts that a lit room would usually give."""
    junctions_c: Sequence[float]
    time_s: float


class Estimate(Struct, frozen=True):
    """The filter's state. `mean` has the gains, the whites' shifts, and then the room's counts."""

    mean: Vector
    covariance: Vector
    time_s: float
    duties: Vector
    recent_duties: Vector
    junctions_c: Vector
    """These two follow the samples with a lag."""
    wander: float
    """The variance that the room has lately gained each second, in the sum of its counts."""
    dark: float = 0.0
    """The sum of the counts that the dark panel last showed."""
    scaled: bool = True
    """False until the first light of an uncalibrated unit has shown the sensor's own gain."""


class Update(NamedTuple):
    estimate: Estimate
    noise: dict[int, float]
    """For each group that the sample measured, how much its noise moves that group's gain."""
    revealing: bool
    """A duty is far from where it has lately been, which may show what was hidden."""


class Estimator:
    """`shifts` has for each white its group, and the counts of a change of its X and of its Z."""

    def __init__(self, groups: int, shifts: Sequence[tuple[int, Array]], calibrated: bool) -> None:
        self._groups, self._calibrated = groups, calibrated
        self._owners = [*range(groups), *(group for group, _ in shifts for _ in _SHIFTS)]
        self._shifts = np.hstack([np.empty((3, 0)), *(counts for _, counts in shifts)])
        size = len(self._owners)
        self._independent = np.diag(np.square([1.0] * groups + [*_SHIFTS] * len(shifts)))
        self._correlated = self._independent.copy()
        self._correlated[:groups, :groups] += _ALIKE * (1 - np.eye(groups))
        self._sees_room = np.eye(3, size + 3, size)

    def first(self, seen: Observation, gains: Sequence[float]) -> Estimate:
        """`gains` are those that feedback has learnt before."""
        shifts, spread = len(self._owners) - self._groups, _CALIBRATED
        spreads = [spread] * self._groups + [_FIRST_SHIFTS * spread] * shifts
        covariance = np.zeros((len(spreads) + 3,) * 2)
        covariance[:-3, :-3] = self._independent * np.square(spreads)
        covariance[-3:, -3:] = _room_covariance(seen, seen.usual_room.sum())
        mean, dark = (*gains, *[0.0] * (shifts + 3)), (0.0,) * self._groups
        flat, heat = tuple(covariance.ravel().tolist()), tuple(seen.junctions_c)
        return Estimate(mean, flat, seen.time_s, dark, dark, heat, 1e30, scaled=self._calibrated)

    def update(self, last: Estimate, seen: Observation) -> Update:
        groups, mean = self._groups, np.array(last.mean)
        covariance = np.array(last.covariance).reshape(len(mean), -1)
        dt_s = min(max(seen.time_s - last.time_s, 0.0), 60.0)
        room, scaled = sum(last.mean[-3:]), last.scaled
        if not scaled and seen.expected.any():
            scaled = self._find_scale(mean, covariance, seen)
            if not scaled:
                return Update(last, {}, False)

        model = self._model(seen)
        innovation = seen.counts - model @ mean
        least = _LEAST_GAIN * max(*mean[:groups].tolist(), 0.01)
        sizes = np.maximum(mean[self._owners], least)
        lights = (seen.expected.sum(axis=0) * sizes[:groups]).tolist()
        light = sum(lights)
        lit = [group for group, own in enumerate(lights) if own > _FAINT * light > 0]
        noise = self._leave_out_faint(model, seen, lit, light)
        usual = sum(seen.usual_room.tolist()) * sum(sizes[:groups].tolist()) / groups

        # Predict: how far each term may have moved since the last sample.
        outshines = _above(light, _OUTSHINES * max(room, usual))
        heat = _towards(last.junctions_c, seen.junctions_c, dt_s / _HEAT_LAG_S)
        clear = _above(light, _FOLLOWS_HEAT * room)
        per_k = _DRIFT_PER_ROOT_K**2 * clear
        own = [
            per_k * abs(new_c - old_c) + (_PER_LEVEL_STEP * _level_step(new, old)) ** 2
            for new_c, old_c, new, old in zip(heat, last.junctions_c, seen.duties, last.duties)
        ]
        sizes = sizes * sizes[:, None]
        wander = min(last.wander, (_RESTLESS_PER_ROOT_S * room) ** 2)
        rate = (_DRIFT_PER_ROOT_S * outshines) ** 2
        if outshines:
            rate += wander / light**2 * outshines / (1 - outshines + 1 / _MOST_TO_LEDS)
        drift = self._correlated * (dt_s * rate)
        covariance[:-3, :-3] += sizes * (drift + self._independent * np.take(own, self._owners))
        calm = _CALM_PER_ROOT_S * (light * (1 - outshines) + room)
        covariance[-3:, -3:] += _room_covariance(seen, math.sqrt(dt_s * (wander + calm**2)))

        revealing = any(
            _level_step(seen.duties[g], last.recent_duties[g] + 1e-12) > _MOVED for g in lit
        )
        spread, inverse = _innovation_covariance(model, covariance, noise)
        if innovation @ inverse @ innovation > _SURPRISE:
            needed, margin = mean[-3:] + innovation, np.sqrt(_SURPRISE * spread.diagonal())
            most = max(_ABOVE_USUAL * usual, _ABOVE_DARK * last.dark, room)
            jump = _ANY_JUMP
            if not lit or ((needed > -margin).all() and (needed - margin).sum() < most):
                # Room light could explain it, so the LEDs are unlikely to have changed much.
                jump, size = (
                    _LIKELY_JUMP * max(outshines, revealing * clear),
                    np.abs(innovation).sum(),
                )
                size = min(size, max(room, usual)) if lit else size
                covariance[-3:, -3:] += _room_covariance(seen, size)
            covariance[:-3, :-3] += sizes * self._correlated * jump**2
            spread, inverse = _innovation_covariance(model, covariance, noise)

        # Correct.
        weights = covariance @ model.T @ inverse
        mean += weights @ innovation
        covariance -= weights @ spread @ weights.T
        for index in (-3, -2, -1):
            if mean[index] < 0 < covariance[index, index]:  # Room light is never negative.
                mean -= covariance[index] * (mean[index] / covariance[index, index])
        mean[-3:] = np.maximum(mean[-3:], 0.0)

        moved = float(np.abs(mean[-3:] - last.mean[-3:]).sum())
        jitter = np.sqrt(np.square(weights) @ np.square(seen.errors)).tolist()
        estimate = Estimate(
            tuple(mean.tolist()),
            tuple(((covariance + covariance.T) / 2).ravel().tolist()),
            seen.time_s,
            tuple(seen.duties),
            _towards(last.recent_duties, seen.duties, dt_s / _LEVEL_LAG_S),
            heat,
            wander * math.exp(-dt_s * (1 - outshines) / _WANDER_LAG_S)
            + moved**2 / 2 / _WANDER_LAG_S,
            last.dark if lit else float(mean[-3:].sum()),
            scaled,
        )
        return Update(estimate, {group: jitter[group] for group in lit}, revealing)

    def _find_scale(self, mean: Array, covariance: Array, seen: Observation) -> bool:
        """No board file knows how much light reaches the sensor. The first clear sample does."""
        room = mean[-3:].sum()
        light = seen.counts.sum() - room
        if light < room / 2 + math.sqrt(_SURPRISE) * seen.errors.sum():
            return False
        mean[: self._groups] *= light / (seen.expected @ mean[: self._groups]).sum()
        covariance[:-3, :-3] = self._independent * (_UNCALIBRATED * mean[self._owners]) ** 2
        return True

    def _model(self, seen: Observation) -> Array:
        """How much each term of the state adds to each channel."""
        model, groups = self._sees_room.copy(), self._groups
        model[:, :groups] = seen.expected
        if self._shifts.size:
            model[:, groups:-3] = self._shifts * seen.expected.sum(axis=0)[self._owners[groups:]]
        return model

    def _leave_out_faint(
        self, model: Array, seen: Observation, lit: list[int], light: float
    ) -> Array:
        """Take the groups that are not `lit` out of the model. Return the noise's covariance."""
        noise = np.diag(np.square(seen.errors))
        if faint := [index for index, group in enumerate(self._owners) if group not in lit]:
            model[:, faint] = 0.0
        if 0 < (terms := len(self._owners) - len(faint)) < 3:
            unexplained = np.linalg.svd(model[:, :-3])[0][:, terms:] * (_UNEXPLAINED * light)
            noise += unexplained @ unexplained.T
        return noise


def _innovation_covariance(model: Array, covariance: Array, noise: Array) -> tuple[Array, Array]:
    """It, and its inverse."""
    spread = model @ covariance @ model.T + noise
    return spread, np.array(invert(spread.tolist()))


def _room_covariance(seen: Observation, size: float) -> Array:
    """For a change of about this size in the sum of the room's counts."""
    white = np.sqrt(seen.usual_room)
    white *= size / white.sum()
    return np.asarray(_ROOM_COLOURS * white * white[:, None])


def _above(value: float, threshold: float) -> float:
    """From 0 well below the threshold, through a half, to 1 well above it."""
    return 1 / (1 + (threshold / value) ** 4) if value > 1e-6 * threshold >= 0 else 0.0


def _level_step(new: float, old: float) -> float:
    return min(abs(math.log(new / old)), 1.0) if new and old else 0.0


def _towards(old: Vector, new: Sequence[float], time_constants: float) -> Vector:
    kept = math.exp(-time_constants)
    return tuple([to + (at - to) * kept for at, to in zip(old, new)])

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
from operator import mul
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from controller.config import Vector
from controller.mixing import dot, invert

Array = NDArray[np.float64]
Matrix = Sequence[Sequence[float]]

# How far a gain may be out, or may move, as standard deviations in shares of itself.
_CALIBRATED, _UNCALIBRATED = 0.004, 0.5
_DRIFT_PER_ROOT_S = 0.002
"""Enough for years of ageing in minutes. It is allowed only while the LEDs outshine the room."""
_DRIFT_PER_ROOT_K = 0.0012
_PER_LEVEL_STEP, _PER_UNCALIBRATED_STEP = 0.0015, 0.15
"""When a duty changes by a factor of e or more, so that other PWM codes are in use."""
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
"""They then take up to this many times the room's share of it, however restless the room is."""
_CLEAR = 10.0
"""Above this many times the room's light, so is a change that comes with heat or a new level."""
_ABOVE_USUAL, _ABOVE_DARK = 8.0, 4.0
"""It may reach this many times what is usual, or what the dark panel last showed."""
_CALM_PER_ROOT_S, _RESTLESS_PER_ROOT_S = 0.0003, 0.1
"""Its wander: at least this share of the light, and at most this share of the room's."""
_ROOM_TINT = 0.5
"""A change in it is white, give or take this share of each channel."""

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
_IDENTITY = np.eye(3).tolist()


class Observation(NamedTuple):
    """One sample's three colour channels, and what the tables expect of them."""

    counts: Sequence[float]
    errors: Sequence[float]
    """The standard error of each of `counts`."""
    expected: Matrix
    """For each channel, the counts from each group at a gain of 1, over that channel's window."""
    usual_room: Sequence[float]
    """The counts that a lit room would usually give."""
    duties: Vector
    junctions_c: Vector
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
    dark: float
    """The sum of the counts that the dark panel last showed."""
    scaled: bool
    """False until the first light of an uncalibrated unit has shown the sensor's own gain."""


class Update(NamedTuple):
    estimate: Estimate
    noise: dict[int, float]
    """For each group that the sample measured, how much its noise moves that group's gain."""
    revealing: bool
    """A duty is far from where it has lately been, which may show what was hidden."""


class _Balance(NamedTuple):
    """How the LEDs' light stands to the room's in one sample. Amounts are sums of counts."""

    light: float
    room: float
    usual_room: float
    lit: list[int]
    """The groups that give enough of the light to be measured."""
    sizes: list[float]
    """How far each term of the LEDs moves as their gains change by 100 %."""
    outshines: float
    clear: float
    """These two go from 0 to 1 as the light passes `_OUTSHINES` and `_CLEAR` times the room's."""
    revealing: bool


class Estimator:
    """`whites` has for each white group the counts of a change of its X, and of its Z."""

    def __init__(self, groups: int, whites: dict[int, Matrix], calibrated: bool) -> None:
        self._groups, self._calibrated = groups, calibrated
        self._per_step = _PER_LEVEL_STEP if calibrated else _PER_UNCALIBRATED_STEP
        self._shifts = [(group, counts) for group, pair in whites.items() for counts in pair]
        self._owners = [*range(groups), *(group for group, _ in self._shifts)]
        """The group that each term of the state belongs to, but for the room's."""
        self._scales = [1.0] * groups + [*_SHIFTS] * len(whites)
        self._correlation = np.eye(len(self._owners) + 3)
        self._correlation[:groups, :groups] += _ALIKE * (1 - np.eye(groups))
        self._correlation[-3:, -3:] = 1 + _ROOM_TINT**2 * np.eye(3)

    def first(self, seen: Observation, gains: Sequence[float]) -> Estimate:
        """`gains` are those that feedback has learnt before."""
        shifts = [_FIRST_SHIFTS * scale for scale in self._scales[self._groups :]]
        spreads = _CALIBRATED * np.array([*gains, *shifts, 0.0, 0.0, 0.0])
        covariance = self._spread(seen, [0.0] * len(self._owners), 0.0, sum(seen.usual_room))
        flat = tuple((covariance + np.diag(spreads**2)).ravel().tolist())
        mean, dark = (*gains, *[0.0] * (len(shifts) + 3)), (0.0,) * self._groups
        heat = seen.junctions_c
        return Estimate(mean, flat, seen.time_s, dark, dark, heat, 0.0, 0.0, self._calibrated)

    def update(self, last: Estimate, seen: Observation) -> Update:
        totals = [sum(column) for column in zip(*seen.expected)]
        if not last.scaled and any(totals):
            last = self._with_scale(last, seen, totals)
            if not last.scaled:
                return Update(last, {}, False)
        dt_s = min(max(seen.time_s - last.time_s, 0.0), 60.0)
        now = self._weigh(last, seen, totals)
        wander = min(last.wander, (_RESTLESS_PER_ROOT_S * now.room) ** 2)
        heat = _towards(last.junctions_c, seen.junctions_c, dt_s / _HEAT_LAG_S)
        covariance = self._predict(last, seen, now, heat, wander, dt_s)

        innovation, model, noise = self._compare(seen, totals, last.mean, now)
        spread = (model @ covariance @ model.T + noise).tolist()
        inverse = invert(spread)
        if dot([dot(row, innovation) for row in inverse], innovation) > _SURPRISE:
            covariance += self._spread(seen, now.sizes, *_jump(last, now, innovation, spread))
            inverse = invert((model @ covariance @ model.T + noise).tolist())
        mean, covariance, weights = _correct(last.mean, covariance, model, inverse, innovation)

        # Whatever moved the counts by more than their noise may have been the room.
        moved = max(sum(map(abs, innovation)) ** 2 - sum(seen.errors) ** 2, 0.0) / 2
        estimate = Estimate(
            mean,
            tuple(covariance.ravel().tolist()),
            seen.time_s,
            seen.duties,
            _towards(last.recent_duties, seen.duties, dt_s / _LEVEL_LAG_S),
            heat,
            wander * math.exp(-dt_s / _WANDER_LAG_S) + moved / _WANDER_LAG_S,
            last.dark if now.lit else sum(mean[-3:]),
            last.scaled,
        )
        jitter = {group: math.hypot(*map(mul, weights[group], seen.errors)) for group in now.lit}
        return Update(estimate, jitter, now.revealing)

    def _weigh(self, last: Estimate, seen: Observation, totals: Sequence[float]) -> _Balance:
        least = _LEAST_GAIN * max(*last.mean[: self._groups], 0.01)
        gains = [max(gain, least) for gain in last.mean[: self._groups]]
        light, room = dot(totals, gains), sum(last.mean[-3:])
        usual_room = sum(seen.usual_room) * sum(gains) / len(gains)
        lit = [g for g, gain in enumerate(gains) if totals[g] * gain > _FAINT * light > 0]
        return _Balance(
            light,
            room,
            usual_room,
            lit,
            [gains[group] * scale for group, scale in zip(self._owners, self._scales)],
            _above(light, _OUTSHINES * max(room, usual_room)),
            _above(light, _CLEAR * room),
            any(_level_step(seen.duties[g], last.recent_duties[g]) > _MOVED for g in lit),
        )

    def _predict(
        self,
        last: Estimate,
        seen: Observation,
        now: _Balance,
        heat: Vector,
        wander: float,
        dt_s: float,
    ) -> Array:
        """The covariance, widened by how far each term may have moved since the last sample."""
        drift = (_DRIFT_PER_ROOT_S * now.outshines) ** 2
        if now.outshines:
            odds = now.outshines / (1 - now.outshines + 1 / _MOST_TO_LEDS)
            drift += odds * wander / now.light**2
        calm = (_CALM_PER_ROOT_S * (now.light * (1 - now.outshines) + now.room)) ** 2
        added = self._spread(
            seen, now.sizes, (dt_s * drift) ** 0.5, (dt_s * (wander + calm)) ** 0.5
        )
        own = [
            _DRIFT_PER_ROOT_K**2 * now.clear * abs(new_c - old_c)
            + (self._per_step * _level_step(new, old or new)) ** 2
            for new_c, old_c, new, old in zip(heat, last.junctions_c, seen.duties, last.duties)
        ]
        flat = list(last.covariance)
        for index, (group, size) in enumerate(zip(self._owners, now.sizes)):
            flat[index * (len(last.mean) + 1)] += own[group] * size**2
        return np.asarray(added + np.array(flat).reshape(added.shape))

    def _with_scale(self, last: Estimate, seen: Observation, totals: Sequence[float]) -> Estimate:
        """No board file knows how much light reaches the sensor. The first clear sample does."""
        room = sum(last.mean[-3:])
        light = sum(seen.counts) - room
        if light < room / 2 + math.sqrt(_SURPRISE) * sum(seen.errors):
            return last
        mean, scale = list(last.mean), light / dot(totals, last.mean)
        mean[: self._groups] = [gain * scale for gain in mean[: self._groups]]
        covariance = np.reshape(last.covariance, self._correlation.shape)
        spreads = [_UNCALIBRATED * mean[g] * each for g, each in zip(self._owners, self._scales)]
        covariance[:-3, :-3] = np.diag(np.square(spreads))
        flat = tuple(covariance.ravel().tolist())
        return replace(last, mean=tuple(mean), covariance=flat, scaled=True)

    def _spread(
        self, seen: Observation, sizes: Sequence[float], share: float, room: float
    ) -> Array:
        """The covariance of changes by this share of the LEDs' terms, and this many room counts."""
        white = [math.sqrt(counts) for counts in seen.usual_room]
        room /= sum(white)
        spreads = np.array([size * share for size in sizes] + [each * room for each in white])
        return np.asarray(self._correlation * spreads * spreads[:, None])

    def _compare(
        self, seen: Observation, totals: Sequence[float], mean: Vector, now: _Balance
    ) -> tuple[list[float], Array, Array]:
        """The counts that `mean` leaves over, each term's effect on them, and their covariance."""
        rows = [
            [*row, *[counts[k] * totals[group] for group, counts in self._shifts], *room]
            for k, (row, room) in enumerate(zip(seen.expected, _IDENTITY))
        ]
        innovation = [counts - dot(row, mean) for counts, row in zip(seen.counts, rows)]
        model, (x, y, z) = np.array(rows), seen.errors
        noise = np.array([[x * x, 0, 0], [0, y * y, 0], [0, 0, z * z]])
        if faint := [index for index, group in enumerate(self._owners) if group not in now.lit]:
            model[:, faint] = 0.0
        if 0 < (terms := len(self._owners) - len(faint)) < 3:
            unexplained = np.linalg.svd(model[:, :-3])[0][:, terms:] * (_UNEXPLAINED * now.light)
            noise += unexplained @ unexplained.T
        return innovation, model, noise


def _jump(
    last: Estimate, now: _Balance, innovation: Sequence[float], spread: Matrix
) -> tuple[float, float]:
    """After a surprise: the share by which the LEDs may have jumped, and the room's counts."""
    size = sum(map(abs, innovation))
    if not now.lit:
        return 0.0, size
    margins = [math.sqrt(_SURPRISE * abs(spread[k][k])) for k in range(3)]
    needed = [each + more for each, more in zip(last.mean[-3:], innovation)]
    most = max(_ABOVE_USUAL * now.usual_room, _ABOVE_DARK * last.dark, now.room) + sum(margins)
    if sum(needed) >= most or any(each <= -margin for each, margin in zip(needed, margins)):
        return _ANY_JUMP, 0.0  # Room light has a limit, and is never negative.
    likely = _LIKELY_JUMP * max(now.outshines, now.revealing * now.clear)
    return likely, min(size, max(now.room, now.usual_room))


def _correct(
    prior: Vector, covariance: Array, model: Array, inverse: Matrix, innovation: Sequence[float]
) -> tuple[Vector, Array, Matrix]:
    """The Kalman update, with the room kept from going below 0. Also return the Kalman gain."""
    cross = covariance @ model.T
    gain = cross @ np.array(inverse)
    covariance = covariance - gain @ cross.T
    weights = gain.tolist()
    mean = [value + dot(row, innovation) for value, row in zip(prior, weights)]
    for index in (-3, -2, -1):
        if mean[index] < 0 < (row := covariance[index].tolist())[index]:
            mean = [value - each * mean[index] / row[index] for value, each in zip(mean, row)]
    mean[-3:] = [max(counts, 0.0) for counts in mean[-3:]]
    return tuple(mean), (covariance + covariance.T) / 2, weights


def _above(value: float, threshold: float) -> float:
    """From 0 well below the threshold, through a half, to 1 well above it."""
    return 1 / (1 + (threshold / value) ** 4) if value > 1e-6 * threshold >= 0 else 0.0


def _level_step(new: float, old: float) -> float:
    """The logarithm of their ratio, up to 1."""
    return min(abs(math.log(new / old)), 1.0) if new and old else float(bool(new))


def _towards(old: Vector, new: Sequence[float], time_constants: float) -> Vector:
    kept = math.exp(-time_constants)
    return tuple([to + (at - to) * kept for at, to in zip(old, new)])

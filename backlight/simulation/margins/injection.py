"""Loop gain against frequency, from a sine that is added to the regulator's output.

With x the regulator's own trim and y = x + d the trim that is used, the loop gain is −X / Y at the
frequency of d. The loop runs once for each sample of the sensor, so a period is counted in those.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from controller import Regulator


class Point(NamedTuple):
    frequency_hz: float
    gain_db: float
    phase_deg: float


class Injector:
    """Stands between the core and a regulator, on one group, and passes its hooks on."""

    def __init__(self, regulator: Regulator) -> None:
        vars(self).update(_regulator=regulator, _group=0, _added=0.0, _proposed=())
        self.inject(0.0, 2)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._regulator, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._regulator, name, value)

    def choose(self, group: int) -> None:
        vars(self).update(_group=group)

    def inject(self, amplitude: float, period: int) -> None:
        """`log` then gathers ln x and ln y at each sample.

        `limited` says for each whether the core had cut the rate or range of any group's trim.
        """
        vars(self).update(_sine=(amplitude, period), log=[], limited=[])

    def update(
        self, trims: Sequence[float], errors: Sequence[float], noise: Sequence[float], dt_s: float
    ) -> list[float]:
        group, (amplitude, period), own = self._group, self._sine, list(trims)
        own[group] /= math.exp(self._added)
        if noise[group] < math.inf:
            self.log.append((math.log(own[group]), math.log(trims[group])))
            self.limited.append(not all(map(math.isclose, trims, self._proposed)))
            added = amplitude * math.cos(math.tau * len(self.log) / period)
            vars(self).update(_added=added, noise=noise[group])
        proposed = list(self._regulator.update(own, errors, noise, dt_s))
        proposed[group] *= math.exp(self._added)
        vars(self)["_proposed"] = proposed
        return proposed


def loop_gain(log: Sequence[tuple[float, float]], period: int, sample_s: float) -> Point:
    """From a whole number of periods."""
    x, y = np.exp(-1j * math.tau * np.arange(len(log)) / period) @ (log - np.mean(log, axis=0))
    gain = complex(-x / y) or 1e-9
    # A loop's phase is a lag. A lead of up to a quarter turn is taken as one, and the rest wraps.
    phase_deg = (math.degrees(cmath.phase(gain)) - 90) % -360 + 90
    return Point(1 / period / sample_s, 20 * math.log10(abs(gain)), phase_deg)


def margins_of(points: Sequence[Point]) -> tuple[float, float]:
    """The gain margin in dB and the phase margin in degrees, each the least that is found.

    The last point is at half the sampling rate, where a loop that lags is at −180°. A loop whose
    gain never passes 0 dB is given the phase of its point that comes nearest.
    """
    gains, phases = [], []
    for index, (low, high) in enumerate(pairwise(points)):
        if (low.gain_db > 0) != (high.gain_db > 0):
            part = low.gain_db / (low.gain_db - high.gain_db)
            phases.append(180 + low.phase_deg + part * (high.phase_deg - low.phase_deg))
        # Where the gain is high, little of the sine is left to measure, and noise can turn its
        # phase. That is no crossover if the phase comes back while the gain is still over 0 dB.
        comes_back = any(p.gain_db > 0 and p.phase_deg > -180 for p in points[index + 2 :])
        if low.phase_deg > -180 >= high.phase_deg and low.gain_db < 20 and not comes_back:
            part = (low.phase_deg + 180) / (low.phase_deg - high.phase_deg)
            gains.append(-low.gain_db - part * (high.gain_db - low.gain_db))
    nearest = min(points, key=lambda point: abs(point.gain_db))
    return min(gains, default=-points[-1].gain_db), min(phases, default=180 + nearest.phase_deg)

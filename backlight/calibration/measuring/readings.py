"""A sensor's reading at the bench, and how much of it was the room's light.

Room light that reaches a bare sensor changes within seconds. So it is read before and after each
light, and taken to have moved in a straight line between. It is modelled as a random walk, for
clouds and screens, with jumps, for lamps. That gives each reading a noise of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from boards.observer import Array
from controller import Sample

_NEIGHBOURS_S = 5.0
_MEAN_OVER_MEDIAN = 2.2
"""For the square of a normal variable. The median is used because it ignores jumps."""


@dataclass(frozen=True)
class Reading:
    """A sample of one sensor, and the temperatures while it was taken."""

    sample: Sample
    board_c: float
    junctions_c: tuple[float, ...]
    sensor_c: float
    room: Sample | None = None
    """What the sensor would have read with every LED off. None where the room is kept out."""
    room_noise: tuple[float, ...] = (0.0,) * 4
    """The standard error of each of those counts."""


def against_room(readings: Sequence[Reading], darks: Sequence[Sample]) -> list[Reading]:
    """The readings, each with its room. `darks` are samples with every LED off, in order."""
    rooms = {
        sensor: _Room([dark for dark in darks if dark.sensor == sensor])
        for sensor in {dark.sensor for dark in darks}
    }
    return [rooms[r.sample.sensor].behind(r) if r.sample.sensor in rooms else r for r in readings]


def mean_counts(readings: Sequence[Reading], sensor: int) -> Array:
    counts = [reading.sample.counts for reading in readings if reading.sample.sensor == sensor]
    return np.asarray(np.mean(counts, axis=0))


def middle_s(sample: Sample) -> float:
    return (sample.windows_s[0][0] + sample.windows_s[-1][1]) / 2


class _Room:
    def __init__(self, darks: list[Sample]) -> None:
        self._darks, self._times_s = darks, np.array([middle_s(dark) for dark in darks])
        self._counts = np.array([dark.counts for dark in darks])
        gaps_s = np.diff(self._times_s)
        rates = np.diff(self._counts, axis=0) ** 2 / gaps_s[:, None]
        rates = rates[gaps_s < _NEIGHBOURS_S]
        self._variance_per_s = _MEAN_OVER_MEDIAN * np.median(rates, axis=0) if len(rates) else 0.0

    def behind(self, reading: Reading) -> Reading:
        time_s, times_s = middle_s(reading.sample), self._times_s
        index = int(np.searchsorted(times_s, time_s))
        before, after = max(index - 1, 0), min(index, len(times_s) - 1)
        span_s, since_s = times_s[after] - times_s[before], abs(time_s - times_s[before])
        part = since_s / span_s if span_s else 0.0
        change = self._counts[after] - self._counts[before]
        jump_squared = np.maximum(change**2 - 2 * self._variance_per_s * span_s, 0)
        variance = self._variance_per_s * since_s * (1 - part) + jump_squared * part * (1 - part)
        counts = tuple((self._counts[before] + part * change).tolist())
        room = msgspec.structs.replace(self._darks[after if part > 0.5 else before], counts=counts)
        return replace(reading, room=room, room_noise=tuple(np.sqrt(variance).tolist()))

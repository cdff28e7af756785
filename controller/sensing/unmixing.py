"""From a sensor's counts to one signal Sᵢ for each group, and the signal that was due."""

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import mul

import numpy as np
from msgspec import Struct

from controller.config import REFERENCE_C, Config, Sensor, Vector
from controller.mixing import dot
from controller.sensing import history
from controller.sensing.estimator import Estimate, Estimator, Matrix, Observation
from controller.sensing.history import DriveRecord, History
from controller.sensing.thermal import ThermalEstimate
from controller.values import GroupDrive, Sample

_RIPPLE_S, _SMOOTHING = 0.0003, 6.0
"""A window holds no whole number of PWM periods. It is out by about this much of a light of
narrow pulses, and by less as they widen."""
_RIPPLE_PULSES = 0.4
"""Where pulses are rare, it is out by about this many of them."""
_LATENCY_S = 0.005
"""A new drive may take this long to reach the LEDs."""
_MIN_NOISE = 0.0005
_CLEAR = 10.0
"""A sample measures the LEDs only if their light is this many times its error."""
_ROOM_WIDEBAND = 3.0
"""Daylight and tungsten give the wideband channel up to this many times what our LEDs would."""
_STEP_K = 0.2
"""The response is looked up to this, which is good to 0.02 %."""
_EVEN_FROM = 64
"""With this many counts on each output, one more on some is no change of pattern."""


class Signal(Struct, frozen=True):
    """What a sensor saw of one group."""

    group: int
    gain: float
    """Sᵢ over the signal that the drive should have given, by the tables. Ageing lowers it."""
    noise: float
    """The standard error of `gain`."""


class Unmixed(Struct, frozen=True):
    signals: tuple[Signal, ...]
    """Only the groups that were bright enough to measure."""
    wideband: float = 1.0
    """The wideband channel over what those signals explain. Foreign light raises it."""
    estimate: Estimate | None = None
    """The estimator's state after this sample."""
    revealing: bool = False
    """The drive is far from that of the last samples that were believed."""
    scale: float | None = None
    """Without a calibration, what the gains have been divided by."""
    problem: str = ""
    """The fault that made the sample unreadable, if any."""


class Unmixer:
    def __init__(self, config: Config, index: int) -> None:
        self._config = config
        self._sensor = sensor = config.sensors[index]
        self._usual_room_cd_m2 = sensor.room_share * config.rated_luminance
        self._own = list(sensor.groups)
        self._others = [g for g in range(len(config.groups)) if g not in sensor.groups]
        # Three groups can make up for any shift between them. A white among more needs its own.
        self._whites = [g for g in self._own if config.groups[g].white and len(self._own) > 3]
        shifts = {self._own.index(white): self._counts_per_shift(white) for white in self._whites}
        self._estimator = Estimator(len(self._own), shifts, config.calibrated)
        self._response_at = lru_cache(maxsize=1)(self._look_up_response)

    def unmix(
        self,
        sample: Sample,
        past: History,
        thermal: ThermalEstimate,
        trims: Vector,
        last: Estimate | None,
    ) -> Unmixed:
        records, own = history.since(past, sample.windows_s[0][0]), self._own
        if not records:
            return Unmixed(())
        response = self._response_at(*[round(at_c / _STEP_K) for at_c in thermal.junctions_c])
        counts = linearise(self._sensor, sample, thermal.sensor_c)
        driven, uncertain = self._light_in_windows(sample, records)
        floor = self._sensor.noise_floor / 4 + sample.resolution
        errors = [
            floor + dot(r, uncertain) + sample.ripple * abs(c) for r, c in zip(response, counts)
        ]
        expected = []
        for channel, (row, lights) in enumerate(zip(response, driven)):
            counts[channel] -= sum([row[g] * lights[g] / trims[g] for g in self._others])
            expected.append([row[group] * lights[group] for group in own])
        full = records[-1].full_luminances
        seen = Observation(
            counts[:3],
            errors[:3],
            expected[:3],
            [dot(row, full) / sum(full) * self._usual_room_cd_m2 for row in response[:3]],
            tuple([driven[1][group] / full[group] for group in own]),
            tuple([thermal.junctions_c[group] for group in own]),
            sample.windows_s[-1][1],
        )
        last = last or self._estimator.first(seen, [1 / trims[group] for group in own])
        estimate, noise, revealing = self._estimator.update(last, seen)
        if not sum(map(sum, seen.expected)) > _CLEAR * sum(seen.errors):
            return Unmixed((), estimate=estimate)

        gains = estimate.mean
        signals = [
            Signal(own[i], gains[i], math.hypot(noise[i], _MIN_NOISE * gains[i])) for i in noise
        ]
        *colour, wideband = [dot(row, gains) for row in expected]
        explained = wideband * (1 + _ROOM_WIDEBAND * sum(gains[-3:]) / (sum(colour) or 1))
        excess = counts[3] / explained if explained > 0 else 1.0
        return Unmixed(tuple(signals), excess, estimate, revealing)

    def _light_in_windows(self, sample: Sample, records: History) -> tuple[Matrix, list[float]]:
        """Each group's luminance by the tables in each channel's window, and its standard error."""
        lights = [self._weighted_luminances(record) for record in records]
        window_s, errors = sample.windows_s[0][1] - sample.windows_s[0][0], []
        for each, codes in zip(zip(*lights), records[-1].groups):
            # The windows' times are known only roughly, which matters while the light changes.
            mistimed = (max(each) - min(each)) * (sample.slack_s + _LATENCY_S) / 2
            errors.append((sum(each) / len(each) * self._ripple_s(codes) + mistimed) / window_s)
        if lights.count(lights[0]) == len(lights):
            return lights[:1] * len(sample.windows_s), errors
        return [history.mean_over(records, lights, *window) for window in sample.windows_s], errors

    def tints(self, estimate: Estimate) -> dict[int, Vector]:
        """For each white group, the shares by which its X and its Z have risen against its Y."""
        shifts = iter(estimate.mean[len(self._own) : -3])
        gains = [max(estimate.mean[self._own.index(group)], 0.01) for group in self._whites]
        return {
            g: (next(shifts) / gain, next(shifts) / gain) for g, gain in zip(self._whites, gains)
        }

    def _counts_per_shift(self, white: int) -> Matrix:
        """What doubling this group's X, and its Z, would add, as shares of all its counts."""
        xyz = np.array([self._config.groups[group].xyz.at(REFERENCE_C) for group in self._own])
        xyz /= xyz[:, 1:2]
        counts = np.array([self._sensor.response[g].at(REFERENCE_C)[:3] for g in self._own])
        sizes = counts.sum(axis=1, keepdims=True)
        per_xyz = np.linalg.lstsq(xyz / sizes, counts / sizes, rcond=None)[0].T
        x, _, z = (per_xyz * (xyz / sizes)[self._own.index(white)]).T.tolist()
        return x, z

    def _look_up_response(self, *steps: int) -> Matrix:
        """Each channel's counts per cd/m² of each group. This is where Kᵢ follows the heat."""
        tables = self._sensor.response
        return list(zip(*[table.at(step * _STEP_K) for table, step in zip(tables, steps)]))

    def _ripple_s(self, codes: GroupDrive) -> float:
        rate_hz = self._config.skipping_hz
        rare_s = _RIPPLE_PULSES * codes.every / rate_hz if rate_hz else 0.0
        return max(_RIPPLE_S / (1 + _SMOOTHING * codes.duty), rare_s)

    def _weighted_luminances(self, record: DriveRecord) -> Sequence[float]:
        """Each group's luminance as it looks from the sensor, which sees near outputs best."""
        lights = []
        for index, codes in enumerate(record.groups):
            light, greyscale = codes.duty * record.full_luminances[index], codes.greyscale
            even = greyscale[0] > _EVEN_FROM and all(greyscale)
            lights.append(light if even else light * self._sensor_weighting(index, greyscale))
        return lights

    def _sensor_weighting(self, index: int, greyscale: Sequence[int]) -> float:
        group = self._config.groups[index]
        weights: Vector = self._sensor.weights[index]
        offsets = group.on_time_offsets or (0.0,) * len(greyscale)
        lights = [
            (counts + group.on_time_error + offset) * flux if counts else 0.0
            for counts, offset, flux in zip(greyscale, offsets, group.flux)
        ]
        total = sum(lights)
        return sum(map(mul, lights, weights)) / total if total else 0.0


def linearise(sensor: Sensor, sample: Sample, sensor_c: float) -> list[float]:
    """Undo the sensor's own dark level, non-linearity, range mismatch and drift."""
    range_gain = sensor.range_gains[sample.range]
    linear = []
    for counts, dark, drift in zip(sample.counts, sensor.dark, sensor.drift.at(sensor_c)):
        gain = sensor.linearity.at(math.log2(counts + sensor.noise_floor))[0] * range_gain * drift
        linear.append((counts - dark) / gain)
    return linear

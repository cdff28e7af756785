"""What an ideal sensor would have read: its dark level, its linearity and its ranges' gains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from backlight.calibration.data import stored
from backlight.calibration.measuring.readings import Reading, mean_counts
from boards.observer import Array
from boards.sensors import Datasheet

OCTAVES = stored.FIRST_OCTAVE + stored.OCTAVE_STEP * np.arange(stored.KNOTS)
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
    def ideal(cls, datasheet: Datasheet, index: int, dark: Sequence[Reading]) -> "Linearity":
        """A true sensor of this index, with the dark level of these readings."""
        dark_range = next(r.sample.range for r in dark if r.sample.sensor == index)
        gains, range_gains = np.ones(stored.KNOTS), np.ones(datasheet.ranges)
        return cls(datasheet, mean_counts(dark, index), gains, range_gains, dark_range)

    @classmethod
    def stored(
        cls, sensor: stored.SensorCalibration, index: int, dark: Sequence[Reading]
    ) -> "Linearity":
        """As a calibration keeps it, with today's dark level."""
        gains, range_gains = np.array(sensor.linearity), np.array(sensor.range_gains)
        ideal = cls.ideal(sensor.datasheet(), index, dark)
        return replace(ideal, gains=gains, range_gains=range_gains)

    def background(self, reading: Reading) -> tuple[Array, int]:
        """The counts that it would have read with every LED off, and on which range."""
        room = reading.room
        return (np.array(room.counts), room.range) if room else (self.dark, self.dark_range)

    def counts(self, reading: Reading) -> Array:
        """What an ideal sensor at 25 °C would have read."""
        raw = np.array(reading.sample.counts)
        drift = self.datasheet.drift_at(reading.sensor_c)
        lit = raw / (self._gain(raw) * self.range_gains[reading.sample.range])
        dark, dark_range = self.background(reading)
        dark = dark / (self._gain(dark) * self.range_gains[dark_range])
        return np.asarray((lit - dark) / drift)

    def _gain(self, raw: Array) -> Array:
        octaves = np.log2(raw + self.datasheet.noise_floor)
        return np.asarray(np.interp(octaves, OCTAVES, self.gains))

    def noise(self, reading: Reading, duty: float) -> Array:
        ripple = _RIPPLE * (1.1 - duty) * 0.1 / np.diff(reading.sample.windows_s[0])[0]
        floor = reading.sample.resolution + self.datasheet.noise_floor / 5
        own = np.hypot(ripple * np.array(reading.sample.counts), floor)
        return np.asarray(np.hypot(own, reading.room_noise))

"""What a calibration run measures, before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from backlight.calibration.measuring.bench import Log, Xyz
from backlight.calibration.measuring.instrument import MeterReading
from backlight.calibration.measuring.readings import Reading, mean_counts
from boards.observer import Array


@dataclass(frozen=True)
class Point:
    """One light, with the same count on every lit output."""

    counts: int
    current: float
    """As a share of the matched current."""
    readings: list[Reading]
    xyz: list[tuple[Xyz, float]] = field(default_factory=list)
    """The instrument's readings, each with the junction temperature at the time."""
    xyz_times_s: list[float] = field(default_factory=list)

    def add(self, spot: MeterReading, group: int) -> None:
        self.xyz.append((spot.xyz, spot.junctions_c[group]))
        self.xyz_times_s.append(spot.time_s)


@dataclass(frozen=True)
class PatternPair:
    """Some outputs of every group lit with the shortest pulse, and then all the others."""

    signs: dict[str, list[int]]
    """For each group's outputs: 1 if lit first, −1 if lit second."""
    first: list[Reading]
    second: list[Reading]


@dataclass
class GroupMeasurements:
    dot_correction: tuple[int, ...]
    current_exponent: float
    """Luminance goes as current to this power, as far as is known when the outputs are matched."""
    colour: Xyz | None = None
    """The group's X, Y, Z from a file, on any scale."""
    luminances: list[float] | None = None
    """The luminance of each output alone at full current, on any scale."""
    outputs: list[list[Reading]] = field(default_factory=list)
    """The sensors' readings of each output alone."""
    points: list[Point] = field(default_factory=list)
    """The group measured cold, at half current, and hot."""
    sweep: list[Point] = field(default_factory=list)
    """From the shortest pulse to a long one."""
    dark_xyz: Xyz | None = None
    """The instrument's reading of the dark just before that sweep, if it took one."""


@dataclass
class Measurements:
    groups: dict[str, GroupMeasurements]
    dark: list[Reading] = field(default_factory=list)
    dark_xyz: Xyz = (0.0, 0.0, 0.0)
    board_c: list[float] = field(default_factory=list)
    patterns: list[PatternPair] = field(default_factory=list)
    crosstalk: list[Point] = field(default_factory=list)
    """All groups lit at once: with their pulses apart, and then together."""
    log: Log = field(default_factory=Log)

    def signal(self, readings: Sequence[Reading], sensor: int) -> Array:
        """One sensor's mean counts above the dark level."""
        own = [reading for reading in readings if reading.sample.sensor == sensor]
        rooms = [np.array(r.room.counts) if r.room else mean_counts(self.dark, sensor) for r in own]
        return np.asarray(mean_counts(own, sensor) - np.mean(rooms, axis=0))

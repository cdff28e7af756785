"""Each group alone, from its shortest pulse to a long one.

The sensor's linearity shows at every length, and the pulse's edges at the shortest. An automatic
meter reads a strip's sweep too: the room outshines short pulses at the sensor, and the supply's
sag looks much like the sensor's own bend.
"""

import numpy as np

from backlight.calibration.data.pulses import has_slow_edges
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import Instrument
from backlight.calibration.measuring.measurements import GroupMeasurements, Point
from backlight.calibration.measuring.readings import Reading
from controller import GroupDrive

_SWEEP = {1: 2, 2: 2, 4: 2, 8: 2, 24: 3, 72: 4, 216: 4, 648: 4, 1500: 3}
"""Pulse lengths in PWM counts, each with the number of sensor rounds to take."""
_SWEEP_PERIOD = 4096
"""A driver with more counts in its period has the sweep scaled up."""
_EDGE_SWEEP = {16: 2, 24: 2, 36: 2, 54: 2, 80: 2, 128: 2, 256: 2, 640: 3, 1600: 3}
"""Closely spaced over the lengths that dim light is made of."""
_BLIND_DUTIES = (0.01, 0.04)
"""With no sensor and quick edges, two readings of the meter give the on-time error."""
_MATTERS = 3e-4
"""An error of this share of the period tints a white at a twentieth of full brightness."""
_STEADY, _MORE_ROUNDS, _MOST_ROUNDS = 0.004, 4, 14
"""In a changing room, more rounds are taken until their mean is good to this share."""
_SETTLE_S, _SWEEP_S, _CHOP_S = 0.3, 26.0, 0.9


class Sweep:
    def __init__(self, bench: Bench, instrument: Instrument | None) -> None:
        board, timing = bench.board, bench.timing
        automatic = bool(instrument and instrument.meter.repeats > 1)
        exact = timing.on_time_spread < _MATTERS * timing.period_counts or not bench.driver.pulsed
        self._bench = bench
        self._instrument = instrument if automatic and bench.driver.resistors else None
        self.lengths: dict[int, int] = {}
        if board.sensors or self._instrument:
            scale = max(round(timing.period_counts / _SWEEP_PERIOD), 1)
            plain = {counts * scale: rounds for counts, rounds in _SWEEP.items()}
            self.lengths = _EDGE_SWEEP if has_slow_edges(board) else plain
        elif instrument and not exact:
            self.lengths = {round(duty * timing.period_counts): 0 for duty in _BLIND_DUTIES}
            self._instrument = instrument

    @property
    def duration_s(self) -> float:
        """For one group, roughly."""
        sensing_s = _SWEEP_S * bool(self._bench.board.sensors)
        if self._instrument:
            return sensing_s + (len(self.lengths) + 1) * self._instrument.meter.reading_s
        return sensing_s + self._bench.sees_room * len(self.lengths) * _CHOP_S * _MOST_ROUNDS / 2

    def measure(self, name: str, found: GroupMeasurements, most_counts: int) -> None:
        bench, instrument = self._bench, self._instrument
        index = list(bench.board.groups).index(name)
        if instrument and instrument.meter.repeats > 1:
            bench.show({}, _SETTLE_S)
            found.dark_xyz = instrument.read("the dark panel", _unjudged).xyz
        for counts, rounds in self.lengths.items():
            if not bench.timing.min_counts <= counts <= most_counts:
                continue
            greyscale = [counts] * len(bench.dark[index].greyscale)
            lit = {index: bench.codes(greyscale, found.dot_correction)}
            if not found.sweep:
                bench.show(lit, _SETTLE_S)
                bench.read_sensors(2)  # The range and the window settle.
            found.sweep.append(Point(counts, 1.0, self._sense(lit, rounds)))
            if instrument:
                bench.relight(lit)
                found.sweep[-1].add(instrument.read(f"{name}, {counts} counts", _unjudged), index)

    def _sense(self, lit: dict[int, GroupDrive], rounds: int) -> list[Reading]:
        readings = self._bench.read_light(lit, _SETTLE_S, rounds)
        most = _MOST_ROUNDS * len(self._bench.board.sensors)
        while not self._instrument and len(readings) < most and _is_unsteady(readings):
            readings += self._bench.read_light(lit, 0.0, _MORE_ROUNDS)
        return readings


def _is_unsteady(readings: list[Reading]) -> bool:
    lights = [max(np.subtract(r.sample.counts, r.room.counts)) for r in readings if r.room]
    noises = [max(r.room_noise) for r in readings]
    return bool(lights and np.median(noises) > _STEADY * np.median(lights) * len(lights) ** 0.5)


def _unjudged(spot: object) -> None:
    """The fit sets aside a reading that is far from the others."""

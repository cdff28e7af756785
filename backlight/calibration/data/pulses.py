"""How much light a pulse of so many PWM counts gives, in counts of a perfect one.

A driver's delays add a constant. On a strip the current also rises with the time constant L/R of
the leads and the resistors, so a short pulse has not yet lost all that a long one does; and the
supply sags with the mean load, so a high duty gives a little less than its share.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from backlight.calibration.data.stored import EDGE_OCTAVE_STEP, FIRST_EDGE_OCTAVE
from boards.driver import Timing, driver_of, timing_of
from boards.observer import Array
from boards.schema import Board, Group

_LEADS_H = 2e-6
"""Two metres or so of wire, out and back."""
_LEAST_SPARE_V = 0.5
_EDGE_COUNTS = 2 ** (FIRST_EDGE_OCTAVE + EDGE_OCTAVE_STEP * np.arange(17))
_LEAST_POWER = 0.2
"""The stored light rises at least as this power of the length."""
_FAINTEST = 0.001
"""A pulse too short to light is recorded as this share of its length."""


def has_slow_edges(board: Board) -> bool:
    """Only a Pico makes pulses on a strip that are as short as the current's rise."""
    return board.on_pico and driver_of(board).resistors


def spare_v(board: Board, group: Group) -> float:
    """The voltage across a string's resistor."""
    return max(board.supply.voltage_v - group.string_v(25), _LEAST_SPARE_V)


@dataclass(frozen=True)
class PulseLaw:
    timing: Timing
    on_time_error: float
    """What a long pulse adds to its counts."""
    rise_counts: float = 0.0
    """The current's time constant; 0 where the edges are too quick to matter."""
    unrisen_counts: float = 0.0
    """What a pulse of no length would win back of `on_time_error`."""
    sag: float = 0.0
    """The light is divided by 1 plus this times the duty."""
    steepness: float = 1.0
    """The power of the length in that exponential. It is higher for a rise more like a ramp."""
    doubt_counts: float = 0.0
    """The standard error of a short pulse's light."""

    @classmethod
    def typical(cls, board: Board, name: str) -> "PulseLaw":
        timing, group, volts = timing_of(board), board.groups[name], board.supply.voltage_v
        if not has_slow_edges(board):
            return cls(timing, timing.on_time_error)
        ohms = spare_v(board, group) * volts / board.power_w(group)
        rise = _LEADS_H / ohms * timing.frequency_hz * timing.period_counts
        return cls(timing, timing.on_time_error - rise, rise, rise, doubt_counts=rise / 2)

    def light(self, counts: ArrayLike) -> Array:
        timing, counts = self.timing, np.asarray(counts, float)
        light = counts + self.on_time_error * np.minimum(counts / timing.segments, 1)
        if self.rise_counts:
            light = light + self.unrisen_counts * np.exp(
                -((counts / self.rise_counts) ** self.steepness)
            )
        light = np.maximum(light, _FAINTEST * counts)
        return np.asarray(light / (1 + self.sag * light / timing.period_counts))

    def risen(self, counts: Array) -> Array:
        """The mean current during a pulse, as a share of the full one."""
        lags = counts / max(self.rise_counts, 1e-9)
        return np.asarray(1 + np.expm1(-lags) / lags)

    def duty(self, counts: int) -> float:
        return float(self.light(counts)) / self.timing.period_counts

    def edge_errors(self) -> tuple[float, ...]:
        """The law as a calibration stores it, beside `on_time_error` and the sag."""
        if not self.rise_counts:
            return ()
        # For pulses too short to light, the formula may turn up again. The table must not.
        slope = _EDGE_COUNTS**_LEAST_POWER
        lights = replace(self, sag=0.0).light(_EDGE_COUNTS) / slope
        lights = np.minimum.accumulate(lights[::-1])[::-1] * slope
        return (*np.round(lights - _EDGE_COUNTS - self.on_time_error, 4).tolist()[:-1], 0.0)

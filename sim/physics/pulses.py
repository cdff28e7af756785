"""One group's pulse train, and what follows from it in closed form."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Window(NamedTuple):
    """In each frame of a strobe, only the pulses that start in this window are made."""

    opens_s: float
    """Any one time at which it opens."""
    frame_s: float
    periods: int


class Pulses(NamedTuple):
    """All of a group's outputs turn on together, once a period."""

    start_s: float
    """Any one time at which they turn on."""
    period_s: float
    on_s: Sequence[float]
    currents: Sequence[float]
    """Each output's current, as a share of the group's `current_ma`."""
    window: Window | None = None
    every: int = 1
    """The pulse comes in one of so many PWM periods. `period_s` is all of them together."""

    @classmethod
    def dark(cls, outputs: int) -> "Pulses":
        return cls(0.0, 1.0, (0.0,) * outputs, (1.0,) * outputs)

    @property
    def unskipped(self) -> "Pulses":
        """The same pulse in every PWM period."""
        if self.every == 1:
            return self
        return self._replace(period_s=self.period_s / self.every, every=1)

    @property
    def lit_share(self) -> float:
        """The share of the periods that have a pulse."""
        return self.window.periods * self.period_s / self.window.frame_s if self.window else 1.0

    def starts_s(self, time_s: float) -> list[float]:
        """The start of the period that holds this time, or of each pulse of its frame."""
        if self.window is None:
            return [time_s - (time_s - self.start_s) % self.period_s]
        first_s = self.first_of_frame_s(time_s)
        return [first_s + index * self.period_s for index in range(self.window.periods)]

    def first_of_frame_s(self, time_s: float) -> float:
        assert self.window is not None
        opened_s = time_s - (time_s - self.window.opens_s) % self.window.frame_s
        return opened_s + (self.start_s - opened_s) % self.period_s

    def into_period_s(self, time_s: float) -> float:
        """Infinite in a period that has no pulse."""
        if self.window:
            periods = (time_s - self.first_of_frame_s(time_s)) / self.period_s
            if not 0 <= periods < self.window.periods:
                return math.inf
        return (time_s - self.start_s) % self.period_s


def lead_s(pulses: Pulses, on_s: float, time_s: float) -> float:
    """How far pulses of this length are ahead of a steady light of the same mean, in its seconds.

    It is zero at the start of each period, or of each window. So the light in any stretch of time
    is the mean times its length, plus the lead at its end, less the lead at its start.
    """
    if window := pulses.window:
        whole, into_s = divmod(max(time_s - pulses.first_of_frame_s(time_s), 0.0), pulses.period_s)
        made = min(whole + min(into_s / on_s, 1.0), window.periods)
        return made / window.periods * window.frame_s - (time_s - window.opens_s) % window.frame_s
    into_s = (time_s - pulses.start_s) % pulses.period_s
    return (pulses.period_s if into_s >= on_s else into_s / on_s * pulses.period_s) - into_s


def shared_s(first: Pulses, first_on_s: float, second: Pulses, second_on_s: float) -> float:
    """How long two groups are on together, in a PWM period in which both have a pulse."""
    period_s = first.period_s / first.every
    later_s = (second.start_s - first.start_s) % period_s
    wrapped_s = later_s + second_on_s - period_s
    return max(min(first_on_s - later_s, second_on_s), 0.0) + max(min(first_on_s, wrapped_s), 0.0)


def excess(trains: Sequence[tuple[Pulses, float, float]], ceiling: float, spare_s: float) -> float:
    """The mean light above a ceiling, less the first `spare_s` light-seconds in each PWM period.

    Each train is a group's pulses with their length and their height. The rarer pulses are taken
    to come in the same periods as the others, which is the worst case.
    """
    period_s = trains[0][0].period_s / trains[0][0].every
    total = counted = 0.0
    for every in sorted({pulses.every for pulses, _, _ in trains}, reverse=True):
        firing = [train for train in trains if train[0].every <= every]
        total += max(_excess_s(firing, period_s, ceiling) - spare_s, 0.0) * (1 / every - counted)
        counted = 1 / every
    return total / period_s * trains[0][0].lit_share


def _excess_s(
    trains: Sequence[tuple[Pulses, float, float]], period_s: float, ceiling: float
) -> float:
    edges = []
    for pulses, on_s, height in trains:
        start_s = pulses.start_s % period_s
        end_s = start_s + min(on_s, period_s)
        edges += [(start_s, height), (min(end_s, period_s), -height)]
        if end_s > period_s:
            edges += [(0.0, height), (end_s - period_s, -height)]
    total = level = last_s = 0.0
    for at_s, change in sorted(edges):
        total += max(level - ceiling, 0.0) * (at_s - last_s)
        level, last_s = level + change, at_s
    return total

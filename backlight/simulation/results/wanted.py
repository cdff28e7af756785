"""What the commands allow the light to be, at any instant."""

import math
from typing import NamedTuple

from controller.colorimetry import Point, uv_of_xy
from controller.setpoint.fade import Setpoint

SETTLE_S = 0.25
"""A controller may obey a command, or follow a fade, this much late."""
_FADE_FLOOR = 0.1
"""In a fade, errors are a share of at least this much of its brighter end. A fade to or from off
passes through levels that no driver can make."""


class Allowed(NamedTuple):
    """Any level from `low` to `high`, and any colour on a line from `uv` to one of `earlier`."""

    low: float
    high: float
    floor: float
    uv: Point
    earlier: tuple[Point, ...] = ()

    def level_error(self, level: float) -> float:
        """Signed, and as a share. Light where none was asked for is 1."""
        nearest = self.low if level < self.low else self.high if level > self.high else level
        scale = max(nearest, self.floor)
        return (level - nearest) / scale if scale else float(level > 0)

    def colour_error(self, u: float, v: float) -> Point:
        """From the nearest allowed colour to this one."""
        best = du, dv = u - self.uv[0], v - self.uv[1]
        for earlier_u, earlier_v in self.earlier:
            span_u, span_v = earlier_u - self.uv[0], earlier_v - self.uv[1]
            part = min(max((du * span_u + dv * span_v) / (span_u**2 + span_v**2), 0.0), 1.0)
            best = min(best, (du - part * span_u, dv - part * span_v), key=_length)
        return best


class Wanted:
    """`latch_s` is the time that the drivers need to change the light, and `start_s` to light."""

    def __init__(self, target: Setpoint, latch_s: float, start_s: float) -> None:
        self.target, self._latch_s, self._start_s = target, latch_s, start_s
        self.goal = _only(target)
        """Where the target ends up."""
        self.grace_until_s = self.steady_from_s = 0.0
        """Until when an earlier target is allowed, and from when nothing but `goal` is."""
        self._late_s = SETTLE_S + latch_s
        self._earlier: list[tuple[float, float, Point]] = []
        """Until when each earlier level and white is still allowed."""

    def change(self, target: Setpoint, now_s: float) -> None:
        """A command ends the grace of the one before, or rapid ones would allow any light."""
        last, latched_s = self.target, now_s + self._latch_s
        kept = [(min(t, latched_s), level, xy) for t, level, xy in self._earlier if t > now_s]
        lighting = self._start_s if last.level_at(now_s) == 0 else 0.0
        self.grace_until_s = until_s = now_s + self._late_s + lighting
        self._earlier = [*kept, *((until_s, *each) for each in self._passed(last, now_s))]
        self.target, self.goal = target, _only(target)
        self.steady_from_s = max(until_s, self.fade_end_s + self._late_s)

    @property
    def fade_end_s(self) -> float:
        return max(self.target.lightness.end_s, self.target.colour.end_s)

    def at(self, now_s: float) -> Allowed:
        if now_s >= self.steady_from_s:
            return self.goal
        fade, lights = self.target.lightness, self._passed(self.target, now_s)
        lights += [(level, white) for until_s, level, white in self._earlier if now_s < until_s]
        levels, whites = zip(*lights)
        fading = fade.start_s < fade.end_s > now_s - self._late_s
        floor = _FADE_FLOOR * max(*fade.origin, *fade.goal) ** 3 if fading else 0.0
        uv, *earlier = dict.fromkeys(map(uv_of_xy, dict.fromkeys(whites)))
        return Allowed(min(levels), max(levels), floor, uv, tuple(earlier))

    def _passed(self, target: Setpoint, now_s: float) -> list[tuple[float, Point]]:
        """Where the target is, and where a fade was a moment ago."""
        return [(target.level_at(t), target.white_at(t)) for t in (now_s, now_s - self._late_s)]


def _only(target: Setpoint) -> Allowed:
    return Allowed(target.level, target.level, 0.0, uv_of_xy(target.white))


def _length(vector: Point) -> float:
    return math.hypot(*vector)

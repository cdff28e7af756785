"""From each group's duty to the codes of its outputs. On means light, and less means less."""

import math
from collections.abc import Sequence

from msgspec import Struct

from controller.colorimetry import Point
from controller.config import Config
from controller.output.dither import SpatialDither, dark
from controller.output.mixture import HELD_UV, Mixture
from controller.output.rounding import Codes, Ladder, Rounding
from controller.output.skipping import SkippedPeriods
from controller.setpoint.generator import Wanted
from controller.stage import Stage
from controller.tff import Lookup
from controller.values import Fault, Readings

RELIGHT = 1.05
"""A light that went dark below its lowest level needs this multiple of it to light again."""
_AMPLE_COUNTS = 512
"""With this much light in each group, half a count is too little to matter."""
_GIVES_WAY_UV = 0.04
"""To dim further, the white does without a group whose loss tints it by less than this."""
_FADE_FLOOR_COUNTS, _FADE_FLOOR_LEVEL = 4.0, 0.02
"""A fade from or to darkness leaves out the levels that cannot hold the white, or that give a
group with dot correction fewer counts than this; but never a level above this one."""


class QuantiserState(Struct, frozen=True):
    open_outputs: tuple[tuple[int, int], ...] = ()
    max_every: int = 1
    """The most periods that the driver can give to one pulse."""
    level: float = 0.0
    white: Point | None = None
    bounds: tuple[float, float | None] = (0.0, None)
    """The least and the most light that may be given at that setting, as shares of it."""
    made: float = 0.0
    """The level that the codes gave."""


class Quantiser(Stage[QuantiserState]):
    def __init__(self, config: Config, state: QuantiserState) -> None:
        super().__init__(config, state)
        self._build_ladders()

    def follow_driver(self, readings: Readings) -> bool:
        """Return whether the driver's means have changed, so that its last codes do not hold."""
        known = self.state.open_outputs, self.state.max_every
        open_outputs = known[0] if readings.open_outputs is None else readings.open_outputs
        if (found := (open_outputs, readings.max_every or known[1])) != known:
            self.state = QuantiserState(*found)
            self._build_ladders()
        return found != known

    def lowest_level(self, mixture: Mixture) -> float:
        """The least multiple of these duties at which the board is lit."""
        if self.config.dark_below_lowest:
            return self._true_floor(mixture, 0.0)
        return mixture.floor([each.lowest / each.full for each in self._ladders], _GIVES_WAY_UV)

    def quantise(
        self, duties: Sequence[float], last: Codes, lookup: Lookup, wanted: Wanted, derating: bool
    ) -> Codes:
        """`last` holds the codes that are showing. While `derating`, the light may go out."""
        if not any(duties):
            return tuple(map(dark, last))
        if all(not duty or duty > ample for duty, ample in zip(duties, self._ample)):
            self._limit_flicker(wanted.level, lookup)
            self._remember(wanted, (0.0, None), wanted.level)
            return self._rounding.nearest(duties, last, lookup, wanted.direction != 0)

        showing, asked = [codes.duty for codes in last], Mixture(lookup, duties)
        if not (lift := self._lift(asked, wanted, asked.luminance(showing), derating)):
            return tuple(map(dark, last))
        level, lifted = wanted.level * lift, Mixture(lookup, [duty * lift for duty in duties])
        self._limit_flicker(level, lookup)
        shown = lifted.luminance(showing)
        bounds = self._bounds(wanted, level) if shown else (0.0, None)
        low, high = min(bounds[0], shown), math.inf if bounds[1] is None else max(bounds[1], shown)
        groups = self._rounding.best(lifted, last, low, high, wanted.direction != 0)
        self._remember(wanted, bounds, level * lifted.luminance([codes.duty for codes in groups]))
        return groups

    def _lift(self, asked: Mixture, wanted: Wanted, shown: float, derating: bool) -> float:
        """What to multiply the duties by to reach the lowest level; 0 to go dark."""
        floor = self.lowest_level(asked)
        if (derating or self.config.dark_below_lowest) and floor * (1 if shown else RELIGHT) > 1:
            return 0.0
        if not derating and (wanted.direction > 0 or not wanted.goal):
            brighter_end = wanted.goal / wanted.level or shown
            true_floor = self._true_floor(asked, _FADE_FLOOR_COUNTS)
            floor = max(floor, min(true_floor, _FADE_FLOOR_LEVEL / wanted.level, brighter_end))
        return max(floor, 1.0)

    def _true_floor(self, mixture: Mixture, dimmed_counts: float) -> float:
        """The least multiple of these duties at which half a count cannot spoil the white."""
        least = []
        for ladder, pull, duty in zip(self._ladders, mixture.pulls, mixture.duties):
            counts = dimmed_counts if ladder.dims else 0.5 * abs(pull) * duty / HELD_UV
            least.append(max(ladder.lowest, counts / ladder.rarest) / ladder.full)
        return mixture.floor(least, HELD_UV)

    def _bounds(self, wanted: Wanted, level: float) -> tuple[float, float | None]:
        """After the level falls the light may not rise, and the other way about.

        Nor may a fade pass its goal, since it would have to turn back.
        """
        state = self.state
        made, goal = state.made / level, wanted.goal / level
        if wanted.white != state.white:
            return 0.0, None
        if wanted.level < state.level:
            return min(goal, made, 1.0) if wanted.direction else 0.0, made
        if wanted.level > state.level:
            return made, max(goal, made, 1.0) if wanted.direction else None
        return state.bounds

    def _remember(self, wanted: Wanted, bounds: tuple[float, float | None], made: float) -> None:
        means = self.state.open_outputs, self.state.max_every
        self.state = QuantiserState(*means, wanted.level, wanted.white, bounds, made)

    def _limit_flicker(self, level: float, lookup: Lookup) -> None:
        for ladder, share in zip(self._ladders, lookup.shares):
            if isinstance(ladder, SkippedPeriods):
                ladder.limit_flicker(level, share)

    def _build_ladders(self) -> None:
        self._ladders: list[Ladder] = []
        self.faults: list[Fault] = []
        for index, group in enumerate(self.config.groups):
            lost = [output for owner, output in self.state.open_outputs if owner == index]
            if self.config.skipping_hz:
                self._ladders.append(SkippedPeriods(self.config, index, self.state.max_every))
            else:
                self._ladders.append(SpatialDither(self.config, index, lost))
            self.faults += [Fault("led-open", f"{group.name} output {each}") for each in lost]
        self._rounding = Rounding(self.config, self._ladders)
        self._ample = [(_AMPLE_COUNTS + each.lowest) / each.full for each in self._ladders]
        self.ceilings = [ladder.ceiling for ladder in self._ladders]

"""From each group's duty to the codes of its outputs. On means light, and less means less.

Each group has a ladder: the lights that its codes can make. Where the rungs are close, each group
takes its nearest. Where they are far apart, the level moves to where the groups round best.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from msgspec import Struct
from msgspec.structs import replace

from controller.colorimetry import Point, uv_of_xyz
from controller.config import REFERENCE_C, Config
from controller.mixing import exact_mix
from controller.output.dither import SpatialDither, dark
from controller.output.mixture import HELD_UV, Mixture
from controller.output.skipping import SkippedPeriods
from controller.setpoint.generator import Wanted
from controller.stage import Stage
from controller.tff import Lookup
from controller.values import Drive, Fault, GroupDrive, Readings

Codes = tuple[GroupDrive, ...]

_AMPLE_COUNTS = 512
"""With this much light in each group, half a count is too little to matter."""
_GIVES_WAY_UV = 0.04
"""To dim further, the white does without a group whose loss tints it by less than this."""
_FADE_FLOOR_COUNTS, _FADE_FLOOR_LEVEL = 2.0, 0.02
"""A fade from or to darkness leaves out the levels that give a dithered group fewer counts than
this, or at which the white needs a group that cannot be lit; but never a level above this one."""
RELIGHT = 1.05
"""A light that went dark below its lowest level needs this multiple of it to light again."""
_FINE_UV = 0.0003
"""A rounding that costs less than this is taken with no search."""
_LEVEL_UV, _LEVEL_SQUARED_UV = 0.03, 0.25
"""An error x in the logarithm of the level is as bad as a Δu'v' of 0.03 x + 0.25 x²."""
_LEVEL_IN_A_FADE, _FREE_IN_A_FADE_UV = 0.04, 0.001
"""A fade cannot use the current to fill the gaps between counts. So it goes by the levels that
round well: any tint beyond this Δu'v' is avoided, while x counts for this share only."""
_GIVEN_WAY = 0.2
"""If a group's rung misses by this share, the others make up for its luminance."""
_UNSEEN = 1.002
"""The light may move against the level by this factor, so that its colour can be corrected."""
_STAY = 0.8
"""The cost of the codes that are showing is multiplied by this."""
_DEADBAND_COUNTS, _DEADBAND_MOST = 0.8, 0.01
_NARROW_DUTY = 0.15


class QuantiserState(Struct, frozen=True):
    open_outputs: tuple[tuple[int, int], ...] = ()
    max_every: int = 1
    """The most periods that the driver can give to one pulse."""
    level: float = 0.0
    white: Point | None = None
    bounds: tuple[float, float | None] = (0.0, None)
    """The least and the most light that may be given at that setting, as shares of it."""
    made: float = 0.0
    """The level that the codes gave when they were last chosen."""


class Quantiser(Stage[QuantiserState]):
    def __init__(self, config: Config, state: QuantiserState) -> None:
        super().__init__(config, state)
        self._build_ladders()
        indices = range(len(config.groups))
        self._tints = [_tint_as_mix(config, index) for index in indices]
        # The group that tints most goes first, so that the others can make up for it.
        self._order = sorted(indices, key=lambda index: -sum(map(abs, self._tints[index])))
        self._mixture: Mixture | None = None

    def follow_driver(self, readings: Readings, last: Drive) -> Drive:
        """Return the drive to carry on from. If the driver's means have changed, it is darkness."""
        found, state = readings.open_outputs, self.state
        means = (
            state.open_outputs if found is None else found,
            readings.max_every or state.max_every,
        )
        if means == (state.open_outputs, state.max_every):
            return last
        self.state = QuantiserState(*means)
        self._build_ladders()
        groups = self.config.groups
        dark = tuple(GroupDrive((0,) * len(g.flux), g.dot_correction, 0.0) for g in groups)
        return Drive(dark, last.phases)

    def _build_ladders(self) -> None:
        self._ladders: list[SpatialDither | SkippedPeriods] = []
        self.faults: list[Fault] = []
        for index, group in enumerate(self.config.groups):
            lost = [output for owner, output in self.state.open_outputs if owner == index]
            if self.config.skipping_hz:
                self._ladders.append(SkippedPeriods(self.config, index, self.state.max_every))
            else:
                self._ladders.append(SpatialDither(self.config, index, lost))
            self.faults += [Fault("led-open", f"{group.name} output {each}") for each in lost]
        self.ceilings = [ladder.ceiling for ladder in self._ladders]

    def lowest_level(self, duties: Sequence[float], lookup: Lookup) -> float:
        """The least multiple of these duties at which the board is lit."""
        if self.config.dark_below_lowest:
            return self._true_floor(duties, lookup, 0.0)
        least = [ladder.lowest for ladder in self._ladders]
        return self._mixture_of(lookup).floor(self._lights(duties), least, _GIVES_WAY_UV)

    def quantise(
        self, duties: Sequence[float], last: Codes, lookup: Lookup, wanted: Wanted, derating: bool
    ) -> Codes:
        """`last` holds the codes that are showing. While `derating`, the light may go out."""
        lights, ladders, fading = self._lights(duties), self._ladders, wanted.direction != 0
        if not any(lights):
            return tuple(map(dark, last))
        if all(not x or x > _AMPLE_COUNTS + y.lowest for x, y in zip(lights, ladders)):
            self._aim_at(wanted, wanted.level, lookup, True)
            return self._round(lights, last, lookup, fading)

        # What is showing says nothing of this white if it lights a group that the white leaves out.
        mixture = self._mixture_of(lookup)
        is_same_mix = all(light or not codes.duty for light, codes in zip(lights, last))
        shown = mixture.luminance(self._ratios(last, lights)) if is_same_mix else 0.0
        if not (lift := self._lift(duties, lookup, wanted, shown, derating)):
            return tuple(map(dark, last))
        level, lights = wanted.level * lift, [light * lift for light in lights]
        self._aim_at(wanted, level, lookup, shown > 0)
        codes = self._round_together(lights, last, shown / lift, mixture, fading)
        self.state = replace(
            self.state, made=level * mixture.luminance(self._ratios(codes, lights))
        )
        return codes

    def _lift(
        self, duties: Sequence[float], lookup: Lookup, wanted: Wanted, shown: float, derating: bool
    ) -> float:
        """What to multiply the duties by to reach the lowest level; 0 to go dark."""
        floor = self.lowest_level(duties, lookup)
        if (derating or self.config.dark_below_lowest) and floor * (1 if shown else RELIGHT) > 1:
            return 0.0
        if not derating and (wanted.direction > 0 or not wanted.goal):
            brighter_end = wanted.goal / wanted.level or shown
            true_floor = self._true_floor(duties, lookup, _FADE_FLOOR_COUNTS)
            floor = max(floor, min(true_floor, _FADE_FLOOR_LEVEL / wanted.level, brighter_end))
        return max(floor, 1.0)

    def _true_floor(self, duties: Sequence[float], lookup: Lookup, dithered: float) -> float:
        """The least multiple of these duties that holds the white.

        A group whose current can be dimmed is given at least `dithered` counts.
        """
        mixture, least = self._mixture_of(lookup), [ladder.lowest for ladder in self._ladders]
        for index, ladder in enumerate(self._ladders):
            if isinstance(ladder, SpatialDither):
                counts = dithered if ladder.dims else mixture.least_counts(index)
                least[index] = max(least[index], counts)
        return mixture.floor(self._lights(duties), least, HELD_UV)

    def _aim_at(self, wanted: Wanted, level: float, lookup: Lookup, is_lit: bool) -> None:
        """Set the limits of flicker and of light for this `level`, which may have been lifted.

        After the level falls the light may not rise, and the other way about. Nor may a fade pass
        its goal, since it would have to turn back.
        """
        for ladder, share in zip(self._ladders, lookup.shares):
            if isinstance(ladder, SkippedPeriods):
                ladder.limit_flicker(level, share)
        state = self.state
        bounds, made, goal = state.bounds, state.made / level, wanted.goal / level
        if not is_lit or wanted.white != state.white:
            bounds = 0.0, None
        elif wanted.level < state.level:
            bounds = min(goal, made, 1.0) if wanted.direction else 0.0, made
        elif wanted.level > state.level:
            bounds = made, max(goal, made, 1.0) if wanted.direction else None
        self.state = replace(
            state, level=wanted.level, white=wanted.white, bounds=bounds, made=level
        )

    def _round_together(
        self, lights: list[float], last: Codes, shown: float, mixture: Mixture, fading: bool
    ) -> Codes:
        """Of the levels at which some group is on a rung, take the best for colour and level."""
        low, high = self.state.bounds
        low, high = min(low, shown), math.inf if high is None else max(high, shown)

        whole_counts = fading and any(ladder.dims for ladder in self._ladders)

        def cost(codes: Codes) -> float:
            level = mixture.luminance(self._ratios(codes, lights))
            if not level or not low / _UNSEEN <= level <= high * _UNSEEN:
                return math.inf
            error, tint = abs(math.log(level)), self._tint(codes, lights, mixture)
            if whole_counts:
                error, tint = _LEVEL_IN_A_FADE * error, max(tint - _FREE_IN_A_FADE_UV, 0.0)
            return math.hypot(tint, _LEVEL_UV * error + _LEVEL_SQUARED_UV * error**2)

        nearest = self._round(lights, last, mixture.lookup, fading)
        if cost(nearest) < _FINE_UV:
            return nearest
        ratios = self._ratios(nearest, lights)
        tries = [_make_up(lights, ratios, min(max(1.0, low), high), mixture)]
        for light, codes, ratio in zip(lights, nearest, ratios):
            if ratio:
                other = max(ratio + math.copysign(1 / codes.every / light, 1 - ratio), ratio / 2)
                tries += [[each * scale for each in lights] for scale in (ratio, other)]
        options = [nearest, *(self._round(each, last, mixture.lookup, fading) for each in tries)]
        costs = {codes: cost(codes) for codes in dict.fromkeys(options)}
        if shown:
            costs[last] = costs[last] * _STAY if last in costs else cost(last)
        return min(costs, key=costs.__getitem__)

    def _round(self, lights: Sequence[float], last: Codes, lookup: Lookup, fading: bool) -> Codes:
        """Each group's nearest rung, unless the one that is showing is within the deadband."""
        groups, owed = list(last), list(lights)
        for index in self._order:
            ladder, light = self._ladders[index], max(owed[index], 0.0) if lights[index] else 0.0
            miss = abs(last[index].duty * ladder.full - light)
            deadband = self._deadband(index, light, last[index])
            if miss > deadband:
                codes = ladder.codes(light, last[index], fading)
                if miss - abs(codes.duty * ladder.full - light) > deadband:
                    groups[index] = codes
            for other, added in self._seeming_light(index, groups[index], lookup):
                owed[other] -= added
        return tuple(groups)

    def _seeming_light(
        self, index: int, codes: GroupDrive, lookup: Lookup
    ) -> Iterator[tuple[int, float]]:
        """Less current lengthens an LED's wavelength, as if some of the others had been added."""
        ladder = self._ladders[index]
        if halvings := ladder.halvings(codes):
            luminance = halvings * codes.duty * lookup.primaries[index][1]
            for other, (tint, xyz) in enumerate(zip(self._tints[index], lookup.primaries)):
                yield other, luminance * tint / xyz[1] * self._ladders[other].full

    def _tint(self, groups: Codes, lights: Sequence[float], mixture: Mixture) -> float:
        ratios = self._ratios(groups, lights)
        for index, codes in enumerate(groups):
            for other, added in self._seeming_light(index, codes, mixture.lookup):
                ratios[other] += added / lights[other] if lights[other] else 0.0
        return mixture.tint(ratios)

    def _deadband(self, index: int, light: float, shown: GroupDrive) -> float:
        """How much nearer new codes must come, so that noise cannot make them hunt."""
        ladder, tuning = self._ladders[index], self.config.tuning
        if isinstance(ladder, SpatialDither) and ladder.is_fine(light):
            return tuning.deadband_fine * light
        return max(
            min(_DEADBAND_COUNTS / shown.every, _DEADBAND_MOST * light),
            tuning.deadband_wide * light,
            tuning.deadband_narrow * min(light, _NARROW_DUTY * ladder.full),
        )

    def _lights(self, duties: Sequence[float]) -> list[float]:
        return [duty * ladder.full for duty, ladder in zip(duties, self._ladders)]

    def _ratios(self, groups: Codes, lights: Sequence[float]) -> list[float]:
        made = self._lights([codes.duty for codes in groups])
        return [each / light if light else 0.0 for each, light in zip(made, lights)]

    def _mixture_of(self, lookup: Lookup) -> Mixture:
        if self._mixture is None or self._mixture.lookup is not lookup:
            self._mixture = Mixture(lookup)
        return self._mixture


def _make_up(
    lights: Sequence[float], ratios: Sequence[float], level: float, mixture: Mixture
) -> list[float]:
    """Lights that reach this level, although some groups have given way."""
    fixed = [abs(ratio - 1) > _GIVEN_WAY for ratio in ratios]
    given = mixture.luminance([ratio * each for ratio, each in zip(ratios, fixed)])
    rest = mixture.luminance(ratios) - given
    scale = (level - given) / rest if rest > 0 else 1.0
    return [light * (ratio if each else scale) for light, ratio, each in zip(lights, ratios, fixed)]


def _tint_as_mix(config: Config, dimmed: int) -> list[float]:
    """The luminance of each other group that halving this group's current seems to add.

    It is counted against the dimmed group's own light, whose small change is left as luminance.
    """
    tints = [0.0] * len(config.groups)
    primaries = [group.xyz.at(REFERENCE_C) for group in config.groups]

    def area(three: Sequence[int]) -> float:
        a, b, c = (complex(*uv_of_xyz(primaries[index])) for index in three)
        return abs(((b - a).conjugate() * (c - a)).imag)

    widest = max(combinations(range(len(primaries)), 3), key=area, default=())
    if dimmed in widest:
        mix = exact_mix([primaries[i] for i in widest], config.groups[dimmed].half_current_tint)
        for index, tint in zip(widest, mix):
            tints[index] = 0.0 if index == dimmed else tint
    return tints

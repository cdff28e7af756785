"""The codes that come nearest to a mixture of duties.

Each group has a ladder: the duties that its codes can make. Where the rungs are close, each group
takes its nearest. Where they are far apart, the level moves to where the groups round best.
"""

import math
from collections.abc import Sequence
from itertools import combinations

from controller.colorimetry import uv_of_xyz
from controller.config import REFERENCE_C, Config
from controller.mixing import exact_mix
from controller.output.dither import SpatialDither
from controller.output.mixture import Mixture
from controller.output.skipping import SkippedPeriods
from controller.tff import Lookup
from controller.values import GroupDrive

Codes = tuple[GroupDrive, ...]
Ladder = SpatialDither | SkippedPeriods

_FINE_UV = 0.0003
"""A rounding that costs less than this is taken with no search."""
_LEVEL_UV, _LEVEL_SQUARED_UV = 0.03, 0.25
"""An error x in the logarithm of the level costs as much as a Δu'v' of 0.03 x + 0.25 x²."""
_LEVEL_IN_A_FADE, _FREE_IN_A_FADE_UV = 0.04, 0.001
"""A fade cannot use the current to fill the gaps between counts. So it goes by the levels that
round well: x counts for this share only, and any tint beyond this Δu'v' counts in full."""
_GIVEN_WAY = 0.2
"""If a group's rung misses by this share, the others make up for its luminance."""
_UNSEEN = 1.002
"""The light may pass its bounds by this factor, so that its colour can be corrected."""
_STAY = 0.8
"""The cost of the codes that are showing is multiplied by this."""
_DEADBAND_COUNTS, _DEADBAND_MOST = 0.8, 0.01
_NARROW_DUTY = 0.15


class Rounding:
    def __init__(self, config: Config, ladders: Sequence[Ladder]) -> None:
        self._tuning, self._ladders = config.tuning, ladders
        self._tints = [_tint_as_mix(config, index) for index in range(len(ladders))]

    def nearest(self, duties: Sequence[float], last: Codes, lookup: Lookup, fading: bool) -> Codes:
        """Each group's nearest rung, unless the one that is showing is within the deadband.

        Where a low current shifts a group's colour, a second pass lets the others make up for it.
        """
        groups, shifts = list(last), dict[int, list[float]]()
        for _ in range(2):
            for index, (ladder, shown) in enumerate(zip(self._ladders, last)):
                if duty := duties[index]:
                    duty = max(duty - sum(shift[index] for shift in shifts.values()), 0.0)
                miss, deadband = abs(shown.duty - duty), self._deadband(ladder, duty, shown)
                codes = (
                    ladder.codes(duty * ladder.full, shown, fading) if miss > deadband else shown
                )
                groups[index] = codes if miss - abs(codes.duty - duty) > deadband else shown
                if shift := self._shift(index, groups[index], lookup):
                    shifts[index] = shift
            if not shifts:
                break
        return tuple(groups)

    def best(self, wanted: Mixture, last: Codes, low: float, high: float, fading: bool) -> Codes:
        """Of the levels at which some group is on a rung, the best for colour and level together.

        Its luminance, as a share of what is wanted, is from `low` to `high`.
        """
        duties, lookup = wanted.duties, wanted.lookup
        whole_counts = fading and any(ladder.dims for ladder in self._ladders)

        def cost(groups: Codes) -> float:
            made = [codes.duty for codes in groups]
            level = wanted.luminance(made)
            if not level or not low / _UNSEEN <= level <= high * _UNSEEN:
                return math.inf
            shifts = [self._shift(index, codes, lookup) for index, codes in enumerate(groups)]
            made = [sum(each) for each in zip(made, *filter(None, shifts))]
            error, tint = abs(math.log(level)), wanted.tint(made)
            if whole_counts:
                error, tint = _LEVEL_IN_A_FADE * error, max(tint - _FREE_IN_A_FADE_UV, 0.0)
            return math.hypot(tint, _LEVEL_UV * error + _LEVEL_SQUARED_UV * error**2)

        nearest = self.nearest(duties, last, lookup, fading)
        if cost(nearest) < _FINE_UV:
            return nearest
        tries = [_make_up(wanted, [codes.duty for codes in nearest], min(max(1.0, low), high))]
        for duty, codes, ladder in zip(duties, nearest, self._ladders):
            if codes.duty:
                count = math.copysign(1 / codes.every / ladder.full, duty - codes.duty)
                for rung in (codes.duty, max(codes.duty + count, codes.duty / 2)):
                    tries.append([each * rung / duty for each in duties])
        options = [nearest, *(self.nearest(each, last, lookup, fading) for each in tries)]
        costs = {groups: cost(groups) for groups in dict.fromkeys(options)}
        if all(duty or not codes.duty for duty, codes in zip(duties, last)):
            costs[last] = costs[last] * _STAY if last in costs else cost(last)
        return min(costs, key=costs.__getitem__)

    def _shift(self, index: int, codes: GroupDrive, lookup: Lookup) -> list[float]:
        """Less current lengthens an LED's wavelength, as if these duties had been added."""
        if not (halvings := self._ladders[index].halvings(codes)):
            return []
        luminance = halvings * codes.duty * lookup.primaries[index][1]
        return [
            luminance * tint / xyz[1] for tint, xyz in zip(self._tints[index], lookup.primaries)
        ]

    def _deadband(self, ladder: Ladder, duty: float, shown: GroupDrive) -> float:
        """How much nearer new codes must come, so that noise cannot make them hunt."""
        if isinstance(ladder, SpatialDither) and ladder.is_fine(duty * ladder.full):
            return self._tuning.deadband_fine * duty
        return max(
            min(_DEADBAND_COUNTS / shown.every / ladder.full, _DEADBAND_MOST * duty),
            self._tuning.deadband_wide * duty,
            self._tuning.deadband_narrow * min(duty, _NARROW_DUTY),
        )


def _make_up(wanted: Mixture, made: Sequence[float], level: float) -> list[float]:
    """Duties that reach this level, although some of those that were `made` have given way."""
    fixed = [abs(own - duty) > _GIVEN_WAY * duty for own, duty in zip(made, wanted.duties)]
    given = wanted.luminance([own * stays for own, stays in zip(made, fixed)])
    rest = wanted.luminance(made) - given
    scale = (level - given) / rest if rest > 0 else 1.0
    return [own if stays else duty * scale for own, duty, stays in zip(made, wanted.duties, fixed)]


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

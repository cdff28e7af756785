"""Spatial dither: the light that one group's codes can make.

Counts are distributed over the group's outputs one at a time, which gives N outputs N times the
resolution of one. Light is measured in counts of an average output.
"""

import math
from bisect import bisect_right
from collections.abc import Collection
from itertools import accumulate
from operator import mul

from controller.config import Config
from controller.values import GroupDrive

_FINE_BELOW = 256
"""From here up, half a count is under 0.2 %, and the current is left alone."""
_SMALL_STEP = 0.05
"""In a fade, the lit outputs may change their light by this share through current alone."""
_STAY = 0.003
"""The outputs that are lit stay lit, unless others come closer by this share of the light."""


def dark(last: GroupDrive) -> GroupDrive:
    """Outputs that go dark keep their current, or they would flash on the way."""
    return GroupDrive((0,) * len(last.greyscale), last.dot_correction, 0.0)


class SpatialDither:
    rarest = 1

    def __init__(self, config: Config, index: int, lost: Collection[int]) -> None:
        self._group = group = config.groups[index]
        self._order = [output for output in group.fill_order if output not in lost]
        self._sums = [0.0, *accumulate(group.flux[output] for output in self._order)]
        offsets = group.on_time_offsets or (0.0,) * len(group.flux)
        self._errors = [group.on_time_error + offset for offset in offsets]
        firsts = [
            (1 + error / config.segments) * flux for error, flux in zip(self._errors, group.flux)
        ]
        self._half = half = len(self._order) // 2
        self._orders = (self._order, self._order[half:] + self._order[:half])
        self._halves = [order[:half] for order in self._orders]
        self._first_sums = [[0.0, *accumulate(firsts[o] for o in each)] for each in self._orders]
        """For each of those orders, the light of so many outputs with one count each."""
        self._segments = config.segments
        self._fewest = config.min_counts * (len(self._order) if config.min_counts > 1 else 1)
        self._most = config.max_counts * len(self._order)
        self._least_codes = [math.ceil(c / config.current_dimming) for c in group.dot_correction]
        self.dims = bool(group.dot_correction) and config.current_dimming > 1
        self.full = config.period_counts * len(group.flux)
        """The light of a duty of 1."""
        self.ceiling = max(self._light(self._most) / self.full, 1e-9)
        """The highest duty."""
        least_current = config.current_dimming**-group.current_exponent if self.dims else 1.0
        self.lowest = self._light(min(self._most, self._fewest)) * least_current
        """The least light that is not darkness."""

    def is_fine(self, light: float) -> bool:
        """Say whether this light is so little that the current has a part in making it."""
        return self.dims and light < _FINE_BELOW

    def halvings(self, codes: GroupDrive) -> float:
        """How many times these codes have halved the current of the lit outputs."""
        if not self.is_fine(codes.duty * self.full):
            return 0.0
        matched = sum(map(mul, codes.greyscale, self._group.dot_correction))
        current = sum(map(mul, codes.greyscale, codes.dot_correction))
        return math.log2(matched / current) if current else 0.0

    def codes(self, light: float, last: GroupDrive, fading: bool) -> GroupDrive:
        """The codes nearest to this light.

        Greyscale and current cannot change in the same instant, so a fade must never trade one
        against the other on a lit output. It uses counts alone until fewer than half the outputs
        are lit. From there, each change of total moves to the other half of the outputs: they
        take their current while still dark, and one latch swaps the halves.
        """
        if not self._order or light < self.lowest / 2:
            return dark(last)
        total = max(self._counts_below(light), self._fewest)
        lit = [side for side in (0, 1) if any(last.greyscale[o] for o in self._halves[side])]
        can_swap = total < self._half and len(lit) < 2 and self._fewest == 1
        if not self.is_fine(light) or (fading and not can_swap):
            total = self._nearest_total(light)
            greyscale = self._distribute_counts(total, self._order)
            currents = self._group.dot_correction
            if total < len(greyscale) and currents:
                # An output that goes dark keeps its current, or it would flash on the way.
                pairs = zip(greyscale, currents, last.dot_correction)
                currents = tuple([new if counts else old for counts, new, old in pairs])
            return GroupDrive(greyscale, currents, self._light(total) / self.full)

        # Halving the current leaves more than half the light, so between one count and two
        # there is a gap; the nearer side of it is taken.
        if not can_swap:
            choices = [(total + 1, self._orders[0]), (total, self._orders[0])]
        else:
            choices = []
            # New currents come some periods before new counts, so a large step would tint.
            if lit and (not fading or abs(last.duty * self.full / light - 1) < _SMALL_STEP):
                choices.append((sum(last.greyscale), self._orders[lit[0]]))
            for side in {0, 1} - set(lit):
                below = max(bisect_right(self._first_sums[side], light) - 1, 1)
                choices += [(min(n, self._half), self._orders[side]) for n in (below + 1, below)]
            if not fading:  # At rest the colour matters more than which half is lit.
                choices.append((total + 1, self._orders[0]))
        options = [self._dimmed(light, min(n, self._most), order, last) for n, order in choices]
        misses = [abs(codes.duty * self.full / light - 1) for codes in options]
        misses[0] -= _STAY
        return options[misses.index(min(misses))]

    def _dimmed(self, light: float, total: int, order: list[int], last: GroupDrive) -> GroupDrive:
        group = self._group
        greyscale = self._distribute_counts(total, order)
        lit = {o: (greyscale[o] + self._errors[o]) * group.flux[o] for o in order[:total]}
        undimmed = sum(lit.values())
        currents, made, owed = list(last.dot_correction), 0.0, 0.0
        for output, brightest in lit.items():
            # Each output takes up what rounding left over from the one before.
            owed += brightest * light / undimmed
            matched = group.dot_correction[output]
            ideal = matched * math.pow(max(owed - made, 0) / brightest, 1 / group.current_exponent)
            currents[output] = min(max(round(ideal), self._least_codes[output]), matched)
            made += brightest * math.pow(currents[output] / matched, group.current_exponent)
        return GroupDrive(greyscale, tuple(currents), made / self.full)

    def _distribute_counts(self, total: int, order: list[int]) -> tuple[int, ...]:
        each, spare = divmod(total, len(order))
        outputs = len(self._group.flux)
        if len(order) == outputs:
            greyscale = [each] * outputs
        else:
            greyscale = [0] * outputs
            for output in order:
                greyscale[output] = each
        for output in order[:spare]:
            greyscale[output] += 1
        return tuple(greyscale)

    def _light(self, total: int) -> float:
        if not total:
            return 0.0
        each, spare = divmod(total, len(self._order))
        first_sums, segments = self._first_sums[0], self._segments
        if each < segments:  # Each of these counts is a pulse of its own, with its on-time error.
            return each * first_sums[-1] + first_sums[spare]
        return segments * first_sums[-1] + (each - segments) * self._sums[-1] + self._sums[spare]

    def _nearest_total(self, light: float) -> int:
        total = max(self._counts_below(light), self._fewest)
        nearer_above = 2 * light > self._light(total) + self._light(total + 1)
        return total + (total < self._most and nearer_above)

    def _counts_below(self, light: float) -> int:
        """The largest total whose light is no more than this."""
        sums, whole = self._first_sums[0], 0
        if light >= self._segments * sums[-1]:
            light, sums, whole = light - self._segments * sums[-1], self._sums, self._segments
        more, left = divmod(light, sums[-1])
        spare = max(bisect_right(sums, left) - 1, 0)
        return min((whole + int(more)) * len(self._order) + spare, self._most)

"""Chooses a light sensor's range from the height of the light's pulses.

PWM lowers the mean of a light but not its pulses, and an integrating converter clips a pulse
that is over its full scale while the result still looks small. So the highest count is predicted
as `gain * height + background`. The height comes from the drive. The gain, which is the real
signal over the predicted one, and the steady background are learnt from the samples.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

_CLIPPED = 0.95
"""A sample is discarded if its pulses may have passed this share of full scale."""
_RANGE_UP, _RANGE_DOWN = 0.75, 0.6
"""The shares of full scale above which a range is left, and below which it is entered."""
_STEADY = 1.2
"""The gain is learnt only if the mean changed by less than this factor during the round."""
_FIRST_GAIN, _GAIN_SPREAD = 1.5, 1.25
_MAX_MARGIN, _MARGIN_DECAY = 32.0, 0.98


class Light(NamedTuple):
    """What the drive should give on a sensor's brightest channel, in counts."""

    mean: float = 0.0
    height: float = 0.0


class AutoRange:
    """`full_scales` are the counts at the top of each range, the most sensitive first.

    If `expect` is never called, all light is taken to be steady.
    """

    def __init__(self, full_scales: Sequence[float]) -> None:
        self._full_scales, self._top = full_scales, len(full_scales) - 1
        self.index = self._top
        self.lowest = 0
        """No more sensitive range than this is chosen."""
        self.hurried = False
        """Faint light does not get a longer window."""
        self._light = Light()
        self._least_mean = self._most_mean = self._most_height = 0.0
        self._gain = self._gain_limit = _FIRST_GAIN
        self._brightest_mean = self._dark = 0.0
        self._background = math.inf
        self._margin = 1.0

    @property
    def top_scale(self) -> float:
        return self._full_scales[-1]

    @property
    def at_top(self) -> bool:
        return self.index == self._top

    @property
    def fill(self) -> float:
        """The mean that is expected of the drive alone, as a share of the present full scale."""
        return self._gain * self._light.mean / self._full_scales[self.index]

    def expect(self, light: Light) -> bool:
        """Take the light from now on. Return whether the round under way can still hold it."""
        self._light = light
        self._least_mean = min(self._least_mean, light.mean)
        self._most_mean = max(self._most_mean, light.mean)
        self._most_height = max(self._most_height, light.height)
        return self.at_top or not self._is_clipped()

    def choose(self, dark: bool = False) -> int:
        """Begin a round and return its range. For the `dark`, try the most sensitive one."""
        self._least_mean = self._most_mean = self._light.mean
        self._most_height = self._light.height
        if dark:
            self._background = 0.0
        peak = self._margin * self._gain * self._light.height + self._background
        for index, full_scale in enumerate(self._full_scales):
            if peak < full_scale * (_RANGE_DOWN if index < self.index else _RANGE_UP):
                break
        self.index = max(index, self.lowest)
        return self.index

    def accept(self, brightest: float, overloaded: bool = False) -> bool:
        """Learn from a round's highest count. Return whether its pulses were within range."""
        over_scale = brightest >= self._full_scales[self.index]
        if over_scale or overloaded:
            if not over_scale:
                self._margin = min(2 * self._margin, _MAX_MARGIN)  # The prediction was too low.
            self._background = math.inf  # The next round measures afresh, on the top range.
            return False
        self._margin = max(self._margin * _MARGIN_DECAY, 1.0)
        if not self._most_mean:
            self._dark = self._background = brightest
        elif self._most_mean < _STEADY * self._least_mean:
            self._learn_gain(brightest, self._least_mean)
        else:
            self._background = min(self._background, brightest)
        return not self._is_clipped()

    def _learn_gain(self, brightest: float, mean: float) -> None:
        # Room light in a faint sample would pass for very high pulses. So only the brightest
        # drive so far, less the dark counts, may raise the limit on the gain.
        brightest_yet = mean > _STEADY * self._brightest_mean
        if brightest_yet:
            self._gain_limit = max(self._gain_limit, _GAIN_SPREAD * (brightest - self._dark) / mean)
        self._gain = min(brightest / mean, self._gain_limit)
        self._background = brightest - self._gain * mean
        if brightest_yet and not self._is_clipped():
            self._brightest_mean = mean

    def _is_clipped(self) -> bool:
        peak = self._gain * self._most_height + self._background
        return peak > _CLIPPED * self._full_scales[self.index]

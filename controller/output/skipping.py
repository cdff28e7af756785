"""Skipped periods: dim light from pulses that are rarer, and not shorter.

A MOSFET and a metre of wire cannot make a true pulse much shorter than a microsecond. So a group
fires in one of every N periods, and its pulse is N times as long. Light is measured in counts of
one period.
"""

import math
from bisect import bisect_left
from functools import cache

from controller.config import Config, Table
from controller.output.dither import dark
from controller.values import GroupDrive

_LONG_S = 2e-6
"""Periods are skipped to keep a pulse's light this long, as far as flicker allows."""
_SURE_S, _SURE_UNCALIBRATED_S = 0.125e-6, 0.375e-6
"""The least light of a pulse that the white may rest on. Edges that are unknown could take more."""
_FAINTEST_S = 0.03e-6
_SLOWEST_HZ = 100.0
_RATES_HZ = Table(-4, 1, ((_SLOWEST_HZ,), (1000.0,), (3000.0,)))
"""The slowest rate of pulses, against log₁₀ of the level: at 1:10,000, 1:1,000 and 1:100."""
_MINOR_SHARE, _HZ_PER_SHARE = 0.15, 2500.0
"""A group with less of the luminance may be slower. Short pulses modulate the light by twice its
share, which IEEE 1789 counts as low risk up to 0.08 % for each hertz."""
_CLOSE, _SHORTER = 0.002, 0.8
"""N may be lowered to this share of itself, to find a pulse that comes this close to the light."""


class SkippedPeriods:
    dims = False

    def __init__(self, config: Config, index: int, max_every: int) -> None:
        assert config.skipping_hz is not None
        group, self._pwm_hz = config.groups[index], config.skipping_hz
        self.full = config.period_counts
        """The light of a duty of 1."""
        self._error, self._edges = group.on_time_error, group.edge_errors
        self._pulse = cache(self._light_of_a_pulse)
        counts_per_s = self._pwm_hz * self.full
        self._long = _LONG_S * counts_per_s
        codes = range(config.min_counts, config.max_counts + 1)
        self._codes = codes[bisect_left(codes, _FAINTEST_S * counts_per_s, key=self._pulse) :]
        self.rarest = self._allowed = min(max_every, int(self._pwm_hz / _SLOWEST_HZ))
        """The largest N."""
        self.ceiling = self._pulse(config.max_counts) / self.full
        """The highest duty."""
        sure = (_SURE_S if config.calibrated else _SURE_UNCALIBRATED_S) * counts_per_s
        self.lowest = self._pulse(self._nearest_code(sure)) / self.rarest
        """The least light that the white may rest on. A group that it can spare goes lower."""

    def limit_flicker(self, level: float, share: float) -> None:
        """Choose the slowest rate for a group that has this share of a light at this level."""
        (slowest_hz,) = _RATES_HZ.at(math.log10(level))
        if share < _MINOR_SHARE:
            slowest_hz = min(slowest_hz, _HZ_PER_SHARE * share)
        self._allowed = min(int(self._pwm_hz / max(slowest_hz, _SLOWEST_HZ)), self.rarest)

    def halvings(self, codes: GroupDrive) -> float:
        """How many times the slow rise of this pulse halves its mean current."""
        (code,) = codes.greyscale
        return max(math.log2(code / self._pulse(code)), 0.0) if code else 0.0

    def codes(self, light: float, last: GroupDrive, fading: bool) -> GroupDrive:
        """The length and the N that come nearest to this light."""
        faintest = self._pulse(self._codes[0])
        if light * self.rarest < faintest / 2:
            return dark(last)
        rarest = min(math.ceil(self._long / light), self._allowed)
        # Flicker gives way before the colour does, if even the shortest pulse is too bright.
        rarest = min(max(rarest, math.ceil(faintest / light)), self.rarest)
        options = []
        for every in range(rarest, math.ceil(_SHORTER * rarest) - 1, -1):
            code = self._nearest_code(light * every)
            options.append((abs(self._pulse(code) / every - light), code, every))
            if options[-1][0] < _CLOSE * light:
                break
        _, code, every = min(options)
        return GroupDrive((code,), (), self._pulse(code) / every / self.full, every)

    def _light_of_a_pulse(self, code: int) -> float:
        return code + self._error + (self._edges.at(math.log2(code))[0] if self._edges else 0.0)

    def _nearest_code(self, light: float) -> int:
        above = bisect_left(self._codes, light, key=self._pulse)
        either = self._codes[max(above - 1, 0) : above + 1]
        return min(either, key=lambda code: abs(self._pulse(code) - light))

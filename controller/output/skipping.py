"""Skipped periods: dim light from pulses that are rarer, and not shorter.

A MOSFET and a metre of wire cannot make a true pulse much shorter than a microsecond. So a group
fires in one of every N periods, and its pulse is N times as long. Light is measured in counts of
one period.
"""

import math
from bisect import bisect_left

from controller.config import Config, Table
from controller.values import GroupDrive

_LONG_S = 1e-6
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
        self._error, self._max_counts = group.on_time_error, config.max_counts
        counts_per_s, edges = self._pwm_hz * self.full, group.edge_errors
        self._long = _LONG_S * counts_per_s
        longest = math.ceil(2 ** (edges.first + edges.step * len(edges.rows))) if edges else 0
        pulses = [
            (code + self._error + (edges.at(math.log2(code))[0] if edges else 0.0), code)
            for code in range(config.min_counts, max(longest, math.ceil(self._long - self._error)))
        ]
        self._short = sorted(each for each in pulses if each[0] >= _FAINTEST_S * counts_per_s)
        """The light and the code of each pulse that is too short to go by `on_time_error` alone."""
        self._rarest = self._allowed = min(max_every, int(self._pwm_hz / _SLOWEST_HZ))
        self.ceiling = (config.max_counts + self._error) / self.full
        """The highest duty."""
        self.faintest = self._short[0][0] / self._rarest
        """The least light that is not darkness."""
        sure = (_SURE_S if config.calibrated else _SURE_UNCALIBRATED_S) * counts_per_s
        self.lowest = self._nearest_pulse(sure)[0] / self._rarest
        """The least light that the white may rest on."""

    def limit_flicker(self, level: float, share: float) -> None:
        """Choose the slowest rate for a group that has this share of a light at this level."""
        (slowest_hz,) = _RATES_HZ.at(math.log10(level))
        if share < _MINOR_SHARE:
            slowest_hz = min(slowest_hz, _HZ_PER_SHARE * share)
        self._allowed = min(int(self._pwm_hz / max(slowest_hz, _SLOWEST_HZ)), self._rarest)

    def dark(self, last: GroupDrive) -> GroupDrive:
        return GroupDrive((0,), (), 0.0)

    def codes(self, light: float, last: GroupDrive, fading: bool) -> GroupDrive:
        """The length and the N that come nearest to this light."""
        if light < self.faintest / 2:
            return self.dark(last)
        rarest = min(math.ceil(self._long / light), self._allowed)
        # Flicker gives way before the colour does, if even the shortest pulse is too bright.
        rarest = min(max(rarest, math.ceil(self._short[0][0] / light)), self._rarest)
        options = []
        for every in range(rarest, math.ceil(_SHORTER * rarest) - 1, -1):
            pulse, code = self._nearest_pulse(light * every)
            options.append((abs(pulse / every - light), code, pulse, every))
            if options[-1][0] < _CLOSE * light:
                break
        _, code, pulse, every = min(options)
        return GroupDrive((code,), (), pulse / every / self.full, every)

    def _nearest_pulse(self, light: float) -> tuple[float, int]:
        if light > self._short[-1][0]:
            code = min(round(light - self._error), self._max_counts)
            return code + self._error, code
        above = bisect_left(self._short, (light, 0))
        return min(self._short[max(above - 1, 0) : above + 1], key=lambda p: abs(p[0] - light))

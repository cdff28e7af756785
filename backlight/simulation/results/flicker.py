"""Flicker by three measures: percent flicker, SVM (CIE TN 006) and IEEE 1789's low-risk limit.

The light has a fast part, which is one PWM period, and a slow part, which is how its mean over a
period changes while the setpoint is held.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from backlight.simulation.results.waveform import Waveform

WINDOW_S = 16.0
"""The spectrum of the slow part is taken over this many seconds of held light."""
_SHORTEST_WINDOW_S = 3.0
_RATE_HZ = 1000
_BAND_EDGES_HZ = np.geomspace(1, 500, 28)
"""The slow part is reported in bands of a third of an octave."""
_SVM_HIGHEST_HZ, _SVM_EXPONENT = 2000, 3.7


@dataclass(frozen=True)
class Line:
    """A line of the light's spectrum. Its modulation is in per cent of the mean light."""

    frequency_hz: float
    modulation_pct: float

    @property
    def share_of_limit(self) -> float:
        return self.modulation_pct / low_risk_pct(self.frequency_hz)


def low_risk_pct(frequency_hz: float) -> float:
    """The deepest modulation that IEEE 1789 counts as low risk. Above 1250 Hz any depth is."""
    if frequency_hz > 1250:
        return math.inf
    return (0.025 if frequency_hz < 90 else 0.08) * frequency_hz


def percent_flicker(luminances: Sequence[float]) -> float:
    """(max − min) / (max + min) in per cent, which IEEE 1789 also calls modulation."""
    high, low = max(luminances, default=0.0), min(luminances, default=0.0)
    return 100 * (high - low) / (high + low) if high else 0.0


def svm(spectrum: Sequence[Line]) -> float:
    """The stroboscopic visibility measure. At 1, half of all viewers see the effect.

    Each line up to 2 kHz is divided by the modulation that is just visible at its frequency, and
    the results are added as a Minkowski sum. Both are as CIE TN 006:2016 defines them.
    """
    total = 0.0
    for line in spectrum:
        if (hz := line.frequency_hz) <= _SVM_HIGHEST_HZ:
            threshold = 1 / (1 + math.exp(-0.00518 * (hz - 306.6))) + 20 * math.exp(-hz / 10)
            total += (line.modulation_pct / 100 / threshold) ** _SVM_EXPONENT
    return math.pow(total, 1 / _SVM_EXPONENT)


def harmonics(waveform: Waveform) -> list[Line]:
    """The Fourier series of one period up to 2 kHz. It is exact, since the light is in steps."""
    period_s, luminance = waveform.edges_s[-1], np.array(waveform.luminance)
    edges = np.array(waveform.edges_s) / period_s
    if not (mean := luminance @ np.diff(edges)):
        return []
    lines = []
    for order in range(1, int(_SVM_HIGHEST_HZ * period_s + 1e-9) + 1):
        amplitude = abs(luminance @ np.diff(np.exp(-2j * np.pi * order * edges))) / (np.pi * order)
        lines.append(Line(min(order / period_s, _SVM_HIGHEST_HZ), float(100 * amplitude / mean)))
    return lines


def of_skipped_periods(waveform: Waveform) -> list[Line]:
    """The lines up to 2 kHz of groups that pulse in one period of several.

    Lines of one frequency are added as if in phase, since nothing keeps such groups apart.
    """
    period_s, total = waveform.edges_s[-1], sum(train.luminance for train in waveform.trains)
    depths: dict[Fraction, float] = defaultdict(float)
    for every, on_s, luminance in waveform.trains:
        for order in range(1, int(_SVM_HIGHEST_HZ * period_s * every) + 1):
            roll_off = abs(float(np.sinc(order * on_s / every / period_s)))
            depths[Fraction(order, every)] += 2 * roll_off * luminance / total
    return [Line(rate / period_s, 100 * depth) for rate, depth in sorted(depths.items()) if depth]


def measure(
    waveform: Waveform | None,
    changes: Sequence[tuple[float, float]],
    end_s: float,
    ripple: Sequence[tuple[float, float]] = (),
) -> tuple[list[Line], float, float]:
    """Return the lines that IEEE 1789 judges, the percent flicker and the SVM of both parts.

    `waveform` is None for a light without pulses. Percent flicker takes the slow part over the
    last second only, so that a drift such as a lamp's warm-up does not count as flicker.
    `ripple` is the frequency and depth of the lines that a driver's longer cycle adds.
    """
    slow = of_changes(changes, end_s)
    slow += [
        Line(hz, 100 * depth) for hz, depth in ripple if hz <= _SVM_HIGHEST_HZ and depth > 1e-6
    ]
    ends_s = [at_s for at_s, _ in changes[1:]] + [end_s]
    recent = [value for (_, value), until_s in zip(changes, ends_s) if until_s > end_s - 1]
    if waveform is None:
        return slow, percent_flicker(recent), svm(slow)
    pwm = Line(1 / waveform.edges_s[-1], percent_flicker(waveform.luminance))
    percent = max(pwm.modulation_pct, percent_flicker(recent))
    if any(train.every > 1 for train in waveform.trains):
        skipped = of_skipped_periods(waveform)
        # IEEE 1789's modulation is (max − min) / (max + min), which cannot pass 100 %.
        judged = [Line(line.frequency_hz, min(line.modulation_pct, 100.0)) for line in skipped]
        return [*slow, *judged, pwm], percent, svm(slow + skipped)
    return [*slow, pwm], percent, svm(slow + harmonics(waveform))


def of_changes(changes: Sequence[tuple[float, float]], end_s: float) -> list[Line]:
    """The strongest line in each band, from (time, luminance) at each change of a held light."""
    start_s = max(changes[0][0], end_s - WINDOW_S) if changes else end_s
    if end_s - start_s < _SHORTEST_WINDOW_S:
        return []
    times_s, values = np.array([*changes, (end_s, 0.0)]).T
    exposure = np.concatenate([[0], np.cumsum(values[:-1] * np.diff(times_s))])
    grid_s = np.arange(start_s, end_s, 1 / _RATE_HZ)
    light = np.diff(np.interp(grid_s, times_s, exposure))
    if light.mean() <= 0:
        return []
    window = np.hanning(len(light))
    amplitudes = 2 * np.abs(np.fft.rfft((light / light.mean() - 1) * window)) / window.sum()
    frequencies_hz = np.fft.rfftfreq(len(light), 1 / _RATE_HZ)
    bands = np.digitize(frequencies_hz, _BAND_EDGES_HZ)
    lines = []
    for band in np.unique(bands[bands > 0]):
        strongest = np.argmax(np.where(bands == band, amplitudes, -1))
        lines.append(Line(float(frequencies_hz[strongest]), 100 * float(amplitudes[strongest])))
    return lines

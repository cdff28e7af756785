"""Dot correction: lower every output's current until it matches the dimmest."""

import math
from collections.abc import Sequence

from backlight.calibration.data.stored import GroupCalibration

_MIN_CURRENT = 0.5
"""An output that needs less than half the current to match is no spread, but a fault."""
_ROUNDING_OFFSETS = (0.0, -0.1, 0.1, -0.2, 0.2, -0.3, 0.3, -0.4, 0.4, -0.49, 0.49)


def ideal_code(baseline: float, luminance: float, full: int, exponent: float = 1.0) -> float:
    """The unrounded code that brings `luminance` down to `baseline`.

    Light goes as current to the power `exponent`. TI's article takes that as 1 and `full` as 64,
    but a TLC5940 divides by 63. `full` is the code for full current.
    """
    return float(full * (baseline / luminance) ** (1 / exponent))


def match(luminances: Sequence[float], exponent: float, full: int) -> tuple[int, ...]:
    """The dimmest keeps its full current. The others aim within half a code of it."""
    ideal = [ideal_code(min(luminances), each, full, exponent) for each in luminances]
    options = [
        tuple(
            max(round(code * (1 + offset / full)), math.ceil(_MIN_CURRENT * full)) for code in ideal
        )
        for offset in _ROUNDING_OFFSETS
    ]

    def spread(codes: tuple[int, ...]) -> float:
        lights = matched(luminances, codes, exponent)
        return max(lights) / min(lights)

    return min(options, key=spread)


def matched(luminances: Sequence[float], codes: Sequence[int], exponent: float) -> list[float]:
    """Each output's luminance with these codes; as it is, if there are none."""
    if not codes:
        return list(luminances)
    return [each * (code / max(codes)) ** exponent for each, code in zip(luminances, codes)]


def unmatched(group: GroupCalibration) -> list[float]:
    """Each output's luminance at full current, as a calibration recorded it, on any scale."""
    return matched(group.flux, group.dot_correction, -group.current_exponent)

"""How far the true colour may be from the core's estimate of it, 19 times in 20, as Δu'v'.

No sensor can see these errors. Those of the calibration's reference are worked out for the mix that
is lit, and the others are bounds taken from simulated fleets. They are independent, and add as
squares.
"""

import math
from collections.abc import Sequence
from operator import mul

from controller.colorimetry import uv_of_xyz
from controller.config import Config
from controller.values import GroupDrive

_PER_K_TWO_POINT, _PER_K_ONE_POINT = 0.00003, 0.0001
"""For each kelvin between the board and the temperatures at which it was calibrated."""
_PER_LIGHT_LOST = 0.018
"""The diffuser yellows and the sensor ages over the same years in which the LEDs lose light."""
_PER_ROOT_DIMMING = 0.00003
_WITHOUT_FEEDBACK, _PER_K_WITHOUT_FEEDBACK = 0.01, 0.0001
_PER_K_OPEN_LOOP = 0.0006
_MAXIMUM = 0.1
_BOUND_OVER_RMS = 1.85
"""For 19 cases in 20. It is 1.73 for errors that are alike in all directions, and 1.96 in one."""
_EDGE_DRIFT_COUNTS = 0.5
"""How far a short pulse's light moves with heat and load, beyond what calibration measured."""
_UNSEEN = 0.01
"""The error of a group's table, which stands once it skips periods: the room then outshines it."""


def mix_uncertainty_uv(
    config: Config, lights: Sequence[Sequence[float]], codes: Sequence[GroupDrive] = ()
) -> float:
    """What the groups' `doubts` leave, where each gives this X, Y and Z with these pulses."""
    total, luminances = [sum(each) for each in zip(*lights)], [xyz[1] for xyz in lights]
    if not total[1] > 0:
        return 0.0
    errors = [
        [sum(map(mul, luminances, column)) for column in zip(*cause)]
        for cause in zip(*[group.doubts for group in config.groups])
    ]
    for group, xyz, pulse in zip(config.groups, lights, codes):
        if group.edge_doubt and pulse.duty:
            counts = pulse.duty * pulse.every * config.period_counts
            share = math.hypot(group.edge_doubt, _EDGE_DRIFT_COUNTS) / counts
            share = math.hypot(share, _UNSEEN * (pulse.every > 1))
            errors.append([share * value for value in xyz])
    white = uv_of_xyz(total)
    moves = [math.dist(white, uv_of_xyz([a + b for a, b in zip(total, each)])) for each in errors]
    return _BOUND_OVER_RMS * math.hypot(*moves)


def uncertainty_uv(
    config: Config,
    board_c: float,
    luminance: float,
    light_lost: float,
    feedback: bool,
    mix_uv: float = 0.0,
) -> float:
    """`light_lost` is the share lost since calibration, and `feedback` says that OFB is working."""
    coldest_c, hottest_c = min(config.calibrated_c), max(config.calibrated_c)
    outside_k = max(coldest_c - board_c, board_c - hottest_c, 0.0)
    per_k = _PER_K_TWO_POINT if hottest_c > coldest_c else _PER_K_ONE_POINT
    dimming = config.rated_luminance / luminance if luminance > 0 else 1.0
    terms = [
        config.reference_uv,
        mix_uv,
        per_k * outside_k,
        _PER_LIGHT_LOST * light_lost,
        _PER_ROOT_DIMMING * math.sqrt(dimming),
    ]
    if not feedback:
        terms += [_WITHOUT_FEEDBACK, _PER_K_WITHOUT_FEEDBACK * outside_k]
    if config.mode == "open":
        terms.append(_PER_K_OPEN_LOOP * abs(board_c - coldest_c))
    return min(math.hypot(*terms), _MAXIMUM)

"""How true the whites of a new calibration are, and what would make them truer."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from backlight.calibration.data.model import counts_of
from backlight.calibration.data.reference import has_meter
from backlight.calibration.data.stored import Calibration
from backlight.calibration.steps.verifying import name_of
from backlight.configure import configure
from boards.observer import Array
from boards.schema import Board
from boards.white import White, parse_white
from controller.colorimetry import uv_of_xyz
from controller.config import REFERENCE_C, Config
from controller.sensing.uncertainty import mix_uncertainty_uv
from controller.tff import look_up

_WARM = "2700K"
_WORTH_IT = 0.7
"""A better reference is worth having if it takes the uncertainty below this share."""
_ADVISED_PLACES = 6


def uncertainties(board: Board, calibration: Calibration) -> dict[str, float]:
    """For the board's white and a warm one, the Δu'v' that it is true to 19 times in 20."""
    config, own = configure(board, calibration), board.panel.white
    whites = [own, *([_WARM] if len(board.groups) > 1 else [])]
    found = {}
    for white in whites:
        lights = _duties(config, white)[:, None] * _primaries(calibration)
        mix_uv = mix_uncertainty_uv(config, lights.tolist())
        found[name_of(white)] = round(math.hypot(config.reference_uv, mix_uv), 4)
    return found


def advice(board: Board, calibration: Calibration) -> Iterator[str]:
    def worst(**changes: object) -> float:
        return max(uncertainties(board, replace(calibration, **changes)).values())

    now = worst()
    bare = board.panel.optics == "bare" and calibration.places
    places = max(calibration.places, _ADVISED_PLACES) if bare else calibration.places
    best = worst(instrument="a meter", spectral=True, places=places)
    if has_meter(calibration) and board.sensors and now > _WORTH_IT * worst(instrument=""):
        yield (
            "This meter is likely to be no better than the board's own sensor, which alone would "
            f"be true within Δu'v' {worst(instrument=''):.3f}."
        )
    cures = []
    if not (has_meter(calibration) and calibration.spectral):
        cures.append(
            "a spectrometer, or a colorimeter with a CCSS for these LEDs (--spotread='-X led.ccss')"
        )
    if places > calibration.places:
        cures.append(f"readings along the strip, whose LEDs differ (--places {places})")
    if best < _WORTH_IT * now:
        yield f"To come within Δu'v' {best:.3f}, use {', and '.join(cures)}."


def tint_removed(board: Board, old: Calibration, new: Calibration) -> float:
    """How far the board's white had drifted under feedback, by what a touch-up found."""
    duties = _duties(configure(board, old), board.panel.white)
    wanted, lit, cold_c = duties @ _primaries(old), duties > 0, [REFERENCE_C] * len(duties)
    if board.sensors:
        then, now = (
            np.vstack([counts_of(each, n, cold_c)[:3] for n in range(len(board.sensors))])
            for each in (old, new)
        )
        duties[lit] = np.linalg.lstsq(now[:, lit], then @ duties, rcond=None)[0]
    return math.dist(uv_of_xyz(wanted.tolist()), uv_of_xyz((duties @ _primaries(new)).tolist()))


def _duties(config: Config, white: White) -> Array:
    cold_c = [REFERENCE_C] * len(config.groups)
    return np.array(look_up(config, None, cold_c, parse_white(white), None).duties)


def _primaries(calibration: Calibration) -> Array:
    return np.array([group.xyz_at(REFERENCE_C) for group in calibration.groups.values()])

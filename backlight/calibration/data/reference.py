"""How true a calibration's reference is, for these LEDs.

No reading can show the error of the instrument that took it, so it is worked out from causes. A
filter that lies a little to one side misreads a narrow band on its slope, and hardly misreads a
broad one. Whatever sees only a few LEDs of a strip takes them for the mean of all. Each cause
moves each group's X, Y and Z by so much, and the core adds them up for the mix that is lit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backlight.calibration.data.pulses import PulseLaw
from backlight.calibration.data.stored import Calibration
from boards.observer import OBSERVER, Array
from boards.schema import Board, Group
from boards.sensors import datasheet_of
from boards.spectra import spectrum
from controller.colorimetry import uv_of_xyz

LED_FLUX, LED_PEAK_NM = 0.06, 1.2
"""The standard deviations from one LED of a strip to the next. Assumed."""
_LEDS_IN_VIEW = 4
_BINS_NM = np.arange(-24.0, 25.0, 4.0)
_ONE_POINT_UV = 0.001


class Reference(NamedTuple):
    """Its errors are standard deviations, but `floor_uv` is a bound for 19 cases in 20."""

    gain: float
    """Of each of X, Y and Z."""
    shift_nm: float
    """Of each of their curves. A shift of 1 nm is a mismatch f1' of about 2 %."""
    flux: float = 0.0
    """Of each group's light, through what lies between the LEDs and the viewer."""
    floor_uv: float = 0.0015


SPECTRAL_METER = Reference(0.002, 0.2, floor_uv=0.001)
COLORIMETER = Reference(0.005, 1.5)
XYZ_SENSOR = Reference(0.017, 1.0)
"""What the fit leaves of a sensor's 3 % and 2 nm, since LEDs can have only certain colours."""
RGB_SENSOR = Reference(0.04, 2.0, 0.05)
UNMEASURED = Reference(0.0, 0.0, floor_uv=0.04)
_LCD_FLUX, _PRESET_FLUX = 0.06, 0.3


def reference_of(board: Board, calibration: Calibration) -> Reference:
    seen = has_meter(calibration) or board.sensors
    if calibration.method == "board-file" or calibration.doubted or not seen:
        guessed = not board.sensors and any(group.preset for group in board.groups.values())
        return UNMEASURED._replace(flux=_PRESET_FLUX * guessed)
    if has_meter(calibration):
        meter = SPECTRAL_METER if calibration.spectral else COLORIMETER
        one_point_uv = _ONE_POINT_UV * (calibration.method == "one-point")
        return meter._replace(floor_uv=math.hypot(meter.floor_uv, one_point_uv))
    xyz = all(datasheet_of(sensor.chip).sees_xyz for sensor in board.sensors.values())
    sensor = XYZ_SENSOR if xyz else RGB_SENSOR
    return sensor._replace(flux=math.hypot(sensor.flux, _LCD_FLUX * (board.panel.optics == "lcd")))


def has_meter(calibration: Calibration) -> bool:
    return calibration.instrument not in ("", "files")


def spot_share(board: Board, group: Group, places: int) -> float:
    """The spread of the mean of the LEDs seen at so many places, as a share of one LED's."""
    if board.panel.optics != "bare" or not places:
        return 0.0
    return math.sqrt(max(1 / _LEDS_IN_VIEW - 1 / group.led_count, 0.0) / places)


def doubts(board: Board, calibration: Calibration, name: str) -> tuple[tuple[float, ...], ...]:
    """For each independent cause, the error of the group's X, Y and Z per unit of luminance."""
    reference, group = reference_of(board, calibration), board.groups[name]
    xyz, per_nm = _primary(group, calibration.groups[name].xyz_at(25.0))
    spot = spot_share(board, group, calibration.places if has_meter(calibration) else 1)
    shared = np.diag(reference.gain * xyz), np.diag(reference.shift_nm * per_nm)
    own = np.zeros((len(board.groups), 2, 3))
    flux = math.hypot(reference.flux, LED_FLUX * spot)
    own[list(board.groups).index(name)] = flux * xyz, LED_PEAK_NM * spot * per_nm
    return tuple(map(tuple, np.vstack([*shared, *own]).round(5).tolist()))


def edge_doubt(board: Board, calibration: Calibration, name: str) -> float:
    """The standard error of a short pulse's light, in counts, if edges matter on this board."""
    group, typical = calibration.groups[name], PulseLaw.typical(board, name)
    return (
        group.edge_doubt if group.edge_errors and not calibration.doubted else typical.doubt_counts
    )


def _primary(group: Group, measured: Sequence[float]) -> tuple[Array, Array]:
    """X, Y, Z per unit of luminance, and their slope per nm in the bin that has this colour."""
    bins = np.array([spectrum(group, 25.0, bin_nm=nm) for nm in _BINS_NM])
    wanted = uv_of_xyz(measured)
    power = min(bins, key=lambda each: math.dist(uv_of_xyz((each @ OBSERVER).tolist()), wanted))
    per_nm = power @ np.gradient(OBSERVER, axis=0) / (power @ OBSERVER[:, 1])
    return np.divide(measured, measured[1]), per_nm

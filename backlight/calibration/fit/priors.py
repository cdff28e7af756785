"""How far a real group of LEDs may be from its board file, before anything is measured.

A real spectrum departs smoothly from the modelled shape: it is lopsided, it has longer tails, or
its phosphors are another maker's. Every curve that looks at those wavelengths sees that alike. So
the departure is taken as a random smooth function, and carried through all the curves. That is how
a sensor's reading of a white says what colour the viewer sees.
"""

import math

import numpy as np
from msgspec.structs import replace
from scipy.linalg import block_diag

from backlight.calibration.data.model import SLOPE_SPAN_K, GroupModel
from backlight.calibration.data.reference import LED_FLUX, spot_share
from boards.observer import WAVELENGTHS_NM, Array
from boards.schema import Board, Group
from boards.spectra import spectrum

# Each is a standard deviation as a share of the light, and the span in nm over which it changes.
_DIE_SHAPE, _PHOSPHOR_SHAPE = (0.1, 15.0), (0.25, 40.0)
_PHOSPHOR_HEAT = (0.02, 60.0)
"""For every `SLOPE_SPAN_K`. A phosphor fades with heat apart from the die that pumps it."""
_COVERS = {"lcd": (0.15, 30.0), "bare": (0.015, 60.0)}
"""What the viewer looks through and the sensor does not."""
_LCD_PER_NM = 0.008
"""The slope of a colour filter. A moving peak runs along it, unseen."""
_TAIL, _TAIL_WIDTHS = 0.01, 2.0
"""A tail may hold this share of the peak's height, as far out as this many of its widths."""
_CURVE, _CURVE_TAIL, _METER_CURVE = 0.015, 0.005, 0.003
"""A real filter's departure from its curve: as a share of a reading, and of the largest one."""
_SLOPE = 0.002
_WIDEST = 3.0


def varied(group: Group, changes: Array) -> Group:
    """The figures that a fit may move, in the order of `spreads`."""
    flux, peak_nm, width, radiant, shift, broadening, per_decade, exponent = changes.tolist()
    return replace(
        group,
        radiant_mw=group.radiant_mw * math.exp(flux),
        peak_nm=group.peak_nm + peak_nm,
        width_nm=group.width_nm * math.exp(width),
        radiant_pct_per_k=group.radiant_pct_per_k + radiant,
        shift_nm_per_k=group.shift_nm_per_k + shift,
        broadening_pct_per_k=group.broadening_pct_per_k + broadening,
        shift_nm_per_decade=group.shift_nm_per_decade + per_decade,
        current_exponent=group.current_exponent + exponent,
    )


def spreads(group: Group) -> list[float]:
    """How far a real part may be from a board file that was typed in from a datasheet, 1σ."""
    return [
        0.7,
        10.0,
        0.25,
        0.2 if group.preset else 0.05 + 0.2 * abs(group.radiant_pct_per_k),
        0.005 + 0.2 * abs(group.shift_nm_per_k),
        0.03,
        0.5 + 0.3 * abs(group.shift_nm_per_decade),
        0.1,
    ]


def corrections(board: Board, model: GroupModel) -> Array:
    """The covariance of the logarithms of the model's `gains`, and then of its `slopes`."""
    figures, power = model.figures, spectrum(model.figures, model.pivot_c)
    readings = np.maximum(power @ model.responses, 1e-12)
    shares = model.responses / readings
    observer = np.repeat(np.arange(1 + len(board.sensors)), [3] + [4] * len(board.sensors))
    viewer, alike = observer == 0, observer[:, None] == observer
    # A channel that sees only the spectrum's tail is far less certain than one on its peak.
    faintness = (readings * alike).max(axis=1) / readings

    def carried(spread: Array, span_nm: float) -> Array:
        """The covariance of the readings, if the spectrum wanders by this much."""
        kernel = np.exp(-(((WAVELENGTHS_NM[:, None] - WAVELENGTHS_NM) / span_nm) ** 2) / 2)
        weights = spread[:, None] * shares
        weights /= np.maximum(weights.sum(axis=0) / _WIDEST, 1)
        return np.asarray(weights.T @ kernel @ weights)

    shape, shape_nm = _PHOSPHOR_SHAPE if figures.phosphors else _DIE_SHAPE
    cover, cover_nm = _COVERS[board.panel.optics]
    widths = (WAVELENGTHS_NM - figures.peak_nm) / figures.width_nm
    tails = _TAIL * power.max() * np.exp(-((widths / _TAIL_WIDTHS) ** 2) / 2)
    own = np.where(viewer, _METER_CURVE, _CURVE) + np.minimum(_CURVE_TAIL * faintness, _WIDEST)
    gains = carried(shape * power + tails, shape_nm) + np.diag(own**2)
    gains += carried(cover * power, cover_nm) * np.outer(viewer, viewer)
    gains += alike * ~viewer * (LED_FLUX * spot_share(board, figures, 1)) ** 2

    slopes = np.diag((_SLOPE + np.minimum(0.01 * faintness, _WIDEST) / 10) ** 2)
    if figures.phosphors:
        slopes += carried(_PHOSPHOR_HEAT[0] * power, _PHOSPHOR_HEAT[1])
    if board.panel.optics == "lcd":
        slopes += (
            np.outer(viewer, viewer) * (_LCD_PER_NM * SLOPE_SPAN_K * figures.shift_nm_per_k) ** 2
        )
    return np.asarray(block_diag(gains, slopes))

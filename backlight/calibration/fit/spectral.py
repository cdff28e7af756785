"""One group's spectral model, fitted to what the instrument and the sensors read of it.

Two temperatures 40 K apart must predict one 40 K beyond them. A straight line through two noisy
readings would triple their noise, so the fit moves the LED's physical figures instead, each held
to its datasheet value by how well that is known, and adds only a small free slope for what a
modelled spectrum cannot follow. With one temperature, or no instrument, the same fit falls back
on the datasheet for whatever was not measured.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from backlight.calibration.data.model import SLOPE_SPAN_K, GroupModel, Shifts, spreads, varied
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.measurements import Measurements
from boards.driver import timing_of
from boards.observer import Array
from boards.schema import Board, Group
from controller.colorimetry import uv_of_xyz

# Standard deviations.
_INSTRUMENT_LUMINANCE, _INSTRUMENT_CHANNEL, _INSTRUMENT_FLOOR = 0.003, 0.001, 2e-5
_SHAPE, _SENSOR_GAIN, _GEOMETRY = 0.02, 0.05, 2.0
_SLOPE = 0.002
_FILTER_PER_NM = 0.008
"""The slope of any colour filter before the viewer. A moving peak runs along it, unseen."""
_SENSOR_FLOOR = 3e-4
_HALF_CURRENT_MISFIT = 0.003
"""The model cannot follow a spectrum exactly to half current. That must not bend it at full."""
_FILE_UV = 0.002
"""The Δu'v' error of a colour that was measured at an unknown temperature."""


def fit_group(
    board: Board,
    found: Measurements,
    name: str,
    linearities: list[Linearity],
    on_time_error: float,
    geometry: list[float] | None,
    shifts: Shifts = (),
    bend_per_k2: float = 0.0,
) -> GroupModel:
    """With no instrument the sensors are trusted, and `geometry` is the gain of each."""
    nominal, index = GroupModel.nominal(board, name, shifts), list(board.groups).index(name)
    period_counts = timing_of(board).period_counts
    columns, sensors = len(nominal.gains), len(linearities)

    # Each block is (junction, current, its columns, the values at full duty, their whitening).
    blocks: list[tuple[float, float, slice, Array, Array]] = []
    for point in found.groups[name].points:
        duty = (point.counts + on_time_error) / period_counts
        for xyz, junction_c in point.xyz:
            values = (np.array(xyz) - found.dark_xyz) / duty
            own = np.hypot(_INSTRUMENT_CHANNEL * values, _INSTRUMENT_FLOOR * values.sum() + 0.003)
            covariance = np.diag(own**2) + np.outer(values, values) * _INSTRUMENT_LUMINANCE**2
            blocks.append(
                (
                    junction_c,
                    1.0,
                    slice(0, 3),
                    values,
                    np.linalg.inv(np.linalg.cholesky(covariance)),
                )
            )
        for sensor, linearity in enumerate(linearities):
            readings = [r for r in point.readings if r.sample.sensor == sensor]
            values = np.mean([linearity.counts(r) for r in readings], axis=0) / duty
            noise = linearity.noise(readings[-1], duty) / duty / np.sqrt(len(readings))
            junction_c = float(np.mean([r.junctions_c[index] for r in readings]))
            floor = _SENSOR_FLOOR if point.current == 1 else _HALF_CURRENT_MISFIT
            whitening = np.diag(1 / np.hypot(noise, floor * values))
            blocks.append(
                (
                    junction_c,
                    point.current,
                    slice(3 + 4 * sensor, 7 + 4 * sensor),
                    values,
                    whitening,
                )
            )
    colour = found.groups[name].colour
    if not blocks and not colour:
        return nominal

    # A channel that sees only the spectrum's tail is far less certain than one on its peak.
    typical = nominal.at(25.0)
    peaks = np.concatenate(
        [np.full(len(part), part.max()) for part in np.split(typical, range(3, columns, 4))]
    )
    tail = np.minimum(0.01 * peaks / np.maximum(typical, 1e-12), 3.0)
    trusted = geometry is not None
    gain_spreads = (
        np.where(np.arange(columns) < 3, _SHAPE, _SHAPE if trusted else _SENSOR_GAIN) + tail
    )
    scales = np.concatenate(
        [
            spreads(nominal.figures),
            gain_spreads,
            _SLOPE + tail / 10,
            [0.0 if trusted else _FILTER_PER_NM * SLOPE_SPAN_K * nominal.figures.shift_nm_per_k],
            [1e-4 if trusted else _GEOMETRY] * sensors,
        ]
    )
    bounds = np.cumsum([8, columns, columns, 1])
    pivot_c = blocks[0][0] if blocks else 25.0

    def model_of(unknowns: Array) -> GroupModel:
        physical, gains, slopes, viewed, commons = np.split(unknowns * scales, bounds)
        slopes = slopes + viewed * (np.arange(columns) < 3)
        common = np.concatenate([np.ones(3), np.repeat(np.exp(commons) * (geometry or 1.0), 4)])
        return GroupModel(
            varied(nominal.figures, physical),
            nominal.responses,
            np.exp(gains) * common,
            slopes,
            pivot_c,
            bend_per_k2,
        )

    states = list(dict.fromkeys(block[:2] for block in blocks))
    warmer = (np.array([junction_c for junction_c, _ in states])[:, None] - pivot_c) / SLOPE_SPAN_K
    places = [(states.index((c, i)), part, v, w) for c, i, part, v, w in blocks]

    @cache
    def uncorrected(figures: Group) -> Array:
        """Most steps of the Jacobian leave the spectrum alone, and it is the costly part."""
        plain = replace(nominal, figures=figures, pivot_c=pivot_c, bend_per_k2=bend_per_k2)
        return np.array([plain.at(*state) for state in states]).reshape(-1, columns)

    def residuals(unknowns: Array) -> Array:
        model = model_of(unknowns)
        predicted = uncorrected(model.figures) * model.gains * np.exp(model.slopes * warmer)
        parts = [unknowns, *(w @ (predicted[row, part] - v) for row, part, v, w in places)]
        if colour:
            uv = uv_of_xyz(model.at(pivot_c)[:3].tolist())
            parts.append(np.subtract(uv, uv_of_xyz(colour)) / _FILE_UV)
        return np.concatenate(parts)

    return model_of(
        least_squares(residuals, np.zeros(len(scales)), bounds=(-8, 8), ftol=1e-5, max_nfev=80).x
    )

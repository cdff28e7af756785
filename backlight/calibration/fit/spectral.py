"""Every group's spectral model and every sensor's filters, fitted together to all the readings.

Two temperatures 40 K apart must predict one 40 K beyond them. A straight line through two noisy
readings would triple their noise, so the fit moves physical figures instead, each held to its
datasheet value by how well that is known: the LEDs' flux, peak and width with their temperature
coefficients, and the gain and shift of each of a sensor's filters, which all groups share. What a
modelled spectrum cannot follow is left to small corrections, whose spread `priors` gives.

Whatever was not measured stays with the datasheets. So the one fit serves one temperature or two,
and a meter, files or the sensor alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import approx_fprime

from backlight.calibration.data.model import SLOPE_SPAN_K, GroupModel, responses
from backlight.calibration.data.pulses import PulseLaw
from backlight.calibration.fit import joint, priors
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.measurements import Measurements, Point
from boards.observer import Array
from boards.schema import Board, Group
from boards.spectra import spectrum
from controller.colorimetry import uv_of_xyz

# Standard deviations.
_INSTRUMENT_LUMINANCE, _INSTRUMENT_CHANNEL, _INSTRUMENT_FLOOR = 0.003, 0.001, 2e-5
_SENSOR_FLOOR = 3e-4
_HALF_CURRENT_MISFIT = 0.003
"""The model cannot follow a spectrum exactly to half current. That must not bend it at full."""
_FILE_UV = 0.002
"""The Δu'v' error of a colour that was measured at an unknown temperature."""
_PER_SENSOR = (2.0, *[0.03] * 4, *[2.0] * 4, *[0.004] * 4)
"""The logarithm of how much light reaches it; and its channels' gains, shifts in nm, and drifts
beyond the datasheet's for every `SLOPE_SPAN_K`."""
_FARTHEST = 12.0
_TOLERANCES = (1e-2, 1e-4)
"""The corrections' spread follows from the spectrum, so a rough fit comes first."""


def fit_groups(
    board: Board,
    found: Measurements,
    linearities: Sequence[Linearity],
    laws: Mapping[str, PulseLaw],
    bends_per_k2: Mapping[str, float],
) -> dict[str, GroupModel]:
    fits = [
        _GroupFit(board, found, name, linearities, laws[name], bends_per_k2.get(name, 0.0))
        for name in board.groups
    ]
    # Each unknown is in standard deviations from what was expected.
    unknowns = np.zeros(len(_PER_SENSOR) * len(linearities) + sum(fit.size for fit in fits))
    for tolerance in _TOLERANCES:
        for fit, own in zip(fits, joint.split(unknowns, fits)):
            fit.spread_corrections(own)
        unknowns = joint.solve(fits, np.eye(len(unknowns)), unknowns, tolerance).x
    return dict(zip(board.groups, map(_GroupFit.model, fits, joint.split(unknowns, fits))))


class _GroupFit:
    """Its unknowns are the sensors', then the group's figures, and then its corrections."""

    def __init__(
        self,
        board: Board,
        found: Measurements,
        name: str,
        linearities: Sequence[Linearity],
        law: PulseLaw,
        bend_per_k2: float,
    ) -> None:
        self._board, self._index = board, list(board.groups).index(name)
        self._colour = found.groups[name].colour
        self._states: list[tuple[float, float]] = []
        """The junction's temperature and the current, for each block of values."""
        self._rows: list[int] = []
        self._columns: list[int] = []
        blocks = []
        for point in found.groups[name].points:
            duty = law.duty(point.counts)
            if point.xyz:
                blocks.append(self._metered(point, duty, np.array(found.dark_xyz)))
            blocks += [self._sensed(point, duty, *each) for each in enumerate(linearities)]
        self._values = np.concatenate([np.zeros(0), *(values for values, _ in blocks)])
        self._whitening = block_diag(np.zeros((0, 0)), *(whitening for _, whitening in blocks))

        pivot_c = self._states[0][0] if self._states else 25.0
        nominal = GroupModel.nominal(board, name)
        self._nominal = replace(nominal, pivot_c=pivot_c, bend_per_k2=bend_per_k2)
        self._states = self._states or [(pivot_c, 1.0)]
        self._warmer_k = np.array([at_c - pivot_c for at_c, _ in self._states])[:, None]
        self._spreads = np.array(priors.spreads(nominal.figures))
        self._corrections: Array = np.eye(2 * len(nominal.gains))
        self.size = len(self._spreads) + len(self._corrections)
        # Most steps of the Jacobian leave these alone, and they are the costly part.
        self._spectra = lru_cache(16)(self._spectra_of)
        self._responses = lru_cache(32)(partial(responses, board, name))

    def spread_corrections(self, unknowns: Array) -> None:
        covariance = priors.corrections(self._board, self.model(unknowns))
        self._corrections = np.asarray(np.linalg.cholesky(covariance))

    def model(self, unknowns: Array) -> GroupModel:
        unknowns = np.clip(unknowns, -_FARTHEST, _FARTHEST)
        first, columns = len(unknowns) - self.size, len(self._nominal.gains)
        sensors = unknowns[:first].reshape(-1, len(_PER_SENSOR)) * _PER_SENSOR
        changes = unknowns[first : first + len(self._spreads)] * self._spreads
        corrections = self._corrections @ unknowns[-2 * columns :]
        corrections[3:columns] += (sensors[:, :1] + sensors[:, 1:5]).ravel()
        corrections[columns + 3 :] += sensors[:, 9:].ravel()
        return GroupModel(
            priors.varied(self._nominal.figures, changes),
            self._responses(tuple(map(tuple, sensors[:, 5:9].tolist()))),
            np.exp(corrections[:columns]),
            corrections[columns:],
            self._nominal.pivot_c,
            self._nominal.bend_per_k2,
        )

    def residuals(self, unknowns: Array) -> Array:
        model, warmer_k = self.model(unknowns), self._warmer_k
        predicted = self._spectra(model.figures) @ model.responses * model.gains
        predicted *= np.exp((model.slopes / SLOPE_SPAN_K + model.bend_per_k2 * warmer_k) * warmer_k)
        left = self._whitening @ (predicted[self._rows, self._columns] - self._values)
        if self._colour:
            miss = np.subtract(uv_of_xyz(predicted[0, :3].tolist()), uv_of_xyz(self._colour))
            left = np.append(left, miss / _FILE_UV)
        return np.asarray(left)

    def slopes(self, unknowns: Array) -> Array:
        return np.reshape(approx_fprime(unknowns, self.residuals, 1e-6), (-1, len(unknowns)))

    def _spectra_of(self, figures: Group) -> Array:
        return np.array([spectrum(figures, *state) for state in self._states])

    def _metered(self, point: Point, duty: float, dark_xyz: Array) -> tuple[Array, Array]:
        """The instrument's mean at full duty, and the matrix that whitens its noise."""
        values = (np.mean([xyz for xyz, _ in point.xyz], axis=0) - dark_xyz) / duty
        self._add_state(float(np.mean([at_c for _, at_c in point.xyz])), 1.0, range(3))
        own = np.hypot(_INSTRUMENT_CHANNEL * values, _INSTRUMENT_FLOOR * values.sum() + 0.003)
        covariance = np.diag(own**2) + np.outer(values, values) * _INSTRUMENT_LUMINANCE**2
        return values, np.linalg.inv(np.linalg.cholesky(covariance / len(point.xyz)))

    def _sensed(
        self, point: Point, duty: float, sensor: int, linearity: Linearity
    ) -> tuple[Array, Array]:
        """The same for one sensor. A reading during which the room changed counts for less."""
        readings = [r for r in point.readings if r.sample.sensor == sensor]
        noises = np.array([linearity.noise(r, duty) for r in readings])
        weights = 1 / (noises**2).sum(axis=1)
        weights /= weights.sum()
        values = weights @ [linearity.counts(r) for r in readings] / duty
        junction_c = float(weights @ [r.junctions_c[self._index] for r in readings])
        self._add_state(junction_c, point.current, range(3 + 4 * sensor, 7 + 4 * sensor))
        floor = _SENSOR_FLOOR if point.current == 1 else _HALF_CURRENT_MISFIT
        return values, np.diag(1 / np.hypot(np.sqrt(weights**2 @ noises**2) / duty, floor * values))

    def _add_state(self, junction_c: float, current: float, columns: range) -> None:
        self._rows += [len(self._states)] * len(columns)
        self._columns += columns
        self._states.append((junction_c, current))

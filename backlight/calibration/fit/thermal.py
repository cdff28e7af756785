"""The NTC's lag and offset, and each group's rise above the board, from the LEDs' own light.

A group's flux is a thermometer on its junctions. Through a calibration the power goes up and down
many times, and the figures are those that make every sample of a group lie on one smooth curve of
flux against temperature.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import solve_banded
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from backlight.calibration.data.model import GroupModel, heat_share
from backlight.calibration.data.pulses import PulseLaw
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.measurements import Measurements
from backlight.calibration.measuring.readings import Reading, against_room
from boards.driver import driver_of, timing_of
from boards.observer import Array
from boards.schema import Board
from controller.config import SLOW_LAGS_S

_STEP_S, _SMOOTH_S = 0.02, 1.0
_MIN_DUTY, _MIN_SAMPLES = 0.1, 20
_STRONG = 0.15
"""A channel with this share of the strongest one's signal is fitted too."""
_COOLING_S = 60
_LONGEST_S = 10_000.0
# What is expected before any measurement, and its standard deviation.
_LAG_S, _LAG_SPREAD_S = 5.0, 6.0
_OFFSET, _PATCH = 0.06, 0.04
"""The NTC's offset and a group's warm patch, as shares of the heat sink's rise in still air."""
_FAST_RISE = 0.15
_FLUX_PER_K, _NOISE = 0.002, 0.001
_BEND_PER_K = 0.003
"""The curvature of log flux, over its slope."""


@dataclass(frozen=True)
class TimeSeries:
    """The run on an even grid of times. Each list has one entry for each group."""

    times_s: Array
    ntc_c: Array
    ntc_k_per_s: Array
    power_w: Array
    lagged_duties: list[Array]
    """The duty through the junction's own lag, and through each of `SLOW_LAGS_S`."""

    def at(self, times_s: Array) -> "TimeSeries":
        index = np.minimum(np.searchsorted(self.times_s, times_s), len(self.times_s) - 1)
        series = (self.times_s, self.ntc_c, self.ntc_k_per_s, self.power_w)
        times, ntc, slope, power = (each[index] for each in series)
        return TimeSeries(times, ntc, slope, power, [each[:, index] for each in self.lagged_duties])


@dataclass(frozen=True)
class ThermalFit:
    series: TimeSeries
    ntc_lag_s: float
    ntc_k_per_w: float
    rises: dict[str, Array]
    bends_per_k2: dict[str, float] = field(default_factory=dict)
    """How each group's log flux curves against temperature, beyond what the board file says."""

    def rises_k(self, name: str) -> tuple[float, float, float]:
        fast_k, medium_k, slow_k = np.round(self.rises[name], 3).tolist()
        return fast_k, medium_k, slow_k

    def board_c(self, at: TimeSeries) -> Array:
        return at.ntc_c + self.ntc_lag_s * at.ntc_k_per_s - self.ntc_k_per_w * at.power_w

    def junctions_c(self, at: TimeSeries) -> Array:
        rises_k = [rise @ duties for rise, duties in zip(self.rises.values(), at.lagged_duties)]
        return np.asarray(self.board_c(at) + np.array(rises_k))

    def restamp(self, found: Measurements) -> None:
        """Replace the bench's first guess at the temperatures of every measurement."""
        lists = [half for pair in found.patterns for half in (pair.first, pair.second)]
        lists += [point.readings for point in found.crosstalk]
        for index, group in enumerate(found.groups.values()):
            lists += [*group.outputs, *(point.readings for point in group.points + group.sweep)]
            for point in group.points + group.sweep:
                at_c = self.junctions_c(self.series.at(np.array(point.xyz_times_s)))[index]
                point.xyz[:] = [(xyz, float(c)) for (xyz, _), c in zip(point.xyz, at_c)]
        for readings in lists:
            at = self.series.at(np.array([np.mean(r.sample.windows_s) for r in readings]))
            stamps = zip(readings, self.board_c(at).tolist(), self.junctions_c(at).T.tolist())
            readings[:] = [replace(r, board_c=b, junctions_c=tuple(j)) for r, b, j in stamps]


def fit_thermal(
    board: Board,
    found: Measurements,
    models: dict[str, GroupModel],
    linearities: list[Linearity],
    laws: dict[str, PulseLaw],
) -> ThermalFit | None:
    """None where the run cannot show it: with one temperature, no sensor, or a lamp."""
    if len(found.board_c) < 2 or not linearities or not driver_of(board).pulsed:
        return None
    series, names = _time_series(board, found), list(board.groups)
    readings = against_room(found.log.readings, found.log.darks)
    samples = [
        _samples(board, found, readings, name, models[name], linearities, series, laws[name])
        for name in names
    ]
    if min(len(at.times_s) for at, _ in samples) < _MIN_SAMPLES:
        return None

    k_per_w = board.thermal.still_k_per_w
    patch_k = _PATCH * k_per_w * sum(map(board.power_w, board.groups.values()))
    priors = [(_LAG_S, _LAG_SPREAD_S), (0.0, _OFFSET * k_per_w)]
    for name, group in board.groups.items():
        fast_k = group.junction_rise_k * driver_of(board).current_share(
            found.groups[name].dot_correction
        )
        priors += [
            (fast_k, (0.5 if group.preset else _FAST_RISE) * fast_k + 0.01),
            *[(patch_k / 4, patch_k)] * 2,
        ]
    means, spreads = np.array(priors).T

    def figures(unknowns: Array) -> ThermalFit:
        values = means + spreads * unknowns
        rises = dict(zip(names, values[2:].reshape(-1, 3)))
        return ThermalFit(series, float(np.clip(values[0], 0, 60)), float(values[1]), rises)

    def misfits(thermal: ThermalFit) -> Iterator[tuple[Array, float]]:
        for index, (group, (at, channels)) in enumerate(zip(board.groups.values(), samples)):
            junction_c = thermal.junctions_c(at)[index]
            bend_spread = _BEND_PER_K * abs(group.radiant_pct_per_k) / 100
            slope_spread = _FLUX_PER_K * (2 if group.preset else 1)
            fits = [
                _misfit(log_signal - due(junction_c), noise, junction_c, slope_spread, bend_spread)
                for log_signal, noise, due in channels
            ]
            yield np.concatenate([left for left, _ in fits]), fits[0][1]

    def residuals(unknowns: Array) -> Array:
        return np.concatenate([unknowns, *(left for left, _ in misfits(figures(unknowns)))])

    least = np.maximum(-means / spreads, -4)
    least[1] = -4  # Only the NTC's offset may be negative.
    best = figures(least_squares(residuals, np.zeros(len(means)), bounds=(least, 4), ftol=1e-4).x)
    return replace(best, bends_per_k2={name: bend for name, (_, bend) in zip(names, misfits(best))})


def fit_heat_sink(board: Board, thermal: ThermalFit) -> tuple[float, float]:
    """The board file's `still_k_per_w` and `sink_j_per_k`, from how the board warmed and cooled."""
    every = round(1 / _STEP_S)
    board_c, power_w = thermal.board_c(thermal.series)[::every], thermal.series.power_w[::every]
    figures = board.thermal
    heat_w = power_w * heat_share(board)
    # A fan runs only while the board cools, at the very end.
    count = len(board_c) - (_COOLING_S if figures.fan_k_per_w else 0)

    def figures_of(unknowns: Array) -> tuple[float, float]:
        k_per_w, j_per_k = np.exp(unknowns[:2]) * (figures.still_k_per_w, figures.sink_j_per_k)
        return float(k_per_w), float(j_per_k)

    def residuals(unknowns: Array) -> Array:
        k_per_w, j_per_k = figures_of(unknowns)
        kept = np.exp(-1 / (k_per_w * j_per_k))
        rise_k = _lagged(heat_w * k_per_w, kept)
        rise_k += heat_w * k_per_w * figures.board_k_per_w / figures.still_k_per_w
        start_k = unknowns[3] * kept ** np.arange(len(rise_k))
        left_k = (board_c - board_c[0] - unknowns[2] - rise_k - start_k)[:count]
        return np.concatenate([left_k, unknowns[:2], unknowns[2:] / 5])

    return figures_of(
        least_squares(residuals, np.zeros(4), bounds=([-3, -3, -60, -60], [3, 3, 60, 60])).x
    )


def _lagged(values: Array, kept: float) -> Array:
    """A first-order lag that keeps this share at each step. scipy.signal is too slow to load."""
    bands = np.repeat([[1.0], [-kept]], len(values), axis=1)
    return np.asarray(solve_banded((1, 0), bands, (1 - kept) * values))


def _misfit(
    log_ratio: Array, noise: Array, junction_c: Array, slope_spread: float, bend_spread: float
) -> tuple[Array, float]:
    """What no level, slope and curvature against temperature can explain; and that curvature."""
    warmer_k = junction_c - junction_c.mean()
    terms = [np.full(len(warmer_k), 100.0), slope_spread * warmer_k, bend_spread * warmer_k**2]
    matrix = np.vstack([np.column_stack(terms) / noise[:, None], np.eye(3)])
    values = np.concatenate([log_ratio / noise, np.zeros(3)])
    solution = np.linalg.lstsq(matrix, values, rcond=None)[0]
    return values - matrix @ solution, float(solution[2]) * bend_spread


def _time_series(board: Board, found: Measurements) -> TimeSeries:
    ntc_times_s, ntc_c = np.array(found.log.ntc_c).T
    # Matching by hand may have taken hours. The fit needs only what came after it.
    times_s = np.arange(max(ntc_times_s[0], ntc_times_s[-1] - _LONGEST_S), ntc_times_s[-1], _STEP_S)
    starts_s = [start_s for start_s, _ in found.log.drives]
    loads = np.array([drive.duties for _, drive in found.log.drives])
    loads = loads[np.searchsorted(starts_s, times_s, side="right") - 1].T

    def smooth(values: Array) -> Array:
        return np.asarray(gaussian_filter1d(values, _SMOOTH_S / _STEP_S, mode="nearest"))

    def lagged(values: Array, lag_s: float) -> Array:
        return _lagged(values, np.exp(-_STEP_S / lag_s))

    smooth_c = smooth(np.interp(times_s, ntc_times_s, ntc_c))
    duties = [
        np.array([lagged(load, lag_s) for lag_s in (group.junction_lag_s, *SLOW_LAGS_S)])
        / driver_of(board).current_share(found.groups[name].dot_correction)
        for (name, group), load in zip(board.groups.items(), loads)
    ]
    power_w = smooth(np.array([board.power_w(group) for group in board.groups.values()]) @ loads)
    return TimeSeries(times_s, smooth_c, np.gradient(smooth_c, _STEP_S), power_w, duties)


def _samples(
    board: Board,
    found: Measurements,
    readings: list[Reading],
    name: str,
    model: GroupModel,
    linearities: list[Linearity],
    series: TimeSeries,
    law: PulseLaw,
) -> tuple[TimeSeries, list[tuple[Array, Array, np.polynomial.Polynomial]]]:
    """The run at each sample of this group alone, and each strong channel's log signal and noise.

    Each polynomial is that log against junction temperature, by the board file. The strongest
    channel comes first. The others see the peak move, which shows heat if the flux does not.
    """
    index, timing = list(board.groups).index(name), timing_of(board)
    columns = model.at(25.0)[3:].reshape(-1, 4)
    sensor = int(columns[:, :3].max(axis=1).argmax())
    strengths = columns[sensor, :3] / columns[sensor, :3].max()
    channels = [int(each) for each in np.argsort(-strengths) if strengths[each] > _STRONG]
    starts_s = [start_s for start_s, _ in found.log.drives]

    def counts_alone(reading: Reading) -> int:
        drive = found.log.drives[np.searchsorted(starts_s, reading.sample.windows_s[0][0]) - 1][1]
        codes = drive.groups[index]
        alone = codes.duty == sum(drive.duties) and len(set(codes.greyscale)) == 1
        matched = codes.dot_correction == found.groups[name].dot_correction
        return codes.greyscale[0] if alone and matched else 0

    times_s, signals, noises = [], [], []
    for reading in readings:
        counts = counts_alone(reading) if reading.sample.sensor == sensor else 0
        if counts > _MIN_DUTY * timing.period_counts:
            times_s.append(np.mean(reading.sample.windows_s[channels[0]]))
            signal = np.maximum(linearities[sensor].counts(reading), 1e-12)
            signals.append(signal / law.light(counts))
            noises.append(np.hypot(_NOISE, reading.room_noise / signal))
    logs, spreads = np.log(np.reshape(signals, (-1, 4))), np.reshape(noises, (-1, 4))
    grid_c = np.linspace(0, 120, 7)
    due = np.log([model.at(at_c)[3 + 4 * sensor + np.array(channels)] for at_c in grid_c])
    curves = [np.polynomial.Polynomial.fit(grid_c, each, 3) for each in due.T]
    return series.at(np.array(times_s)), list(zip(logs.T[channels], spreads.T[channels], curves))

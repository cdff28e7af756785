"""From a run's measurements to a calibration."""

import datetime

import numpy as np
from msgspec.structs import replace

from backlight.calibration.data.model import GroupModel, Shifts, assemble, rounded
from backlight.calibration.data.stored import MIN_GAIN, Calibration
from backlight.calibration.fit.filters import estimate_shifts
from backlight.calibration.fit.linearity import Linearity, fit_linearity
from backlight.calibration.fit.spectral import fit_group
from backlight.calibration.fit.thermal import fit_heat_sink, fit_thermal
from backlight.calibration.measuring.measurements import Measurements
from backlight.calibration.steps import matching, on_times, short_pulses
from backlight.calibration.steps.outputs import output_signals
from backlight.configure import held_luminance
from boards.driver import timing_of
from boards.observer import Array
from boards.schema import Board

_WARM_ROOM_C, _SPARE = 35.0, 0.85
"""A unit is rated at this share of what it can hold in this air, which leaves room for ageing."""


def fit(board: Board, found: Measurements, instrument: str) -> Calibration:
    nominal = {name: GroupModel.nominal(board, name) for name in board.groups}
    linearities, errors = _fit_sensors(board, found, nominal)
    if thermal := fit_thermal(board, found, nominal, linearities, errors):
        thermal.restamp(found)
        linearities, errors = _fit_sensors(board, found, nominal)
    bends = thermal.bends_per_k2 if thermal else {}
    measured = any(point.xyz for group in found.groups.values() for point in group.points)
    geometry = None if measured else _geometry(board, found, nominal, linearities)

    def fit_groups(shifts: Shifts = ()) -> dict[str, GroupModel]:
        return {
            name: fit_group(
                board,
                found,
                name,
                linearities,
                errors[name],
                geometry,
                shifts,
                bends.get(name, 0.0),
            )
            for name in board.groups
        }

    models = fit_groups()
    if measured and board.sensors:
        models = fit_groups(estimate_shifts(board, models))
    calibration = assemble(board, models)

    groups, fluxes = {}, {}
    for name, group in calibration.groups.items():
        own = found.groups[name]
        fluxes[name] = np.ones(len(group.flux))
        if own.luminances:
            lights = matching.matched(own.luminances, own.dot_correction, group.current_exponent)
            fluxes[name] = np.array(lights) / np.mean(lights)
        groups[name] = replace(
            group,
            on_time_error=round(errors[name], 4),
            dot_correction=own.dot_correction,
            flux=rounded(fluxes[name]),
            junction_rises_k=thermal.rises_k(name) if thermal else None,
        )
    sensors = {}
    for index, ((name, sensor), linearity) in enumerate(
        zip(calibration.sensors.items(), linearities)
    ):
        a, b, c, d = rounded(linearity.dark)
        sensors[name] = replace(
            sensor,
            weights={
                g: rounded(_weights(board, found, g, fluxes[g], index, linearity))
                for g in board.groups
            },
            dark=(a, b, c, d),
            range_gains=rounded(linearity.range_gains),
            linearity=rounded(linearity.gains),
        )
    calibration = replace(
        calibration,
        date=datetime.date.today().isoformat(),
        method="two-point" if len(found.board_c) > 1 else "one-point",
        instrument=instrument,
        board_c=tuple(round(board_c, 1) for board_c in found.board_c),
        groups=groups,
        sensors=sensors,
        heat_sink=fit_heat_sink(board, thermal) if thermal and board.thermal.preset else None,
        ntc_lag_s=round(thermal.ntc_lag_s, 2) if thermal else 0.0,
        ntc_k_per_w=round(thermal.ntc_k_per_w, 4) if thermal else 0.0,
    )
    held_cd_m2 = _SPARE * held_luminance(board, calibration, _WARM_ROOM_C)
    calibration = replace(calibration, held_cd_m2=float(f"{held_cd_m2:.3g}"))
    return on_times.fit(board, found.patterns, calibration, linearities)


def _fit_sensors(
    board: Board, found: Measurements, nominal: dict[str, GroupModel]
) -> tuple[list[Linearity], dict[str, float]]:
    """Each sensor's linearity, and each group's on-time error."""
    linearities, timing = [], timing_of(board)
    errors = {
        name: short_pulses.on_time_error(timing, group.short_pulses, found.dark_xyz)
        for name, group in found.groups.items()
    }
    for index in range(len(board.sensors)):
        linearity, own_errors = fit_linearity(board, found, index, nominal)
        linearities.append(linearity)
        errors |= own_errors
    return linearities, errors


def _weights(
    board: Board, found: Measurements, name: str, flux: Array, sensor: int, linearity: Linearity
) -> Array:
    group = found.groups[name]
    if not group.outputs:
        return np.ones(len(flux))
    weights = output_signals(board, name, group.outputs, sensor, linearity)
    weights /= group.luminances or 1.0
    return np.asarray(np.clip(weights / np.average(weights, weights=flux), MIN_GAIN, 50))


def _geometry(
    board: Board, found: Measurements, nominal: dict[str, GroupModel], linearities: list[Linearity]
) -> list[float]:
    """How much more light each sensor gets than the board file says, taken over its groups."""
    gains = []
    for sensor, (figures, linearity) in enumerate(zip(board.sensors.values(), linearities)):
        ratios = []
        for name in board.groups_seen_by(figures):
            point = found.groups[name].points[0]
            reading = next(r for r in point.readings if r.sample.sensor == sensor)
            due = nominal[name].at(reading.junctions_c[list(board.groups).index(name)])[
                6 + 4 * sensor
            ]
            ratios.append(
                linearity.counts(reading)[3] / due * timing_of(board).period_counts / point.counts
            )
        gains.append(float(np.exp(np.mean(np.log(ratios)))))
    return gains

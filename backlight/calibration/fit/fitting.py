"""From a run's measurements to a calibration."""

import dataclasses
import datetime

import numpy as np
from msgspec.structs import replace

from backlight.calibration.data.model import GroupModel, assemble, rounded
from backlight.calibration.data.stored import MIN_GAIN, Calibration
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.fit.spectral import fit_groups
from backlight.calibration.fit.sweeps import fit_sweeps
from backlight.calibration.fit.thermal import fit_heat_sink, fit_thermal
from backlight.calibration.measuring.measurements import Measurements
from backlight.calibration.steps import crosstalk, matching, on_times
from backlight.calibration.steps.outputs import output_signals
from backlight.configure import held_luminance
from boards.driver import driver_of
from boards.observer import Array
from boards.schema import Board

_WARM_ROOM_C, _SPARE = 35.0, 0.85
"""A unit is rated at this share of what it can hold in this air, which leaves room for ageing."""


def fit(board: Board, found: Measurements, instrument: str) -> Calibration:
    nominal = {name: GroupModel.nominal(board, name) for name in board.groups}
    linearities, laws = fit_sweeps(board, found, nominal)
    if thermal := fit_thermal(board, found, nominal, linearities, laws):
        thermal.restamp(found)
        linearities, laws = fit_sweeps(board, found, nominal)
    models = fit_groups(board, found, linearities, laws, thermal.bends_per_k2 if thermal else {})
    if driver_of(board).resistors:  # Sag is told from self-heating by the real loss with heat.
        first, laws = laws, fit_sweeps(board, found, models)[1]
        for name in board.groups:
            counts = found.groups[name].points[0].counts
            gains = models[name].gains * first[name].duty(counts) / laws[name].duty(counts)
            models[name] = dataclasses.replace(models[name], gains=gains)
    calibration = assemble(board, models, laws)

    groups, fluxes = {}, {}
    for name, group in calibration.groups.items():
        own = found.groups[name]
        fluxes[name] = np.ones(len(group.flux))
        if own.luminances:
            lights = matching.matched(own.luminances, own.dot_correction, group.current_exponent)
            fluxes[name] = np.array(lights) / np.mean(lights)
        groups[name] = replace(
            group,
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
    calibration = crosstalk.fit(board, found.crosstalk, calibration, linearities)
    return on_times.fit(board, found.patterns, rated(board, calibration), linearities)


def rated(board: Board, calibration: Calibration) -> Calibration:
    """With the luminance that its tables say that the unit can hold."""
    held_cd_m2 = _SPARE * held_luminance(board, calibration, _WARM_ROOM_C)
    return replace(calibration, held_cd_m2=float(f"{held_cd_m2:.3g}"))


def _weights(
    board: Board, found: Measurements, name: str, flux: Array, sensor: int, linearity: Linearity
) -> Array:
    group = found.groups[name]
    if not group.outputs:
        return np.ones(len(flux))
    weights = output_signals(board, name, group.outputs, sensor, linearity)
    weights /= group.luminances or 1.0
    return np.asarray(np.clip(weights / np.average(weights, weights=flux), MIN_GAIN, 50))

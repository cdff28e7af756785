"""A group of LEDs as the datasheets describe it, and how one real unit may differ from that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from backlight.calibration.data import stored
from backlight.calibration.data.pulses import PulseLaw
from backlight.calibration.data.stored import Calibration, GroupCalibration, SensorCalibration
from boards import sensors
from boards.driver import driver_of
from boards.observer import LUMENS_PER_W, OBSERVER, Array
from boards.schema import Board, Group
from boards.spectra import spectrum

SLOPE_SPAN_K = 50.0
_FAINT = 0.003

Shifts = Sequence[tuple[float, ...]]
"""For each sensor, the nanometres by which each channel's curve lies from the datasheet's."""


def responses(board: Board, name: str, shifts: Shifts = ()) -> Array:
    """From the group's W/nm to X, Y, Z in cd/m², and then to four channels of each sensor."""
    columns = [OBSERVER * (LUMENS_PER_W * board.panel.cd_m2_per_lm)]
    for sensor, shifts_nm in zip(board.sensors.values(), shifts or repeat((0.0,) * 4)):
        columns.append(sensors.response(board, sensor, name, shifts_nm))
    return np.column_stack(columns)


@dataclass(frozen=True)
class GroupModel:
    """A modelled spectrum, and for each response a correction that is linear in temperature."""

    figures: Group
    responses: Array
    gains: Array
    slopes: Array
    """The change in each log response for every `SLOPE_SPAN_K` above `pivot_c`."""
    pivot_c: float = 25.0
    bend_per_k2: float = 0.0
    """The curvature of the logarithm of the flux, beyond the exponential law's."""

    @classmethod
    def nominal(cls, board: Board, name: str) -> "GroupModel":
        matrix = responses(board, name)
        figures = board.groups[name]
        if driver_of(board).resistors:
            # A warm LED drops less voltage, so its resistor passes more current.
            gained_v = figures.string_v(25) - figures.string_v(26)
            per_k = gained_v / (board.supply.voltage_v - 0.9 * figures.string_v(25))
            pct_per_k = figures.radiant_pct_per_k + 100 * per_k * figures.current_exponent
            figures = replace(figures, radiant_pct_per_k=pct_per_k)
        return cls(figures, matrix, np.ones(matrix.shape[1]), np.zeros(matrix.shape[1]))

    def at(self, junction_c: float, current: float = 1.0) -> Array:
        correction = self.gains * np.exp(self.slopes * (junction_c - self.pivot_c) / SLOPE_SPAN_K)
        correction *= math.exp(self.bend_per_k2 * (junction_c - self.pivot_c) ** 2)
        return np.asarray(spectrum(self.figures, junction_c, current) @ self.responses * correction)

    def tables(self) -> Array:
        return np.array(
            [self.at(stored.FIRST_C + stored.STEP_K * row) for row in range(stored.ROWS)]
        )


def rounded(values: Array) -> tuple[float, ...]:
    """Six figures are more than any measurement gives, and keep the file readable."""
    return tuple([float(f"{value:.6g}") for value in values.tolist()])


def assemble(board: Board, models: dict[str, GroupModel], laws: dict[str, PulseLaw]) -> Calibration:
    """A calibration with these models' tables, and the datasheets' word for everything else."""
    groups, tables = {}, {name: model.tables() for name, model in models.items()}
    for name, model in models.items():
        full, half = model.at(50.0)[:3], model.at(50.0, 0.5)[:3]
        tint_x, tint_y, tint_z = rounded(half / half[1] - full / full[1])
        outputs = model.figures.outputs
        groups[name] = GroupCalibration(
            current_ma=board.groups[name].current_ma,
            xyz=tuple([(x, max(y, 1e-6), z) for x, y, z in map(rounded, tables[name][:, :3])]),
            on_time_error=round(laws[name].on_time_error, 4),
            edge_errors=laws[name].edge_errors(),
            loss_per_duty=round(laws[name].sag, 4),
            edge_doubt=round(laws[name].doubt_counts, 3) if laws[name].rise_counts else 0.0,
            # Luminance follows the wavelength as well as the radiant power.
            current_exponent=round(math.log2(full[1] / half[1]), 4),
            half_current_tint=(tint_x, tint_y, tint_z),
            dot_correction=driver_of(board).full_currents(outputs),
            flux=(1.0,) * outputs,
        )
    calibrated = {}
    for index, (sensor_name, sensor) in enumerate(board.sensors.items()):
        columns = slice(3 + 4 * index, 7 + 4 * index)
        calibrated[sensor_name] = SensorCalibration(
            chip=sensor.chip,
            response={
                name: tuple(
                    [(a, b, c, d) for a, b, c, d in map(rounded, table[:, columns] / table[:, 1:2])]
                )
                for name, table in tables.items()
            },
            weights={name: (1.0,) * group.outputs for name, group in board.groups.items()},
            dark=(0.0, 0.0, 0.0, 0.0),
            range_gains=(1.0,) * sensors.datasheet_of(sensor.chip).ranges,
            linearity=(1.0,) * stored.KNOTS,
        )
    return Calibration(
        version=stored.VERSION,
        board=board.name,
        date="",
        method="board-file",
        instrument="",
        board_c=(),
        groups=groups,
        sensors=calibrated,
    )


def from_board_file(board: Board) -> Calibration:
    """What a unit is taken to be until it has been measured."""
    models = {name: GroupModel.nominal(board, name) for name in board.groups}
    return assemble(board, models, {name: PulseLaw.typical(board, name) for name in board.groups})


def rescaled(
    calibration: Calibration, name: str, xyz: ArrayLike, responses: Mapping[str, ArrayLike]
) -> Calibration:
    """With one group's X, Y and Z, and these sensors' responses to it, times these factors."""
    group, sensors = calibration.groups[name], dict(calibration.sensors)
    table = tuple([(x, y, z) for x, y, z in map(rounded, np.multiply(group.xyz, xyz))])
    for sensor, factors in responses.items():
        response = sensors[sensor].response
        rows = map(rounded, np.multiply(response[name], factors))
        response = response | {name: tuple([(a, b, c, d) for a, b, c, d in rows])}
        sensors[sensor] = replace(sensors[sensor], response=response)
    groups = calibration.groups | {name: replace(group, xyz=table)}
    return replace(calibration, groups=groups, sensors=sensors)


def counts_of(calibration: Calibration, sensor: int, junctions_c: Sequence[float]) -> Array:
    """What each channel of this sensor reads of each group at full duty, a column for each."""
    response = list(calibration.sensors.values())[sensor].response
    return np.column_stack(
        [
            np.multiply(stored.row_at(response[name], at_c), group.xyz_at(at_c)[1])
            for (name, group), at_c in zip(calibration.groups.items(), junctions_c)
        ]
    )


def scales_between(measured: Array, due: Array) -> Array:
    """Each column's ratio. A faint one is mostly noise, so it follows the others."""
    overall, faint = measured.sum() / due.sum(), _FAINT * due.max()
    return np.asarray((measured + overall * faint) / (due + faint))


def heat_share(board: Board) -> float:
    """The share of the supply's power that stays as heat. The rest leaves as light."""
    groups = board.groups.values()
    radiant_w = sum(group.radiant_mw / 1000 * group.led_count for group in groups)
    return 1 - radiant_w / sum(map(board.power_w, groups))

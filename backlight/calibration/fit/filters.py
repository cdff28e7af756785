"""How far each of a sensor's filters lies from its datasheet curve.

A channel's gain changes what it reads of every group alike. A shifted filter changes it most for
a group on the curve's slope, and that same shift bends Kᵢ against temperature. So the groups'
readings at one temperature already say much of what a second temperature would show.
"""

import numpy as np

from backlight.calibration.data.model import GroupModel, Shifts
from boards import sensors
from boards.schema import Board, Sensor
from boards.spectra import spectrum

# Standard deviations.
_SHIFT_NM, _CHANNEL_GAIN, _GEOMETRY = 2.0, 0.03, 2.0
_GROUP_GAIN, _MISFIT = 0.1, 0.01
"""The meter looks through the panel's colour filters and the sensor does not, so groups differ."""


def estimate_shifts(board: Board, models: dict[str, GroupModel]) -> Shifts:
    """Each sensor's filter shifts, from group models that were fitted with unshifted curves."""
    return [
        _of_sensor(board, sensor, slice(3 + 4 * index, 7 + 4 * index), models)
        for index, sensor in enumerate(board.sensors.values())
    ]


def _of_sensor(
    board: Board, sensor: Sensor, columns: slice, models: dict[str, GroupModel]
) -> tuple[float, ...]:
    seen = [models[name] for name in board.groups_seen_by(sensor)]
    spectra = np.array([spectrum(model.figures, model.pivot_c) for model in seen])
    shorter, longer = (spectra @ sensors.curves(sensor.chip, (nm,) * 4) + 1e-12 for nm in (-1, 1))
    per_nm = np.log(longer / shorter).ravel() / 2
    excess = np.array([np.log(model.gains[columns] / model.gains[1]) for model in seen]).ravel()
    # A channel that sees only the spectrum's tail is far less certain than one on its peak.
    misfit = (_MISFIT * longer.max(axis=1, keepdims=True) / longer).ravel()

    channel = np.tile(np.eye(4), (len(seen), 1))
    group = np.repeat(np.eye(len(seen)), 4, axis=0)
    causes = np.column_stack(
        [
            channel * per_nm[:, None] * _SHIFT_NM,
            channel * _CHANNEL_GAIN,
            group * _GROUP_GAIN,
            np.full(len(excess), _GEOMETRY),
        ]
    )
    found = causes.T @ np.linalg.solve(causes @ causes.T + np.diag(misfit**2), excess)
    return tuple((np.clip(found[:4], -3, 3) * _SHIFT_NM).tolist())

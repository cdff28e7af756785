"""Readings along a bare strip, whose LEDs differ too much for one place to stand for them all.

The meter starts where it has been all along, and is then moved. Each group's table is scaled from
that first place to the mean of all of them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace

from backlight.calibration.data.model import rescaled, scales_between
from backlight.calibration.data.stored import Calibration, GroupCalibration
from backlight.calibration.fit.fitting import rated
from backlight.calibration.measuring.bench import Bench, Xyz
from backlight.calibration.measuring.instrument import ImplausibleError, Instrument, MeterReading
from boards.observer import Array

PLACE_S = 8.0
_DUTY, _SETTLE_S = 0.25, 1.5
_MAX_IMBALANCE = 1.4
"""LEDs of one reel do not differ by this much."""


def read_along(
    bench: Bench,
    calibration: Calibration,
    instrument: Instrument,
    dark_xyz: Xyz,
    places: int,
) -> Calibration:
    counts, lights = round(_DUTY * bench.timing.max_counts), []
    for place in range(places):
        if place:
            bench.show({}, 0.0)
            instrument.aim(f"the strip, {(place - 0.5) / (places - 1):.0%} of the way along it")
        lights.append(_read_place(bench, calibration, instrument, dark_xyz, counts))
    # How near the meter is held changes all groups alike, which says nothing of the LEDs.
    scales = np.array(lights) / lights[0]
    scales /= np.exp(np.log(scales[:, :, 1:2]).mean(axis=1, keepdims=True))
    for name, mean in zip(calibration.groups, scales.mean(axis=0)):
        calibration = rescaled(
            calibration, name, mean, dict.fromkeys(calibration.sensors, 1 / mean[1])
        )
    return rated(bench.board, replace(calibration, places=places))


def _read_place(
    bench: Bench, calibration: Calibration, instrument: Instrument, dark_xyz: Xyz, counts: int
) -> list[Array]:
    """Each group's X, Y and Z, over what the calibration says that they are."""
    scales: list[Array] = []
    for index, (name, group) in enumerate(calibration.groups.items()):
        duty = group.duty(counts, bench.timing.period_counts)
        scale = partial(_scale, group, index, duty, dark_xyz)
        codes = bench.codes([counts] * len(group.flux), group.dot_correction)
        bench.show({index: codes}, _SETTLE_S)
        scales.append(scale(instrument.read(name, partial(_judge, name, scale, scales))))
    return scales


def _scale(
    group: GroupCalibration, index: int, duty: float, dark_xyz: Xyz, spot: MeterReading
) -> Array:
    due = duty * np.array(group.xyz_at(spot.junctions_c[index]))
    return scales_between(np.maximum(np.subtract(spot.xyz, dark_xyz), 1e-9), due)


def _judge(
    name: str, scale: Callable[[MeterReading], Array], others: list[Array], spot: MeterReading
) -> None:
    own = scale(spot)
    ratios = own / (others[0][1] if others else own[1])
    if not (own[1] > 0.1 and abs(np.log(ratios)).max() < np.log(_MAX_IMBALANCE)):
        raise ImplausibleError(
            f"Group {name} reads {spot.xyz[1]:.4g} cd/m² here, which does not fit its other "
            "readings. Check the reading, that the meter lies flat, and that no LED is dead here."
        )

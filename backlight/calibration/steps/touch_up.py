"""A touch-up: one reading of each group by the meter and the sensors, at the present temperature.

Over the years the diffuser yellows and the sensor ages, and feedback can see neither. Both are
filters that do not change with heat, so each table keeps its shape against temperature and is
scaled to pass through the new reading.
"""

import datetime
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from backlight.calibration.data import stored
from backlight.calibration.data.model import rescaled, scales_between
from backlight.calibration.data.stored import Calibration
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import ImplausibleError, Instrument, MeterReading
from backlight.calibration.measuring.measurements import Measurements
from backlight.calibration.measuring.progress import Step, run_steps
from backlight.calibration.measuring.readings import Reading
from backlight.calibration.steps.plausibility import PlausibilityCheck
from backlight.calibration.steps.session import Outcome, along_steps, powered
from boards.observer import Array
from controller.colorimetry import uv_of_xyz

_DUTY = 0.25
"""Low, so that the board hardly warms and the NTC's lag does not matter."""
_SETTLE_S, _ROUNDS, _MAX_REPEATS = 3.0, 12, 6
_LIGHT_LEFT = (0.15, 1.3)
_MAX_SHIFT_UV = 0.03
_MAX_DISAGREEMENT = 1.25


def touch_up(
    bench: Bench,
    calibration: Calibration,
    instrument: Instrument,
    say: Callable[[str], None],
    places: int = 1,
) -> Outcome:
    board, outcome, dark = (
        bench.board,
        Outcome(replace(calibration, places=1), method="touch-up", touched=calibration),
        Measurements({}),
    )

    def measure_dark() -> None:
        bench.show({}, 0.3)
        instrument.aim(None)
        dark.dark_xyz = instrument.read(
            "the dark panel", PlausibilityCheck(board, dark).dark_spot
        ).xyz
        dark.dark = bench.read_sensors(2)

    def measure(name: str) -> None:
        outcome.calibration = _touch_up_group(bench, outcome.calibration, name, instrument, dark)

    reading_s = instrument.meter.reading_s
    group_s = _SETTLE_S + 0.45 * _ROUNDS + reading_s * min(instrument.meter.repeats, _MAX_REPEATS)
    steps = [Step("dark", 4 + reading_s, measure_dark)]
    steps += [Step(name, group_s, partial(measure, name)) for name in board.groups]
    steps += along_steps(bench, outcome, instrument, dark, places)
    with powered(bench):
        run_steps(bench, steps, say)
    outcome.calibration = replace(
        outcome.calibration,
        touched_up=datetime.date.today().isoformat(),
        instrument=instrument.meter.name,
        checks=(),
    )
    return outcome


def _touch_up_group(
    bench: Bench, calibration: Calibration, name: str, instrument: Instrument, dark: Measurements
) -> Calibration:
    index, group, timing = (
        list(bench.board.groups).index(name),
        calibration.groups[name],
        bench.timing,
    )
    counts = max(round(_DUTY * timing.max_counts), timing.min_counts)
    duty = group.duty(counts, timing.period_counts)
    lit = {index: bench.codes([counts] * len(group.flux), group.dot_correction)}
    readings = bench.read_light(lit, _SETTLE_S, _ROUNDS)
    bench.relight(lit)
    junction_c = bench.junctions_c[index]
    due_xyz = np.array(group.xyz_at(junction_c))

    def xyz_of(spot: MeterReading) -> Array:
        return np.asarray(np.maximum(np.subtract(spot.xyz, dark.dark_xyz), 1e-9) / duty)

    repeats = min(instrument.meter.repeats, _MAX_REPEATS)
    meter_readings = [
        instrument.read(name, lambda spot: _judge(name, xyz_of(spot), due_xyz))
        for _ in range(repeats)
    ]
    scales = scales_between(np.mean([xyz_of(spot) for spot in meter_readings], axis=0), due_xyz)

    responses = {}
    for number, (sensor_name, figures) in enumerate(bench.board.sensors.items()):
        sensor = calibration.sensors[sensor_name]
        seen = _mean_counts(Linearity.stored(sensor, number, dark.dark), readings, number) / duty
        due = np.array(stored.row_at(sensor.response[name], junction_c))
        gains = scales_between(seen, due * due_xyz[1] * scales[1])
        if name not in bench.board.groups_seen_by(figures):
            continue
        if not 1 / _MAX_DISAGREEMENT < gains[3] < _MAX_DISAGREEMENT:
            raise ImplausibleError(
                f"Sensor {sensor_name} sees {gains[3]:.0%} of the light that the meter finds in "
                f"group {name}, which is more than ageing. Check the reading, and that the meter "
                "lies flat on the panel. If the optics have been changed, calibrate in full."
            )
        responses[sensor_name] = gains
    return rescaled(calibration, name, scales, responses)


def _mean_counts(linearity: Linearity, readings: Sequence[Reading], sensor: int) -> Array:
    counts = [linearity.counts(each) for each in readings if each.sample.sensor == sensor]
    return np.asarray(np.maximum(np.mean(counts, axis=0), 0.0))


def _judge(name: str, xyz: Array, due_xyz: Array) -> None:
    left = xyz[1] / due_xyz[1]
    shift_uv = math.dist(uv_of_xyz(xyz.tolist()), uv_of_xyz(due_xyz.tolist()))
    if not _LIGHT_LEFT[0] < left < _LIGHT_LEFT[1] or shift_uv > _MAX_SHIFT_UV:
        raise ImplausibleError(
            f"Group {name} reads {left:.0%} of its calibrated light, and Δu'v' {shift_uv:.3f} from "
            "its colour, which is more than ageing. Check the reading, or calibrate in full."
        )

"""Matching the outputs again after they have aged, with no meter.

A sensor sees near outputs more than far ones, so it cannot say which is brighter. But a
calibration records how well it sees each, and from then on any change is the output's own.
"""

import datetime
from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace

from backlight.calibration.data.model import rescaled, rounded
from backlight.calibration.data.stored import MIN_GAIN, Calibration
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import ImplausibleError
from backlight.calibration.measuring.progress import Step, run_steps
from backlight.calibration.measuring.readings import Reading
from backlight.calibration.steps import matching
from backlight.calibration.steps.outputs import output_signals, sweep_outputs
from backlight.calibration.steps.session import Outcome, powered
from boards.observer import Array
from boards.schema import Board

_PASSES = 3
_UNSTEADY = 0.02
_MAX_CHANGE = 1.4
"""The largest believable change of one output's light relative to its group's."""


def trackable(board: Board, calibration: Calibration) -> list[str]:
    """The groups whose every output was seen by a sensor when they were calibrated."""
    return [name for name in board.groups if _trackers(board, calibration, name)]


def rematch(bench: Bench, calibration: Calibration, say: Callable[[str], None]) -> Outcome:
    board, outcome = bench.board, Outcome(calibration, method="rematch")
    dark: list[Reading] = []

    def measure_dark() -> None:
        bench.show({}, 0.3)
        bench.read_sensors(2)
        dark.extend(bench.read_sensors(2))

    def match_again(name: str) -> None:
        luminances = _track(bench, calibration, name, dark)
        group = calibration.groups[name]
        outcome.before[name] = matching.matched(
            luminances.tolist(), group.dot_correction, group.current_exponent
        )
        outcome.calibration = _with_match(outcome.calibration, name, luminances)

    steps = [Step("dark", 7, measure_dark)]
    for name in trackable(board, calibration):
        duration_s = _PASSES * (1 + 0.45 * board.groups[name].outputs)
        steps.append(Step(f"{name}, each output", duration_s, partial(match_again, name), True))
    with powered(bench):
        run_steps(bench, steps, say)
    return outcome


def _trackers(board: Board, calibration: Calibration, name: str) -> list[int]:
    # Weights that are all 1 were never measured, and one at the lower bound was too faint.
    return [
        index
        for index, (figures, sensor) in enumerate(
            zip(board.sensors.values(), calibration.sensors.values())
        )
        if name in board.groups_seen_by(figures)
        and MIN_GAIN < min(sensor.weights[name]) < max(sensor.weights[name])
    ]


def _track(bench: Bench, calibration: Calibration, name: str, dark: list[Reading]) -> Array:
    """Each output's luminance at full current, on any scale."""
    board, group = bench.board, calibration.groups[name]
    sensors = list(calibration.sensors.values())
    indices = _trackers(board, calibration, name)
    weights = np.sum([sensors[index].weights[name] for index in indices], axis=0)
    passes = []
    for _ in range(_PASSES):
        readings, _ = sweep_outputs(bench, name)
        signals = np.zeros(len(weights))
        for index in indices:
            sensor = sensors[index]
            linearity = Linearity.stored(sensor, index, dark)
            own = output_signals(board, name, readings, index, linearity)
            if own.mean() < max(linearity.dark[3] / 5, 100 * linearity.datasheet.noise_floor):
                raise ImplausibleError(
                    f"The sensor can hardly see group {name}: it is dead, or room light is "
                    "reaching the sensor. Run `backlight check --probe`."
                )
            signals += own / (own / sensor.weights[name]).mean()
        passes.append(signals / weights)
    luminances = np.mean(passes, axis=0)
    changes = luminances / matching.unmatched(group)
    for output, change in enumerate(changes / max(np.median(changes), 1e-9)):
        if not 1 / _MAX_CHANGE < change < _MAX_CHANGE:
            raise ImplausibleError(
                f"Output {output} of {name} has {change:.0%} of its old light beside the others, "
                "which is more than ageing. Repair the string; or, if the sensor or the optics "
                "have moved, calibrate with --match."
            )
    if (np.ptp(passes, axis=0) / luminances).max() > _UNSTEADY:
        raise ImplausibleError(
            f"The sensor's readings of {name} do not repeat, so room light is reaching it. Close "
            "the cavity, or darken the room."
        )
    return np.asarray(luminances)


def _with_match(calibration: Calibration, name: str, luminances: Array) -> Calibration:
    """The tables follow the new codes. The light lost to age is left for feedback to find."""
    group = calibration.groups[name]
    codes = matching.match(luminances.tolist(), group.current_exponent, max(group.dot_correction))
    old, new = (
        np.array(matching.matched(luminances.tolist(), each, group.current_exponent))
        for each in (group.dot_correction, codes)
    )
    flux, scale = new / new.mean(), new.mean() / old.mean()
    # The sensor's counts per cd/m² depend on which outputs give the light.
    seen = {
        sensor_name: float(np.average(sensor.weights[name], weights=flux))
        for sensor_name, sensor in calibration.sensors.items()
    }
    calibration, sensors = rescaled(calibration, name, scale, seen), {}
    for sensor_name, sensor in calibration.sensors.items():
        weights = np.clip(np.divide(sensor.weights[name], seen[sensor_name]), MIN_GAIN, 50)
        sensors[sensor_name] = replace(sensor, weights=sensor.weights | {name: rounded(weights)})
    group = replace(calibration.groups[name], dot_correction=codes, flux=rounded(flux))
    return replace(
        calibration,
        rematched=datetime.date.today().isoformat(),
        groups=calibration.groups | {name: group},
        sensors=sensors,
    )

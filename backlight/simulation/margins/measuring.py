"""The measurements on a simulated unit: a step, and a small and a large sine."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from backlight.simulation.margins.injection import Injector, Point, loop_gain, margins_of
from backlight.simulation.own_regulator import make_regulator
from backlight.simulation.run import Run
from backlight.simulation.scenario import MAX_DURATION_S, Event, Scenario
from backlight.simulation.setup import Setup
from boards.errors import InputError
from boards.schema import Board
from hal.bus import HardwareError

AMPLITUDES = {"small": 0.001, "large": 0.009}
"""Shares of the light. The shipped gain is scheduled: low within the noise, and high beyond it.
A larger sine would meet the rate limit. On a noisy board the small one is raised, up to half the
large one, until it stands clear of the trim's own wander."""
PERIODS = (384, 192, 96, 48, 32, 24, 16, 12, 8, 6, 4, 3, 2)
STEP, SETTLED = 0.03, 0.1
_BRIGHTNESS, _WARM_UP_S, _STEP_S, _EVERY_S = 0.4, 180.0, 60.0, 0.1
_SETTLING_SAMPLES, _MIN_SAMPLES = 32, 96
_SILENT_S, _WANDER_S, _CLEAR_OF_WANDER = 30.0, 60.0, 3.0


@dataclass(frozen=True)
class Margins:
    group: str
    responses: dict[str, list[Point]]
    step: list[tuple[float, float]]
    """Seconds since the step, and the share of it that is left."""
    amplitudes: dict[str, float]

    def summary(self) -> dict[str, Any]:
        """The margins are the worse of the two amplitudes'."""
        each = {
            name: dict(zip(("gain_margin_db", "phase_margin_deg"), margins_of(points)))
            for name, points in self.responses.items()
        }
        unsettled_s = max((at_s for at_s, left in self.step if abs(left) > SETTLED), default=0.0)
        return {
            **{key: min(found[key] for found in each.values()) for key in each["small"]},
            "settling_s": unsettled_s if unsettled_s < self.step[-1][0] else None,
            "overshoot": max(0.0, -min(left for _, left in self.step)),
            "group": self.group,
            "amplitudes": {
                name: found | {"amplitude": self.amplitudes[name], "bode": self.responses[name]}
                for name, found in each.items()
            },
        }


def measure(board: Board, unit: Board | None, seed: int, regulator: str | None) -> Margins:
    """Every group has the same loop, so the first that a sensor measures stands for all."""
    if not board.sensors or board.control.mode not in ("ofb", "ofb+tff"):
        raise InputError(
            f"Board {board.name!r} has no feedback: it needs a sensor and an OFB mode."
        )
    name = board.groups_seen_by(next(iter(board.sensors.values())))[0]
    group = list(board.groups).index(name)
    injector = Injector(make_regulator(regulator or board.control.regulator), group)
    scenario = Scenario(duration_s=MAX_DURATION_S, event=(Event(at_s=0, brightness=_BRIGHTNESS),))
    setup = Setup(board, scenario, unit=unit, regulator=injector)
    run = setup.start(seed, setup.calibrate(seed))
    run.advance(_WARM_UP_S)
    clear = min(round(_CLEAR_OF_WANDER * _wander(run, injector), 3), AMPLITUDES["large"] / 2)
    amplitudes = {size: max(amplitude, clear) for size, amplitude in AMPLITUDES.items()}
    responses = {
        size: [_inject(run, injector, amplitude, period) for period in PERIODS]
        for size, amplitude in amplitudes.items()
    }
    injector.inject(0.0, 2)
    run.advance(run.rig.timeline.time_s + _SILENT_S)
    return Margins(name, responses, _step(run, group), amplitudes)


def _inject(run: Run, injector: Injector, amplitude: float, period: int) -> Point:
    injector.inject(amplitude, period)
    timeline, count = run.rig.timeline, max(period, _MIN_SAMPLES)
    start_s = heard_s = timeline.time_s
    while (samples := len(injector.log)) < _SETTLING_SAMPLES + count:
        run.advance(timeline.time_s + 1)
        heard_s = timeline.time_s if len(injector.log) > samples else heard_s
        if timeline.time_s - heard_s > _SILENT_S:
            faults = [f"{f.name} ({f.where})" for f in run.loop.controller.status().faults]
            raise HardwareError(f"Feedback has stopped: {', '.join(faults) or 'too little light'}.")
    return loop_gain(injector.log[-count:], period, (timeline.time_s - start_s) / samples)


def _wander(run: Run, injector: Injector) -> float:
    """How far the trim moves by itself, as the standard deviation about its drift."""
    injector.inject(0.0, 2)
    run.advance(run.rig.timeline.time_s + _WANDER_S)
    trims = [used for _, used in injector.log]
    if len(trims) < 3:
        return 0.0
    samples = np.arange(len(trims))
    return float(np.std(trims - np.polyval(np.polyfit(samples, trims, 1), samples)))


def _step(run: Run, group: int) -> list[tuple[float, float]]:
    """Put one trim out, and follow it back. The mean of steps up and down cancels any drift."""
    loop, times_s = run.loop, np.arange(0, _STEP_S, _EVERY_S).round(1).tolist()
    courses, at_rest = [], loop.controller.learnt.trims[group]
    for step in (STEP, -STEP, -STEP, STEP):
        start_s, trims = run.rig.timeline.time_s, list(loop.controller.learnt.trims)
        trims[group] = at_rest * (1 + step)
        loop.controller = loop.controller.reconfigured(loop.controller.config, tuple(trims))
        course = []
        for at_s in times_s:
            run.advance(start_s + at_s)
            course.append((loop.controller.learnt.trims[group] / at_rest - 1) / step)
        courses.append(course)
    return list(zip(times_s, np.mean(courses, axis=0).tolist()))

"""The measurements on a simulated unit: a step, and a small and a large sine."""

from dataclasses import dataclass, field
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
_SETTLING_SAMPLES, _MIN_SAMPLES, _REST_SAMPLES = 32, 96, 128
_SILENT_S, _CLEAR_OF_WANDER = 30.0, 3.0
_AT_LIMIT = 0.1
"""A linear measurement meets the core's limits in fewer than this share of its samples."""
_OSCILLATION, _OVER_NOISE = 0.001, 10.0
"""A trim at rest oscillates if its standard deviation is over this, and over so many times the
sensor's noise. An integrator with 0.1 dB of margin amplifies that noise by 10."""
_RINGING, _RINGING_DB, _RINGING_DEG = -0.7, 3.0, 25.0
"""A trim rings if its autocorrelation falls this low. A linear loop then has less margin."""
_FEW_TURNS = 3
"""A trim that runs away crosses its own trend no more often than this."""
_FEEDBACK_PERIOD, _NO_GAIN_DB = 48, -60.0
_WELL_LIT = 0.3
"""A group with less of the busiest one's duty may be too faint for the sensor, or a spare."""
_RETRIES, _BACK_OFF = 2, 4.0
_OSCILLATES = "The trim oscillates by {:.1%} while nothing disturbs it."
_RUNS_AWAY = "An error grows instead of dying away. Check the sign of the correction."
_KEYS = ("gain_margin_db", "phase_margin_deg")


@dataclass(frozen=True)
class Margins:
    group: str
    at_rest: list[float]
    """The trim at each sample while nothing disturbs it, as a share of its mean, less its drift."""
    problem: str = ""
    """Why the loop is not stable. Nothing below is then given."""
    responses: dict[str, list[Point]] = field(default_factory=dict)
    step: list[tuple[float, float]] = field(default_factory=list)
    """Seconds since the step, and the share of it that is left."""
    amplitudes: dict[str, float] = field(default_factory=AMPLITUDES.copy)

    def summary(self) -> dict[str, Any]:
        """The margins are the worse of the two amplitudes'."""
        summary: dict[str, Any] = {"stable": not self.problem, "problem": self.problem or None}
        summary |= dict.fromkeys((*_KEYS, "settling_s", "overshoot")) | {"group": self.group}
        each: dict[str, dict[str, Any]] = {
            size: dict.fromkeys(_KEYS) | {"amplitude": amplitude, "bode": []}
            for size, amplitude in self.amplitudes.items()
        }
        summary["amplitudes"] = each
        if self.problem:
            return summary
        for size, points in self.responses.items():
            each[size].update(zip(_KEYS, margins_of(points)), bode=points)
        unsettled_s = max((at_s for at_s, left in self.step if abs(left) > SETTLED), default=0.0)
        return summary | {
            **{key: min(found[key] for found in each.values()) for key in _KEYS},
            "settling_s": unsettled_s if unsettled_s < self.step[-1][0] else None,
            "overshoot": max(0.0, -min(left for _, left in self.step)),
        }


def measure(board: Board, unit: Board | None, seed: int, regulator: str | None) -> Margins:
    """Every group has the same loop, so the first that is well lit and measured stands for all."""
    if not board.sensors or board.control.mode not in ("ofb", "ofb+tff"):
        raise InputError(
            f"Board {board.name!r} has no feedback: it needs a sensor and an OFB mode."
        )
    injector = Injector(make_regulator(regulator or board.control.regulator))
    scenario = Scenario(duration_s=MAX_DURATION_S, event=(Event(at_s=0, brightness=_BRIGHTNESS),))
    setup = Setup(board, scenario, unit=unit, regulator=injector)
    run = setup.start(seed, setup.calibrate(seed))
    run.rig.plant.world.room_changes = False  # As on a bench: a passing cloud would swamp the sine.
    run.advance(_WARM_UP_S)
    duties = dict(zip(board.groups, run.loop.controller.telemetry().drive.duties))
    seen = board.groups_seen_by(next(iter(board.sensors.values())))
    busiest = max(duties[each] for each in seen)
    name = next(each for each in seen if duties[each] >= _WELL_LIT * busiest)
    injector.choose(group := list(board.groups).index(name))
    at_rest, problem = _watch(run, injector)
    if problem:
        return Margins(name, at_rest, problem)
    if _respond(run, injector, AMPLITUDES["large"], _FEEDBACK_PERIOD).gain_db < _NO_GAIN_DB:
        return Margins(name, at_rest, "There is no feedback: the trim does not answer the error.")

    clear = min(round(_CLEAR_OF_WANDER * float(np.std(at_rest)), 3), AMPLITUDES["large"] / 2)
    amplitudes = {size: max(amplitude, clear) for size, amplitude in AMPLITUDES.items()}
    responses = {
        size: [_respond(run, injector, amplitude, period) for period in PERIODS]
        for size, amplitude in amplitudes.items()
    }
    _inject(run, injector, 0.0, 2, _REST_SAMPLES)
    step = _step(run, group)
    # A gain that rises with the error may be quiet at first, and oscillate once it is disturbed.
    at_rest, problem = _watch(run, injector)
    if problem := problem or _judge(responses, step, at_rest):
        return Margins(name, at_rest, problem)
    return Margins(name, at_rest, "", responses, step, amplitudes)


def _watch(run: Run, injector: Injector) -> tuple[list[float], str]:
    """The trim while nothing disturbs it, and what is wrong if it does not come to rest.

    The core's limits turn an unstable loop into a steady oscillation. A sine added to that would
    measure the limits, and find a margin that is not there.
    """
    _inject(run, injector, 0.0, 2, _REST_SAMPLES)
    trims, samples = [used for _, used in injector.log], np.arange(len(injector.log))
    swings = trims - np.polyval(np.polyfit(samples, trims, 1), samples)
    turns = np.count_nonzero(np.diff(swings > 0)) if np.std(swings) > _OSCILLATION else 0
    problem = ""
    if np.mean(injector.limited) > _AT_LIMIT or (
        turns and np.std(swings) > _OVER_NOISE * injector.noise
    ):
        problem = _OSCILLATES.format(np.ptp(swings)) if turns > _FEW_TURNS else _RUNS_AWAY
    return swings.tolist(), problem


def _judge(
    responses: dict[str, list[Point]], step: list[tuple[float, float]], at_rest: list[float]
) -> str:
    """Why a loop that stays clear of the core's limits is not stable, if it is not."""
    gain_db, phase_deg = np.min([margins_of(points) for points in responses.values()], axis=0)
    if min(gain_db, phase_deg) <= 0:
        return "The loop's gain is over 0 dB where its phase reaches −180°."
    if abs(step[-1][1]) > 1:
        return _RUNS_AWAY
    # A regulator may have limits of its own. It then rings more than its margins would allow.
    correlation = np.correlate(at_rest, at_rest, "full")
    rings = np.std(at_rest) > _OSCILLATION and correlation.min() < _RINGING * correlation.max()
    if rings and gain_db > _RINGING_DB and phase_deg > _RINGING_DEG:
        return _OSCILLATES.format(np.ptp(at_rest))
    return ""


def _respond(run: Run, injector: Injector, amplitude: float, period: int) -> Point:
    """A loop that rings makes the sine larger. If that meets the rate limit, try a smaller one."""
    count = max(period, _MIN_SAMPLES)
    for retry in range(_RETRIES + 1):
        smaller = amplitude / _BACK_OFF**retry
        sample_s = _inject(run, injector, smaller, period, _SETTLING_SAMPLES + count)
        if np.mean(injector.limited[-count:]) <= _AT_LIMIT:
            break
    return loop_gain(injector.log[-count:], period, sample_s)


def _inject(run: Run, injector: Injector, amplitude: float, period: int, count: int) -> float:
    """Add this sine for so many samples. Return the time that each took."""
    injector.inject(amplitude, period)
    timeline = run.rig.timeline
    start_s = heard_s = timeline.time_s
    while (samples := len(injector.log)) < count:
        run.advance(timeline.time_s + 1)
        heard_s = timeline.time_s if len(injector.log) > samples else heard_s
        if timeline.time_s - heard_s > _SILENT_S:
            faults = [f"{f.name} ({f.where})" for f in run.loop.controller.status().faults]
            raise HardwareError(f"Feedback has stopped: {', '.join(faults) or 'too little light'}.")
    return (timeline.time_s - start_s) / samples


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

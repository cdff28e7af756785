"""Many units through one scenario, on every core, in constant memory."""

import heapq
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

from backlight.simulation.comparing import Files, run_mode
from backlight.simulation.results.observer import Result
from backlight.simulation.setup import Setup
from backlight.simulation.verdict import Check, Limits, Verdict
from backlight.simulation.workers import on_workers
from hal.bus import HardwareError

LIMITS = (0.001, 0.002, 0.005)
_WORST_KEPT, _FAILED_KEPT = 5, 20
_SPREADS = ("worst_delta_uv", "rms_delta_uv", "worst_luminance_error", "judged_share")
_PERCENTS = {"min": 0, "median": 50, "p95": 95, "max": 100}


class Tally:
    """The spread of the units' figures, to three digits, and the verdict on them all."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._units = self._alarms = self._dark = self._passed = 0
        self._counts: dict[str, Counter[float]] = {key: Counter() for key in _SPREADS}
        self._within = dict.fromkeys(LIMITS, 0)
        self._worst: list[tuple[float, int]] = []
        self._failed: list[dict[str, Any]] = []
        self._broken: Counter[str] = Counter()
        self._first: dict[str, str] = {}
        """For each limit, what the first unit to break it did."""
        self._problem: str | None = None
        self._stderr: list[Any] = []

    def add(self, seed: int, figures: dict[str, Any]) -> None:
        self._units += 1
        self._alarms += bool(figures["faults"])
        self._dark += bool(figures["dark_s"])
        for key, counts in self._counts.items():
            if figures[key] is not None:
                counts[float(f"{figures[key]:.3g}")] += 1
        if (worst := figures["worst_delta_uv"]) is not None:
            for limit in () if figures["dark_s"] or figures["problem"] else LIMITS:
                self._within[limit] += worst <= limit
            self._worst = heapq.nlargest(_WORST_KEPT, [*self._worst, (worst, seed)])
        self._passed += figures["passed"]
        if not figures["passed"] and len(self._failed) < _FAILED_KEPT:
            self._failed.append({"seed": seed, "failures": figures["failures"]})
        if figures["problem"] and not self._problem:
            self._problem = f"Seed {seed}: {figures['problem']}"
            self._stderr = figures.get("stderr", [])
        for check in (each for each in figures["limits"] if not each["passed"]):
            self._broken[check["key"]] += 1
            self._first.setdefault(check["key"], f"{check['found_text']} on seed {seed}")

    def verdict(self) -> dict[str, Any]:
        """A yield forgives units that break a limit, but never a run that did not happen."""
        checks = [self._check(key, limit) for key, limit in self._limits.given.items()]
        if (least := self._limits.min_yield) is not None:
            share, broken = self._passed / self._units, ", ".join(self._broken)
            note = f"{self._passed} of {self._units} units{broken and f', with {broken} broken'}"
            checks = [Check("yield", least, share, None, share >= least, note)]
        units = {"units_passed": self._passed, "failed_units": self._failed, "stderr": self._stderr}
        return Verdict(tuple(checks), self._problem).document() | units

    def _check(self, key: str, limit: Any) -> Check:
        """What it finds is the number of units that broke the limit."""
        count, note = self._broken[key], f"it kept by all {self._units} units"
        if count:
            note = f"it broken by {count} of {self._units} units, such as {self._first[key]}"
        return Check(key, limit, count, None, not count, note)

    def summary(self) -> dict[str, Any]:
        """A unit that was dark is within no limit of colour."""
        return self.verdict() | {
            "units": self._units,
            **{key: _spread(counts) for key, counts in self._counts.items()},
            "yield": {str(limit): count / self._units for limit, count in self._within.items()},
            "worst_units": [{"seed": seed, "worst_delta_uv": v} for v, seed in self._worst],
            "units_with_faults": self._alarms,
            "units_with_darkness": self._dark,
        }


def _spread(counts: Counter[float]) -> dict[str, float | None]:
    """For each percentage, the least value that so many of the units stay within."""
    values = sorted(counts)
    totals = list(zip(values, accumulate(counts[value] for value in values)))
    return {
        name: next((v for v, total in totals if 100 * total >= percent * counts.total()), None)
        for name, percent in _PERCENTS.items()
    }


def run_fleet(setup: Setup, seeds: range, on_unit: Callable[[], None] = lambda: None) -> Tally:
    tally = Tally(setup.scenario.limits)
    with on_workers(partial(_figures_of, setup), seeds, len(seeds)) as outcomes:
        for seed, figures in zip(seeds, outcomes):
            tally.add(seed, figures)
            on_unit()
    return tally


def run_unit(setup: Setup, seed: int, files: Files) -> tuple[dict[str, Any], Result]:
    try:
        return run_mode(setup, seed, setup.calibrate(seed, ours=not setup.firmware), files)
    except HardwareError as error:
        raise HardwareError(f"The unit with seed {seed} failed: {error}") from None


def _figures_of(setup: Setup, seed: int) -> dict[str, Any]:
    return run_unit(setup, seed, Files())[0]

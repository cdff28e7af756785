"""One scenario for every combination of some settings, on every core, and which did best."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from backlight.simulation.comparing import Files
from backlight.simulation.fleet import Tally, run_unit
from backlight.simulation.results.observer import Result
from backlight.simulation.setup import Setup
from backlight.simulation.workers import on_workers

Point = tuple[dict[str, Any], Result]

_ONE_UNIT_NOISE = 0.2
"""On one unit, a smaller lead than this says little about the next unit."""
_T_95 = (12.7, 4.3, 3.2, 2.8, 2.6, 2.4, 2.4, 2.3, 2.3, 2.2)
"""Student's t at 95 %, both ways, from one degree of freedom on."""


def run_sweep(setups: Sequence[Setup], seeds: range, on_run: Callable[[], None]) -> list[Point]:
    """For each setup: its worst unit's figures and result, the verdict on all, and its rank."""
    jobs = [(index, seed) for seed in seeds for index in range(len(setups))]
    key = "rms_delta_uv" if len(setups[0].board.groups) > 1 else "rms_luminance_error"
    tallies = [Tally(setup.scenario.limits) for setup in setups]
    costs: list[list[float]] = [[] for _ in setups]
    worst: dict[int, Point] = {}
    with on_workers(_run, ((setups[at], seed) for at, seed in jobs), len(jobs)) as points:
        for (index, seed), point in zip(jobs, points):
            figures = point[0]
            tallies[index].add(seed, figures)
            unusable = figures["problem"] or figures["dark_s"] or figures[key] is None
            costs[index].append(math.inf if unusable else figures[key])
            worst[index] = max(worst.get(index, point), point, key=_badness)
            on_run()
    verdicts = [tally.verdict() for tally in tallies]
    ranks = rank(costs, [verdict["passed"] for verdict in verdicts])
    return [
        (worst[at][0] | verdict | {"ranked_by": key} | ranked, worst[at][1])
        for at, (verdict, ranked) in enumerate(zip(verdicts, ranks))
    ]


def rank(costs: Sequence[Sequence[float]], passed: Sequence[bool]) -> list[dict[str, Any]]:
    """Order points by the mean of their units' typical errors, which one spike cannot decide.

    Those that failed come last, and one that was dark has an infinite cost. The best is given
    its `lead` over the next, as a share of the next one's cost.
    """
    means = [statistics.fmean(each) for each in costs]
    order = sorted(range(len(costs)), key=lambda at: (not passed[at], means[at]))
    ranks: list[dict[str, Any]] = [{} for _ in costs]
    for place, at in enumerate(order, 1):
        mean = means[at] if means[at] < math.inf else None
        best = place == 1 and passed[at] and mean is not None
        ranks[at] = {"rank": place, "best": best, "mean_error": mean}
    first, *others = order
    if ranks[first]["best"] and others and passed[others[0]] and means[others[0]] < math.inf:
        gains = [theirs - ours for ours, theirs in zip(costs[first], costs[others[0]])]
        lead = statistics.fmean(gains)
        noise = _ONE_UNIT_NOISE * means[others[0]]
        if len(gains) > 1:  # Every point has the same units, so they are compared in pairs.
            student = _T_95[min(len(gains) - 2, len(_T_95) - 1)]
            noise = student * statistics.stdev(gains) / math.sqrt(len(gains))
        ranks[first] |= {"lead": lead and lead / means[others[0]], "within_noise": lead <= noise}
    return ranks


def _badness(point: Point) -> tuple[bool, float, float]:
    figures = point[0]
    return not figures["passed"], figures["dark_s"], figures["worst_delta_uv"] or 0.0


def _run(job: tuple[Setup, int]) -> Point:
    figures, result = run_unit(*job, Files(keep_series=True))
    return {"seed": job[1]} | figures, result

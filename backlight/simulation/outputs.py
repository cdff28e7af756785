"""What a run leaves behind: its trace file and its summary."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from backlight.instruments.rendering import rendering_of
from backlight.simulation.results.observer import Result
from backlight.simulation.results.trace import TraceWriter
from backlight.simulation.trial import Trial
from backlight.simulation.verdict import judge
from boards.errors import InputError

SHORTEST_TRACE_S = 1e-4


def check_trace_every(every_s: float) -> None:
    if not (every_s == 0 or SHORTEST_TRACE_S <= every_s <= 1e6):
        raise InputError(
            f"--trace-every is {every_s:g}, but must be from {SHORTEST_TRACE_S} to 1000000 "
            "seconds, or 0 for every change."
        )


@contextmanager
def tracing(run: Trial, path: Path | None, every_s: float, live: bool = False) -> Iterator[None]:
    """Write the trace of whatever runs inside this. A `live` one can be read while it grows."""
    if path is None:
        yield
        return
    with path.open("w", 1 if live else -1, encoding="utf-8", newline="") as file:
        writer = TraceWriter(file, list(run.rig.board.groups), run.signal_names)
        run.trace(every_s, writer.write)
        yield


def outcome(run: Trial) -> tuple[dict[str, Any], Result]:
    """The figures of the run so far, for JSON, and its result. Both hold its verdict."""
    result = run.observer.result()
    figures = _figures(result) | run.reported()
    verdict = judge(figures, run.scenario.limits, result.last.t_s, run.problem)
    return verdict.document() | figures, replace(result, verdict=verdict)


def rendering(result: Result) -> dict[str, Any] | None:
    """None for a light that is dark or far from white. It takes too long for each of a fleet."""
    if result.spectrum is None or not (found := rendering_of(result.spectrum)):
        return None
    return {**found, "spectrum": "measured" if result.spectrum_is_measured else "assumed"}


def _figures(result: Result) -> dict[str, Any]:
    assert result.score is not None
    last, score = result.last, asdict(result.score)
    times = {k: round(v, 3) for k, v in score.items() if k.endswith("_s") and type(v) is float}
    return {
        **score,
        **times,
        "final_luminance_cd_m2": last.luminance,
        "final_power_w": result.final_power_w,
        "final_state": last.state,
        "hottest_part": result.hottest_part,
        "flicker": {
            "percent": result.percent_flicker,
            "svm": result.svm,
            "low_risk": all(line.share_of_limit <= 1 for line in result.flicker),
            "worst_share_of_limit": max((x.share_of_limit for x in result.flicker), default=0.0),
            "lines": [[line.frequency_hz, line.modulation_pct] for line in result.flicker],
        },
    }

"""The report of a sweep."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from backlight.report import styles, time_series
from backlight.report.chart import Axis, Chart, Point, Series
from backlight.report.page import Check, page, section, table, verdict
from backlight.simulation.results.observer import Result
from backlight.simulation.text import sweep_table, sweep_verdict
from boards.schema import Board

T = TypeVar("T")
Figures = dict[str, Any]

_LINES_PER_CHART, _MAX_COURSES = 6, 12
_RANKED_BY = {"rms_delta_uv": "Δu'v'", "rms_luminance_error": "luminance error"}


def write_sweep(
    path: Path, board: Board, scenario: str, points: list[Figures], results: Sequence[Result]
) -> None:
    ranked = sorted(zip(points, results), key=lambda each: each[0]["rank"])[:_MAX_COURSES]
    courses = [
        (f"{point['rank']}: {', '.join(map(str, point['settings'].values()))}", result)
        for point, result in ranked
    ]
    body = [
        _verdict(points),
        section(
            "Every point",
            "The typical error is the RMS over the run, averaged over the units. It decides the "
            "rank, as one spike cannot move it. The other figures are of each point's worst unit.",
            _table(points),
            *(chart.html("simulated") for chart in _typical(points)),
        ),
        section(
            "Over time",
            f"The best {len(courses)} points, each named by its rank and its settings.",
            *(
                time_series.colour_error(dict(some)).html("simulated")
                for some in _by_chart(courses)
            ),
        ),
    ]
    lead = f"Board {board.name}. Every figure is simulated."
    path.write_text(page(f"Sweep of scenario {scenario}", "Simulated", lead, body), "utf-8")


def _verdict(points: list[Figures]) -> str:
    best, count = min(points, key=lambda point: point["rank"]), len(points)
    usable = sum(point["passed"] and point["mean_error"] is not None for point in points)
    checks = [Check("Points that passed and stayed lit", "any", f"{usable} of {count}", usable > 0)]
    if "lead" in best:
        noisy = best["within_noise"]
        found = f"{100 * best['lead']:.0f} %{', within the noise' * noisy}"
        checks.append(
            Check("Lead over the next", "beyond the noise", found, None if noisy else True)
        )
    if best["best"] and not best.get("within_noise"):
        return verdict(f"Best: {_label(best)}", checks, sweep_verdict(points))
    headline = "No clear winner." if best["best"] else "No point is best."
    remark = sweep_verdict(points).removeprefix(headline)
    return verdict(headline, checks, remark, good=None if best["best"] else False)


def _label(point: Figures, leave_out: str = "") -> str:
    """Keys are cut to their last part where that still tells them apart, to fit a phone."""
    settings = point["settings"]
    names = [key.rpartition(".")[2] for key in settings]
    names = names if len(set(names)) == len(names) else list(settings)
    shown = zip(names, settings.items())
    return ", ".join(f"{n} = {v}" for n, (key, v) in shown if key != leave_out and v != "-")


def _table(points: list[Figures]) -> str:
    """The settings share one column, so that they and the score are in view together."""
    keys = len(points[0]["settings"])
    headings, *rows = sweep_table(points)
    return table(
        ["Setting", *headings[keys:]],
        [[_label(point), *row[keys:]] for point, row in zip(points, rows)],
        marked=next((index for index, point in enumerate(points) if point["best"]), None),
    )


def _typical(points: list[Figures]) -> Iterator[Chart]:
    """Against the key with the most values, with a line for each combination of the others."""
    keys = points[0]["settings"]
    key = max(keys, key=lambda key: len({str(point["settings"][key]) for point in points}))
    values = [point["settings"][key] for point in points]
    numeric = all(type(value) in (int, float) for value in values)
    labels = list(dict.fromkeys(map(str, values)))
    lines: dict[str, list[Point]] = defaultdict(list)
    for value, point in zip(values, points):
        error = math.nan if point["mean_error"] is None else point["mean_error"]
        lines[_label(point, key)].append((value if numeric else labels.index(str(value)), error))
    across = Axis(key, ticks=None if numeric else dict(enumerate(labels)))
    name, highest = _RANKED_BY[points[0]["ranked_by"]], max(p["mean_error"] or 0 for p in points)
    for some in _by_chart(list(lines.items())):
        series = [
            Series(label, sorted(line), *look, marked=True)
            for (label, line), look in zip(some, styles.RUNS)
        ]
        up = Axis(name, 0, 1.1 * highest or None)
        yield Chart(f"Typical {name}", across, up, series, height=260)


def _by_chart(lines: Sequence[T]) -> list[Sequence[T]]:
    """No chart has more lines than there are looks to tell them apart by."""
    return [lines[at : at + _LINES_PER_CHART] for at in range(0, len(lines), _LINES_PER_CHART)]

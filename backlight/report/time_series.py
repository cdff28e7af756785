"""Charts against time: colour error, luminance, temperatures and duties."""

import math
from collections.abc import Callable, Mapping, Sequence

from backlight.report import styles
from backlight.report.causes import Cause
from backlight.report.chart import Axis, Chart, Point, Series
from backlight.simulation.results.observer import Result
from backlight.simulation.results.trace import Row
from boards.driver import driver_of
from boards.schema import Board

LIMITS = {0.001: "0.001 (EBU grade 1)", 0.005: "0.005", 0.010: "0.010"}
_LOG_BEYOND = 50
"""A quantity that spans more than this ratio gets a logarithmic axis."""
_HOURS_BEYOND_S = 7200


def rows_of(result: Result) -> list[Row]:
    return [*(row for row, _ in result.series), result.last]


def colour_error(results: Mapping[str, Result], causes: Sequence[Cause] = ()) -> Chart:
    time, unit_s = _time(next(iter(results.values())))
    series = [
        Series(mode, [(row.t_s / unit_s, error or math.nan) for row, error in result.series], *look)
        for (mode, result), look in zip(results.items(), styles.RUNS)
    ]
    worst = max((error for result in results.values() for _, error in result.series), default=0)
    low, high = 1e-4, max(0.05, 1.5 * worst)
    for is_fault, name, colour in styles.CAUSES:
        bands = [(c.from_s / unit_s, c.to_s / unit_s) for c in causes if c.is_fault == is_fault]
        corners = [p for a, b in bands for p in ((a, low), (a, high), (b, high), (b, low))]
        if corners:
            series.append(Series(name, corners, colour, "band"))
    error = Axis("Δu'v'", low, high, log=True)
    return Chart("Distance from the commanded white", time, error, series, LIMITS, height=300)


def luminance(results: Mapping[str, Result]) -> Chart:
    main = next(iter(results.values()))
    series = [
        Series(mode, _time_series(result, lambda row: row.luminance), *look)
        for (mode, result), look in zip(results.items(), styles.RUNS)
    ]
    series.append(
        Series("commanded", _time_series(main, lambda r: r.target_luminance), "grey", "thin")
    )
    return _from_zero("Luminance", main, "cd/m²", series, None)


def temperatures(board: Board, result: Result) -> Chart:
    series = [
        Series(
            f"hottest {driver_of(board).emitter}",
            _time_series(result, lambda row: row.junction_c),
            "red",
        ),
        Series("board", _time_series(result, lambda row: row.board_c), "purple", "dashed"),
        Series("ambient", _time_series(result, lambda row: row.ambient_c), "grey", "dotted"),
    ]
    return Chart("Temperature", _time(result)[0], Axis("°C"), series)


def duties(board: Board, result: Result) -> Chart:
    unit_s, rows = _time(result)[1], rows_of(result)
    series = [
        Series(name, [(row.t_s / unit_s, 100 * row.duties[index]) for row in rows], *look)
        for index, (name, look) in enumerate(zip(board.groups, styles.of_groups(board)))
    ]
    return _from_zero(
        "Duty" if driver_of(board).pulsed else "Lamp current", result, "%", series, 100
    )


def _from_zero(
    title: str, result: Result, unit: str, series: list[Series], full: float | None
) -> Chart:
    """On a linear axis, unless that would hide the dim parts."""
    lit = [value for each in series for _, value in each.points if 0 < value < math.inf]
    if lit and min(lit) * _LOG_BEYOND < (full or max(lit)):
        # A fade to off has no lowest level, and is not worth more decades than the light has.
        top = full or max(lit)
        floor = 10.0 ** math.floor(math.log10(max(0.9 * min(lit), top / 1e6)))
        return Chart(title, _time(result)[0], Axis(unit, floor, full, log=True), series)
    return Chart(title, _time(result)[0], Axis(unit, 0, full), series)


def _time(result: Result) -> tuple[Axis, float]:
    """The axis, and the seconds in one of its units."""
    end_s = result.last.t_s
    if end_s > _HOURS_BEYOND_S:
        return Axis("time, h", 0, end_s / 3600), 3600
    return Axis("time, s", 0, end_s), 1


def _time_series(result: Result, value: Callable[[Row], float]) -> list[Point]:
    unit_s = _time(result)[1]
    return [(row.t_s / unit_s, value(row)) for row in rows_of(result)]

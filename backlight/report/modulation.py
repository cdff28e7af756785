"""Charts of the fast things: one PWM period, the supply current in it, and flicker."""

from collections.abc import Sequence
from itertools import pairwise

from backlight.report import styles
from backlight.report.chart import Axis, Chart, Point, Series
from backlight.simulation.results.flicker import Line, low_risk_pct
from backlight.simulation.results.waveform import Waveform
from boards.schema import Board

_LANE = 0.72
"""The height of a group with every output on, where groups are 1 apart."""
_KNEES_HZ = (1, 89.999, 90, 1250)
_FLOOR_PCT = 1e-4


def pulses(board: Board, waveform: Waveform) -> Chart:
    count = len(board.groups)
    series = [
        Series(name, _steps(waveform, [_LANE * s for s in lit], count - 1 - index), hue, "area")
        for index, (name, lit, (hue, _)) in enumerate(
            zip(board.groups, waveform.lit, styles.of_groups(board))
        )
    ]
    names = {count - 1 - index + _LANE / 2: name[:7] for index, name in enumerate(board.groups)}
    lanes = Axis("outputs on", 0, count - 1 + _LANE, ticks=names)
    title = f"Pulses at {waveform.at_s:g} s"
    rare = [f"{g} 1 in {t.every}" for g, t in zip(board.groups, waveform.trains) if t.every > 1]
    title += f" (periods lit: {', '.join(rare)})" if rare else ""
    return Chart(title, _period(waveform), lanes, series, height=max(36 * count, 60))


def supply(waveform: Waveform, highest_ma: float) -> Chart:
    title = f"Supply current at {waveform.at_s:g} s: peak {max(waveform.supply_ma):.0f} mA"
    series = [Series("", _steps(waveform, waveform.supply_ma, 0), "purple", "area")]
    current = Axis("mA", 0, 1.1 * highest_ma)
    return Chart(title, _period(waveform), current, series, height=120)


def flicker(lines: Sequence[Line]) -> Chart:
    points = [(line.frequency_hz, line.modulation_pct) for line in lines]
    limit = [(hz, low_risk_pct(hz)) for hz in _KNEES_HZ]
    safe = [(1, _FLOOR_PCT), *limit, (10_000, 100), (10_000, _FLOOR_PCT)]
    series = [
        Series("this light", points, "blue", "dots"),
        Series("IEEE 1789 low risk", safe, "green", "area"),
    ]
    axes = Axis("frequency, Hz", 1, 10_000, log=True), Axis("%", _FLOOR_PCT, 100, log=True)
    return Chart("Modulation", *axes, series, height=240)


def _period(waveform: Waveform) -> Axis:
    return Axis(
        f"time in the {'frame, from vsync' if waveform.is_frame else 'period'}, µs",
        0,
        1e6 * waveform.edges_s[-1],
    )


def _steps(waveform: Waveform, values: Sequence[float], base: float) -> list[Point]:
    points = [(0.0, base)]
    for (start_s, end_s), value in zip(pairwise(waveform.edges_s), values):
        points += [(1e6 * start_s, base + value), (1e6 * end_s, base + value)]
    return [*points, (1e6 * waveform.edges_s[-1], base)]

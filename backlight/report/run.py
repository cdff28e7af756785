"""The report of a run: simulated, or estimated by the core from a recording."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from backlight.report import chromaticity, modulation, opening, time_series
from backlight.report.causes import Cause, causes_in, in_words
from backlight.report.page import page, section, side_by_side, table, tiles
from backlight.report.spectrum import spectrum_section
from backlight.report.styles import MODES
from backlight.simulation.results.observer import Result
from backlight.simulation.results.scoring import STARTS_AT_S
from backlight.simulation.scenario import Event
from boards.driver import driver_of
from boards.schema import Board

_NONE = "–"
_MAX_TILES = 4


def write_report(
    path: Path,
    board: Board,
    scenario: str,
    seed: int,
    results: Mapping[str, Result],
    events: Sequence[Event] = (),
    fleet: Mapping[str, Any] | None = None,
) -> None:
    """`results` holds one to four modes, the main one first. `events` are the scenario's.

    `fleet` is the JSON document of the units that this one is the worst of.
    """
    mode, main = next(iter(results.items()))
    lead = (
        f"Board {board.name}, unit {seed}, {main.last.t_s:g} s. Every figure is the true state of "
        "a simulated unit, which the controller never sees. None was measured on hardware."
    )
    causes = list(causes_in(events, main.last.t_s))
    body = [
        opening.verdict(board, mode, main, fleet),
        *_slow(board, results, "simulated", causes),
        spectrum_section(main),
        _pulses(board, main),
        _flicker(board, main),
    ]
    path.write_text(page(f"Scenario {scenario}", "Simulated", lead, body), "utf-8")


def write_estimates(
    path: Path,
    board: Board,
    title: str,
    lead: str,
    results: Mapping[str, Result],
    faults: Mapping[str, float],
) -> None:
    """The same page for figures that are the core's own, which has no waveform to show.

    `faults` gives the time at which each first appeared.
    """
    causes = [Cause(name, True, at_s, at_s) for name, at_s in faults.items()]
    body = _slow(board, results, "estimated", causes)
    path.write_text(page(title, "Estimated, not measured", lead, body), "utf-8")


def _slow(
    board: Board, results: Mapping[str, Result], source: str, causes: Sequence[Cause]
) -> Iterator[str]:
    results = {MODES[name][0] if name in MODES else name: r for name, r in results.items()}
    mode, main = next(iter(results.items()))
    figures = [(f"Worst Δu'v', {n}", _error(r), _grade(r, source)) for n, r in results.items()]
    figures += [
        (f"Luminance error, {mode}", _luminance_error(main), f"worst, {source}"),
        (
            f"Hottest {driver_of(board).emitter}, {mode}",
            f"{main.max_junction_c:.0f} °C",
            source,
        ),
    ]
    yield tiles(figures[:_MAX_TILES])
    yield section(
        "Colour",
        "Each point is the worst since the one before, and a gap is darkness. The worst figure "
        f"leaves out the first {STARTS_AT_S:g} s. Less than 0.0001 is drawn on the axis. "
        + in_words(causes),
        time_series.colour_error(results, causes).html(source),
        _summary(board, results),
    )
    yield section(
        "Luminance",
        "The light gives way when a group reaches full duty, or a power or temperature limit "
        "binds. A mode without feedback also loses what age takes.",
        time_series.luminance(results).html(source),
    )
    yield section(
        "Heat and drive",
        f"As heat and age take light from a group, it must be driven harder. Shown: {mode}.",
        side_by_side(
            time_series.temperatures(board, main).html(source),
            time_series.duties(board, main).html(source),
        ),
    )
    yield section(
        "Chromaticity",
        "CIE 1976 u'v', with the primaries as the board file gives them. In the magnified view "
        "the rings are the limits, and a dot marks where each run ended.",
        side_by_side(
            chromaticity.overview(board, main).html(source),
            chromaticity.zoom(results).html(source),
        ),
    )


def _summary(board: Board, results: Mapping[str, Result]) -> str:
    columns = [_column(board, result) for result in results.values()]
    return table(["Mode", *results], [[key, *(c[key] for c in columns)] for key in columns[0]])


def _column(board: Board, result: Result) -> dict[str, str]:
    column = {
        "Worst Δu'v'": _error(result),
        "reached at": _NONE if result.worst_delta_uv is None else f"{result.worst_at_s:.0f} s",
        "Worst luminance error": _luminance_error(result),
    }
    if score := result.score:
        column |= {
            "Typical Δu'v' (RMS)": _optional(score.rms_delta_uv, "{:.4f}"),
            "Typical luminance error": _optional(score.rms_luminance_error, "{:.1%}"),
            "Settling after a step": _optional(score.settling_s, "{:.2f} s"),
            "Dark when it should be lit": f"{score.dark_s:.3g} s",
            "Share of the run judged": _optional(score.judged_share, "{:.0%}"),
        }
    return column | {
        "Final luminance, cd/m²": f"{result.last.luminance:.4g}",
        "Hottest board": f"{result.max_board_c:.0f} °C",
        f"Hottest {driver_of(board).emitter}": f"{result.max_junction_c:.0f} °C",
        "Final state": result.last.state,
    }


def _pulses(board: Board, result: Result) -> str:
    if not driver_of(board).pulsed:
        return section("Pulses", "The lamp is dimmed by its current, so there are no pulses.")
    if not result.waveforms:
        return section("Pulses", "The light was off whenever a period was to be taken.")
    highest_ma = max(max(waveform.supply_ma) for waveform in result.waveforms)
    columns = [
        f"<div>{modulation.pulses(board, waveform).html('simulated')}"
        f"{modulation.supply(waveform, highest_ma).html('simulated')}</div>"
        for waveform in result.waveforms
    ]
    last = result.waveforms[-1]
    return section(
        "Pulses",
        f"One {'frame' if last.is_frame else 'PWM period'}, at {1 / last.edges_s[-1]:,.0f} Hz. "
        "Where the groups take turns, the supply carries one of them at a time.",
        side_by_side(*columns),
    )


def _flicker(board: Board, result: Result) -> str:
    if not result.flicker:
        return section("Flicker", "The run did not end on a held light, so there is no figure.")
    worst = max(result.flicker, key=lambda line: line.share_of_limit)
    risk, verdict = "low risk", "All of it is in the low-risk region."
    if worst.share_of_limit > 1:
        risk = "over the limit"
        verdict = (
            f"{worst.modulation_pct:.3g} % at {worst.frequency_hz:.0f} Hz is outside the low-risk "
            f"region, at {worst.share_of_limit:.1f} times the limit."
        )
    figures = [
        ("Percent flicker", f"{result.percent_flicker:.1f} %", "whole waveform, simulated"),
        ("SVM (CIE TN 006)", f"{result.svm:.2f}", "visible from 1, simulated"),
        ("IEEE 1789", risk, "simulated"),
    ]
    return section(
        "Flicker",
        "The light at the end of the run. Percent flicker is its depth at any frequency. SVM says "
        "how stroboscopic moving things look in it, and counts up to 2 kHz. IEEE 1789 allows any "
        f"depth above 1250 Hz. The plot shows {'the PWM itself, and ' * driver_of(board).pulsed}"
        "the strongest line in each third of an octave, if the light was held long enough. Less "
        f"than 0.0001 % is drawn on the axis. {verdict}",
        tiles(figures),
        modulation.flicker(result.flicker).html("simulated"),
    )


def _optional(value: float | None, form: str) -> str:
    return _NONE if value is None else form.format(value).replace("%", " %")


def _error(result: Result) -> str:
    return _optional(result.worst_delta_uv, "{:.4f}")


def _luminance_error(result: Result) -> str:
    judged = result.score.judged_share if result.score else result.worst_delta_uv is not None
    return _optional(result.worst_luminance_error if judged else None, "{:.1%}")


def _grade(result: Result, source: str) -> str:
    if result.worst_delta_uv is None:
        return f"no light after the first {STARTS_AT_S:g} s"
    for limit, name in time_series.LIMITS.items():
        if result.worst_delta_uv <= limit:
            return f"within {name}, {source}"
    return f"beyond {max(time_series.LIMITS):.3f}, {source}"

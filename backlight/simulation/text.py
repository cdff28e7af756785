"""The summaries of `simulate`, for a terminal."""

from collections.abc import Callable, Iterator
from typing import Any

from backlight.simulation.verdict import was_scored

Figures = dict[str, Any]

TITLES = {
    "open": "open loop",
    "tff": "TFF",
    "ofb": "OFB",
    "ofb+tff": "OFB + TFF",
    "firmware": "firmware",
}
_CAUSES = {
    "start": "at the start",
    "step": "while steps latched",
    "ceiling": "with a group at its ceiling",
    "power": "at the supply's limit",
    "heat": "near a temperature limit",
    "fault": "after an injected fault",
}


def describe(document: Figures) -> str:
    lines = [
        f"Simulated: board {document['board']!r}, scenario {document['scenario']!r}, "
        f"{document['duration_s']:g} s, calibration {document['calibration']}.",
    ]
    if "sweep" in document:
        lines += _sweep(document["sweep"])
    elif "units" in document:
        lines += _fleet(document)
    if "modes" in document:
        lines += one_unit(document["seed"], document["modes"], document["mode"])
    return "\n".join([*lines, *verdict(document)])


def verdict(document: Figures) -> Iterator[str]:
    """Nothing, for a run that was completed and has no limits."""
    if not document["passed"]:
        yield "\nFAILED"
        yield from (f"  {failure}" for failure in document["failures"])
    elif document["limits"]:
        yield "\nPASSED"
        yield from (f"  {check['text']}" for check in document["limits"])


def one_unit(seed: int, runs: dict[str, Figures], main_mode: str) -> Iterator[str]:
    modes = {TITLES[mode]: runs[mode] for mode in TITLES if mode in runs} or runs
    main = runs[main_mode]
    rows: dict[str, Callable[[Figures], str]] = {
        "Worst Δu'v'": lambda run: _delta(run["worst_delta_uv"]),
        "  at": lambda run: f"{run['worst_at_s']:.0f} s" if run["worst_delta_uv"] else "-",
        "  typical (RMS)": lambda run: _delta(run["rms_delta_uv"]),
        "Worst luminance error": _luminance_error,
        "  at ": lambda run: f"{run['worst_luminance_at_s']:.0f} s" if run["judged_share"] else "-",
        "  typical (RMS) ": lambda run: _percent(run["rms_luminance_error"]),
        "Dark when it should be lit": lambda run: f"{run['dark_s']:.3g} s",
        "Settling after a step": lambda run: _optional(run["settling_s"], "{:.2f} s"),
        "Share of the run judged": lambda run: _percent(run["judged_share"]),
        "Luminance at the end": lambda run: f"{run['final_luminance_cd_m2']:.4g} cd/m²",
        "Clipped for": lambda run: f"{run['clipped_s']:.0f} s",
        f"Hottest {main['hottest_part']}": lambda run: f"{run['max_junction_c']:.0f} °C",
        "CRI Ra, R9": lambda run: _rendering(run, "cri_ra", "cri_r9"),
        "TM-30 Rf, Rg": lambda run: _rendering(run, "tm30_rf", "tm30_rg"),
        "Percent flicker": lambda run: _optional(run["flicker"]["percent"], "{:.1f} %"),
        "  SVM": lambda run: _optional(run["flicker"]["svm"], "{:.2f}"),
        "  IEEE 1789": lambda run: _ieee_1789(run["flicker"]),
    }
    yield f"\n{f'Seed {seed}':<28}" + "".join(f"{title:>16}" for title in modes)
    for title, cell in rows.items():
        yield f"{title:<28}" + "".join(f"{cell(run):>16}" for run in modes.values())
    excused = [f"{s:.4g} s {_CAUSES[key]}" for key, s in main["excused_s"].items() if s >= 0.05]
    if excused:
        yield f"\nNot judged in full: {', '.join(excused)}."
    for fault in main["faults"]:
        where = f" ({fault['where']})" if fault["where"] else ""
        yield f"Fault named at {fault['at_s']:.1f} s: {fault['name']}{where}"
    yield "\nΔu'v' is the error of the white. About 0.004 just shows; EBU grade 1 is 0.001."
    yield "Flicker is of the light at the end. From an SVM of 1, moving things look stroboscopic."
    if main["rendering"]:
        yield f"CRI and TM-30 are of that light too, from {main['rendering']['spectrum']} spectra."


def _rendering(run: Figures, *keys: str) -> str:
    return ", ".join(f"{run['rendering'][key]:.0f}" for key in keys) if run["rendering"] else "-"


def sweep_table(points: list[Figures]) -> list[list[str]]:
    """The headings, and a row for each point."""
    colour = points[0]["ranked_by"] == "rms_delta_uv"
    headings = [*points[0]["settings"], "Typical Δu'v'" if colour else "Typical error", "Rank"]
    headings += ["Worst Δu'v'", "at", "Luminance error", "Settling", "Seed", "Faults"]
    return [headings] + [
        [
            *map(str, point["settings"].values()),
            "dark" if point["dark_s"] else _optional(point["mean_error"], "{:.5f}"),
            "best" if point["best"] else str(point["rank"]) if point["passed"] else "failed",
            _delta(point["worst_delta_uv"]),
            f"{point['worst_at_s']:.0f} s",
            _luminance_error(point),
            _optional(point["settling_s"], "{:.2f} s"),
            str(point["seed"]),
            ", ".join(fault["name"] for fault in point["faults"]) or "-",
        ]
        for point in points
    ]


def sweep_verdict(points: list[Figures]) -> str:
    """Which point is best, by how much, and whether that means anything."""
    best, *others = sorted(points, key=lambda point: point["rank"])
    if not best["best"]:
        return "No point is best: each one failed, was dark, or gave nothing to judge."
    if "lead" not in best:
        return f"Best: {label(best)}. No other point passed and stayed lit."
    found = f"{label(best)}, whose typical error is {100 * best['lead']:.0f} % less than that of"
    if best["within_noise"]:
        return (
            f"No clear winner. First is {found} {label(others[0])}, but that is within the noise. "
            "More --units would tell them apart."
        )
    return f"Best: {found} {label(others[0])}."


def label(point: Figures) -> str:
    return " ".join(f"{key}={value}" for key, value in point["settings"].items() if value != "-")


def _sweep(points: list[Figures]) -> Iterator[str]:
    rows = sweep_table(points)
    widths = [max(map(len, column)) for column in zip(*rows)]
    yield ""
    yield from ("   ".join(map(str.rjust, row, widths)) for row in rows)
    yield f"\n{sweep_verdict(points)}"
    yield "The typical error is the RMS, as a mean over the units. The rest is of the worst unit."


def _ieee_1789(flicker: Figures) -> str:
    if not flicker["lines"]:
        return "-"
    return "low risk" if flicker["low_risk"] else f"{flicker['worst_share_of_limit']:.1f} × limit"


def _optional(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)


def _fleet(document: Figures) -> Iterator[str]:
    yield f"\n{document['units']} units with {TITLES[document['mode']]}"
    for title, key, shown in (
        ("Worst Δu'v'", "worst_delta_uv", _delta),
        ("Typical Δu'v'", "rms_delta_uv", _delta),
        ("Luminance", "worst_luminance_error", _percent),
        ("Share judged", "judged_share", _percent),
    ):
        yield f"{title:<15}" + ", ".join(f"{name} {shown(v)}" for name, v in document[key].items())
    for limit, share in document["yield"].items():
        yield f"Within {limit}   {share * 100:.1f} %"
    worst = [f"{u['seed']} ({_delta(u['worst_delta_uv'])})" for u in document["worst_units"]]
    yield f"Worst seeds    {', '.join(worst) or '-'}"
    yield f"Named a fault  {document['units_with_faults']}"
    yield f"Went dark      {document['units_with_darkness']}"


def _luminance_error(run: Figures) -> str:
    return _percent(run["worst_luminance_error"] if was_scored(run) else None)


def _percent(share: float | None) -> str:
    return "not scored" if share is None else f"{100 * share:.1f} %"


def _delta(delta_uv: float | None) -> str:
    return "not scored" if delta_uv is None else f"{delta_uv:.5f}"

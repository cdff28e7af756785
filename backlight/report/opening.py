"""The verdict that opens the report of a simulated run."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from backlight.report import page
from backlight.report.styles import MODES
from backlight.simulation.results.observer import Result
from backlight.simulation.verdict import Limits, judge
from boards.schema import Board

_JUST_SHOWS_UV, _USUAL_LUMINANCE_ERROR = 0.004, 0.05
_MAX_FAILURES = 3


def verdict(board: Board, mode: str, result: Result, fleet: Mapping[str, Any] | None) -> str:
    """A run with no limits of its own is held to the usual ones, which decide no exit status."""
    if result.score is None:
        return ""
    own = result.verdict or judge({}, Limits(), 0.0, None)
    checks, headline = own.checks, own.headline
    remarks = [f"The light is run by {MODES[mode][1]} ({mode})."] if mode in MODES else []
    if not checks:
        usual = Limits(
            worst_delta_uv=_JUST_SHOWS_UV if len(board.groups) > 1 else None,
            worst_luminance_error=_USUAL_LUMINANCE_ERROR,
            dark_s=0,
        )
        checks = judge(asdict(result.score), usual, result.last.t_s, None).checks
        if not own.problem:
            kept = all(check.passed for check in checks)
            headline = f"The light {'was' if kept else 'was not always'} what was asked for."
            headline = headline if result.score.judged_share else "There was no light to judge."
        remarks.append(
            "No limits were set, so the usual ones are shown, and do not decide the exit status. "
            f"A Δu'v' of {_JUST_SHOWS_UV} just shows."
        )
    rows = [page.Check(c.title, c.wanted_text, c.found_text, c.passed) for c in checks]
    if own.problem:
        rows.insert(0, page.Check("The run", "completed", "broke off", False))
    if fleet:
        remarks.append(f"This is the worst of {fleet['units']} units.")
        remarks += fleet["failures"][:_MAX_FAILURES]
        if own.checks or not fleet["passed"]:
            headline = f"The {fleet['units']} units {'passed' if fleet['passed'] else 'failed'}."
            return page.verdict(headline, rows, " ".join(remarks), good=fleet["passed"])
    share = f"{100 * result.score.judged_share:.0f} %"
    if not any(check.key == "min_judged_share" for check in checks):
        rows.append(page.Check("Share of the run that was judged", "–", share, None))
    return page.verdict(headline, rows, " ".join(remarks))

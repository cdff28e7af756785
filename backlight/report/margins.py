"""The verdict on a loop's stability, its Bode plot and its step response."""

from pathlib import Path

from backlight.report import styles
from backlight.report.chart import Axis, Chart, Series
from backlight.report.page import Check, page, section, verdict
from backlight.simulation.margins.measuring import SETTLED, STEP, Margins

_WANTED_DB, _WANTED_DEG = 6, 45


def judge(margins: Margins) -> tuple[str, list[Check]]:
    """The verdict in a sentence, and the figures behind it."""
    if margins.problem:
        return "The loop is not stable, so it has no margins", [Check("Stable", "yes", "no", False)]
    found = margins.summary()
    gain_db, phase_deg = found["gain_margin_db"], found["phase_margin_deg"]
    settling = "never" if found["settling_s"] is None else f"{found['settling_s']:.1f} s"
    checks = [
        Check("Stable", "yes", "yes", True),
        Check("Gain margin", f"≥ {_WANTED_DB} dB", f"{gain_db:.1f} dB", gain_db >= _WANTED_DB),
        Check("Phase margin", f"≥ {_WANTED_DEG}°", f"{phase_deg:.0f}°", phase_deg >= _WANTED_DEG),
        Check(f"Settling to {SETTLED:.0%}", "", settling, None),
        Check("Overshoot", "", f"{found['overshoot']:.0%}", None),
    ]
    ample = gain_db >= _WANTED_DB and phase_deg >= _WANTED_DEG
    return f"The loop is stable, {'with ample' if ample else 'but with too little'} margin", checks


def write_page(path: Path, board: str, margins: Margins) -> None:
    swings = [Series("", [(n, 100 * swing) for n, swing in enumerate(margins.at_rest)])]
    at_rest = Chart("The trim at rest (simulated)", Axis("sample"), Axis("%"), swings)
    body = [
        verdict(*judge(margins), margins.problem),
        *([] if margins.problem else _responses(margins)),
        section("At rest", "A stable loop shows only the sensor's noise here.", at_rest.html()),
    ]
    lead = f"Group {margins.group} of a simulated unit."
    path.write_text(page(f"Margins of {board}", "Simulated", lead, body), "utf-8")


def _responses(margins: Margins) -> list[str]:
    def bode(title: str, unit: str, column: int, limit: float) -> str:
        series = [
            Series(
                f"{size}, {margins.amplitudes[size]:.1%}",
                [(p[0], p[column]) for p in points],
                hue,
                marked=True,
            )
            for (size, points), (hue, _) in zip(margins.responses.items(), styles.RUNS)
        ]
        axes = Axis("frequency, Hz", log=True), Axis(unit)
        return Chart(f"{title} (simulated)", *axes, series, {limit: f"{limit:g} {unit}"}).html()

    left = [Series("", [(at_s, 100 * share) for at_s, share in margins.step])]
    step = Chart("Step response (simulated)", Axis("time, s", 0, 30), Axis("% left"), left)
    return [
        section(
            "Loop gain",
            "By a sine added to the regulator's output, at two amplitudes. The margins are the "
            "worse amplitude's. The last point is at half the sensor's sampling rate.",
            bode("Gain", "dB", 1, 0),
            bode("Phase", "degrees", 2, -180),
        ),
        section(
            "Step", f"The trim is put out by {STEP:.0%}, and feedback brings it back.", step.html()
        ),
    ]

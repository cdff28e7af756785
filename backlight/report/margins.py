"""The Bode plot and the step response."""

from pathlib import Path

from backlight.report import styles
from backlight.report.chart import Axis, Chart, Series
from backlight.report.page import page, section, tiles
from backlight.simulation.margins.measuring import SETTLED, STEP, Margins


def figures(margins: Margins) -> list[tuple[str, str]]:
    found = margins.summary()
    settling_s = found["settling_s"]
    return [
        ("Gain margin", f"{found['gain_margin_db']:.1f} dB"),
        ("Phase margin", f"{found['phase_margin_deg']:.0f}°"),
        (f"Settling to {SETTLED:.0%}", "never" if settling_s is None else f"{settling_s:.1f} s"),
        ("Overshoot", f"{found['overshoot']:.0%}"),
    ]


def write_page(path: Path, board: str, margins: Margins) -> None:
    def bode(title: str, unit: str, column: int, limit: float) -> str:
        series = [
            Series(
                f"{size}, {margins.amplitudes[size]:.1%}",
                [(p[0], p[column]) for p in points],
                hue,
                "joined",
            )
            for (size, points), (hue, _) in zip(margins.responses.items(), styles.RUNS)
        ]
        axes = Axis("frequency, Hz", log=True), Axis(unit)
        return Chart(f"{title} (simulated)", *axes, series, {limit: f"{limit:g} {unit}"}).html()

    left = [Series("", [(at_s, 100 * share) for at_s, share in margins.step])]
    step = Chart("Step response (simulated)", Axis("time, s", 0, 30), Axis("% left"), left)
    body = [
        tiles((name, value, "simulated") for name, value in figures(margins)),
        section(
            "Loop gain",
            "By a sine added to the regulator's output, at two amplitudes. The last point is at "
            "half the sensor's sampling rate.",
            bode("Gain", "dB", 1, 0),
            bode("Phase", "degrees", 2, -180),
        ),
        section(
            "Step", f"The trim is put out by {STEP:.0%}, and feedback brings it back.", step.html()
        ),
    ]
    lead = f"Group {margins.group} of a simulated unit. The margins are the worse amplitude's."
    path.write_text(page(f"Margins of {board}", "Simulated", lead, body), "utf-8")

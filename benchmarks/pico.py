"""The `pico` board: flashes, light that follows vsync, and what a faster PWM costs."""

import math
import multiprocessing
import statistics
import sys
from itertools import pairwise

from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.results.scoring import EYE_S
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario, load_scenario
from benchmarks.makers import FIRST_SEED, steps
from boards.load import load_board
from boards.settings import load_with
from controller.colorimetry import uv_of_xy, uv_of_xyz

STROBES = (("blink", 85, 0.25), ("blink", 119.88, 0.4), ("sequential", 59.94, 0.9))
RATIOS = (20, 100, 1000, 10_000, 35_000)
UNITS, STROBED_UNITS = int(sys.argv[1]) if sys.argv[1:] else 20, 10


def overshoot(run: Run, until_s: float) -> float:
    """The most light beyond the brightest level asked for near it, as a share of 20 ms of that."""
    rows = []
    run.observer.trace(0, rows.append)
    run.advance(until_s)
    worst, recent = 0.0, []
    for row, following in pairwise(rows):
        recent = [old for old in recent if old.t_s > row.t_s - 0.05] or recent[-1:]
        recent.append(row)
        if row.t_s > 10 and (asked := max(each.target_luminance for each in recent)):
            lasts = min((following.t_s - row.t_s) / EYE_S, 1)
            worst = max(worst, lasts * (row.luminance / asked - 1))
    return worst


def one_unit(seed: int) -> dict[str, tuple[float, float]]:
    board, found = load_board("pico"), {}
    calibration = calibrate_unit(board, seed)
    for name, until_s in (("steps", 70), ("picture", 20)):  # At 70 s, `steps` fades out.
        script = load_scenario(name, board)
        run = Run(board, calibration, script, seed)
        flash = overshoot(run, min(until_s, script.duration_s))
        found[f"`{name}`, with its overshoot"] = run.observer.result().worst_delta_uv, flash
    for strobe, hz, share in STROBES if seed < FIRST_SEED + STROBED_UNITS else ():
        events = (
            Event(at_s=0, brightness=0.1, vsync_hz=hz, strobe=strobe, persistence=share),
            Event(at_s=20, over_s=150, ambient_c=55),
            Event(at_s=150, over_s=240, age_h=30_000),
        )
        run = Run(board, calibration, Scenario(duration_s=400, event=events), seed)
        run.advance()
        result = run.observer.result()
        found[f"{strobe} at {hz} Hz"] = result.worst_delta_uv, result.worst_luminance_error
    return found


def dimmed(pwm_hz: int, seed: int) -> list[float]:
    """SVM at the first of the ratios, and then Δu'v' at each; NaN where it is dark."""
    board = load_with("pico", {"tlc5940.blank_hz": pwm_hz})[0]
    levels = [1 / ratio for ratio in RATIOS]
    events = (Event(at_s=0, brightness=0.5), *steps(tuple(levels), 15))
    run = Run(board, calibrate_unit(board, seed), Scenario(duration_s=200, event=events), seed)
    found = []
    for step in range(len(RATIOS)):
        run.advance(34.9 + 20 * step)
        found += [] if step else [run.observer.result().svm]
        xyz, white = run.rig.plant.xyz, run.loop.command.white
        found.append(math.dist(uv_of_xyz(xyz), uv_of_xy(white)) if xyz[1] else math.nan)
    return found


def main() -> None:
    with multiprocessing.Pool() as pool:
        units = pool.map(one_unit, range(FIRST_SEED, FIRST_SEED + UNITS), chunksize=1)
        print("| Run | Units | Median Δu'v' | Worst | Worst luminance error |")
        for name in units[0]:
            errors, luminances = zip(*(unit[name] for unit in units if name in unit))
            figures = f"{statistics.median(errors):.4f} | {max(errors):.4f}"
            print(f"| {name} | {len(errors)} | {figures} | {max(luminances):.1%} |", flush=True)
        print("\n| PWM | SVM at 1:20 |", " | ".join(f"1:{ratio:,}" for ratio in RATIOS), "|")
        for pwm_hz in (763, 1526, 3052):
            svms, *columns = zip(
                *pool.starmap(dimmed, [(pwm_hz, FIRST_SEED + n) for n in range(min(UNITS, 6))])
            )
            cells = ["dark" if any(map(math.isnan, c)) else f"{max(c):.4f}" for c in columns]
            print(f"| {pwm_hz} Hz | {max(svms):.2f} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()

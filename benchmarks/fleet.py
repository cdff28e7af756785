"""A fleet of units, each calibrated once as its owner would and then run in three ways.

    python -m benchmarks.fleet [UNITS [FIRST_SEED [BOARD]]]

The controller was tuned on seeds below 100, so the default fleet begins at 2001.
"""

import math
import multiprocessing
import sys
from collections import Counter

import numpy as np

from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from backlight.simulation.scenario import load_scenario
from benchmarks.random_scenario import draw_held, draw_scenario
from boards.load import load_board
from controller.colorimetry import uv_of_xy, uv_of_xyz
from hal.bus import HardwareError

BOARD = load_board(sys.argv[3] if sys.argv[3:] else "reference")
LIFETIME_EVERY = 4
"""Every fourth unit also runs `lifetime`, which is twice as long and needs its own calibration."""


def one_unit(seed: int) -> dict[str, object]:
    try:
        calibration = calibrate_unit(BOARD, seed, judged=True)
    except HardwareError as error:
        return {"refused": f"{seed}: {error}"}
    found: dict[str, object] = {"faults": []}
    for name, scenario in (("random", draw_scenario(seed)), ("1:10,000", draw_held(seed, 1e-4))):
        run = Run(BOARD, calibration, scenario, seed)
        run.advance()
        found[name] = run.observer.result().worst_delta_uv
        found["faults"] += [f"{fault.name} on {seed}" for fault in run.faults_seen]
    if seed % LIFETIME_EVERY == 0:
        calibration = calibrate_unit(BOARD, seed, lifetime=True)
        run, covered = Run(BOARD, calibration, load_scenario("lifetime", BOARD), seed), []
        for at_s in range(60, 1801, 60):
            run.advance(at_s)
            status = run.loop.controller.status()
            error = math.dist(uv_of_xyz(run.rig.plant.xyz), uv_of_xy(status.xy))
            covered.append(error <= status.uncertainty_uv)
        found |= {"lifetime": run.observer.result().worst_delta_uv, "covered": covered}
        found["faults"] += [f"{fault.name} on {seed}" for fault in run.faults_seen]
    return found


def main(units: int = 200, first_seed: int = 2001) -> None:
    seeds = range(first_seed, first_seed + units)
    with multiprocessing.Pool() as pool:
        results = dict(zip(seeds, pool.map(one_unit, seeds, chunksize=1)))
    print("| Scenario | Units | Median | 95 % | Worst | Within 0.0015 |\n" + "|---" * 6 + "|")
    for name in ("random", "1:10,000", "lifetime"):
        worst = {seed: found[name] for seed, found in results.items() if name in found}
        values = np.array(list(worst.values()))
        figures = " | ".join(f"{np.percentile(values, percent):.4f}" for percent in (50, 95, 100))
        print(f"| {name} | {len(values)} | {figures} | {np.mean(values <= 0.0015):.0%} |", end="")
        print(f" worst seeds {sorted(worst, key=worst.get)[-4:]}")
    covered = np.array([found["covered"] for found in results.values() if "covered" in found])
    print(f"\nuncertainty_uv covers {covered.mean():.1%} of all moments,", end=" ")
    print(f"and {covered.mean(axis=0).min():.1%} of the units at the worst moment.")
    print("Refused:", [found["refused"] for found in results.values() if "refused" in found])
    print("Faults:", Counter(f for found in results.values() for f in found.get("faults", ())))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))

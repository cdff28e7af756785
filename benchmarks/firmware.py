"""The exported C firmware on fleets of simulated units, with its size and its speed.

    python -m benchmarks.firmware [UNITS [FIRST_SEED [BOARD]...]]

It was tuned on seeds below 100, so the default fleet begins at 2001.
"""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from backlight import Simulation
from backlight.export.unit import load_unit
from backlight.export.writing import header_of, write_project
from boards.load import load_board

LIMITS = {"worst_delta_uv": 0.003, "worst_luminance_error": 0.03}
STEPS = "steps to 1:10"
STEPS_TOML = """
duration_s = 100
event = [
    {at_s = 0, ambient_c = 25, brightness = 1.0},
    {at_s = 20, brightness = 0.1},
    {at_s = 40, brightness = 0.8},
    {at_s = 55, brightness = 0.3},
    {at_s = 70, brightness = 0.1},
    {at_s = 85, brightness = 1.0},
]
"""


def build(folder: Path, board: str, seed: int, *targets: str) -> str:
    unit = load_unit(load_board(board), "sim", seed, None, None)
    write_project(folder, header_of(unit.figures, unit.remarks), tables_only=False)
    return subprocess.check_output(["make", "-s", "-C", folder, *targets], text=True)


def run(board: str, seed: int, scenario: str | Path, firmware: Path | None) -> dict:
    """The figures, and the simulated seconds for each of the wall's and for each CPU second."""
    start_s, start_cpu_s = time.perf_counter(), sum(os.times()[:4])
    with Simulation(board, seed, scenario=scenario, firmware=firmware, trace_every_s=10) as unit:
        simulated_s = unit.run()["t_s"][-1]
    wall_s, cpu_s = time.perf_counter() - start_s, sum(os.times()[:4]) - start_cpu_s
    return unit.summary() | {"speeds": (simulated_s / wall_s, simulated_s / cpu_s)}


def one_unit(board: str, seed: int) -> dict[str, dict]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build(folder, board, seed)
        (steps := folder / "steps.toml").write_text(STEPS_TOML)
        return {
            "default": run(board, seed, "default", folder / "firmware"),
            STEPS: run(board, seed, steps, folder / "firmware"),
            f"{STEPS}, Python core": run(board, seed, steps, None),
        }


def main(units: int = 20, first_seed: int = 2001, boards: tuple[str, ...] = ()) -> None:
    print("| Board | Scenario | Δu'v', median | Worst | Luminance, median | Worst | Within both |")
    print("|---" * 7 + "|")
    notes, seeds = [], range(first_seed, first_seed + units)
    for board in boards or ("reference", "strip"):
        with multiprocessing.Pool() as pool:
            fleet = pool.starmap(one_unit, [(board, seed) for seed in seeds], chunksize=1)
        for scenario in fleet[0]:
            worst = np.array([[unit[scenario][key] for key in LIMITS] for unit in fleet], float)
            within = (worst <= list(LIMITS.values())).all(axis=1)
            (uv, share), (worst_uv, worst_share) = np.median(worst, axis=0), worst.max(axis=0)
            print(
                f"| `{board}` | {scenario} | {uv:.4f} | {worst_uv:.4f} | {share:.1%} "
                f"| {worst_share:.1%} | {within.sum()} of {units} |",
                flush=True,
            )
            notes += [
                f"{board} {seed}, {scenario}: {figures[0]:.4f} and {figures[1]:.1%}"
                for seed, figures, good in zip(seeds, worst, within)
                if not good
            ]
        wall, cpu = np.median([unit["default"]["speeds"] for unit in fleet], axis=0)
        notes.append(f"{board}: {wall:.0f} times real time, or {cpu:.0f} by the CPU time used")
        if shutil.which("arm-none-eabi-gcc"):
            with tempfile.TemporaryDirectory() as name:
                text, data, bss = map(
                    int, build(Path(name), board, first_seed, "size").split()[6:9]
                )
            notes.append(f"{board}: {text + data} bytes of flash and {data + bss} of static RAM")
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), boards=tuple(sys.argv[3:]))

"""The boards that a maker can build, and every combination that `backlight init` offers.

    python -m benchmarks.makers [UNITS [BOARD ...]]
    python -m benchmarks.makers init

Their code was tuned on seeds below 100, so these fleets begin at 3001.
"""

import itertools
import math
import multiprocessing
import statistics
import sys
import tomllib
from pathlib import Path
from typing import get_args

from backlight.bringup.board_file import Answers, board_text
from backlight.bringup.probe.procedure import probe
from backlight.cli import init
from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from boards.load import board_of, load_board
from boards.schema import Board
from controller.colorimetry import uv_of_xy, uv_of_xyz
from hal.bus import HardwareError
from sim.rig import Rig

FIRST_SEED = 3001
AIR_C = {"pico-strip": (5, 62)}
_RATIOS = [round(10 * 1.25**step) for step in range(40)]


def steps(levels: tuple[float, ...], from_s: float, each_s: float = 20) -> list[Event]:
    return [Event(at_s=from_s + n * each_s, brightness=level) for n, level in enumerate(levels)]


def heat_and_age(cold_c: float = 15, hot_c: float = 50) -> Scenario:
    """Full to 1:20 when cold and new, when hot, and when hot after 40,000 hours."""
    levels = (1, 0.5, 0.2, 0.1, 0.05, 1)
    events = [Event(at_s=0, ambient_c=cold_c), *steps(levels, 0)]
    events += [Event(at_s=120, over_s=240, ambient_c=hot_c), *steps(levels, 480)]
    events += [Event(at_s=600, over_s=120, age_h=40_000), *steps(levels, 720)]
    return Scenario(duration_s=840, event=tuple(events))


def one_unit(name: str, seed: int) -> tuple[float, int, int]:
    """Its worst Δu'v', the ratio down to which it stays within 0.004 and 10 %, and its faults."""
    board = load_board(name)
    calibration = calibrate_unit(board, seed, judged=True)
    run = Run(board, calibration, heat_and_age(*AIR_C.get(name, ())), seed)
    run.advance()
    levels = tuple(1 / ratio for ratio in _RATIOS)
    events = (Event(at_s=0, brightness=0.5), *steps(levels, 15, 2))
    dimming, deepest = Run(board, calibration, Scenario(duration_s=100, event=events), seed), 1
    rated_cd_m2 = dimming.loop.controller.config.rated_luminance
    for step, ratio in enumerate(_RATIOS):
        dimming.advance(16.9 + 2 * step)
        xyz, white = dimming.rig.plant.xyz, dimming.loop.command.white
        in_level = abs(xyz[1] * ratio / rated_cd_m2 - 1) < 0.1
        if not in_level or math.dist(uv_of_xyz(xyz), uv_of_xy(white)) > 0.004:
            break
        deepest = ratio
    return run.observer.result().worst_delta_uv, deepest, len(run.faults_seen)


def board_from(*answers: str) -> Board:
    return board_of(tomllib.loads(board_text("mine", Answers(*answers))), Path("mine.toml"))


def try_out(answers: tuple[str, ...], seed: int) -> tuple[float, list[str]]:
    """Probe, calibrate, and run from full to 1:10. Return the worst Δu'v' and every complaint."""
    board = board_from(*answers)
    complaints = [each.message for each in probe(board, Rig(board, seed).buses) if each.problem]
    scenario = Scenario(duration_s=100, event=tuple(steps((1, 0.5, 0.2, 0.1), 0, 25)))
    try:
        run = Run(board, calibrate_unit(board, seed, judged=True), scenario, seed)
    except HardwareError as refusal:
        return math.inf, [*complaints, f"Seed {seed} was refused: {refusal}"]
    run.advance()
    return run.observer.result().worst_delta_uv, complaints + [f.name for f in run.faults_seen]


def every_combination() -> None:
    kinds = (init.Driver, init.Colours, init.Sensor, init.Thermometer)
    cases = list(itertools.product(*map(get_args, kinds)))
    cases = [case for case in cases if case[:2] != ("pwm", "rgb+cct")]  # It has four outputs.
    with multiprocessing.Pool() as pool:
        results = pool.starmap(try_out, zip(cases, itertools.count(FIRST_SEED)), chunksize=1)
    held = {}
    for case, (worst, complaints) in zip(cases, results):
        if case[1].startswith("rgb") and case[2] != "none":
            held[case] = worst
        if complaints or held.get(case, 0) > 0.004:
            print(*case, f"{worst:.4f}", *complaints)
    print(f"{len(cases)} combinations ran. The {len(held)} full-colour ones with a sensor held")
    print(f"a median of {statistics.median(held.values()):.4f}, and {max(held.values()):.4f}.")


def fleets(units: str = "20", *names: str) -> None:
    print("| Board | Median | Worst | Within 0.004 down to, median / worst unit | Faults |")
    with multiprocessing.Pool() as pool:
        for name in names or ("strip", "tlc59711", "starter", "pico-strip"):
            seeds = range(FIRST_SEED, FIRST_SEED + int(units))
            worst, deepest, faults = zip(*pool.starmap(one_unit, [(name, n) for n in seeds], 1))
            print(
                f"| `{name}` | {statistics.median(worst):.4f} | {max(worst):.4f} | "
                f"1:{statistics.median(deepest):,.0f} / 1:{min(deepest):,} | {sum(faults)} |",
                flush=True,
            )


if __name__ == "__main__":
    every_combination() if sys.argv[1:] == ["init"] else fleets(*sys.argv[1:])

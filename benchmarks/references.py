"""How true a strip's white is with each reference, beside the uncertainty that its status gives.

python -m benchmarks.references [UNITS [FIRST_SEED [BOARD]]]

Each unit is calibrated, and then run, in the simulated living room with its changing light.
"""

import math
import multiprocessing
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from backlight.calibration.data.stored import Calibration
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.along import read_along
from backlight.calibration.steps.procedure import Plan
from backlight.calibration.steps.session import calibrate, powered
from backlight.configure import build_controller
from backlight.simulation.calibrating import SimulatedInstrument, by_colorimeter
from boards.load import load_board
from boards.schema import Board
from boards.white import parse_white
from controller import Command
from controller.colorimetry import uv_of_xy, uv_of_xyz
from sim.rig import Rig

REFERENCES = (
    "A true meter at 6 places",
    "A true meter at one place",
    "An uncorrected colorimeter at one place",
    "No meter",
)
SETTINGS = (("D65", 0.5), ("2700K", 0.5), ("2700K", 0.01), ("2700K", 0.001))


class Carried(SimulatedInstrument):
    """A meter that sees other LEDs each time that it is moved."""

    def __init__(self, bench: Bench, rig: Rig, seed: int) -> None:
        super().__init__(bench, rig.colorimeter.measure, seed)
        self._colorimeter = rig.colorimeter

    def aim(self, where: str | None) -> None:
        super().aim(where)
        if where and self._colorimeter.place is not None:
            self._colorimeter.place = (self._colorimeter.place + 0.17) % 1


def calibrated(board: Board, seed: int, meter: bool, uncorrected: bool = False) -> Calibration:
    rig = Rig(board, seed)
    bench, rig.colorimeter.place = Bench(board, rig.buses), 0.5
    if uncorrected:
        rig.colorimeter.uncorrect()
    calibration = calibrate(bench, Plan(Carried(bench, rig, seed) if meter else None)).calibration
    return by_colorimeter(calibration, rig.colorimeter) if meter else calibration


def along(board: Board, seed: int, calibration: Calibration) -> Calibration:
    rig = Rig(board, seed)
    bench, rig.colorimeter.place = Bench(board, rig.buses), 0.5
    with powered(bench):
        return read_along(bench, calibration, Carried(bench, rig, seed), (0.0, 0.0, 0.0), 6)


def errors(board: Board, seed: int, calibration: Calibration) -> Iterator[tuple[float, float]]:
    """For each of the settings in turn, the true Δu'v' and the uncertainty."""
    rig, controller = Rig(board, seed), build_controller(board, calibration)
    bench = Bench(board, rig.buses)
    commands = [Command(brightness=level, white=parse_white(white)) for white, level in SETTINGS]
    with powered(bench), bench.regulated(controller, commands[0]) as loop:
        for loop.command in commands:
            bench.wait(12)
            error = math.dist(uv_of_xyz(rig.plant.xyz), uv_of_xy(loop.command.white))
            yield error, controller.status().uncertainty_uv


def one_unit(board: Board, seed: int) -> list[list[tuple[float, float]]]:
    true = calibrated(board, seed, meter=True)
    others = calibrated(board, seed, True, uncorrected=True), calibrated(board, seed, meter=False)
    return [list(errors(board, seed, each)) for each in (along(board, seed, true), true, *others)]


def main(units: str = "20", first_seed: str = "3001", board: str = "pico-strip") -> None:
    seeds = range(int(first_seed), int(first_seed) + int(units))
    print("Each cell: the median Δu'v', the worst, and the median uncertainty.\n")
    headings = [f"{white}, {level:.1%}" for white, level in SETTINGS]
    print("| Reference |", " | ".join(headings), "| Covered |\n" + "|---" * 6 + "|")
    with multiprocessing.Pool() as pool:
        results = np.array(pool.map(partial(one_unit, load_board(board)), seeds, chunksize=1))
    for name, found in zip(REFERENCES, results.swapaxes(0, 1)):
        cells = [
            f"{np.median(error):.4f}, {error.max():.4f}, {np.median(bound):.4f}"
            for error, bound in found.transpose(1, 2, 0)
        ]
        covered = np.mean(found[..., 0] <= found[..., 1])
        print(f"| {name} |", " | ".join(cells), f"| {covered:.0%} |")


if __name__ == "__main__":
    main(*sys.argv[1:4])

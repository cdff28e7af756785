"""How even the outputs and how true the white are after each kind of calibration, by the plant.

python -m benchmarks.calibration [UNITS]
"""

import math
import statistics
import sys
from collections import defaultdict

from backlight.calibration.data.stored import Calibration
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.procedure import Plan
from backlight.calibration.steps.rematching import rematch
from backlight.calibration.steps.session import calibrate, powered
from backlight.configure import build_controller
from backlight.simulation.calibrating import SimulatedInstrument
from boards.load import load_board
from boards.white import parse_white
from controller import Command
from controller.colorimetry import uv_of_xy, uv_of_xyz
from sim.rig import Rig


def true_luminances(rig: Rig, calibration: Calibration | None = None) -> dict[str, list[float]]:
    """Of each output alone at 25 °C, with that calibration's dot correction or with none."""
    bench, found = Bench(rig.board, rig.buses), defaultdict(list)
    with powered(bench):
        for index, (name, leds) in enumerate(zip(rig.board.groups, rig.plant.groups)):
            codes = (calibration.groups[name] if calibration else bench.dark[index]).dot_correction
            for output in range(len(codes)):
                greyscale = [2000 * (each == output) for each in range(len(codes))]
                bench.show({index: bench.codes(greyscale, codes)}, 0.02)
                leds.shine(25.0, rig.board.supply.voltage_v)
                found[name].append(leds.light * leds.per_light[1])
    return dict(found)


def true_spread(rig: Rig, calibration: Calibration | None = None) -> float:
    """The worst group's outputs lie within plus and minus this share."""
    groups = true_luminances(rig, calibration).values()
    return max((max(each) - min(each)) / (max(each) + min(each)) for each in groups)


def true_delta_uv(rig: Rig, calibration: Calibration | None) -> float:
    """Of the board's white at half brightness, once feedback has settled."""
    bench, white = Bench(rig.board, rig.buses), parse_white(rig.board.panel.white)
    controller = build_controller(rig.board, calibration)
    with powered(bench), bench.regulated(controller, Command(brightness=0.5, white=white)):
        bench.wait(15)
        return math.dist(uv_of_xyz(rig.plant.xyz), uv_of_xy(white))


def one_unit(seed: int) -> dict[str, float]:
    board = load_board()

    def run(meter: bool = False, **plan: object) -> Calibration:
        rig = Rig(board, seed)
        bench = Bench(board, rig.buses)
        instrument = SimulatedInstrument(bench, rig.colorimeter.measure, seed) if meter else None
        return calibrate(bench, Plan(instrument, two_point=False, **plan)).calibration

    rig = Rig(board, seed)
    by_meter, by_table = run(meter=True, match=True), run(luminances=true_luminances(rig))
    colours = {name: group.xyz[13] for name, group in by_meter.groups.items()}
    figures = {
        "Δu'v', uncalibrated": true_delta_uv(Rig(board, seed), None),
        "Δu'v', sensor alone": true_delta_uv(Rig(board, seed), by_table),
        "Δu'v', colours from files": true_delta_uv(Rig(board, seed), run(colours=colours)),
        "Δu'v', meter": true_delta_uv(Rig(board, seed), by_meter),
        "± outputs, unmatched": true_spread(rig),
        "± outputs, exact table": true_spread(rig, by_table),
        "± outputs, meter": true_spread(rig, by_meter),
    }
    rig.plant.set_age(50_000)
    figures["± outputs, meter, 50,000 h later"] = true_spread(rig, by_meter)
    again = rematch(Bench(board, rig.buses), by_meter, lambda line: None).calibration
    return figures | {"± outputs, then re-matched": true_spread(rig, again)}


if __name__ == "__main__":
    units = [one_unit(seed + 1) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 20)]
    print(f"{f'{len(units)} simulated units':<36}{'median':>8}{'worst':>8}")
    for name in units[0]:
        values, form = [unit[name] for unit in units], ".2%" if "±" in name else ".4f"
        print(f"{name:<36}{statistics.median(values):>8{form}}{max(values):>8{form}}")

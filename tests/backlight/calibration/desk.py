"""A simulated unit on a bench, as the calibration tests want it."""

from functools import cache

from msgspec.structs import replace

from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.procedure import Plan
from backlight.calibration.steps.session import calibrate
from backlight.simulation.calibrating import SimulatedInstrument
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board
from sim.rig import Rig

BOARD = load_board()
SMALL = replace(
    BOARD,
    groups={name: replace(g, outputs=1, strings=16) for name, g in BOARD.groups.items()},
    thermal=replace(BOARD.thermal, sink_j_per_k=15.0),
)
"""The same light on one output for each colour, and a light heat sink, which is much quicker."""


@cache
def calibrated():
    """Unit 1 of the reference board."""
    return calibration_of(BOARD, 1)


def run(rig, board=None, colorimeter=None, meter=True, say=lambda line: None, **plan):
    """`board` is what the calibration is told, if that is not what was built."""
    bench = Bench(board or rig.board, rig.buses)
    instrument = SimulatedInstrument(bench, colorimeter or rig.colorimeter.measure, 1)
    plan = Plan(instrument if meter else None, **{"two_point": False} | plan)
    return calibrate(bench, plan, say)


def is_dark(rig: Rig):
    rig.timeline.sleep(0.05)
    return rig.plant.xyz[1] < 1e-3 * rig.board.panel.rated_cd_m2

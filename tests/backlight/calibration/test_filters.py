import numpy as np
import pytest

from backlight.calibration.fit import fitting
from backlight.calibration.fit.filters import estimate_shifts
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.procedure import Plan
from backlight.calibration.steps.session import calibrate
from backlight.simulation.calibrating import SimulatedInstrument
from sim.physics.unit import Unit
from sim.rig import Rig
from tests.backlight.calibration.desk import BOARD

SEEDS = range(1, 9)


@pytest.mark.slow
def test_one_temperature_explains_much_of_the_shifts_that_the_plant_drew(monkeypatch):
    estimates = []

    def note(board, models):
        estimates.append(estimate_shifts(board, models))
        return estimates[-1]

    monkeypatch.setattr(fitting, "estimate_shifts", note)
    for seed in SEEDS:
        rig = Rig(BOARD, seed)
        bench = Bench(BOARD, rig.buses)
        instrument = SimulatedInstrument(bench, rig.colorimeter.measure, seed)
        calibrate(bench, Plan(instrument, two_point=False, judged=False), check=False)
    found_nm = np.array(estimates)[:, 0]
    drawn_nm = np.array(
        [[each.shift_nm for each in Unit(BOARD, seed, {}).sensors[0].channels] for seed in SEEDS]
    )
    missed, drawn = (found_nm - drawn_nm) ** 2, drawn_nm**2

    # X and Y have LEDs on both of their slopes. Z sees little but blue, and the wideband channel
    # is nearly flat, so a shift of those can hardly be told from a gain.
    assert 1 - missed[:, :2].sum() / drawn[:, :2].sum() > 1 / 2
    assert 1 - missed.sum() / drawn.sum() > 1 / 5

"""The measured margins, against python-control on a loop that is linear."""

import control
import numpy as np
import pytest

from backlight.simulation.margins import measuring
from benchmarks.makers import board_from
from boards.errors import InputError
from boards.load import load_board

GAIN, WEIGHT = 0.25, 0.4


class FilteredIntegrator:
    def __init__(self):
        self.filtered = np.zeros(3)

    def update(self, trims, errors, noise, dt_s):
        self.filtered += WEIGHT * (np.array(errors) - self.filtered)
        return trims * (1 + GAIN * self.filtered)


def test_it_finds_what_python_control_works_out(monkeypatch):
    monkeypatch.setattr(measuring, "make_regulator", lambda name: FilteredIntegrator())
    found = measuring.measure(load_board(), None, 1, None).summary()["amplitudes"]["large"]
    z = control.tf([1, 0], [1], 1)
    loop = GAIN * WEIGHT * z / (z - (1 - WEIGHT)) / (z - 1)
    for point, period in zip(found["bode"][2:], measuring.PERIODS[2:]):
        due = loop(np.exp(2j * np.pi / period))
        assert point.gain_db == pytest.approx(20 * np.log10(abs(due)), abs=1)
    assert found["phase_margin_deg"] == pytest.approx(control.margin(loop)[1], abs=3)
    assert found["gain_margin_db"] == pytest.approx(-20 * np.log10(abs(loop(-1))), abs=1)


def test_the_shipped_tuning_has_45_degrees_and_6_db():
    found = measuring.measure(load_board("pico-strip"), None, 1, None).summary()
    assert found["gain_margin_db"] >= 6
    assert found["phase_margin_deg"] >= 45
    assert found["settling_s"] < 10


def test_a_board_with_no_feedback_says_so():
    with pytest.raises(InputError, match="no feedback"):
        measuring.measure(board_from("pca9685", "rgb", "none"), None, 1, None)

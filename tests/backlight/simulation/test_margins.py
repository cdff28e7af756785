"""The verdict and the margins, against python-control on loops that are linear."""

import json

import control
import numpy as np
import pytest
from typer.testing import CliRunner

from backlight.cli.main import application
from backlight.simulation.margins import measuring
from backlight.simulation.margins.injection import Point
from benchmarks.makers import board_from
from boards.errors import InputError
from boards.load import load_board

Z = control.tf([1, 0], [1], 1)


class Integrator:
    """It integrates a filtered error, and may limit its own steps."""

    def __init__(self, gain, weight=1.0, limit=np.inf):
        self.gain, self.weight, self.limit, self.filtered = gain, weight, limit, np.zeros(3)
        self.loop = gain * weight * Z / (Z - (1 - weight)) / (Z - 1)

    def update(self, trims, errors, noise, dt_s):
        self.filtered += self.weight * (np.array(errors) - self.filtered)
        return trims * (1 + np.clip(self.gain * self.filtered, -self.limit, self.limit))

    @property
    def is_stable(self):
        return max(abs(control.feedback(control.minreal(self.loop, verbose=False)).poles())) < 1


@pytest.fixture
def measure(monkeypatch):
    """A short measurement: a cold unit, a brief step, and only the periods that are named."""
    monkeypatch.setattr(measuring, "_WARM_UP_S", 20.0)
    monkeypatch.setattr(measuring, "_STEP_S", 12.0)

    def measure(regulator, periods=(3, 2), board="reference"):
        monkeypatch.setattr(measuring, "PERIODS", periods)
        if regulator:
            monkeypatch.setattr(measuring, "make_regulator", lambda name: regulator)
        return measuring.measure(load_board(board), None, 1, None).summary()

    return measure


def test_it_finds_what_python_control_works_out(measure):
    regulator, periods = Integrator(0.25, 0.4), (96, 32, 24, 8, 2)
    found, loop = measure(regulator, periods), regulator.loop
    assert found["stable"]
    large = found["amplitudes"]["large"]
    for point, period in zip(large["bode"], periods):
        due = loop(np.exp(2j * np.pi / period))
        assert point.gain_db == pytest.approx(20 * np.log10(abs(due)), abs=1)
    assert large["phase_margin_deg"] == pytest.approx(control.margin(loop)[1], abs=3)
    assert large["gain_margin_db"] == pytest.approx(-20 * np.log10(abs(loop(-1))), abs=1)


def test_a_loop_just_inside_the_boundary_has_its_small_margin(measure):
    regulator = Integrator(1.85)
    found = measure(regulator)
    assert regulator.is_stable
    assert found["stable"]
    assert found["gain_margin_db"] == pytest.approx(-20 * np.log10(1.85 / 2), abs=0.3)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        *(((gain,), "oscillates") for gain in (2.1, 2.5, 3.2, 5)),
        ((6.5, 0.5), "oscillates"),
        ((3, 1, 0.012), ""),
        ((-0.3,), "sign"),
    ],
)
@pytest.mark.sampled(4)
def test_an_unstable_loop_has_no_margin(measure, settings, cause):
    regulator = Integrator(*settings)
    found = measure(regulator)
    assert not regulator.is_stable
    assert found["stable"] is False
    assert cause in found["problem"]
    for figures in (found, *found["amplitudes"].values()):
        assert figures["gain_margin_db"] is figures["phase_margin_deg"] is None


def test_with_both_gains_at_zero_the_command_fails_and_says_why(measure, tmp_path):
    zero = [f"--set=control.tuning.{key}=0" for key in ("integral_gain", "gain_boost")]
    arguments = ["margins", *zero, "--json", f"--report={tmp_path / 'page.html'}"]
    done = CliRunner().invoke(application(("margins",)), arguments)
    found = json.loads(done.stdout)
    assert (done.exit_code, found["stable"], found["gain_margin_db"]) == (1, False, None)
    assert "There is no feedback" in (tmp_path / "page.html").read_text("utf-8")


def test_the_shipped_tuning_has_45_degrees_and_6_db(measure):
    found = measure(None, (384, 96, 24, 12, 6, 2), "pico-strip")
    assert found["gain_margin_db"] >= 6
    assert found["phase_margin_deg"] >= 45
    assert found["settling_s"] < 10


def test_a_board_with_no_feedback_says_so():
    with pytest.raises(InputError, match="no feedback"):
        measuring.measure(board_from("pca9685", "rgb", "none"), None, 1, None)


def test_a_trim_that_rings_at_rest_belies_an_ample_margin():
    """So it does under a regulator's own rate limit, which the core cannot see."""
    ample = {"large": [Point(0.1, 6, -100), Point(0.2, -6, -120), Point(1, -20, -180)]}
    settled, noise = [(0, 1), (60, 0)], np.random.default_rng(1).normal(0, 0.003, 128)
    assert not measuring._judge(ample, settled, noise)
    assert "oscillates" in measuring._judge(ample, settled, 0.004 * np.cos(np.arange(128)))
    assert "grows" in measuring._judge(ample, [(0, 1), (60, 1.1)], noise)

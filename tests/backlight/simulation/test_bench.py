"""`Simulation`, `--set`, `--sweep` and a regulator of the user's own."""

import csv
import json
import math
import subprocess
import sys

import numpy as np
import pandas
import pytest

from backlight import Simulation
from backlight.simulation import calibrating
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board

SHORT = (
    "duration_s = 20\n[[event]]\nat_s = 0\nbrightness = 0.5\n[[event]]\nat_s = 11\nage_h = 3000\n"
)


def test_importing_the_package_loads_nothing_else():
    code = (
        "import sys, backlight; print([m for m in sys.modules if m.startswith(('numpy', 'sim'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_it_carries_on_and_pandas_takes_the_trace():
    sim = Simulation()
    sim.set(brightness=0.5, white="D65", ambient_c=60)
    first = pandas.DataFrame(sim.run(12))
    sim.set(brightness=np.float64(0.25), white=(0.35, 0.35), fault="ntc-open", for_s=3)
    second = pandas.DataFrame(sim.run(8))
    assert list(pandas.concat([first, second]).t_s) == pytest.approx(np.arange(201) / 10)
    assert first.board_c.iloc[0] == 60
    last = second.iloc[-1]
    assert (last.x, last.y, last.luminance) == pytest.approx((0.35, 0.35, 250), rel=0.01)
    assert last.signal_red + last.signal_green + last.signal_blue == pytest.approx(250, rel=0.01)
    assert last.estimated_board_c == pytest.approx(last.board_c, abs=3)
    assert (second.state.iloc[15], last.state) == ("degraded", "running")


def test_it_is_the_run_that_the_command_makes(tmp_path, command):
    (tmp_path / "s.toml").write_text(SHORT)
    flags = "--mode", "ofb+tff", "--json", "--trace", tmp_path / "t.csv"
    done = json.loads(command("simulate", "s.toml", *flags)[1])
    sim = Simulation(scenario=tmp_path / "s.toml")
    trace = sim.run()
    assert sim.summary()["worst_delta_uv"] == pytest.approx(done["worst_delta_uv"], rel=1e-6)
    assert next(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == list(trace)
    assert np.nanmax(trace["error_blue"]) > 0.015  # 3000 hours take 2.5 % of blue's light.


def test_duties_can_be_driven_with_no_controller():
    sim, lights = Simulation(calibration="none"), []
    for duty in (0.02, 0.04):
        sim.drive({"green": duty})
        trace = sim.run(2)
        lights.append((trace["luminance"][-1], trace["counts_cavity_1"][-1]))
    assert (trace["duty_red"][-1], trace["duty_green"][-1]) == pytest.approx((0, 0.04), abs=0.001)
    assert lights[1][0] / lights[0][0] == pytest.approx(2, rel=0.02)
    assert lights[1][1] / lights[0][1] == pytest.approx(2, rel=0.05)
    sim.drive(None)
    assert sim.run(2)["duty_red"][-1] > 0.1


def test_a_calibration_is_reused_unless_the_unit_changes(monkeypatch):
    Simulation().run(0)
    monkeypatch.setattr(calibrating, "calibrate_unit", lambda *_: pytest.fail("calibrated anew"))
    Simulation(settings={"control.mode": "ofb", "control.tuning.integral_gain": 0.1}).run(0)
    with pytest.raises(pytest.fail.Exception):
        Simulation(settings={"plant.groups.red.peak_nm": 620}).run(0)


def test_a_kept_calibration_is_exact_and_a_damaged_one_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    board = load_board("pico-strip")
    made = calibration_of(board, 1, two_point=False)
    assert calibration_of(board, 1, two_point=False) == made
    (file,) = tmp_path.rglob("*.unit")
    file.write_bytes(file.read_bytes()[:-9])
    assert calibration_of(board, 1, two_point=False) == made


@pytest.mark.parametrize("board", ["reference", "strip"])
def test_a_plant_key_changes_the_unit_and_not_the_belief(board):
    def start(settings):
        sim = Simulation(board, settings={"control.mode": "tff"} | settings, calibration="none")
        trace = sim.run(0.7)
        return trace["x"][-1], trace["duty_red"][-1]

    (x, duty), (dim_x, same_duty) = start({}), start({"plant.groups.red.radiant_mw": 3})
    assert dim_x < x - 0.02
    assert same_duty == pytest.approx(duty, rel=0.02)


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "TypeError"),
        (lambda: [math.nan] * 3, "nan"),
    ],
)
def test_a_regulator_that_fails_is_named_and_feed_forward_carries_on(answer, says):
    sim = Simulation(regulator=type("Broken", (), {"update": lambda *_: answer()}))
    sim.set(brightness=0.5, ambient_c=50)
    assert sim.run(20)["luminance"][-1] == pytest.approx(500, rel=0.03)
    ((name, where),) = [(fault.name, fault.where) for fault in sim.status.faults]
    assert (name, says in where) == ("regulator-failed", True)


def test_the_core_bounds_a_wild_regulator():
    wild = type("Wild", (), {"update": lambda *_: [1e300, -5, 1]})
    trims = Simulation(regulator=wild).run(60)["trim_red"]
    assert trims.max() <= 5
    assert (trims[1:] / trims[:-1]).max() <= 1.15 + 1e-9


def test_a_sweep_with_a_regulator_from_the_current_folder(tmp_path, command):
    (tmp_path / "s.toml").write_text(SHORT)
    (tmp_path / "mine.py").write_text(
        "class Slow:\n    tuning = None\n    def update(self, trims, errors, noise, dt_s):\n"
        "        return [t * (1 + self.tuning.integral_gain * e) for t, e in zip(trims, errors)]\n"
    )
    flags = ["--sweep", "control.tuning.integral_gain=0,0.5", "--regulator", "mine:Slow", "--json"]
    _, out, _ = command("simulate", "s.toml", *flags, "--report", "r.html")
    still, quick = json.loads(out)["sweep"]
    assert still["settings"] == {"control.tuning.integral_gain": 0}
    assert still["final_luminance_cd_m2"] < quick["final_luminance_cd_m2"] - 4
    assert "control.tuning.integral_gain" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--set", "control.mdoe=ofb"], "control.mdoe"),
        (["--set", "name.x=1"], "no table"),
        (["--set", "control.regulator=os:system"], "control.regulator"),
        (["--set", "plant.sensors.cavity.address=0x46"], "chips or pins"),
        (["--sweep", "control.tuning.rate_limit=0.01,9"], "rate_limit is 9"),
        (["--sweep", "control.mode"], "--sweep"),
        (["--regulator", "absent:Thing"], "No module named 'absent'"),
        (["--regulator", "fractions:Fraction"], "needs a method"),
    ],
)
def test_a_mistake_gets_one_message(command, flags, says):
    code, _, error = command("simulate", *flags)
    assert (code, says in error, "Traceback" in error) == (2, True, False)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Simulation(board=5),
        lambda: Simulation(seed="one"),
        lambda: Simulation(seed=1.5),
        lambda: Simulation(regulator=5),
        lambda: Simulation(regulator=list),
        lambda: Simulation(regulator="absent:Thing"),
        lambda: Simulation(settings=["control.mode=ofb"]),
        lambda: Simulation(settings={5: 1}),
        lambda: Simulation(settings={"control.mode": object()}),
        lambda: Simulation(scenario=5),
        lambda: Simulation(calibration=None),
        lambda: Simulation(trace_every_s="often"),
        lambda: Simulation(limits={"worst_delta_uv": "low"}),
        lambda: Simulation(firmware=["cat"]),
        lambda: Simulation().set(brightness="half"),
        lambda: Simulation().set(white=object()),
        lambda: Simulation().set(lifetime="no"),
        lambda: Simulation().run("10"),
        lambda: Simulation().run(math.nan),
        lambda: Simulation().drive(0.5),
        lambda: Simulation().drive("red"),
        lambda: Simulation().drive({"red": None}),
    ],
)
def test_a_wrong_type_raises_the_documented_error(mistake):
    with pytest.raises(ValueError, match=r"must be|needs|No module|not a known key"):
        mistake()

"""The acceptance suite must pass a sound unit, and each of its tests must fail a broken one."""

import math
import threading
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import msgspec
import pytest

from backlight.acceptance import suite
from backlight.acceptance.limits import Limits
from backlight.acceptance.rig import RunningRig
from backlight.configure import configure
from backlight.hil.buses import connect
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board
from controller import Controller
from controller.colorimetry import xy_of_xyz
from hal.bus import HardwareError
from sim.faults import Faults

TESTS = [name for name in vars(suite) if name.startswith("test_")]
board_named = cache(load_board)
config_of = cache(lambda name: configure(board_named(name), calibration_of(board_named(name), 1)))


@contextmanager
def running(name="reference", damage=lambda unit: None, config=None, board=None):
    board = board or board_named(name)
    with connect(board, "sim", real_time=False) as connection:
        damage(connection.rig)
        rig = RunningRig(board, Controller(config or config_of(name)), connection)
        rig.start()
        yield rig


def verdict(test, **unit):
    with running(**unit) as rig:
        rig.simulated = None  # The suite has no use for the plant's truth.
        try:
            getattr(suite, test)(rig, Limits([]))
        except (pytest.fail.Exception, HardwareError) as error:
            return f"failed: {error}"
        except pytest.skip.Exception:
            return "skipped"
    return "passed"


@pytest.mark.parametrize(
    ("name", "skipped"),
    [
        ("reference", set()),
        ("minimal", {"test_heartbeat"}),
        ("two-colour", set()),
        ("ccfl", {"test_heartbeat", "test_clipping"}),
    ],
)
def test_a_sound_unit_passes_all_that_its_board_allows(name, skipped):
    verdicts = {test: verdict(test, name=name) for test in TESTS}
    assert verdicts == {test: "skipped" if test in skipped else "passed" for test in TESTS}


def test_a_unit_with_no_calibration_passes_all_but_clipping():
    config = configure(board_named("reference"))
    verdicts = {test: verdict(test, config=config) for test in TESTS}
    assert verdicts.pop("test_clipping") == "skipped"
    assert set(verdicts.values()) == {"passed"}


def test_a_board_with_no_sensor_is_only_read_back():
    board = msgspec.structs.replace(board_named("reference"), sensors={})
    verdicts = {test: verdict(test, board=board, config=configure(board)) for test in TESTS}
    assert verdicts.pop("test_read_back") == "passed"
    assert set(verdicts.values()) == {"skipped"}


def fault(name, at_s=0.0):
    return lambda unit: unit.timeline.at(at_s, lambda: Faults(unit).begin(name))


def swapped(unit):
    unit.stage.banks[0].group, unit.stage.banks[1].group = 1, 0


def slow_monostable(unit):
    unit.stage.monostable_s = 2.5  # Ten times the resistor.


def hasty_monostable(unit):
    unit.stage.monostable_s = 0.025


def warp(unit, group, on_s):
    """Pass one group's on-times through `on_s`, as a faulty driver or supply would."""
    drive = unit.plant.drive

    def warped(index, pulses, load=None):
        if index == group:
            pulses = pulses._replace(on_s=[on_s(each, pulses.period_s) for each in pulses.on_s])
        drive(index, pulses, load)

    unit.plant.drive = warped


def slow_edges(unit):
    warp(unit, 0, lambda on_s, period_s: max(on_s - 0.015 * period_s, 0.0))


def early_blank(unit):
    warp(unit, 2, lambda on_s, period_s: min(on_s, 0.7 * period_s))


def leaky(unit):
    warp(unit, 1, lambda on_s, period_s: max(on_s, 0.02 * period_s))


@pytest.mark.parametrize(
    ("damage", "test", "says"),
    [
        (fault("spi-corrupt", 2.0), "test_read_back", "spi-corrupt"),
        (fault("led-open"), "test_read_back", "led-open green output 5"),
        (fault("ntc-open"), "test_read_back", "ntc-open"),
        (fault("sensor-stuck", 5.0), "test_settling", "no sound reading"),
        (fault("sensor-covered"), "test_settling", "luminance error"),
        (fault("stray-light", 12.0), "test_settling", "Δu'v'"),
        (swapped, "test_settling", "Δu'v'"),
        (hasty_monostable, "test_settling", "over the limit"),
        (slow_edges, "test_step_response", "Δu'v'"),
        (early_blank, "test_clipping", "Δu'v' clipped"),
        (slow_monostable, "test_heartbeat", "light left"),
        (leaky, "test_off", "light left"),
    ],
)
def test_a_broken_unit_fails(damage, test, says):
    result = verdict(test, damage=damage)
    assert result.startswith("failed")
    assert says in result


def test_feedback_that_does_nothing_fails(monkeypatch):
    monkeypatch.setattr(
        "controller.regulators.IntegralRegulator.update", lambda self, trims, *_: trims
    )
    assert verdict("test_feedback").startswith("failed: luminance error")


def test_the_sensor_s_measure_agrees_with_the_plant_s_truth():
    with running() as rig:
        rig.set(0.4, "D65")
        rig.wait(5)
        for share in (0.0, -0.2):
            rig.disturb("blue", share)
            rig.wait(0.01)
            truth, light = rig.simulated.plant.xyz, rig.measure()
            assert light.luminance == pytest.approx(truth[1], rel=0.015)
            assert light.delta_uv(xy_of_xyz(truth)) < 0.002
        assert light.delta_uv("D65") > 0.01


def test_a_bad_setting_is_refused_and_changes_nothing():
    with running() as rig:
        rig.set(0.2)
        with pytest.raises(ValueError, match="brightness is 2"):
            rig.set(2)
        rig.wait(0.5)
        assert rig.status.level == pytest.approx(0.2)


def test_in_real_time_the_loop_runs_between_calls():
    board = board_named("reference")
    with connect(board, "sim") as connection:
        unit = connection.rig
        rig = RunningRig(board, Controller(configure(board)), replace(connection, rig=None))
        lit_long = threading.Event()
        unit.plant.watchers.append(
            lambda: unit.timeline.time_s > set_s + 0.6 and unit.plant.xyz[1] and lit_long.set()
        )
        set_s = math.inf
        rig.start()
        try:
            rig.set(0.3)
            set_s = rig.time_s
            assert lit_long.wait(30)  # Its heartbeat would have run out by then.
        finally:
            rig.stop()
        assert unit.plant.xyz[1] == 0

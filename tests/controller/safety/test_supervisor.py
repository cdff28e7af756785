"""The states of docs/faults.md, and what each allows."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from backlight.configure import load_config
from controller import Fault, Readings
from controller.safety.fan import Fan
from controller.safety.supervisor import Supervisor, SupervisorState
from controller.sensing.thermal import ThermalEstimate
from controller.sensing.thermometers import ThermometerState

CONFIG = load_config("reference")
COOL = ThermalEstimate(board_c=25, junctions_c=(25.0,) * 3)
KNOWN, NOTHING = ThermometerState(known=True, hottest_c=25), Readings()


def wanted(level=0.5, goal=0.5, awaits_room=False):
    return SimpleNamespace(level=level, goal=goal, awaits_room=awaits_room)


def step(supervisor, now_s=0.0, readings=NOTHING, ntcs=KNOWN, want=None, others=(), dt_s=1.0):
    return supervisor.update(readings, ntcs, COOL, want or wanted(), others, now_s, dt_s)


@pytest.fixture
def supervisor():
    return Supervisor(CONFIG, SupervisorState())


@pytest.mark.parametrize(
    ("situation", "condition", "may_light"),
    [
        ({}, "running", True),
        (dict(ntcs=ThermometerState()), "starting", False),
        (dict(want=wanted(0, 0, awaits_room=True)), "starting", True),
        (dict(want=wanted(0, 0)), "off", True),
        (dict(want=wanted(0, 0.5)), "running", True),
        (dict(want=wanted(0.5, 0)), "running", True),
        (dict(others=[Fault("sensor-missing")]), "degraded", True),
        (dict(others=[Fault("sensor-missing")], want=wanted(0, 0)), "off", True),
        (dict(ntcs=replace(KNOWN, faults=(Fault("ntc-open"),))), "degraded", True),
        (dict(ntcs=replace(KNOWN, hottest_c=100)), "fault", False),
        (dict(ntcs=replace(KNOWN, guard_c=100)), "fault", False),
        (dict(readings=Readings(supply_v=5)), "fault", False),
        (dict(readings=Readings(supply_v=5), want=wanted(0, 0)), "fault", False),
        (dict(readings=Readings(faults=(Fault("lamp-open", fatal=True),))), "fault", False),
    ],
)
def test_each_situation_has_its_state(supervisor, situation, condition, may_light):
    assert step(supervisor, **situation).may_light == may_light
    assert supervisor.state.condition == condition


def test_a_drivers_fault_is_kept_for_3_s_after_its_last_report(supervisor):
    fault = Fault("spi-corrupt")
    for now_s in (10, 12):
        step(supervisor, now_s, Readings(faults=(fault,)))
    step(supervisor, 14.9)
    assert supervisor.state.faults == (fault,)
    step(supervisor, 15)
    assert supervisor.state.faults == ()


def test_a_hot_driver_is_slewed_down_to_half_power(supervisor):
    hot = Readings(faults=(Fault("driver-hot"),))
    factors = [step(supervisor, now_s, hot, dt_s=4).derating_factor for now_s in range(5)]
    assert factors == pytest.approx([1, 0.8, 0.6, 0.5, 0.5])


def test_the_fan_follows_the_hottest_thermometer(supervisor):
    assert not step(supervisor).fan
    assert step(supervisor, ntcs=replace(KNOWN, guard_c=45)).fan
    assert step(supervisor, ntcs=replace(KNOWN, guard_c=35)).fan


def test_a_stalled_fan_is_named_but_leaves_the_state_running(supervisor):
    warm = replace(KNOWN, hottest_c=60)
    step(supervisor, ntcs=warm)
    stalled = Fan(on=True, stalled=True, intervals=supervisor.state.fan.intervals)
    supervisor.state = replace(supervisor.state, fan=stalled)
    step(supervisor, ntcs=warm)
    assert supervisor.state.faults == (Fault("fan-stalled"),)
    assert supervisor.state.condition == "running"

"""The core, stepped by itself against LEDs that are a line of arithmetic."""

import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from controller import Command, Controller, Fault, Readings, Sample, State, Tuning, ofb
from controller.sensing.unmixing import Signal
from tests.controller.lamps import AT_25_C, AT_50_C, AT_100_C, COMMAND, ROUND_S, run
from tests.controller.lamps import RGB as CONFIG


def first_drive(ohms, config=CONFIG, command=COMMAND):
    return Controller(config).step(Readings(ntc_ohms=(ohms,)), command, 0.0)


def test_it_stays_dark_until_it_knows_the_temperature():
    controller = Controller(CONFIG)
    assert controller.step(Readings(), COMMAND, 0.0).duties == (0, 0, 0)
    assert controller.status().state == "starting"


@pytest.mark.parametrize(("ohms", "board_c"), [(AT_25_C, 25), (AT_50_C, 50), (AT_100_C, 100)])
def test_the_ntc_gives_its_makers_temperatures(ohms, board_c):
    controller = Controller(CONFIG)
    controller.step(Readings(ntc_ohms=(ohms,)), COMMAND, 0.0)
    assert controller.status().board_c == pytest.approx(board_c, abs=0.2)


def test_feed_forward_gives_warm_red_more_and_open_loop_does_not():
    cold, warm = first_drive(AT_25_C), first_drive(AT_50_C)
    red, green, blue = np.divide(warm.duties, cold.duties)
    assert red > 1.2 > green > 1
    assert blue == pytest.approx(1, abs=0.1)
    assert first_drive(AT_50_C, replace(CONFIG, mode="open")).duties == pytest.approx(
        cold.duties, rel=0.002
    )


@pytest.mark.parametrize("regulator", ["integral", "fixed-step"])
@pytest.mark.parametrize("brightness", [0.02, 0.4])
def test_feedback_makes_up_exactly_the_light_that_was_lost(regulator, brightness):
    config, left = replace(CONFIG, regulator=regulator), (0.85, 0.75, 0.65)
    command = replace(COMMAND, brightness=brightness)
    aged = Controller(config)
    new_duties = run(Controller(config), command=command).duties
    assert np.multiply(run(aged, left, command=command).duties, left) == pytest.approx(
        new_duties, rel=0.015
    )
    assert [g.ageing for g in aged.status().groups] == pytest.approx([0.15, 0.25, 0.35], abs=0.005)


def test_it_warns_before_the_rated_luminance_is_lost():
    controller = Controller(CONFIG)
    run(controller, command=replace(COMMAND, white=(0.287, 0.296)))
    assert not controller.status().warnings
    headroom = controller.status().groups[0].headroom
    run(controller, ((1 - headroom) * 1.03, 1, 1), command=replace(COMMAND, white=(0.287, 0.296)))
    assert controller.status().warnings == ("low-headroom",)
    assert controller.status().groups[0].headroom > 0


def test_a_colour_outside_the_gamut_is_reported():
    controller = Controller(CONFIG)
    run(controller, rounds=2, command=replace(COMMAND, white=(0.05, 0.8)))
    assert not controller.status().in_gamut


def test_the_supplys_power_limit_dims_all_groups_alike():
    limited = first_drive(AT_25_C, replace(CONFIG, supply=replace(CONFIG.supply, max_w=2.0)))
    ratios = np.divide(limited.duties, first_drive(AT_25_C).duties)
    assert np.dot(limited.duties, [16 * 11 * a for a in (0.04, 0.06, 0.04)]) == pytest.approx(
        2, rel=0.002
    )
    assert ratios == pytest.approx([ratios[0]] * 3, rel=0.002)


def test_a_guard_ntc_protects_whatever_the_other_says():
    controller = Controller(CONFIG)
    drive = controller.step(Readings(ntc_ohms=(AT_25_C,), guard_ohms=(900.0,)), COMMAND, 0.0)
    assert drive.duties == (0, 0, 0)
    assert [fault.name for fault in controller.status().faults] == ["over-temperature"]


def test_a_fade_is_half_way_at_half_the_lightness():
    controller = Controller(CONFIG)
    command = replace(COMMAND, brightness=1.0, fade_s=2.0)
    for now_s in (0.0, 1.0):
        controller.step(Readings(ntc_ohms=(AT_25_C,)), command, now_s)
    assert controller.status().level == pytest.approx(0.5**3)


def test_a_saved_state_carries_on_as_the_original_does():
    original = Controller(CONFIG)
    run(original, (0.9, 0.8, 0.7), rounds=6)
    copy = Controller(CONFIG, msgspec.json.decode(msgspec.json.encode(original.state), type=State))
    assert run(copy, (0.9, 0.8, 0.7)) == run(original, (0.9, 0.8, 0.7))


@pytest.mark.parametrize(
    "change", [{"brightness": math.nan}, {"brightness": 1.1}, {"white": (0.5, 0.6)}, {"fade_s": -1}]
)
def test_an_impossible_command_cannot_be_made(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        Command(**{"brightness": 0.5, "white": (0.3, 0.3)} | change)


anything = st.floats() | st.floats(0, 2e7)
times = st.floats() | st.floats(0, 5)
samples = st.builds(
    Sample,
    sensor=st.integers(-1, 1),
    counts=st.lists(anything, min_size=3, max_size=4).map(tuple)
    | st.tuples(*[st.floats(0, 2e7)] * 4),
    windows_s=st.tuples(*[st.tuples(times, times)] * 4) | st.just(((0.6, 0.9),) * 4),
    slack_s=times,
    range=st.integers(-1, 7),
    resolution=anything,
)
readings = st.builds(
    Readings,
    ntc_ohms=st.lists(anything | st.floats(900, 3e4), max_size=2).map(tuple),
    guard_ohms=st.lists(anything, max_size=1).map(tuple),
    samples=st.lists(samples, max_size=2).map(tuple),
    supply_v=st.none() | anything,
    ambient_lux=st.none() | anything,
    open_outputs=st.none()
    | st.lists(st.tuples(st.integers(-1, 3), st.integers(-1, 16))).map(tuple),
    faults=st.lists(st.just(Fault("driver-hot")), max_size=1).map(tuple),
    interrupted=st.booleans(),
)
commands = st.builds(
    Command,
    brightness=st.floats(0, 1),
    white=st.tuples(st.floats(0, 1), st.floats(0.001, 1)).filter(lambda xy: sum(xy) <= 1),
    on=st.booleans() | st.just(True),
    fade_s=st.floats(0, 3),
    auto=st.booleans(),
)


@given(
    st.sampled_from(["keep-white", "keep-luminance"]),
    st.lists(st.tuples(readings, commands, st.floats(-1, 2) | st.floats(0, 1e9)), max_size=8),
)
def test_no_readings_give_a_drive_out_of_range(clipping, steps):
    controller = Controller(replace(CONFIG, clipping=clipping))
    run(controller, rounds=2)
    now_s = 1.0
    for reading, command, elapsed_s in steps:
        drive = controller.step(reading, command, now_s)
        now_s += elapsed_s
        assert all(0 <= duty <= 1 for duty in drive.duties)
        assert all(0 <= phase <= 4091 for phase in drive.phases)
        for group in drive.groups:
            assert all(type(code) is int and 0 <= code <= 4095 for code in group.greyscale)
            assert all(type(code) is int and 32 <= code <= 63 for code in group.dot_correction)
        assert b"null" not in msgspec.json.encode(controller.status().groups)


def test_once_on_target_no_sample_moves_a_trim_by_more_than_2_percent():
    controller = Controller(CONFIG)
    run(controller)
    trims = [controller.learnt.trims]
    for _ in range(40):
        run(controller, (0.7, 0.9, 1.0), rounds=1)
        trims.append(controller.learnt.trims)
    assert np.abs(np.diff(np.log(trims), axis=0)).max() < 0.0201
    assert trims[-1][0] == pytest.approx(1 / 0.7, rel=0.01)


@pytest.mark.parametrize(("trim", "gain", "bound"), [(4.9, 0.1, 5.0), (0.51, 4.0, 0.5)])
def test_a_trim_stops_at_its_bound(trim, gain, bound):
    trims, filtered, signals = (trim, 1.0, 1.0), (0.0,) * 3, [Signal(0, gain, 0.001)]
    for _ in range(50):
        errors = [1 - gain * trims[0]]
        trims, filtered = ofb.regulate(CONFIG, trims, filtered, signals, errors, False)
    assert trims == (bound, 1.0, 1.0)


def test_uncertainty_grows_with_dimming_heat_wear_and_a_poor_reference():
    def uncertainty(config, **conditions):
        controller = Controller(config)
        run(controller, **conditions)
        return controller.status().uncertainty_uv

    config = replace(CONFIG, reference_uv=0.002, calibrated_c=(25.0, 55.0))
    best = uncertainty(config)
    assert best < uncertainty(config, command=replace(COMMAND, brightness=0.001)) * 0.95
    assert best < uncertainty(config, ohms=AT_100_C) * 0.95
    assert best < uncertainty(config, left=(0.9, 0.8, 0.7)) * 0.95
    assert best < uncertainty(replace(config, mode="tff")) * 0.95
    one_point = replace(config, calibrated_c=(25.0,))
    assert uncertainty(config, ohms=AT_50_C) < uncertainty(one_point, ohms=AT_50_C) * 0.95


class Recklessly:
    """A user's regulator, with nothing but `update`."""

    def __init__(self, answer=(100.0, 0.0, 1.0)):
        self.answer, self.calls = answer, []

    def update(self, trims, errors, noise, dt_s):
        self.calls.append((errors, noise, dt_s))
        return self.answer


def test_the_core_bounds_the_rate_and_the_range_of_a_user_s_regulator():
    tuning = Tuning(trim_max=1.03, trim_min=0.99, acquiring_rate_limit=0.02)
    regulator = Recklessly((100.0, 1.0, 1.0))
    controller = Controller(replace(CONFIG, tuning=tuning), regulator=regulator)
    run(controller, (0.99, 1, 1), rounds=2)
    assert controller.learnt.trims == pytest.approx((1.02, 1, 1))
    assert regulator.calls[0][0] == pytest.approx([0.01, 0, 0], abs=0.004)
    run(controller, (0.99, 1, 1), rounds=3)
    assert controller.learnt.trims == (1.03, 1, 1)
    assert regulator.calls[-1][2] == pytest.approx(ROUND_S)


def test_a_regulator_s_nonsense_leaves_the_trims_alone():
    controller = Controller(CONFIG, regulator=Recklessly((float("nan"), 1.0, 1.0)))
    run(controller, rounds=5)
    assert controller.learnt.trims == (1, 1, 1)


def test_a_group_that_is_not_measured_has_no_error_and_infinite_noise():
    regulator = Recklessly((1.0, 1.0, 1.0))
    run(
        Controller(CONFIG, regulator=regulator),
        rounds=3,
        command=replace(COMMAND, white=(0.5, 0.5)),
    )
    errors, noise, _ = regulator.calls[-1]
    assert (errors[2], noise[2]) == (0, float("inf"))


def test_a_thermometer_may_give_degrees():
    controller = Controller(replace(CONFIG, steinhart_hart=None, digital_thermometer=True))
    assert not any(controller.step(Readings(), COMMAND, 0.0).duties)
    drive = controller.step(Readings(board_c=(50.0,)), COMMAND, 0.1)
    assert drive.duties == pytest.approx(first_drive(AT_50_C).duties, rel=0.005)


def test_a_step_at_rest_gives_the_same_drive_until_something_changes():
    controller = Controller(CONFIG)
    drive = run(controller)
    now_s = controller.telemetry().time_s
    assert controller.step(Readings(ntc_ohms=(AT_25_C,)), COMMAND, now_s + 0.01) is drive
    changes = [
        (Readings(ntc_ohms=(AT_50_C,)), COMMAND),
        (Readings(supply_v=5.0), COMMAND),
        (Readings(open_outputs=((0, 3),)), COMMAND),
        (Readings(), replace(COMMAND, brightness=0.3)),
    ]
    for readings, command in changes:
        twin = Controller(CONFIG, controller.state)
        assert twin.step(readings, command, now_s + 0.02).groups != drive.groups

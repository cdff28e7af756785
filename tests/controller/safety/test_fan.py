"""The fan's rules, on a heat sink that is one heat capacity behind one resistance."""

import math

import pytest
from msgspec.structs import replace

from backlight.configure import load_config
from controller.safety.fan import Fan, Interval, _has_recovered, _has_stalled, run_fan
from controller.sensing.thermal import ThermalEstimate

THERMAL = replace(
    load_config("reference").thermal, still_k_per_w=2.0, fan_k_per_w=0.85, sink_j_per_k=70
)
STEP_S = 5.0


def constant(value):
    return lambda t_s: value


def from_then(then_s, before, after):
    return lambda t_s: before if t_s < then_s else after


def ramp(then_s, k_per_minute):
    return lambda t_s: 35 + max(t_s - then_s, 0) * k_per_minute / 60


def history(end_s, air_c=None, power_w=None, stalled=(0, 0), cooling=1.0):
    """The fan's state at each instant, from a steady start. `cooling` is the sink's own error."""
    air_c, power_w, fans = air_c or constant(35), power_w or constant(20), {}
    fan, sink_c = Fan(on=True), air_c(0) + power_w(0) * THERMAL.fan_k_per_w * cooling
    for step in range(round(end_s / STEP_S)):
        t_s = step * STEP_S
        blowing = fan.on and not stalled[0] <= t_s < stalled[1]
        k_per_w = (THERMAL.fan_k_per_w if blowing else THERMAL.still_k_per_w) * cooling
        final_c = air_c(t_s) + power_w(t_s) * k_per_w
        sink_c = final_c + (sink_c - final_c) * math.exp(-STEP_S / k_per_w / THERMAL.sink_j_per_k)
        rise_k = power_w(t_s) * THERMAL.fan_k_per_w
        estimate = ThermalEstimate(
            ambient_c=sink_c - rise_k, sink_rise_k=rise_k, power_w=power_w(t_s)
        )
        fans[t_s + STEP_S] = fan = run_fan(THERMAL, fan, estimate, sink_c, STEP_S)
    return fans


def named_s(*arguments, **keywords):
    return [t_s for t_s, fan in history(*arguments, **keywords).items() if fan.stalled]


@pytest.mark.parametrize("dt_s", [1, 10])
def test_the_fan_starts_above_40_c_and_stops_at_30(dt_s):
    fan, states = Fan(), []
    for hottest_c in (40, 40.1, 30.1, 30, 39):
        fan = run_fan(THERMAL, fan, ThermalEstimate(), hottest_c, dt_s)
        states.append(fan.on)
    assert states == [False, True, True, False, False]


def test_with_no_believable_temperature_the_fan_runs_if_there_is_one():
    assert run_fan(THERMAL, Fan(), ThermalEstimate(), None, 1) == Fan(on=True)
    assert not run_fan(replace(THERMAL, fan_k_per_w=None), Fan(), ThermalEstimate(), 90, 1).on


@pytest.mark.parametrize("dt_s", [1, 10])
def test_a_fan_that_the_thermostat_has_stopped_is_not_stalled(dt_s):
    stalled = history(400, stalled=(200, 400))[400]
    assert stalled.stalled
    assert not run_fan(THERMAL, stalled, ThermalEstimate(), 20, dt_s).stalled


@pytest.mark.parametrize("power_w", [20, 2])
def test_the_implied_air_is_the_real_air_even_while_the_sink_moves(power_w):
    fan = history(130, air_c=constant(50), power_w=from_then(100, 10, power_w))[130]
    assert [each.air_c for each in fan.intervals[-3:]] == pytest.approx([50] * 3, abs=0.05)
    assert fan.intervals[-1].fan_effect_k == pytest.approx(power_w * (2 - 0.85))


def test_after_a_stall_still_air_explains_the_sink():
    intervals = history(260, stalled=(200, 260))[260].intervals
    assert [each.still_air_c for each in intervals[-5:]] == pytest.approx([35] * 5, abs=0.05)


def test_it_remembers_six_minutes():
    assert len(history(600)[600].intervals) == 36


@pytest.mark.parametrize("cooling", [0.9, 1.0, 1.1])
@pytest.mark.parametrize("power_w", [4, 10, 25])
@pytest.mark.parametrize("air_c", [30, 60])
def test_a_stall_is_named_in_under_two_minutes_and_for_as_long_as_it_lasts(air_c, power_w, cooling):
    named = named_s(700, constant(air_c), constant(power_w), (200, 500), cooling)
    assert 200 + 70 < named[0] <= 200 + 120
    assert 500 < named[-1] <= 500 + 60
    assert len(named) == (named[-1] - named[0]) / STEP_S + 1


def test_a_stall_just_as_the_light_is_turned_up_takes_five_minutes_to_name():
    assert 270 < named_s(600, power_w=from_then(200, 10, 20), stalled=(200, 600))[0] - 200 <= 330


def test_a_small_change_of_power_does_not_delay_it():
    assert named_s(400, power_w=from_then(200, 18, 20), stalled=(200, 400))[0] <= 200 + 120


def test_a_stall_is_named_in_a_room_that_drifts():
    assert named_s(400, air_c=ramp(0, 0.3), stalled=(200, 400))
    assert named_s(400, air_c=ramp(0, -0.3), stalled=(200, 400))


def test_a_fan_that_lowers_the_sink_by_under_4_k_is_not_judged():
    assert not named_s(700, power_w=constant(3.4), stalled=(200, 700))


@pytest.mark.parametrize("power_w", [4, 8, 20])
def test_a_room_that_warms_in_a_step_or_a_ramp_is_no_stall(power_w):
    rooms = [from_then(200, 35, 35 + step_k) for step_k in (2, 3, 5, 8, 12, 20, 30)]
    rooms += [ramp(then_s, rate) for then_s in (0, 200) for rate in (0.5, 1, 2, 3, 5, 10)]
    assert not any(named_s(600, room, constant(power_w)) for room in rooms)


@pytest.mark.parametrize("cooling", [0.8, 1.0, 1.25])
@pytest.mark.parametrize(("before_w", "after_w"), [(1, 20), (10, 20), (20, 5)])
def test_a_change_of_power_is_no_stall(before_w, after_w, cooling):
    assert not named_s(600, power_w=from_then(200, before_w, after_w), cooling=cooling)


def test_a_board_that_starts_at_rest_implies_its_own_air_with_the_fan_off():
    estimate = ThermalEstimate(ambient_c=20, sink_rise_k=10, power_w=5)
    first, *_, last = run_fan(THERMAL, Fan(), estimate, 30, 10).intervals
    assert (first, last) == (Interval(30, 20, 20, 0), Interval(30, 20, 20, 0))


def evidence(count, room_k, climb_k, last_air_c):
    """Air at 30 °C that moves by `room_k` an interval. Then a sink that climbs 2 K an interval to
    70 °C, as still air would explain, while the air implied with a fan climbs by `climb_k`."""
    before = [Interval(50, 30 + room_k * n + min(room_k, 0), 0, 20) for n in range(-2, 2)]
    after = [Interval(70 - 2 * n, last_air_c - climb_k * n, 30, 20) for n in range(count)]
    return (*before, before[-1], before[-1], *reversed(after))


@pytest.mark.parametrize(
    ("count", "room_k", "least_k"), [(8, 0, 0.5), (8, 0.2, 0.7), (8, -0.2, 0.5), (30, 0.2, 0.5)]
)
def test_half_of_a_stalls_climb_must_be_seen_beyond_that_of_the_room(count, room_k, least_k):
    """A fan that carries half of the heat would make the implied air climb by 1 K an interval."""
    assert _has_stalled(evidence(count, room_k, least_k + 0.01, 60), count, 0.5)
    assert not _has_stalled(evidence(count, room_k, least_k - 0.01, 60), count, 0.5)


@pytest.mark.parametrize(("room_k", "least_c"), [(0, 37), (0.2, 39.4), (-0.2, 37)])
def test_35_per_cent_of_a_stalls_effect_must_be_seen_beyond_the_room(room_k, least_c):
    """That effect is half of the sink's 40 K, and the room has had twelve intervals to move."""
    assert _has_stalled(evidence(8, room_k, 1, least_c + 0.1), 8, 0.5)
    assert not _has_stalled(evidence(8, room_k, 1, least_c - 0.1), 8, 0.5)


@pytest.mark.parametrize(("fall_k", "recovered"), [(10.1, True), (9.9, False)])
def test_it_has_recovered_once_still_air_would_need_half_its_effect_within_40_s(fall_k, recovered):
    still_air_c = [30] * 5 + [40, 38, 36, 34, 40 - fall_k]
    assert _has_recovered([Interval(0, 0, each, 20) for each in still_air_c]) == recovered


@pytest.mark.parametrize(("changed", "stalled"), [(-8, False), (-7, True)])
def test_the_quick_verdict_needs_steady_power_up_to_the_onset(changed, stalled):
    intervals = list(evidence(8, 0, 1, 60))
    intervals[changed] = replace(intervals[changed], fan_effect_k=30)
    assert _has_stalled(intervals, 8, 0.5) == stalled

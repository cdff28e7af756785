"""Parts as their datasheets allow, in a lit room. `benchmarks/fleet.py` runs whole fleets."""

import math

import pytest
from msgspec.structs import replace

from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.touch_up import touch_up
from backlight.simulation.calibrating import SimulatedInstrument
from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from benchmarks.random_scenario import draw_held, draw_scenario
from controller.colorimetry import uv_of_xy, uv_of_xyz
from sim.rig import Rig
from tests.system.runs import REFERENCE, calibration, error, finish, scenario, start, worst


def test_a_random_scenario(unit_seed):
    run = finish(draw_scenario(unit_seed), unit_seed)
    assert worst(run) <= 0.0025
    assert not run.faults_seen


def test_held_at_1_to_10_000(unit_seed):
    assert worst(finish(draw_held(unit_seed, 1e-4), unit_seed)) <= 0.003


def test_trading_current_for_one_more_lit_output_shows_no_tint():
    """At 143 s this unit's green goes from five outputs to six, each at a lower current."""
    run = start(draw_held(2114, 1e-4), 2114)
    run.advance(160)
    assert worst(run) <= 0.003


@pytest.mark.parametrize("slowness", [0.9, 1.1])
def test_a_fast_or_slow_sensor_is_waited_for(slowness):
    run = start(scenario(30, dict(at_s=0, brightness=0.5, age_h=20_000)), 1)
    run.rig.sensors[0].slowness = slowness
    run.advance()
    assert not run.faults_seen
    assert error(run.observer.row()) < 0.0015


@pytest.mark.parametrize("brightness", [0.002, 0.02, 0.1])
def test_narrow_pulses_do_not_overload_the_smallest_integrator(brightness):
    run = start(scenario(40, dict(at_s=0, brightness=brightness)), 1)
    run.rig.sensors[0].absorbed_s = 5e-6
    run.advance()
    assert worst(run) < 0.0015
    assert run.observer.row().luminance == pytest.approx(1000 * brightness, rel=0.02)


@pytest.mark.parametrize(("before", "after"), [(0, 500), (500, 0), (300, 330)])
@pytest.mark.parametrize("over_s", [0, 5, 100])
def test_feedback_learns_nothing_from_room_light(before, after, over_s):
    first = dict(at_s=0, brightness=0.001, ambient_lux=before)
    run = start(scenario(50 + over_s, first, dict(at_s=20, over_s=over_s, ambient_lux=after)), 1)
    run.rig.plant.cavities[0].room_leak = 0.05  # Twice the LEDs' light, at 500 lux.
    run.advance()
    assert worst(run) < 0.0015
    assert run.observer.result().worst_luminance_error < 0.02
    assert not run.faults_seen


def test_a_step_down_when_hot_and_aged_gives_no_spike(unit_seed):
    script = scenario(
        500,
        dict(at_s=0, ambient_c=5, brightness=0.8),
        dict(at_s=20, over_s=200, ambient_c=62),
        dict(at_s=250, over_s=150, age_h=40_000),
        dict(at_s=450, brightness=0.15),
    )
    run = start(script, unit_seed)
    run.advance(449)
    before, run.observer.scorer.recent = error(run.observer.row()), 0.0
    run.advance(455)
    assert run.observer.scorer.recent < before + 0.0007


@pytest.mark.parametrize("over_s", [0, 40, 150, 400])
@pytest.mark.parametrize("warmer_k", [10, 25])
@pytest.mark.slow
def test_a_room_that_warms_is_no_stalled_fan_and_never_stops_it(over_s, warmer_k):
    later = dict(at_s=200, over_s=over_s, ambient_c=35 + warmer_k)
    run = start(scenario(520, dict(at_s=0, ambient_c=35), later), 1, mode="tff")
    fan = []
    run.loop.watchers.append(lambda readings, command, now_s, drive: fan.append(drive.fan))
    run.advance()
    assert not run.faults_seen
    assert all(fan[fan.index(True) :])


@pytest.mark.parametrize("seed", [2004, 2029])
@pytest.mark.sampled(2)
def test_a_light_turned_up_in_a_room_that_is_warming_is_no_stalled_fan(seed):
    run = Run(REFERENCE, None, draw_scenario(seed), seed)
    run.advance(750)
    assert not run.faults_seen


def test_a_fan_that_never_turned_is_named():
    run = finish(scenario(420, dict(at_s=0, ambient_c=30, fault="fan-stalled")), 1)
    assert [fault.name for fault in run.faults_seen] == ["fan-stalled"]


def test_a_board_with_no_thermometer_stays_under_its_limits_in_its_hottest_air():
    thermal = replace(REFERENCE.thermal, still_k_per_w=5.0, fan_k_per_w=None, sink_j_per_k=10.0)
    board = replace(REFERENCE, ntc=None, thermal=thermal, pins=replace(REFERENCE.pins, fan=None))
    run = Run(board, None, scenario(400, dict(at_s=0, ambient_c=70, brightness=1.0)))
    run.advance()
    assert 85 < run.observer.result().max_board_c < 100
    assert run.observer.result().max_junction_c < 120
    assert "no-thermometer" in run.loop.controller.status().warnings


def test_uncertainty_covers_years_of_ageing_and_a_touch_up_removes_them():
    seed = 2  # The diffuser of unit 1 happens to yellow very little.

    def after_50_000_h(calibrated):
        script = scenario(40, dict(at_s=0, brightness=0.5, age_h=50_000))
        run = Run(REFERENCE, calibrated, replace(script, lifetime=True), seed)
        run.advance()
        return run.rig, run.loop.controller.status()

    def miss(xyz, status):
        return math.dist(uv_of_xyz(xyz), uv_of_xy(status.xy))

    old = calibration_of(REFERENCE, seed, lifetime=True)
    rig, status = after_50_000_h(old)
    assert miss(rig.plant.xyz, status) < status.uncertainty_uv
    assert "touch-up-due" in status.warnings
    before = miss(rig.colorimeter.xyz, status)

    rig = Rig(REFERENCE, seed, lifetime=True)
    rig.plant.set_age(50_000)
    bench = Bench(REFERENCE, rig.buses)
    meter = SimulatedInstrument(bench, rig.colorimeter.measure, seed)
    new = touch_up(bench, old, meter, lambda line: None).calibration
    assert rig.timeline.time_s < 75
    rig, status = after_50_000_h(new)
    assert miss(rig.colorimeter.xyz, status) < min(0.001, before / 2)
    assert "touch-up-due" not in status.warnings


def test_a_new_unit_at_half_brightness_is_sure_to_0_005():
    assert calibration(1).spectral
    run = finish(scenario(20, dict(at_s=0, brightness=0.5)), 1)
    assert run.loop.controller.status().uncertainty_uv < 0.005

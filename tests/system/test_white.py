"""The white point through heat and age."""

import pytest
from msgspec.structs import replace

from backlight.simulation.scenario import load_scenario
from backlight.simulation.setup import Setup, read_shapes
from controller import Controller
from controller.config import Table
from tests.system.runs import REFERENCE, between, error, finish, lasting, scenario, start, worst

SPECTRA = {"benkner": "benkner_{}_1.ISD", "norlux": "norlux_{}.txt"}
HOT_S, AGEING_S = 300, 320
HEAT_AND_AGE = scenario(
    420,
    dict(at_s=0, ambient_c=25, white="9000K", brightness=0.8),
    dict(at_s=10, over_s=160, ambient_c=70),
    dict(at_s=AGEING_S, over_s=90, age_h=50_000),
)
"""The default scenario in a quarter of the time, which is harder to follow."""


def held_to_its_limits(run, hot_s):
    rows = []
    run.observer.trace(0, rows.append)
    run.advance()
    assert worst(run) <= 0.002
    rows = lasting(rows, 0.02)
    assert max(map(error, between(rows, 10, 1800))) <= 1.001 * worst(run)
    unclipped = [row for row in between(rows, 10, 1800) if max(row.duties) < 0.97]
    assert all(row.luminance == pytest.approx(800, rel=0.02) for row in unclipped)
    assert min(max(row.duties) for row in between(rows, hot_s, 1800)) > 0.97
    assert not run.faults_seen


def test_heat_and_age_need_and_get_feedback(unit_seed):
    held_to_its_limits(start(HEAT_AND_AGE, unit_seed), HOT_S)
    feed_forward, open_loop = (
        start(HEAT_AND_AGE, unit_seed, mode=mode) for mode in ("tff", "open")
    )
    feed_forward.advance(AGEING_S)
    open_loop.advance(170)
    assert worst(feed_forward) <= 0.010 < worst(open_loop)


@pytest.mark.parametrize("source", SPECTRA)
@pytest.mark.slow
def test_feedback_holds_it_with_measured_spectra(samples, source, unit_seed):
    options = [f"{name}={samples / SPECTRA[source].format(name)}" for name in REFERENCE.groups]
    shapes, _ = read_shapes(REFERENCE, options)
    setup = Setup(REFERENCE, load_scenario("default", REFERENCE), shapes=shapes)
    held_to_its_limits(setup.start(unit_seed, setup.calibrate(unit_seed)), 1000)


def test_one_calibration_temperature_is_enough_for_0_006(unit_seed):
    # One point cannot show how the LCD's filters change the light as the peaks move with heat.
    assert worst(finish(HEAT_AND_AGE, unit_seed, two_point=False)) <= 0.006


@pytest.mark.parametrize("control", [{"mode": "ofb"}, {"regulator": "fixed-step"}], ids=str)
@pytest.mark.sampled(2)
def test_the_other_regulators_hold_it_too(control, unit_seed):
    run = start("clipping", unit_seed, **control)
    run.advance(399)
    assert worst(run) <= 0.003
    # A step cools the junctions before the next sample, which only feed-forward can foresee.
    run.advance()
    assert worst(run) <= (0.005 if control.get("mode") == "ofb" else 0.003)


def test_the_plant_is_not_so_kind_that_a_fixed_k_would_do(unit_seed):
    """A study of measured spectra gave 0.003 for feedback whose Kᵢ ignores temperature."""
    run = start(HEAT_AND_AGE, unit_seed)
    config = run.loop.controller.config

    def fixed(table):
        return replace(table, rows=(tuple(table.at(35)),) * len(table.rows))

    def fixed_colour(xyz):
        x, y, z = xyz.at(35)
        return replace(xyz, rows=tuple((x * at / y, at, z * at / y) for _, at, _ in xyz.rows))

    groups = [replace(group, xyz=fixed_colour(group.xyz)) for group in config.groups]
    sensors = [
        replace(
            sensor,
            response=tuple(map(fixed, sensor.response)),
            drift=Table(0, 1, ((1.0,) * 4,) * 2),
        )
        for sensor in config.sensors
    ]
    run.loop.controller = Controller(replace(config, groups=groups, sensors=sensors))
    run.advance(AGEING_S)
    assert worst(run) > 0.002

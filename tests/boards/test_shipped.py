"""The boards of the source documents, on the one loop."""

import math
import re

import pytest
from msgspec.structs import replace

from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario, load_scenario
from boards.load import SHIPPED, load_board
from boards.observer import xyz_of
from boards.presets.like import whole_text
from boards.spectra import spectrum
from boards.white import parse_white
from tests.boards.running import finish, power_w, start
from tests.system.runs import between, error, scenario, worst

LAMPS = ["ccfl", "ccfl-two-tube", "ccfl-low-current"]
FROM_DOCUMENTS = ["luxeon-dcc", "tianma", "honeywell-rgbw", "two-colour", "ti-48", *LAMPS]


def uv(xyz):
    weight = xyz[0] + 15 * xyz[1] + 3 * xyz[2]
    return complex(4 * xyz[0], 9 * xyz[1]) / weight


@pytest.mark.parametrize("name", FROM_DOCUMENTS)
def test_every_value_says_where_it_is_from(name):
    assert load_board(name).name == name
    _, tables = whole_text(SHIPPED / f"{name}.toml").split("\n[panel]\n")
    values = re.findall(r"^(?:\w+ = .*[^\[\n]|\].*)$", tables, re.MULTILINE)
    assert len(values) > 30
    assert [v for v in values if not re.search("# (document|derived|assumed)", v)] == []


@pytest.mark.parametrize("name", ["luxeon-dcc", "tianma", "honeywell-rgbw"])
@pytest.mark.slow
def test_feedback_holds_0_005_over_temperature_and_life(name):
    run, _ = finish(name, "default", every_s=600)
    assert worst(run) <= 0.005
    assert run.clipped_s > 0
    assert not run.faults_seen


def test_luxeon_feed_forward_meets_table_5_2_until_the_leds_age():
    script = scenario(
        210,
        {"at_s": 0, "brightness": 0.8, "white": "9000K"},
        {"at_s": 50, "over_s": 100, "ambient_c": 70},
        {"at_s": 200, "over_s": 8, "age_h": 50_000},
    )
    run, _ = start("luxeon-dcc", script, every_s=600, hurry=6, mode="tff")
    run.advance(200)
    assert worst(run) <= 0.010
    run.advance()
    assert worst(run) > 0.010


def test_luxeon_draws_and_warms_as_its_prototype_did():
    study = load_scenario("luxeon-case-study", load_board("luxeon-dcc"))
    run, rows = finish("luxeon-dcc", replace(study, duration_s=study.duration_s / 6), hurry=6)
    assert rows[-1].luminance == pytest.approx(200, rel=0.02)
    assert power_w(run) == pytest.approx(30.9, rel=0.15)
    assert rows[-1].board_c - 25 == pytest.approx(32, rel=0.15)


def test_tianma_is_thirty_leds_that_give_its_fluxes_from_24_w():
    board = load_board("tianma")
    groups = board.groups.values()
    assert [group.outputs * group.leds_per_output for group in groups] == [6, 12, 12]
    xyzs = [xyz_of(spectrum(group, 85)) for group in groups]
    duties = [lm / xyz[1] for lm, xyz in zip((145, 500, 105), xyzs)]
    assert max(duties) < 1
    assert sum(d * board.power_w(g) for d, g in zip(duties, groups)) == pytest.approx(24, rel=0.02)
    mixed = sum(duty * xyz for duty, xyz in zip(duties, xyzs))
    assert mixed[:2] / mixed.sum() == pytest.approx(board.panel.white, abs=0.001)


def test_tianma_has_256_levels():
    run = Run(load_board("tianma"), None, scenario(2, {"at_s": 0, "brightness": 0.37}))
    run.advance()
    for leds in run.rig.plant.groups:
        levels = [on_s / leds.pulses.period_s * 256 for on_s in leds.pulses.on_s]
        assert levels == pytest.approx([round(level) for level in levels], abs=0.05)


@pytest.mark.parametrize("share", [0.0, 0.4])
@pytest.mark.sampled(2)
def test_white_gives_the_share_that_is_asked_and_the_colour_holds(share):
    script = scenario(12, {"at_s": 0, "brightness": 0.5, "white_share": share})
    run, rows = finish("honeywell-rgbw", script)
    white = run.rig.plant.groups[3]
    assert white.light * white.per_light[1] / rows[-1].luminance == pytest.approx(share, abs=0.01)
    assert rows[-1].luminance == pytest.approx(500, rel=0.02)
    assert worst(run) <= 0.003


@pytest.mark.parametrize("white", ["9000K", "D65", "4000K"])
def test_two_colours_give_the_nearest_point_on_their_line(white):
    run, _ = finish("two-colour", scenario(12, {"at_s": 0, "brightness": 0.3, "white": white}))
    plant = run.rig.plant
    first, second = (uv(leds.per_light) for leds in plant.groups)
    x, y = parse_white(white)
    along = ((uv((x, y, 1 - x - y)) - first) / (second - first)).real
    assert abs(uv(plant.xyz) - (first + along * (second - first))) < 0.001
    assert plant.xyz[1] == pytest.approx(150, rel=0.02)
    assert not run.faults_seen


@pytest.mark.parametrize("fault", ["sensor-stuck", "ntc-short"])
@pytest.mark.slow
def test_a_board_with_one_sensor_for_each_group_carries_on_without_a_part(fault):
    script = scenario(16, {"at_s": 0, "brightness": 0.8}, {"at_s": 11, "fault": fault})
    run, rows = finish("honeywell-rgbw", script)
    assert [each.name for each in run.faults_seen] == [fault]
    assert rows[-1].state == "degraded"
    assert rows[-1].luminance == pytest.approx(800, rel=0.02)
    assert worst(run) <= 0.003


def test_48_drivers_follow_heat_and_age_on_their_second_sensor_and_ntc():
    script = scenario(
        70,
        {"at_s": 0, "brightness": 0.5},
        {"at_s": 11, "fault": "sensor-missing"},
        {"at_s": 11, "fault": "ntc-open"},
        {"at_s": 15, "over_s": 50, "ambient_c": 60, "age_h": 200_000},
    )
    run, rows = finish("ti-48", script, every_s=10)
    assert len(run.rig.stage.chain.chips) == 48
    assert run.rig.plant.groups[2].wear > 0.5
    assert {each.name for each in run.faults_seen} == {"sensor-missing", "ntc-open"}
    assert rows[-1].luminance == pytest.approx(400, rel=0.02)
    # In 200,000 hours the peaks move by up to 3.6 nm, which three channels cannot see.
    assert max(map(error, rows[2:])) <= 0.004


@pytest.mark.parametrize("name", LAMPS[1:])
def test_the_other_lamps_hold_3_percent_too(name):
    run, _ = finish(name, scenario(40, {"at_s": 0, "levels": (0.7, 0.1), "levels_hz": 0.05}))
    assert 0 < run.observer.result().worst_luminance_error <= 0.03
    assert not run.faults_seen


def test_a_warm_lamp_holds_3_percent_from_10_to_100_on_the_way_down_and_up():
    run, rows = finish("ccfl", "ccfl-dimming", every_s=0.7)
    rated = run.rig.board.panel.rated_cd_m2
    held = [row for row in between(rows, 120, math.inf) if 0.1 < row.t_s % 60 < 59.9]
    assert {round(row.target_luminance / rated, 2) for row in held} == {0.1, 0.25, 0.5, 0.75, 1}
    assert max(abs(row.luminance / row.target_luminance - 1) for row in held) <= 0.03
    assert not run.faults_seen


@pytest.mark.parametrize("brightness", [0.05, 0.1, 0.6])
def test_a_lamp_never_pops_on_brighter_than_asked(brightness):
    script = Scenario(duration_s=3, event=(Event(at_s=0, brightness=brightness),))
    _, rows = finish("ccfl", script, every_s=0)
    assert max(row.luminance for row in rows) == pytest.approx(125 * brightness, rel=0.05)

import random
from itertools import takewhile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from backlight.calibration.data.model import from_board_file
from backlight.calibration.job.uniformity import uniformity
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps import matching
from backlight.calibration.steps.procedure import Plan, Procedure
from backlight.calibration.steps.rematching import rematch, trackable
from backlight.calibration.steps.session import powered
from backlight.configure import configure
from backlight.simulation.calibrating import SimulatedInstrument
from benchmarks.calibration import true_delta_uv, true_luminances, true_spread
from controller.output.dither import SpatialDither
from controller.state import State
from hal.bus import HardwareError
from sim.faults import Faults
from sim.rig import Rig
from tests.backlight.calibration.desk import BOARD, calibrated, is_dark


def test_the_arithmetic_of_the_ti_article_with_its_own_divisor():
    """Day and Saab, "TLC5940 dot correction compensates for variations in LED brightness"."""
    production = matching.ideal_code(80, 83, full=64)
    ambient = matching.ideal_code(80 * 0.7, 80, full=64)
    temperature = matching.ideal_code(80, 80 * 0.9, full=64)
    assert (production, ambient, temperature) == pytest.approx((61.7, 44.8, 71.1), abs=0.05)
    assert round(production) / 64 * 83 == pytest.approx(80.4, abs=0.05)
    total = ambient / 64 * temperature / 64 * production
    assert total == pytest.approx(48.0, abs=0.05)
    assert round(total) / 64 * 83 * 0.9 == pytest.approx(56, abs=0.05)


def test_the_ti_articles_led_on_the_real_divisor_and_through_the_controllers_dimming():
    assert matching.match([80, 83], 1.0, 63) == (63, 61)  # 63 × 80 / 83 is 60.7.
    config = configure(BOARD)
    one_led = replace(
        config.groups[0], flux=(1.0,), fill_order=(0,), dot_correction=(61,), on_time_error=0.0
    )
    config = replace(config, groups=(one_led,))
    # The room wants 70 % of one count's light, from an LED that heat has taken 10 % from.
    codes = SpatialDither(config, 0, ()).codes(0.7 / 0.9, State.new(config).drive.groups[0], False)
    assert codes.greyscale == (1,)
    assert codes.dot_correction == (round(48.0 * 63 / 64),)
    assert codes.dot_correction[0] / 63 * 83 * 0.9 == pytest.approx(56, abs=83 * 0.9 / 63 / 2)


@pytest.mark.parametrize("counts", [1.2, 1.7, 3.5, 10.5, 1000])
def test_dimming_by_current_multiplies_the_match_and_never_exceeds_it(counts):
    config = configure(BOARD, calibrated())
    ladder, matched = SpatialDither(config, 1, ()), config.groups[1].dot_correction
    codes = ladder.codes(16 * counts, State.new(config).drive.groups[1], False)
    shares = [code / most for code, most in zip(codes.dot_correction, matched)]
    assert 0.5 <= min(shares) <= max(shares) <= 1
    assert max(shares) - min(shares) < 3 / min(matched)


@given(st.lists(st.floats(0.9, 1.1), min_size=2, max_size=48), st.floats(0.7, 1.0))
def test_the_dimmest_keeps_its_current_and_the_rest_come_within_a_code(luminances, exponent):
    codes = matching.match(luminances, exponent, 63)
    lights = matching.matched(luminances, codes, exponent)
    assert codes[luminances.index(min(luminances))] == max(codes) == 63
    assert max(lights) / min(lights) <= 1 + 1.01 / (min(codes) - 0.5)


def match(rig, board=BOARD, **plan):
    """The codes that a run's first steps choose, on the board file's tables."""
    bench = Bench(board, rig.buses)
    meter = SimulatedInstrument(bench, rig.colorimeter.measure, 1) if plan.get("match") else None
    procedure, nominal = (
        Procedure(bench, Plan(meter, two_point=False, **plan)),
        from_board_file(board),
    )
    with powered(bench):
        for step in takewhile(lambda step: "cold" not in step.name, procedure.steps()):
            step.run()
    groups = {
        name: replace(group, dot_correction=procedure.found.groups[name].dot_correction)
        for name, group in nominal.groups.items()
    }
    return replace(nominal, groups=groups)


def spread_by_a_tenth(seed):
    rig = Rig(BOARD, seed)
    for leds in rig.plant.groups:
        drawn = leds._unit
        drawn.output_flux[:] = [0.9 + 0.2 * output / 15 for output in range(16)]
        random.Random(seed).shuffle(drawn.output_flux)
        leds._take_currents()
    return rig


@pytest.mark.parametrize("source", ["meter", "table"])
def test_outputs_spread_by_a_tenth_end_within_one_and_a_half_per_cent(source, unit_seed):
    rig = spread_by_a_tenth(unit_seed)
    assert true_spread(rig) > 0.099
    plan = {"match": True} if source == "meter" else {"luminances": true_luminances(rig)}
    assert true_spread(rig, match(rig, **plan)) <= 0.015


def test_the_match_measures_how_light_follows_current_and_does_not_trust_the_board_file():
    rig = spread_by_a_tenth(1)
    groups = {name: replace(g, current_exponent=1.1) for name, g in BOARD.groups.items()}
    matched = match(rig, replace(BOARD, groups=groups), luminances=true_luminances(rig))
    assert true_spread(rig, matched) <= 0.015


def test_the_sensor_alone_sets_no_match():
    calibration = match(Rig(BOARD, 1))
    assert {code for g in calibration.groups.values() for code in g.dot_correction} == {63}


def again(rig):
    return rematch(Bench(BOARD, rig.buses), calibrated(), lambda line: None).calibration


def test_a_rematch_evens_out_ageing_and_keeps_the_white_even_on_a_cooling_board():
    rig = Rig(BOARD, 1)
    rig.plant.groups[2]._unit.output_ageing[0] = 1.4  # In the far corner.
    rig.plant.groups[0]._unit.output_ageing[5] = 2.0  # Beside the sensor.
    rig.plant.set_age(50_000)
    assert true_spread(rig, calibrated()) > 0.07
    heat = rig.plant.heat
    heat.sink_c = heat.board_c = heat.ntcs_c[0] = heat.sensors_c[0] = 70.0
    calibration = again(rig)
    assert is_dark(rig)
    assert true_spread(rig, calibration) <= 0.015
    assert true_delta_uv(rig, calibration) < 0.0015


def test_a_rematch_refuses_a_failed_string_and_room_light():
    rig = Rig(BOARD, 1)
    rig.plant.groups[1]._unit.output_flux[3] /= 2
    rig.plant.groups[1]._take_currents()
    rig.plant.set_age(1)
    with pytest.raises(HardwareError, match=r"Output 3 of green .* more than ageing"):
        again(rig)
    rig = Rig(BOARD, 1)
    Faults(rig).begin("stray-light")
    with pytest.raises(HardwareError, match="room light"):
        again(rig)


def test_outputs_that_no_sensor_has_seen_cannot_be_tracked():
    assert trackable(BOARD, from_board_file(BOARD)) == []
    assert trackable(BOARD, calibrated()) == ["red", "green", "blue"]


def test_a_dim_corner_lowers_the_luminance_figures_and_leaves_the_colour():
    lights = dict.fromkeys(BOARD.groups, [0.8] + [1.0] * 15)
    even = uniformity(BOARD, from_board_file(BOARD), lights)
    assert (even.min_to_max, even.average_to_peak) == pytest.approx((0.8, 15.8 / 16))
    assert even.spread("red") == pytest.approx(0.2 / 1.8)
    assert even.worst_delta_uv == pytest.approx(0, abs=1e-12)


def test_a_corner_with_only_red_is_as_far_from_the_centre_as_red_is_from_white():
    nominal = from_board_file(BOARD)
    lights = {name: [float(name == "red")] + [1.0] * 15 for name in BOARD.groups}
    lights = {name: [*each[:-1], 17 - sum(each)] for name, each in lights.items()}  # Mean of 1.
    x, y, z = nominal.groups["red"].xyz[13]
    red = complex(4 * x, 9 * y) / (x + 15 * y + 3 * z)
    white = complex(0.1921, 0.4453)  # A black body at 9000 K.
    delta_uvs = uniformity(BOARD, nominal, lights).delta_uvs
    assert delta_uvs[0] == pytest.approx(abs(red - white), abs=0.001)

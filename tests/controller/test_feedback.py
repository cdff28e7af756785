"""The whole feedback path, on five groups and on parts that were never calibrated."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from boards.white import parse_white
from controller import Controller
from controller.colorimetry import uv_of_xy, uv_of_xyz
from tests.controller.lamps import COMMAND, RGB, RGB_CCT, run, shine

AGED = (0.9, 0.85, 0.8, 0.88, 0.78)


def at(white, brightness=0.8):
    return replace(COMMAND, white=parse_white(white), brightness=brightness)


def tint(controller, command, **leds):
    return math.dist(uv_of_xyz(shine(controller, **leds)[0]), uv_of_xy(command.white))


@pytest.mark.parametrize("white", ["2700K", "4000K", "8000K"])
def test_five_groups_hold_a_white_though_both_whites_have_dimmed_and_shifted(white):
    mixing = np.eye(5)
    mixing[3, 2], mixing[4, 1] = 0.03, 0.08  # The warm one turns blue, and the cool one green.
    controller, command, leds = Controller(RGB_CCT), at(white), {"left": AGED, "mixing": mixing}
    run(controller, rounds=1, command=command, **leds)
    assert tint(controller, command, **leds) > 0.002
    run(controller, command=command, **leds)
    assert tint(controller, command, **leds) < 0.0005
    assert shine(controller, **leds)[0][1] == pytest.approx(0.8 * RGB_CCT.rated_luminance, rel=0.01)
    assert not controller.status().faults


def test_a_trim_is_learnt_while_its_group_is_lit_and_kept_while_it_is_not():
    controller = Controller(RGB_CCT)
    run(controller, AGED, command=at("2600K"))
    assert controller.learnt.trims[4] == 1
    assert controller.learnt.trims[3] == pytest.approx(1 / 0.88, rel=0.02)
    run(controller, AGED, rounds=1, command=at("9000K"))
    warm = controller.learnt.trims[3]
    run(controller, AGED, command=at("9000K"))
    assert controller.learnt.trims[3] == warm
    assert controller.learnt.trims[4] == pytest.approx(1 / 0.78, rel=0.02)


@pytest.mark.parametrize("sensor_gain", [0.05, 20.0])
@pytest.mark.parametrize("left", [(2.6, 0.5, 0.4), (0.4, 2.0, 0.5), (0.5, 0.5, 2.6)])
def test_uncalibrated_parts_from_the_ends_of_their_range_come_up_white(left, sensor_gain):
    controller, left = Controller(replace(RGB, calibrated=False)), np.multiply(left, sensor_gain)
    for _ in range(25):
        run(controller, left, rounds=1, command=at("D65", 0.1))
        assert not controller.status().faults
    assert tint(controller, at("D65"), left=left) < 0.001


def test_an_uncalibrated_sensor_that_is_covered_later_is_still_named():
    controller = Controller(replace(RGB, calibrated=False))
    run(controller, (1.5, 0.7, 1.0), rounds=20)
    run(controller, (0.75, 0.35, 0.5), rounds=4)
    assert [fault.name for fault in controller.status().faults] == ["sensor-covered"]


def test_a_lamp_switched_on_beside_a_dim_panel_leaves_the_trims_alone():
    controller, command = Controller(RGB), at("D65", 0.002)
    run(controller, rounds=10, command=command)
    run(controller, rounds=10, command=command, room=shine(controller)[1] * [1.3, 1, 0.4, 2])
    assert controller.learnt.trims == pytest.approx((1, 1, 1), abs=0.002)
    assert not controller.status().faults


def test_without_feedback_a_shifted_white_is_left_alone():
    controller = Controller(replace(RGB_CCT, mode="tff"))
    run(controller, AGED, rounds=5, command=at("4000K"))
    assert controller.state.lookup.corrections.tints == ()

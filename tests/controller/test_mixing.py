"""The mixer with four and five groups, against scipy's linear programming."""

from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import linprog

from boards.white import parse_white
from controller import Command, Controller, Readings
from controller.colorimetry import xy_of_xyz
from controller.mixing import Pool, mix
from controller.tff import look_up
from tests.controller.lamps import RGB_CCT, primary

# Measured LEDs: red, green, blue, a warm white and a cool one.
MEASURED = [(0.6975, 0.3022), (0.153, 0.7152), (0.1526, 0.0263), (0.4734, 0.4202), (0.3239, 0.3526)]
FIVE = [primary(xy) for xy in MEASURED]
WHITES = [Pool([3, 4])]
AT_25_C = Readings(ntc_ohms=(10_000.0,))


def colour_of(shares, primaries=FIVE):
    return xy_of_xyz(np.dot(shares, primaries))


@pytest.mark.parametrize("seed", range(40))
def test_it_finds_the_highest_level_and_then_the_most_white_light(seed):
    rng = np.random.default_rng(seed)
    count = 4 + seed % 2
    primaries = [primary(xy + rng.uniform(-0.01, 0.01, 2)) for xy in MEASURED[:count]]
    white = parse_white(f"{rng.integers(2200, 9000)}K")
    most = rng.uniform(0.3, 3, count) * [0.2, 0.4, 0.04, 0.4, 0.4][:count]
    columns, wanted, bounds = np.transpose(primaries), primary(white), [(0, m) for m in most]
    with_level = np.column_stack([columns, np.negative(wanted)])
    level = -linprog(
        [0] * count + [-1], A_eq=with_level, b_eq=[0] * 3, bounds=[*bounds, (0, 1)]
    ).fun
    costs = [0, 0, 0] + [-1] * (count - 3)
    best = linprog(costs, A_eq=columns, b_eq=np.multiply(wanted, level * (1 - 1e-9)), bounds=bounds)

    shares, in_gamut = mix(primaries, white, [Pool(range(3, count))], most.tolist())
    assert in_gamut
    assert np.multiply(shares, level) == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("share", [0.4, 1.0])
@pytest.mark.parametrize("most", [(), (0.3, 0.5, 0.05, 0.6, 0.6)])
def test_the_mix_moves_smoothly_from_2200_to_9000_k(share, most):
    whites = [parse_white(f"{1e6 / mired:.0f}K") for mired in np.linspace(454, 111, 150)]
    mixes = [mix(FIVE, white, [Pool([3, 4], share)], most)[0] for white in whites]
    assert max(np.abs(np.subtract(*pair)).max() for pair in pairwise(mixes)) < 0.04
    assert np.allclose([colour_of(shares) for shares in mixes], whites)


@pytest.mark.parametrize(("white", "used", "unused"), [("2500K", 3, 4), ("D65", 4, 3)])
def test_a_share_goes_to_the_white_that_suits_the_colour(white, used, unused):
    shares, _ = mix(FIVE, parse_white(white), [Pool([3, 4], 0.5)])
    assert shares[used] + shares[unused] == pytest.approx(0.5)
    assert shares[used] > 5 * shares[unused]


def test_a_colour_beyond_all_five_groups_gives_way_to_the_nearest():
    shares, in_gamut = mix(FIVE, (0.73, 0.265), WHITES)
    assert (shares, in_gamut) == ([1, 0, 0, 0, 0], False)


def test_one_group_gives_all_the_light():
    assert mix(FIVE[3:4], (0.3, 0.3)) == ([1], False)
    assert mix(FIVE[3:4], MEASURED[3]) == ([1], True)


def test_fixed_shares_of_whites_are_pooled_and_that_of_a_colour_is_kept():
    def shares(**changes):
        groups = [replace(group, **changes.get(group.name, {})) for group in RGB_CCT.groups]
        config = replace(RGB_CCT, groups=tuple(groups))
        return look_up(config, None, [25.0] * 5, parse_white("D65"), None).shares

    assert shares(warm={"share": 0.2}, cool={"share": 0.3})[3:] == pytest.approx((0, 0.5), abs=0.03)
    narrow = shares(warm={"share": 0.1, "white": False}, cool={"share": 0.3})
    assert narrow[3:] == pytest.approx((0.1, 0.3))


def lit(controller, command, now_s):
    controller.step(AT_25_C, command, now_s)
    return controller.state.lookup.shares


def test_spare_groups_are_used_before_the_light_clips():
    cool_alone = RGB_CCT.groups[4].xyz.at(25)[1]
    controller = Controller(replace(RGB_CCT, rated_luminance=1.3 * cool_alone))
    command = Command(brightness=0.5, white=parse_white("6500K"))
    assert sum(lit(controller, command, 0.0)[3:]) > 0.95
    assert sum(lit(controller, replace(command, brightness=1.0), 0.001)[:3]) > 0.05
    assert not controller.status().clipping
    assert controller.status().luminance == pytest.approx(1.3 * cool_alone, rel=0.005)


def test_a_change_of_share_follows_the_fade():
    controller = Controller(RGB_CCT)
    command = Command(brightness=0.2, white=parse_white("4000K"), white_share=0.8)
    lit(controller, command, 0.0)
    command = replace(command, white_share=0.2, fade_s=2.0)
    reached = [sum(lit(controller, command, now_s)[3:]) for now_s in (1.0, 2.0, 3.0)]
    assert reached == pytest.approx([0.8, 0.5, 0.2])

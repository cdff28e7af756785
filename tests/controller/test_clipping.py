"""What gives way at each limit."""

import pytest
from msgspec.structs import replace

from controller.clipping import Clipper, ClipperState, keep_luminance, keep_power, keep_white
from controller.safety.derating import keep_cool_unmeasured
from controller.tff import look_up
from tests.controller.lamps import RGB

CONFIG = replace(RGB, groups=tuple(replace(group, power_w=10.0) for group in RGB.groups))
LOOKUP = replace(look_up(RGB, None, [25.0] * 3, (0.31, 0.33), None), shares=(0.25, 0.65, 0.1))
FULL = (1.0, 1.0, 1.0)


def test_keep_white_scales_all_groups_to_the_busiest():
    assert keep_white([0.4, 0.9, 0.2], (1.0, 0.6, 1.0)) == pytest.approx([0.8 / 3, 0.6, 0.4 / 3])
    assert keep_white([0.4, 0.6, 0.2], FULL) == [0.4, 0.6, 0.2]


@pytest.mark.parametrize(
    ("duties", "shares", "kept"),
    [
        ((0.5, 0.4, 0.2), (0.25, 0.65, 0.1), (0.5, 0.4, 0.2)),
        # Red gives 0.2 in place of 0.25, so the others give 0.8 in place of 0.75.
        ((1.0, 0.3, 0.15), (0.25, 0.65, 0.1), (0.8, 0.32, 0.16)),
        # Red gives 0.2 and green 0.65, so blue gives 0.15.
        ((1.0, 0.8, 0.2), (0.25, 0.65, 0.1), (0.8, 0.8, 0.3)),
        # Blue would need ten times its light, and may only double.
        ((1.6, 1.6, 0.1), (0.3, 0.65, 0.05), (0.8, 0.8, 0.2)),
        ((1.6, 0.2, 0.0), (0.5, 0.5, 0.0), (0.8, 0.3, 0.0)),
        ((1.6, 1.0, 0.5), (0.5, 0.5, 0.0), (0.8, 0.8, 0.8)),
        ((1.6, 1.0, 2.0), (0.3, 0.6, 0.1), (0.8, 0.8, 0.8)),
    ],
)
def test_keep_luminance_lets_the_others_make_up_for_a_full_group(duties, shares, kept):
    assert keep_luminance(duties, (0.8, 0.8, 0.8), shares) == pytest.approx(kept)


def test_keep_power_scales_all_groups_to_the_watts_allowed():
    assert keep_power([0.5, 0.25], (10, 20), 4) == pytest.approx([0.2, 0.1])
    assert keep_power([0.5, 0.25], (10, 20), 11) == [0.5, 0.25]


@pytest.mark.parametrize(
    ("changes", "duties", "factor", "fitted", "state"),
    [
        ({}, [0.9, 0.8, 0.7], 1.0, [0.9, 0.8, 0.7], (False, False)),
        ({}, [0.9, 0.8, 0.7], None, [0.9, 0.8, 0.7], (False, False)),
        ({}, [1.25, 0.5, 0.25], 1.0, [1.0, 0.4, 0.2], (True, False)),
        ({"clipping": "keep-luminance"}, [1.25, 0.3, 0.15], 1.0, [1, 0.32, 0.16], (True, False)),
        ({"supply": replace(RGB.supply, max_w=12.0)}, [0.8] * 3, 1.0, [0.4] * 3, (True, False)),
        ({}, [0.9, 0.6, 0.3], 0.3, [0.45, 0.3, 0.15], (True, True)),
    ],
)
def test_the_clipper_says_which_limit_holds_the_light(changes, duties, factor, fitted, state):
    clipper = Clipper(replace(CONFIG, **changes), ClipperState())
    assert clipper.fit(duties, LOOKUP, FULL, factor) == pytest.approx(fitted)
    assert clipper.state == ClipperState(*state)


def test_a_board_with_no_thermometer_is_held_to_what_it_can_bear():
    config = replace(CONFIG, steinhart_hart=None)
    clipper = Clipper(config, ClipperState())
    assert clipper.fit([0.9] * 3, LOOKUP, FULL, 1.0) == keep_cool_unmeasured(config, [0.9] * 3)
    assert clipper.state == ClipperState(clipping=True, derating=True)

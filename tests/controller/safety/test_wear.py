"""The two warnings of docs/faults.md: under 3 % of drive to spare, and 15 % of the light lost."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from backlight.configure import load_config
from controller.safety.wear import WearMonitor, WearState, light_lost

CONFIG = replace(load_config("reference"), calibrated=True)


def update(monitor, level, duty, trim):
    """Only the middle group is busy. Its ceiling is 0.5, and `duty` is a share of that."""
    lookup = SimpleNamespace(duties=(0.1, duty / 2, 0.1))
    monitor.update(level, lookup, (1.0, trim, 1.0), (1.0, 0.5, 1.0))
    return monitor.state.low_headroom


@pytest.mark.parametrize(
    ("level", "duty", "trim", "low"),
    [
        *[(1, 0.965, 1, False), (1, 0.975, 1, True), (1, 0.93, 1.05, True), (0.5, 2, 1, True)],
        *[(0.3, 1.2, 1, False), (0.3, 1.2, 1.1, False), (0.3, 0.8, 1.2, False)],
        *[(0.3, 0.85, 1.2, True), (0.3, 1.05, 1.2, True), (0, 1.05, 1.2, False)],
    ],
)
def test_headroom_is_low_at_this_setting_or_through_wear_at_the_rated_one(level, duty, trim, low):
    assert update(WearMonitor(CONFIG, WearState()), level, duty, trim) == low


def test_the_headroom_warning_ends_only_2_per_cent_further_down():
    monitor = WearMonitor(CONFIG, WearState())
    warned = [update(monitor, 1, duty, 1) for duty in (0.98, 0.955, 0.945, 0.955)]
    assert warned == [True, True, False, False]


def test_a_touch_up_is_due_from_a_loss_of_15_per_cent_until_it_is_under_12():
    monitor, due = WearMonitor(CONFIG, WearState()), []
    for lost in (0.149, 0.151, 0.121, 0.119, 0.149):
        monitor.update(0.1, SimpleNamespace(duties=(0.1,) * 3), (1 / (1 - lost),) * 3, (1,) * 3)
        due.append(monitor.state.touch_up_due)
    assert due == [False, True, True, False, False]


def test_the_light_lost_is_the_mean_of_the_groups_and_never_negative():
    assert light_lost(CONFIG, (1.0, 1.25, 2.0)) == pytest.approx((0 + 0.2 + 0.5) / 3)
    assert light_lost(CONFIG, (0.8, 0.8, 1.0)) == 0


@pytest.mark.parametrize("change", [dict(calibrated=False), dict(mode="ofb")])
def test_trims_that_also_hold_spread_or_heat_are_not_taken_for_wear(change):
    config = replace(CONFIG, **change)
    assert light_lost(config, (2.0,) * 3) == 0
    assert not update(WearMonitor(config, WearState()), 0.3, 0.85, 1.2)

"""The limits of docs/faults.md, on `reference`: board 100 °C, junctions 120 °C, 10.4 to 12.5 V."""

import pytest
from msgspec.structs import replace

from backlight.configure import load_config
from controller import Fault
from controller.safety.derating import Derating, derate, keep_cool_unmeasured
from controller.sensing.thermal import ThermalEstimate

CONFIG = load_config("reference")
NEW, TOO_HOT = Derating(), Fault("over-temperature", fatal=True)
LOW, HIGH = Fault("supply-low", fatal=True), Fault("supply-high", fatal=True)


def at(board_c, rise_k=0, last=NEW, dt_s=1e3, supply_v=None, faults=(), config=CONFIG, **ntc):
    """One group's junctions are `rise_k` above the board. The NTC agrees, unless it is given."""
    estimate = ThermalEstimate(board_c=board_c, junctions_c=(board_c, board_c + rise_k, board_c))
    return derate(config, last, estimate, ntc.get("ntc_c", board_c), supply_v, faults, dt_s)


@pytest.mark.parametrize(("board_c", "factor"), [(25, 1), (93.5, 1), (96, 0.5), (98.5, 0), (99, 0)])
def test_power_falls_across_5_k_that_end_short_of_the_boards_limit(board_c, factor):
    assert at(board_c) == Derating(factor)


@pytest.mark.parametrize(("rise_k", "factor"), [(50, 1), (54, 0.5), (58, 0), (59, 0)])
def test_power_falls_across_8_k_that_end_short_of_the_hottest_junctions_limit(rise_k, factor):
    assert at(60, rise_k) == Derating(factor)


@pytest.mark.parametrize(("board_c", "rise_k"), [(100, 0), (60, 60)])
def test_either_limit_trips_the_light_until_it_has_cooled_by_10_k(board_c, rise_k):
    assert at(board_c - 0.1, rise_k).too_hot is None
    tripped = at(board_c, rise_k)
    assert tripped.too_hot == TOO_HOT
    assert at(board_c - 10, rise_k, tripped).too_hot == TOO_HOT
    assert at(board_c - 10.1, rise_k, tripped).too_hot is None


def test_the_hotter_of_the_thermometer_and_the_estimate_counts():
    assert at(25, ntc_c=100).too_hot == at(100, ntc_c=25).too_hot == TOO_HOT
    assert at(100, ntc_c=None).too_hot == TOO_HOT
    assert at(25, rise_k=50, ntc_c=64).factor == 0.5


def test_with_no_believable_thermometer_power_is_half_at_most():
    assert at(25, ntc_c=None).factor == 0.5
    assert at(97.5, ntc_c=None).factor == pytest.approx(0.2)


def test_a_board_that_never_had_a_thermometer_is_not_halved():
    assert at(25, ntc_c=None, config=replace(CONFIG, steinhart_hart=None)).factor == 1


def test_a_driver_that_overheats_halves_the_power_and_no_other_fault_does():
    assert at(25, faults=(Fault("led-open"), Fault("driver-hot", "chip 2"))).factor == 0.5
    assert at(25, faults=(Fault("led-open"),)).factor == 1


def test_power_moves_by_5_per_cent_a_second():
    assert at(99, last=Derating(1.0), dt_s=2).factor == pytest.approx(0.9)
    assert at(25, last=Derating(0.0), dt_s=2).factor == pytest.approx(0.1)


def test_power_falls_at_once_but_returns_only_past_2_per_cent():
    half = Derating(0.5)
    assert at(96.05, last=half).factor == pytest.approx(0.49)
    assert at(95.95, last=half).factor == 0.5
    assert at(95.5, last=half).factor == pytest.approx(0.58)
    assert at(25, last=half).factor == 1


@pytest.mark.parametrize(
    ("before", "supply_v", "after"),
    [
        *[(None, 10.39, LOW), (None, 10.4, None), (None, 12.5, None), (None, 12.51, HIGH)],
        *[(LOW, 10.6, LOW), (LOW, 10.62, None), (HIGH, 12.26, HIGH), (HIGH, 12.24, None)],
        *[(LOW, None, LOW), (None, None, None)],
    ],
)
def test_a_supply_out_of_range_is_fatal_until_it_is_2_per_cent_inside(before, supply_v, after):
    assert at(25, last=Derating(1.0, supply=before), supply_v=supply_v).supply == after


@pytest.mark.parametrize(
    ("junction_rise_k", "ambient_max_c", "duties", "expected"),
    [
        (0, 40, (0.2, 0.2, 0.2), (0.2, 0.2, 0.2)),
        (0, 40, (0.8, 0.4, 0.3), (0.8 / 1.5, 0.4 / 1.5, 0.3 / 1.5)),  # 90 K where 60 are allowed.
        (125, 40, (0.8, 0.4, 0.3), (0.8 / 3.625, 0.4 / 3.625, 0.3 / 3.625)),  # 290 K, of 80.
        (0, 100, (0.8, 0.4, 0.3), (0, 0, 0)),
        (0, 120, (0.8, 0.4, 0.3), (0, 0, 0)),
    ],
)
def test_with_no_thermometer_all_groups_dim_to_what_the_hottest_still_air_allows(
    junction_rise_k, ambient_max_c, duties, expected
):
    """Each group takes 10 W, through 3 K/W, and the real rise may be twice the model's."""
    path = dict(still_k_per_w=2.5, board_k_per_w=0.5, model_margin=2, ambient_max_c=ambient_max_c)
    groups = [replace(g, power_w=10, junction_rise_k=junction_rise_k) for g in CONFIG.groups]
    config = replace(CONFIG, groups=tuple(groups), thermal=replace(CONFIG.thermal, **path))
    assert keep_cool_unmeasured(config, duties) == pytest.approx(expected, abs=1e-6)


def test_air_as_hot_as_the_junctions_limit_allows_no_light():
    thermal = replace(CONFIG.thermal, board_max_c=200, ambient_max_c=120)
    assert max(keep_cool_unmeasured(replace(CONFIG, thermal=thermal), (1, 1, 1))) < 1e-6

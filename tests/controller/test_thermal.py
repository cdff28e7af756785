"""The thermal observer and a strip's sag, against first-order lags and Ohm's law."""

import math

import pytest
from msgspec.structs import replace

from controller import Controller, Drive, GroupDrive, Readings
from controller.sag import Sag
from controller.sensing.thermal import ThermalEstimate, ThermalObserver
from tests.controller.lamps import AT_25_C, COMMAND, RGB

GROUP = replace(
    RGB.groups[0], power_w=10.0, junction_rise_k=20.0, junction_lag_s=1.0, slow_rises_k=(2.0, 4.0)
)
THERMAL = replace(RGB.thermal, board_k_per_w=0.5, still_k_per_w=2.0, fan_k_per_w=1.0)
HALF, DARK = (Drive((GroupDrive((0,), (), duty),), (0,)) for duty in (0.5, 0.0))


def observer(**thermal):
    config = replace(RGB, groups=(GROUP,), thermal=replace(THERMAL, **thermal))
    return ThermalObserver(config, ThermalEstimate(junctions_c=(25.0,), junction_rises_k=(0.0,)))


def test_a_junction_rises_above_the_measured_board_with_its_three_lags():
    heat = observer()
    heat.update([40.0], DARK, False, 0.0)
    estimate = heat.update([40.0], HALF, False, 1.0)
    rise_k = sum(k * -math.expm1(-1 / lag_s) for k, lag_s in ((10, 1), (1, 4), (2, 16)))
    assert (estimate.board_c, *estimate.junctions_c) == pytest.approx((40, 40 + rise_k))
    assert estimate.settling
    assert not heat.update([40.0], HALF, False, 5.0).settling


@pytest.mark.parametrize(("fan", "board_c"), [(False, 37.5), (True, 32.5)])
def test_with_no_thermometer_the_model_gives_the_board_s_temperature(fan, board_c):
    estimate = observer().update(None, replace(HALF, fan=fan), False, 1e4)
    assert (estimate.power_w, estimate.board_c) == pytest.approx((5, board_c))


def test_a_light_that_was_interrupted_made_no_heat():
    assert observer().update(None, HALF, True, 1e4).junctions_c == pytest.approx((25,))


def test_what_the_model_does_not_explain_is_the_air_and_the_sensor_lies_between():
    heat = observer(ntc_k_per_w=0.2)
    heat.update([61.0], DARK, False, 0.0)
    estimate = heat.update([60.0, 62.0], HALF, False, 1e4)
    estimate = heat.update([60.0, 62.0], HALF, False, 1e4)
    assert (estimate.board_c, estimate.ambient_c) == pytest.approx((60, 47.5))
    assert estimate.sensor_c == pytest.approx(47.5 + 0.75 * 12.5)


def test_a_lagging_ntc_is_led_through_a_ramp():
    heat = observer(ntc_lag_s=10.0)
    for tick in range(301):
        estimate = heat.update([25 + 0.2 * (tick / 10 - 10)], DARK, False, 0.1)
    assert estimate.board_c == pytest.approx(25 + 0.2 * 30, abs=0.1)


def test_an_ntc_that_drops_out_makes_no_step():
    heat = observer()
    heat.update([30.0, 40.0], DARK, False, 0.0)
    boards_c = [heat.update([30.0], DARK, False, dt_s).board_c for dt_s in (0.1, 5.0, 20.0)]
    assert boards_c == pytest.approx([35, 33, 30])


def strip(overlap, mean):
    groups = [replace(g, loss_per_overlap_w=overlap, loss_per_mean_w=mean) for g in RGB.groups]
    return replace(RGB, groups=tuple(replace(group, power_w=5.0) for group in groups))


@pytest.mark.parametrize(
    ("phases", "together"),
    [((0, 2048, 0), (0, 0)), ((0, 0, 0), (0.5, 1)), ((0, 3584, 0), (0.25, 0.5))],
)
def test_groups_lose_light_while_they_overlap_and_with_the_others_mean_load(phases, together):
    sag = Sag(strip(0.01, 0.002), ())
    assert sag.update((0.5, 0.25, 0.0), phases)
    losses = [5 * (0.01 * share + 0.002 * other) for share, other in zip(together, (0.25, 0.5))]
    assert sag.state == pytest.approx((*losses, 0))
    assert not sag.update((0.5, 0.2501, 0.0), phases)


def test_the_first_drive_already_makes_up_for_the_sag():
    plain, sagging = (
        Controller(strip(0, mean)).step(Readings(ntc_ohms=(AT_25_C,)), COMMAND, 0.0).duties
        for mean in (0, 0.02)
    )
    lights = [duty / (1 + 0.1 * (sum(sagging) - duty)) for duty in sagging]
    assert lights == pytest.approx(plain, rel=0.003)

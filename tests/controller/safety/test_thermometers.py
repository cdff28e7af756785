"""Each source of temperature has its own value and age, and the hottest protects the board."""

import math

import pytest
from msgspec.structs import replace

from backlight.configure import load_config
from controller import Command, Controller, Fault, Readings
from controller.sensing.thermometers import Thermometers, ntc_c

AT_25_C, AT_50_C, AT_100_C = 10_000.0, 4161.0, 974.0  # Murata's table for the NCP18XH103.
NTC = load_config("reference")
BOTH = replace(NTC, digital_thermometer=True)
DIGITAL = replace(BOTH, steinhart_hart=None)


def after(config, *ticks):
    """The stage after these readings, 0.1 s apart, and what it returned for the last."""
    stage = Thermometers(config, None)
    returned = [stage.update(Readings(**keys), 10 + n / 10) for n, keys in enumerate(ticks)]
    return stage.state, returned[-1]


def test_the_hottest_ntc_protects_and_all_of_them_steer():
    state, measured_c = after(NTC, dict(ntc_ohms=(AT_25_C, AT_100_C, AT_50_C)))
    assert state.protecting_c == pytest.approx(100, abs=0.2)
    assert measured_c == pytest.approx([25, 100, 50], abs=0.2)


@pytest.mark.parametrize(
    ("ohms", "name"),
    [(math.inf, "open"), (math.nan, "open"), (1e6, "open"), (250, "short"), (0, "short")],
)
def test_an_ntc_beyond_minus_55_or_155_c_is_named_and_the_others_carry_on(ohms, name):
    state, measured_c = after(NTC, dict(ntc_ohms=(AT_50_C, ohms)))
    assert state.faults == (Fault(f"ntc-{name}", "NTC 2"),)
    assert [state.protecting_c] == measured_c == [pytest.approx(50, abs=0.2)]


@pytest.mark.parametrize(("board_c", "believed"), [(-55, 0), (-54.9, 1), (154.9, 1), (155, 0)])
def test_the_range_is_the_same_for_a_digital_thermometer(board_c, believed):
    state, measured_c = after(DIGITAL, dict(board_c=(board_c,)))
    assert (len(measured_c), len(state.faults)) == (believed, 1 - believed)


def test_a_value_stands_for_1_2_s_and_is_then_missing():
    state, measured_c = after(NTC, dict(ntc_ohms=(AT_50_C,)), *[{}] * 11)
    assert (state.protecting_c, measured_c) == (pytest.approx(50, abs=0.2), None)
    state, _ = after(NTC, dict(ntc_ohms=(AT_50_C,)), *[{}] * 13)
    assert (state.protecting_c, state.faults) == (None, (Fault("ntc-missing", "NTC"),))


def test_the_temperature_is_known_once_every_source_is_read_or_given_up():
    ntc = dict(ntc_ohms=(AT_25_C,))
    assert not after(BOTH, ntc, ntc)[0].known
    assert after(BOTH, ntc, dict(board_c=(30.0,)))[0].known
    assert after(BOTH, *[{}] * 14)[0].known
    assert after(replace(NTC, steinhart_hart=None), {})[0].known


@pytest.mark.parametrize(("ohms", "board_c"), [(AT_25_C, 103.0), (900.0, 25.0)])
def test_two_sources_that_report_in_turn_never_let_a_hot_board_flash(ohms, board_c):
    controller, command = Controller(BOTH), Command(brightness=0.5, white=(0.31, 0.33))
    for tick in range(40):
        readings = Readings(board_c=(board_c,)) if tick % 2 else Readings(ntc_ohms=(ohms,))
        assert not any(controller.step(readings, command, tick / 10).duties)
    assert controller.status().faults == (Fault("over-temperature", fatal=True),)


@pytest.mark.parametrize("ticks", range(2, 6))
def test_an_open_ntc_stays_named_while_the_digital_thermometer_reports(ticks):
    turns = [dict(ntc_ohms=(math.inf,)), dict(board_c=(40.0,))] * 3
    state, measured_c = after(BOTH, *turns[:ticks])
    assert (state.faults, measured_c) == ((Fault("ntc-open", "NTC 1"),), [40.0])


def test_an_unplugged_digital_thermometer_is_named_beside_a_sound_ntc():
    state, measured_c = after(BOTH, dict(board_c=(90.0,)), *[dict(ntc_ohms=(AT_25_C,))] * 13)
    assert state.faults == (Fault("ntc-missing", "digital thermometer"),)
    assert [state.protecting_c] == measured_c == [pytest.approx(25, abs=0.2)]


def test_a_program_may_give_degrees_for_a_board_with_an_ntc():
    state, measured_c = after(NTC, *[dict(board_c=(40.0,))] * 20)
    assert (state.faults, measured_c) == ((), [40.0])


def test_a_guard_protects_but_does_not_steer_and_outlives_the_simulated_ntc():
    guard = dict(guard_ohms=(AT_100_C,))
    state, measured_c = after(NTC, dict(ntc_ohms=(AT_25_C,), **guard))
    assert [state.protecting_c, *measured_c] == pytest.approx([100, 25], abs=0.2)
    state, _ = after(NTC, dict(ntc_ohms=(AT_25_C,)), *[guard] * 20)
    assert state.protecting_c == pytest.approx(100, abs=0.2)


@pytest.mark.parametrize("later", [dict(guard_ohms=(math.inf,)), {}])
def test_without_its_guard_a_simulated_ntc_protects_nothing(later):
    ntc = dict(ntc_ohms=(AT_25_C,))
    state, _ = after(NTC, dict(guard_ohms=(AT_25_C,), **ntc), *[ntc | later] * 14)
    assert state.protecting_c is None
    assert [fault.where[:9] for fault in state.faults] == ["guard NTC"]


def test_a_curve_that_gives_no_temperature_reads_as_a_short():
    assert ntc_c((-1e-3, 1e-4, 0), 100) == ntc_c((0, 1e-4, 0), 1) == math.inf

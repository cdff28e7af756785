import pytest
from msgspec.structs import replace

from boards.load import load_board
from hal.bus import HardwareError
from sim.faults import Faults
from sim.rig import Rig
from tests.backlight.calibration.desk import BOARD, SMALL, is_dark, run


def refused(rig, cause, **options):
    with pytest.raises(HardwareError, match=cause):
        run(rig, **options)
    assert is_dark(rig)


def built(board=BOARD, **groups):
    return Rig(replace(board, groups=board.groups | groups), 1)


def with_leds_of(group, other):
    return replace(group, peak_nm=other.peak_nm, width_nm=other.width_nm)


@pytest.mark.parametrize("name", BOARD.groups)
def test_a_dead_group_is_named_within_half_a_minute(name):
    rig = built(**{name: replace(BOARD.groups[name], radiant_mw=0.01)})
    refused(rig, f"Group {name} is dead", board=BOARD, meter=False)
    assert rig.timeline.time_s < 30


@pytest.mark.parametrize("board_name", ["reference", "minimal", "honeywell-rgbw", "strip"])
@pytest.mark.parametrize(("one", "other"), [("red", "blue"), ("green", "blue")])
def test_swapped_colours_are_named(board_name, one, other):
    board = load_board(board_name)
    a, b = board.groups[one], board.groups[other]
    rig = built(board, **{one: with_leds_of(a, b), other: with_leds_of(b, a)})
    refused(rig, f"{one} has the colour of {other}.*swapped(?!.*SPI)", board=board, meter=False)


def test_with_no_sensor_the_meter_finds_a_swap_or_a_dead_group():
    blind = replace(SMALL, sensors={})
    red, green = SMALL.groups["red"], SMALL.groups["green"]
    refused(built(blind, red=with_leds_of(red, green)), "colour of green", board=blind)
    refused(built(blind, green=replace(green, radiant_mw=0.01)), "green.*dead", board=blind)


@pytest.mark.parametrize(("chip", "address"), [("opt4048", 0x44), ("tcs34725", 0x29)])
def test_a_saturated_sensor_is_named(chip, address):
    sensor = replace(BOARD.sensors["cavity"], chip=chip, address=address, lux_per_cd_m2=900)
    refused(Rig(replace(BOARD, sensors={"cavity": sensor}), 1), "cavity is saturated")


@pytest.mark.parametrize(
    ("fault", "at_s", "cause"),
    [
        ("stray-light", 0, "room light"),
        ("stray-light", 70, "room light"),
        ("sensor-missing", 0, "sensor-missing"),
        ("sensor-stuck", 30, "sensor-stuck"),
        ("ntc-open", 10, "NTC reads open"),
        ("i2c-dead", 10, "check --probe"),
        ("supply-low", 10, "LED supply"),
        ("led-open", 0, "green output 5 is open"),
    ],
)
def test_a_fault_ends_the_run_with_its_cause(fault, at_s, cause):
    rig = Rig(BOARD if fault == "led-open" else SMALL, 1)
    faults = Faults(rig)
    rig.timeline.at(at_s, lambda: faults.begin(fault))
    refused(rig, cause, meter=False)


def test_the_supervisor_ends_a_run_on_a_board_that_is_too_hot():
    refused(Rig(BOARD, 1, ambient_c=94), "Let it cool")


@pytest.mark.parametrize(
    ("wrong", "slip", "cause"),
    [
        ("the dark panel", lambda x, y, z: (20, 20, 10), "room light"),
        ("red, cold", lambda x, y, z: (x * 1000, y * 1000, z), "cd/m²"),
        ("red, cold", lambda x, y, z: (y, y, y), "board file puts it near"),
        ("green, cold", lambda x, y, z: (x / 10, y / 10, z / 10), "times what the reading of red"),
        ("blue, cold", lambda x, y, z: (500, 208, 0), "colour of red"),
        ("red, hot", lambda x, y, z: (x * 1.08, y * 1.08, z), "its cold reading predicts"),
        ("red, hot", lambda x, y, z: (x, y * 1.1, z), "another colour hot than cold"),
        ("D65 at brightness 0.5", lambda x, y, z: (x * 1.2, y, z), "check of D65"),
    ],
)
def test_an_implausible_reading_is_refused(wrong, slip, cause):
    rig = Rig(SMALL, 1)

    def colorimeter(what):
        xyz = rig.colorimeter.measure(what)
        return slip(*xyz) if what == wrong else xyz

    refused(rig, cause, colorimeter=colorimeter, two_point="hot" in wrong)


def test_repeated_readings_that_disagree_are_refused():
    rig, gains = Rig(SMALL, 1), [0.9]

    def colorimeter(what):
        gain = gains.pop() if gains and what == "green, cold" else 1.0
        return tuple(gain * value for value in rig.colorimeter.measure(what))

    refused(rig, "green disagree", colorimeter=colorimeter)

"""The pins that we draw, against the schematics in Adafruit's PCB repositories."""

import pytest
from msgspec.structs import replace

from backlight.bringup.netlist import parts_of
from benchmarks.makers import board_from
from boards.load import load_board


def pins_of(board, title):
    return next(pins for name, pins in parts_of(board) if name.startswith(title))


@pytest.mark.parametrize("board", [load_board("tlc59711"), board_from("tlc59711", "rgb+cct")])
def test_the_tlc59711_breakout_runs_as_sold_and_its_regulator_meets_no_other(board):
    assert {group.current_ma for group in board.groups.values()} == {15}
    pins = pins_of(board, "TLC59711")
    assert (pins["VCC"], pins["IREF"]) == ("not connected", "3.3 kΩ to GND, as sold")


def test_another_current_needs_another_resistor():
    board = load_board("tlc59711")
    groups = {name: replace(group, current_ma=60) for name, group in board.groups.items()}
    assert pins_of(replace(board, groups=groups), "TLC59711")["IREF"].startswith("827 Ω")


def test_a_breakouts_own_led_is_off_and_its_servo_supply_is_left_alone():
    board = board_from("pca9685", "rgb", "tcs34725")
    assert pins_of(board, "TCS34725")["LED"] == "GND"
    assert pins_of(board, "PCA9685")["V+"] == "not connected"


def test_a_chip_away_from_its_first_address_shows_its_straps():
    assert "ADDR" not in pins_of(load_board("reference"), "OPT4048 at 0x44")
    assert pins_of(load_board("reference"), "OPT4048 at 0x45")["ADDR"] == "3V3"
    board = board_from("pwm", "rgb", "none", "mcp9808")
    board = replace(board, thermometer=replace(board.thermometer, address=0x1D))
    assert [pin for pin in pins_of(board, "MCP9808") if pin[0] == "A"] == ["A0", "A2"]


def test_each_of_five_gates_has_a_pin_of_the_pico_and_a_mosfet():
    board = board_from("pico", "rgb+cct")
    pico = pins_of(board, "Raspberry Pi Pico")
    gates = [pins["gate"] for title, pins in parts_of(board) if "MOSFET" in title]
    assert gates == [pico[pin] for pin in ("GP13", "GP14", "GP15", "GP0", "GP1")]
    assert gates == [f"{name}0" for name in ("red", "green", "blue", "warm", "cool")]

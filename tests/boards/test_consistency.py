import pytest

from boards.errors import InputError
from boards.load import load_board
from tests.boards.editing import GONE, edited, shipped

CASES = [
    ("reference", {"tlc5940": GONE}, "either a [tlc5940] or a [lamp]"),
    ("reference", {"groups.red.share": 0.2}, "groups: 2 have no share"),
    ("reference", {"groups.blue.peak_nm": 520}, "groups.blue.peak_nm is within 15 nm"),
    ("reference", {"groups.red.radiant_mw": 1920}, "groups.red.radiant_mw is 1920"),
    ("two-colour", {"groups.white.phosphors": [[550, 99, 0.6]] * 2}, "groups.white.phosphors"),
    ("reference", {"sensors.cavity.groups": ["amber"]}, "sensors.cavity.groups"),
    ("honeywell-rgbw", {"sensors.red.groups": ["red", "red"]}, "sensors.red.groups"),
    ("reference", {"pins.arm": GONE}, 'pins.arm is missing, but latch = "one-shot"'),
    ("reference", {"pins.fan": GONE}, "pins.fan is missing"),
    ("reference", {"tlc5940.heartbeat": False}, "Set heartbeat = true"),
    ("minimal", {"control.pulses": "packed"}, 'control.pulses must be "aligned"'),
    ("reference", {"tlc5940.blank_hz": 3000}, "prescale of 1"),
    ("minimal", {"tlc5940.gsclk_hz": 1e5}, "tlc5940.gsclk_hz gives"),
    ("reference", {"ntc.steinhart_hart": GONE}, "either steinhart_hart or table"),
    ("reference", {"ntc.steinhart_hart": [3380, 25, 1e4]}, "ntc.steinhart_hart is no thermistor"),
    ("reference", {"supply.voltage_v": 12.4}, "supply.voltage_v is 12.4"),
    ("reference", {"supply.divider": 2}, "supply.divider is 2"),
    ("reference", {"thermal.fan_off_c": 40}, "thermal.fan_off_c"),
    ("reference", {"thermal.fan_k_per_w": 3}, "thermal.fan_k_per_w"),
    ("reference", {"ambient.curve": [[10, 0.1], [1, 0.2]]}, "ambient.curve"),
    ("reference", {"pins.fan": 10}, "pins.fan is 10, which belongs to I²C or SPI"),
    ("reference", {"pins.fan": 22}, "pins.fan is the same GPIO as pins.vprg"),
    ("ccfl", {"pins.lamp": 17}, "pins.lamp is 17, which has no hardware PWM"),
    ("tianma", {"sensors.cavity.address": 0x44}, "TCS34725 answers only"),
    ("reference", {"ambient.address": 0x44}, "same address as sensors.cavity.address"),
    ("reference", {"ntc.adc_inputs": [0, 2]}, "same ADC input as supply.adc_input"),
    ("ccfl", {"groups.lamp.outputs": 2}, "Count tubes in leds_per_output"),
    ("ccfl", {"lamp.bias_v": -5}, "lamp.bias_v is -5"),
    ("ccfl", {"pins.bias": GONE}, "pins.bias is missing"),
    ("ccfl", {"lamp.min_ma": 0.05}, "lamp.min_ma"),
    ("ccfl", {"lamp.sense_v_per_ma": 1}, "5 V at current_ma"),
    ("ccfl-low-current", {"lamp.sense_v_per_ma": 0.3}, "0.0003 V at min_ma"),
    ("ccfl", {"lamp.efficiency": [0, 0.8]}, "lamp.efficiency"),
    ("ccfl", {"groups.lamp.forward_mv_per_k": -5000}, "groups.lamp.forward_mv_per_k"),
    ("ccfl", {"groups.lamp.forward_v": 1100}, "lamp.strike_v is 1000"),
]


@pytest.mark.parametrize(("name", "edits", "words"), CASES, ids=[case[2] for case in CASES])
def test_keys_that_contradict_each_other_are_named(tmp_path, name, edits, words):
    path = edited(tmp_path / "panel.toml", shipped(name), edits)
    with pytest.raises(InputError) as caught:
        load_board(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert words in str(caught.value)

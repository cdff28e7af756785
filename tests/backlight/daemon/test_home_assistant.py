"""What Home Assistant is offered and told, and what its messages do."""

import json
import math

import pytest
from msgspec.structs import replace

from backlight.daemon.mqtt import home_assistant
from backlight.daemon.setting import first_setting
from boards.load import load_board
from tests.backlight.daemon.light import Light, strip_of

SETTING = first_setting(load_board())


@pytest.fixture
def light(tmp_path):
    return Light(tmp_path)


def discovered(light, *presets):
    return home_assistant.discovery(
        light.board, light.daemon.gamut, "desk", "backlight/desk", presets
    )


def offer(light):
    return discovered(light)["homeassistant/light/backlight_desk/config"]


def test_home_assistant_gets_sensors_a_switch_and_the_presets(light):
    entities = discovered(light, "Film")
    kinds = sorted(topic.split("/")[1] for topic in entities)
    assert kinds == ["binary_sensor", "button", "light", *["sensor"] * 6, "switch"]
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)
    assert entities["homeassistant/light/backlight_desk/config"]["effect_list"] == ["Film"]
    for key in home_assistant.readings_of(light.status):
        assert (
            key in entities[f"homeassistant/sensor/backlight_desk_{key}/config"]["value_template"]
        )
    switch = entities["homeassistant/switch/backlight_desk_auto/config"]
    assert home_assistant.change_of(json.loads(switch["payload_on"]), SETTING)["auto"] is True
    assert home_assistant.change_of({"state": "ON", "effect": "Film"}, SETTING)["preset"] == "Film"


def test_the_perceptual_scale_is_cie_lightness(light):
    def brightness(level, perceptual=True):
        return home_assistant.change_of({"brightness": level}, SETTING, perceptual)["brightness"]

    assert brightness(128) == pytest.approx(0.1858, abs=0.0002)  # L* 50.2
    assert (brightness(255), brightness(1)) == pytest.approx((1, 1 / 2303), rel=0.001)
    assert brightness(128, perceptual=False) == 128 / 255
    assert (
        home_assistant.state_of(light.status, light.daemon.gamut, perceptual=True)["brightness"]
        == 194
    )  # L* 76.07


@pytest.mark.parametrize("effect", ["None", "none", "off", "", None])
def test_a_scene_with_no_effect_is_obeyed(light, effect):
    light.mqtt(state="ON", brightness=51, color_temp=3000, effect=effect)
    assert (light.status.brightness, light.status.white_k) == (0.2, 3000)


def test_a_preset_that_is_called_none_is_still_an_effect(light):
    light.daemon.presets.save("None", replace(SETTING, brightness=0.125))
    light.mqtt(state="ON", effect="None")
    assert light.status.brightness == 0.125


@pytest.mark.parametrize("perceptual", [False, True])
@pytest.mark.parametrize("lowest", [1 / 35_000, 0.003, 0.1, 0.6])
def test_the_steps_rise_from_the_lowest_level_and_each_is_echoed(light, lowest, perceptual):
    status, steps = replace(light.status, lowest_level=lowest), [1, 2, 3, 26, 128, 254, 255]
    levels = [
        home_assistant.change_of({"brightness": step}, SETTING, perceptual, lowest)["brightness"]
        for step in steps
    ]
    assert (levels[0], levels[-1], levels) == (lowest, 1, sorted(set(levels)))
    for step, level in zip(steps, levels):
        state = home_assistant.state_of(
            replace(status, brightness=level), light.daemon.gamut, perceptual
        )
        assert state["brightness"] == step


def test_a_tunable_white_offers_its_own_range_and_does_not_echo_blue(tmp_path):
    light = Light(tmp_path, strip_of("tunable-white", tmp_path))
    offered = offer(light)
    assert offered["supported_color_modes"] == ["color_temp"]
    labels_k = offered["min_kelvin"], offered["max_kelvin"]
    assert labels_k == pytest.approx((2700, 6500), rel=0.04)
    light.mqtt(color={"x": 0.15, "y": 0.06})
    assert (light.state["color_mode"], "color" in light.state) == ("color_temp", False)
    assert light.state["color_temp"] == pytest.approx(6500, rel=0.04)
    for asked_k, told_k in ((2000, labels_k[0]), (4000, 4000)):
        light.mqtt(color_temp=asked_k)
        assert light.state["color_temp"] == told_k


def test_a_lamp_offers_only_brightness(tmp_path):
    light = Light(tmp_path, "ccfl")
    assert offer(light)["supported_color_modes"] == [light.state["color_mode"]] == ["brightness"]


def test_a_green_beyond_the_leds_is_echoed_as_the_green_that_they_give(light):
    light.mqtt(color={"x": 0.08, "y": 0.82})
    light.wait(1)
    x, y, z = light.rig.plant.xyz
    told = light.state["color"]
    assert math.dist((told["x"], told["y"]), (x / (x + y + z), y / (x + y + z))) < 0.01

"""In automatic mode, every route shows and keeps the level that the light really has."""

import pytest

from backlight.daemon.host.protocol import LineProtocol
from backlight.daemon.status_text import describe
from tests.backlight.daemon.light import Light


@pytest.fixture
def light(tmp_path):
    """It was set to 90 %, and then left to a room that asks for far less."""
    light = Light(tmp_path, lux=100)
    light.http(brightness=0.9, on=False)
    light.http(auto=True, on=True)
    light.wait(2)
    assert 0.1 < light.level < 0.4
    return light


def test_every_route_shows_the_real_level_and_a_step_down_dims(light):
    level = light.level
    assert light.status.brightness == pytest.approx(level, rel=0.03)
    assert float(LineProtocol(light.daemon).hear(b"brightness\n")[3:]) == pytest.approx(
        level, rel=0.03
    )
    assert light.state["brightness"] == pytest.approx(255 * level, abs=2)
    light.mqtt(state="ON", brightness=light.state["brightness"] - 25)
    light.wait(1)
    assert light.level == pytest.approx(level - 25 / 255, abs=0.01)


def test_a_preset_gives_back_the_light_that_was_seen(light):
    level = light.level
    light.daemon.presets.save("Seen", light.daemon.seen_setting)
    light.http(auto=False, brightness=1)
    light.http(preset="Seen")
    light.wait(0.5)
    assert light.level == pytest.approx(level, rel=0.02)


@pytest.mark.parametrize("on", [True, False], ids=["lit", "while it is off"])
def test_leaving_it_causes_no_jump_then_or_after_a_restart(light, on):
    level = light.level
    light.http(on=on)
    light.http(auto=False)
    light.http(on=True)
    light.wait(0.5)
    assert light.level == pytest.approx(level, rel=0.02)
    light.restart()
    light.wait(1)
    assert light.level == pytest.approx(level, rel=0.02)


def test_leaving_it_lets_a_fade_run_on(light):
    level = light.level
    light.http(brightness=1, fade_s=600)
    light.http(auto=False)
    assert light.wait(0.5).fade_left_s == pytest.approx(599.5, abs=0.2)
    assert light.level == pytest.approx(level, rel=0.02)


def test_a_brightness_set_by_hand_shows_before_the_loop_has_seen_it(light):
    light.daemon.change({"brightness": 0.9}, "http")
    assert light.status.brightness == 0.9


def test_the_learnt_shift_is_shown_and_can_be_reset(light):
    asked = light.status.brightness
    assert light.http(brightness=1.25 * asked).auto_shift == pytest.approx(1.25)
    assert "1.25 times its curve" in describe(light.status)
    light.mqtt(auto_shift=1)
    status = light.wait(5)
    assert (status.auto_shift, status.brightness) == (1, pytest.approx(asked))

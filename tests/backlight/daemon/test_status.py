"""The status is true, and its notices agree with each other and with the light."""

import json
import math
import re
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from backlight.daemon.fault_advice import ADVICE
from backlight.daemon.http.client import read_status
from backlight.daemon.http.metrics import exposition
from backlight.daemon.mqtt import home_assistant
from backlight.daemon.problems import cure_for_headroom
from backlight.daemon.status_text import describe, describe_change
from sim.faults import Faults
from tests.backlight.daemon.light import Light

FIRST_RELEASE = (
    *("board", "state", "on", "brightness", "white", "white_k", "white_share", "auto", "mode"),
    *("level", "luminance", "rated_luminance", "xy", "clipping", "derating", "in_gamut"),
    *(
        "board_c",
        "power_w",
        "fan",
        "ambient_lux",
        "groups",
        "faults",
        "warnings",
        "details",
        "loop",
    ),
)


@pytest.fixture
def light(tmp_path):
    light = Light(tmp_path)
    light.wait(1)
    return light


def broken(light, *names):
    faults = Faults(light.rig)
    for name in names:
        faults.begin(name)
    return light.wait(3)


def test_a_strobe_leaves_the_loops_lateness_finite_and_is_shown(tmp_path):
    light = Light(tmp_path, "pico")
    light.http(strobe="blink")
    for _ in range(10):
        light.wait(0.1)
        assert math.isfinite(light.daemon.timing.worst_late_s)
    assert "flashing" in describe(read_status(msgspec.json.encode(light.status)))


def test_no_figure_of_the_cores_reaches_the_status_unless_it_is_finite(light):
    core = light.daemon._status
    groups = tuple(replace(group, headroom=-math.inf) for group in core.groups)
    light.daemon._status = replace(core, power_w=math.nan, groups=groups)
    json.dumps(msgspec.to_builtins(light.status), allow_nan=False)


def test_the_status_of_an_earlier_release_is_read(light):
    document = {key: msgspec.to_builtins(light.status)[key] for key in FIRST_RELEASE}
    document["loop"]["worst_late_s"] = None
    assert "reference: running" in describe(read_status(json.dumps(document).encode()))


def test_the_colour_temperature_is_in_the_status_and_the_metrics(light):
    light.http(white="D65")
    status = light.wait(3)
    assert status.cct_k == pytest.approx(6504, abs=40)  # CIE 15
    assert status.duv == pytest.approx(0.0032, abs=0.0005)
    assert f"\nbacklight_cct_kelvin {status.cct_k}\n".encode() in exposition(status)
    assert light.http(on=False).cct_k is None


def test_the_share_that_white_leds_reach_is_given(tmp_path):
    light = Light(tmp_path, "honeywell-rgbw")
    light.http(white_share=0.3)
    assert light.wait(1).white_share_reached == pytest.approx(0.3, abs=0.01)
    light.http(white=[0.6, 0.33], white_share=1.0)
    status = light.wait(1)
    assert status.white_share_reached < 0.5
    assert "white LEDs give" in describe_change(status)


def test_a_dead_bus_leads_and_the_light_is_described_once(light):
    status = broken(light, "i2c-dead")
    cause, *effects = status.details
    assert (cause.name, status.faults[0]) == ("i2c-dead", "i2c-dead")
    assert "sensor-missing" in status.faults
    assert {effect.cause for effect in effects} == {"i2c-dead"}
    words = describe(status)
    assert (words.count("The light"), "held by the colour sensor" in words) == (1, False)


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        (["ntc-open"], "held by the colour sensor"),
        (["sensor-missing"], "held by its temperature"),
        (["sensor-missing", "ntc-open"], "held by a model"),
        (["sensor-missing", "supply-low"], "supply's voltage is too low. The light is dark."),
    ],
)
def test_the_light_is_described_from_its_real_state(light, faults, words):
    assert words in broken(light, *faults).details[0].seen
    assert (light.level > 0) == ("dark" not in words)


def test_advice_on_headroom_fits_its_cause(light):
    status = light.daemon._status
    worn = replace(status, groups=(replace(status.groups[0], ageing=0.2),))
    assert "strobe" in cure_for_headroom(status, flashing=True)
    assert "red has lost 20 %" in cure_for_headroom(worn, flashing=False)
    assert "Cool" in cure_for_headroom(replace(status, board_c=80), flashing=False)
    assert "Cool" not in cure_for_headroom(status, flashing=False)


def test_a_fade_in_is_shown_and_draws_no_advice_to_raise_the_brightness(light):
    light.http(on=False)
    light.http(on=True, fade_s=3600)
    status = light.wait(3)
    assert (status.warnings, round(status.fade_left_s)) == ((), 3597)


def test_set_says_when_the_brightness_is_below_the_lowest_level(light):
    light.http(brightness=1e-7)
    status = light.wait(0.3)
    assert status.warnings == ("below-lowest-level",)
    assert f"is {100 * status.lowest_level:.3g} %" in describe_change(status)


def test_a_pico_with_the_first_firmware_gets_the_hint_to_update(tmp_path):
    light = Light(tmp_path, "pico-strip")
    assert "old-firmware" not in light.wait(0.5).warnings
    light.rig.stage.firmware_version = 1
    light.restart()
    assert "backlight pico install" in describe_change(light.wait(0.5))


def test_figures_from_before_a_stall_are_not_given_as_fresh(light):
    light.daemon._ticked_s, light.daemon._clock_offset_s = -math.inf, 1e9
    status = light.status
    assert "as last seen" in describe(status)
    assert b"\nbacklight_luminance_nits " not in exposition(status)
    assert home_assistant.readings_of(status)["luminance"] is None


def test_a_strip_is_not_told_of_parts_that_it_lacks():
    common = "group-dark", "ntc-missing", "stray-light", "over-temperature", "derated-to-dark"
    for name in (*common, "drivers-lost", "loop-stall"):
        assert not re.search("BLANK|SPI|ADC|NTC|fan|heat sink|cavity", " ".join(ADVICE[name]))


def test_the_manuals_table_says_what_status_says():
    page = (Path(__file__).parents[3] / "docs/faults.md").read_text("utf-8")
    for name, advice in ADVICE.items():
        assert f"| `{name}` | {advice.seen} | {advice.cure} |" in page

"""The page, in a real browser, against a real daemon."""

import math
import os
import re
import signal
from importlib.resources import files

import pytest
from selenium.webdriver import ActionChains, Keys

from backlight.daemon.fault_advice import ADVICE
from tests.backlight.dashboard.browser import Page, needs_chromium, phone, uncalibrated
from tests.standins.daemon import eventually, running

pytestmark = needs_chromium

RATED_CD_M2 = 1000
WITHOUT_PLANT = """
import backlight.hil.buses as connecting
Connection = connecting.Connection
connecting.Connection = lambda buses, **_: Connection(buses)
"""


def test_the_brightness_slider_moves_the_plants_light_and_a_fault_is_shown(page):
    page.shines(500)
    ActionChains(page.browser).click(page["#brightness"]).perform()
    # Each decade under 1 % has a twelfth of the slider, and the rest runs evenly from L* 9 to 100.
    knee = math.log10(0.01 / page.daemon.get()["lowest_level"]) / 12
    page.shines(RATED_CD_M2 * ((9 + 91 * (0.5 - knee) / (1 - knee) + 16) / 116) ** 3)
    page["#brightness"].send_keys(Keys.END)
    page.shines(RATED_CD_M2)

    page["#break summary"].click()
    page["[value=sensor-missing]"].click()
    page.shows("#fault-list", ADVICE["sensor-missing"].seen)
    page.shows("#state", "Degraded")
    page.shows("#swatch-sensed", "Estimated")
    page["[value=sensor-missing]"].click()
    eventually(lambda: page["#fault-list"].text == "", "the fault's end")
    assert page.browser.get_log("browser") == []


def test_the_slider_ends_at_the_boards_lowest_level(page):
    page["#brightness"].send_keys(Keys.HOME)
    status = page.daemon.until(lambda status: status["brightness"] < 1 / 35_000)
    assert status["brightness"] == pytest.approx(status["lowest_level"], rel=0.05)


def test_the_tour_shows_the_white_drift_and_come_back(page):
    page.daemon.put(brightness=1)
    for button in ("Heat the air", "Switch correction off"):
        page.shows("#guide-next", button)
        page["#guide-next"].click()
    page.shows("#guide-next", "Switch correction on")
    page.shows("#verdict", "Beyond 0.003")
    assert page.plant()["ambient_c"] == 70
    target, true = (page[f"#swatch-{name}"] for name in ("target", "true"))
    assert target.value_of_css_property("background") != true.value_of_css_property("background")
    page["#guide-next"].click()
    page.shows("#verdict", "Within 0.003")
    page.reload()
    page.shows("#guide-next", "Switch feedback off")


def test_the_tour_says_that_the_light_dims_only_when_it_does(page):
    page.daemon.put(brightness=0.1)
    page.daemon.put("/api/v1/plant", age_h=1000)
    page.shows("#guide-text", "nothing dims")
    page.daemon.put(brightness=1, white="2000K")
    page.shows("#guide-text", "dimmer than is set")


def test_a_change_from_elsewhere_moves_the_controls(page):
    page.daemon.put(brightness=0.25, white="D65", on=False)
    page.holds("#percent", "25")
    page.holds("#white", "D65")
    page.shows("#swatch-target", "0.3127 0.3290")
    page.shows("#verdict", "Dark")
    assert not page["#on"].is_selected()


def test_typing_is_judged_by_the_daemon_and_a_refusal_changes_nothing(page):
    page.enter("#percent", "12,5")
    page.enter("#white", "5000")
    page.daemon.until(lambda status: (status["brightness"], status["white_k"]) == (0.125, 5000))
    page.enter("#white", "<b>pink</b>")
    page.shows("#refusal", "'<b>pink</b>', which names no white")
    page.holds("#white", "5000K")
    for text in ("150", "lots", Keys.DELETE):
        page.enter("#percent", text)
        page.shows("#refusal", "from 0 to 100 %")
        page.holds("#percent", "12.5")


def test_every_control_is_reached_by_tab_and_has_a_name(page):
    page.reload()
    reached, last = [], page["#break summary"]
    while last not in reached:
        assert len(reached) < 40
        page.type(Keys.TAB)
        reached.append(page.browser.switch_to.active_element)
    assert all(control.accessible_name for control in reached)
    for name in ("on", "percent", "brightness", "white", "kelvin", "fade", "preset-name", "age"):
        assert page[f"#{name}"] in reached
    page["[name=mode]:checked"].send_keys(Keys.ARROW_RIGHT)
    page.daemon.until(lambda status: status["mode"] == "ofb")


def test_nothing_sticks_out_of_a_phone_in_either_theme(page):
    grounds = set()
    with phone(page.browser, 320, 640):
        for theme in ("dark", "light"):
            feature = {"name": "prefers-color-scheme", "value": theme}
            page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})
            grounds.add(page["body"].value_of_css_property("background-color"))
            assert page["html"].get_property("scrollWidth") == 320
    assert len(grounds) == 2


def test_a_warm_white_looks_warm(page):
    page.daemon.put(white="2700K")
    page.holds("#white", "2700K")
    colour = page["#swatch-target"].value_of_css_property("background-color")
    red, green, blue = map(int, re.findall(r"\d+", colour)[:3])
    # Mitchell Charity's table of black bodies gives 255, 174, 84 in sRGB for 2700 K.
    assert (red, green, blue) == pytest.approx((255, 174, 84), abs=8)


def test_a_colour_is_picked_by_pointer_and_by_key(page):
    page["#pick summary"].click()
    ActionChains(page.browser).move_to_element_with_offset(
        page["#picker"], 30, -90
    ).click().perform()
    picked = page.daemon.until(lambda status: status["white"][0] > 0.45)
    assert picked["white_k"] is None
    page.holds("#white", "{:.4f}, {:.4f}".format(*picked["white"]))
    page["#picker"].send_keys(Keys.ARROW_LEFT)
    page.daemon.until(lambda status: status["white"][0] < picked["white"][0])
    ActionChains(page.browser).move_to_element_with_offset(
        page["#picker"], -140, -140
    ).click().perform()
    page.daemon.until(lambda status: status["white"][1] > 0.55)
    assert page.daemon.until(lambda status: status["xy"][1] > 0.55)["in_gamut"]


def test_a_preset_is_saved_recalled_with_a_fade_and_deleted(page):
    page.enter("#preset-name", "Film night")
    page.shows("#presets", "Film night")
    page.daemon.put(brightness=0.01)
    page.enter("#preset-name", "Film night")
    assert "Replace" in page.browser.switch_to.alert.text
    page.browser.switch_to.alert.dismiss()
    page["#fade"].send_keys("10 m")
    page["[name=recall]"].click()
    status = page.daemon.until(lambda status: status["preset"] == "Film night")
    assert (status["brightness"], status["level"] < 0.1) == (0.5, True)
    page.reload()
    page.shows("#doing", "10 min to go")
    page["[name=delete]"].click()
    page.browser.switch_to.alert.accept()
    page.daemon.until(lambda status: status["presets"] == [])
    page.shows(":focus", "Save preset")


def test_a_name_of_dots_is_refused_as_a_name(page):
    page.enter("#preset-name", "..")
    page.shows("#refusal", "cannot be called '..'")


def test_after_a_reload_the_last_minutes_peak_is_inside_its_chart(page):
    page.daemon.put(white="6500K", fade_s=3600)  # The error is the way still to go: 0.022.
    eventually(lambda: (page.daemon.get("/api/v1/history")["delta_uv"][-1] or 0) > 0.02)
    page.daemon.put(white="9000K")
    page.reload()
    eventually(
        lambda: max(map(float, re.findall(r"0\.\d+", page["#history"].text)), default=0) > 0.02
    )


def test_a_stall_shows_no_figures_and_a_stalled_fan_says_why_it_is_not_named(page):
    page.daemon.put("/api/v1/plant", faults=["fan-stalled"])
    page["#break summary"].click()
    page.shows("#fault-note", "fan-stalled is not named yet. The fan")
    page.daemon.put("/api/v1/plant", faults=["loop-stall"])
    page.shows("#panel-note", "stands still")
    assert (page["#luminance"].text, page["#groups td"].text) == ("–", "–")


def test_the_learnt_shift_is_shown_and_reset(page):
    page.daemon.put(auto_shift=2)
    page.shows("#shift", "2.00 times")
    page["#shift-reset"].click()
    page.daemon.until(lambda status: status["auto_shift"] == 1)


def test_every_history_is_drawn_from_the_first_moment(page):
    for choice, words in (
        ("lum", "cd/m²"),
        ("delta", "uncertainty"),
        ("trim", "blue"),
        ("age", "yet"),
    ):
        page[f"#quantity option[value^={choice}]"].click()
        page.shows("#past-chart", words)
        assert choice == "age" or len(re.findall(r"\d\d:\d\d", page["#past-chart"].text)) > 3
    assert page.browser.get_log("browser") == []


def test_twenty_streams_in_one_browser_leave_room_for_commands(page):
    page.browser.execute_async_script(
        """
        const open = () => new Promise((resolve) => {
          new WebSocket(`ws://${location.host}/api/v1/stream`).onmessage = resolve;
        });
        Promise.all(Array.from({ length: 20 }, open)).then(() => arguments[0]());
        """
    )
    page["#on"].click()
    page.shows("#state", "Off")
    page.reload()


def test_a_daemon_that_falls_silent_is_shown_as_lost_until_it_is_back(page):
    os.kill(page.daemon.process.pid, signal.SIGSTOP)
    try:
        page.shows("#lost", "Connection lost")
        assert page[".controls"].get_property("inert")
    finally:
        os.kill(page.daemon.process.pid, signal.SIGCONT)
    eventually(lambda: not page["#lost"].is_displayed(), "reconnection")
    assert not page[".controls"].get_property("inert")


def test_a_token_is_asked_for_and_a_board_name_stays_text(browser, tmp_path):
    name, token = "<img src=x onerror=alert(1)></title>", "s3cret+/token="
    text = files("boards").joinpath("shipped/reference.toml").read_text("utf-8")
    board = tmp_path / "board.toml"
    board.write_text(text.replace('name = "reference"', f'name = "{name}"'), "utf-8")
    with uncalibrated(tmp_path, board, env=os.environ | {"BACKLIGHT_TOKEN": token}) as daemon:
        page = Page(browser, daemon)
        page.shows("#login", "needs its token")
        page.enter("#token", "wröng")
        page.shows("#wrong-token", "refused")
        assert not page["main"].is_displayed()
        assert browser.execute_script("return localStorage.length") == 0, "other tabs read it"
        page.enter("#token", token)
        page.shows("#board", name)
        assert name in browser.title
        eventually(lambda: browser.switch_to.active_element == page["#on"], "the focus")

        browser.refresh()
        page.shows("#state", "Running")
        page["#on"].click()
        page.shows("#state", "Off")
        assert daemon.request("GET", "/api/v1/plant")[0] == 401
    page.shows("#lost", "Connection lost")


def test_without_a_plant_there_is_no_truth_and_no_simulator(browser, tmp_path):
    with running(tmp_path, prelude=WITHOUT_PLANT) as daemon:
        page = Page(browser, daemon)
        page.shows("#warning-list", "made for simulated unit 1, but this is real hardware")
        page.shows("#verdict", "Likely within 0.0")
        page.shows("#margin", f"± {daemon.get()['uncertainty_uv']:.4f}"[:7])
        page.shows("#pulses-note", "1465 Hz")
        assert not any(page[part].is_displayed() for part in ("#plant", "#guide", "#swatch-true"))
        assert daemon.request("PUT", "/api/v1/plant", "{}")[0] == 404
        assert browser.get_log("browser") == []


@pytest.mark.parametrize(("board", "groups"), [("ccfl", 1), ("honeywell-rgbw", 4)])
def test_other_numbers_of_groups_are_drawn(browser, tmp_path, board, groups):
    with uncalibrated(tmp_path, board) as daemon:
        page = Page(browser, daemon)
        page.shows(*(("#verdict", "Fixed colour") if groups == 1 else ("#error", "0.0")))
        page.shows("#diagram", "±0.003")
        assert page["#groups"].get_property("childElementCount") == groups
        assert page["#timing"].is_displayed() == page["#share"].is_displayed() == (groups == 4)
        assert browser.get_log("browser") == []

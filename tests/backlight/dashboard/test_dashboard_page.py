"""The page, in a real browser, against a real daemon."""

import os
import re
import signal
from importlib.resources import files

import pytest
from selenium.webdriver import ActionChains, Keys

from backlight.calibration.data.files import save_calibration
from backlight.calibration.data.model import from_board_file
from backlight.daemon.fault_advice import ADVICE
from boards.load import load_board
from tests.backlight.dashboard.browser import BROWSER, DRIVER, chromium
from tests.standins.daemon import eventually, running

pytestmark = pytest.mark.skipif(
    not (BROWSER and DRIVER), reason="needs Debian's chromium and chromium-driver"
)

RATED_CD_M2 = 1000
WITHOUT_PLANT = """
import backlight.hil.buses as connecting
Connection = connecting.Connection
connecting.Connection = lambda buses, **_: Connection(buses)
"""


class Page:
    def __init__(self, browser, daemon):
        self.browser, self.daemon = browser, daemon
        browser.get("about:blank")
        browser.get_log("browser")
        browser.get(daemon.url)

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def shows(self, selector, text):
        eventually(lambda: text in self[selector].text, f"{text!r} in {selector}")

    def holds(self, selector, value):
        eventually(lambda: self[selector].get_property("value") == value, f"{value!r}")

    def enter(self, selector, text):
        self[selector].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)

    def plant(self):
        return self.daemon.get("/api/v1/plant")

    def shines(self, cd_m2, within=0.05):
        wanted = pytest.approx(cd_m2, rel=within)
        eventually(lambda: self.plant()["luminance"] == wanted, f"{cd_m2} cd/m²")


def uncalibrated(folder, board, **options):
    """A daemon that starts at once, where the true colour does not matter."""
    save_calibration(folder / "calibration.json", from_board_file(load_board(board)))
    return running(folder, board=board, **options)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, daemon):
    page = Page(browser, daemon)
    page.shows("#state", "Running")
    return page


def test_the_brightness_slider_moves_the_plants_light_and_a_fault_is_shown(page):
    page.shines(500)
    ActionChains(page.browser).click(page["#brightness"]).perform()
    page.shines(RATED_CD_M2 * ((45.5 + 16) / 116) ** 3)  # The middle of the slider is L* 45.5.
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


def test_the_slider_reaches_one_part_in_35000(page):
    page["#brightness"].send_keys(Keys.HOME)
    page.daemon.until(lambda status: status["brightness"] == pytest.approx(1 / 35_000, rel=0.01))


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
        page.shows("#refusal", "brightness is")
        page.holds("#percent", "12.5")


def test_every_control_is_reached_by_tab_and_has_a_name(page):
    reached = []
    while page["#break summary"] not in reached:
        assert len(reached) < 40
        ActionChains(page.browser).send_keys(Keys.TAB).perform()
        reached.append(page.browser.switch_to.active_element)
    assert all(control.accessible_name for control in reached)
    for name in ("on", "percent", "brightness", "white", "kelvin", "fade", "preset-name", "age"):
        assert page[f"#{name}"] in reached
    page["[name=mode]:checked"].send_keys(Keys.ARROW_RIGHT)
    page.daemon.until(lambda status: status["mode"] == "ofb")


def test_nothing_sticks_out_of_a_phone_in_either_theme(page):
    command, grounds = page.browser.execute_cdp_cmd, set()
    phone = {"width": 320, "height": 640, "deviceScaleFactor": 1, "mobile": True}
    command("Emulation.setDeviceMetricsOverride", phone)
    try:
        for theme in ("dark", "light"):
            feature = {"name": "prefers-color-scheme", "value": theme}
            command("Emulation.setEmulatedMedia", {"features": [feature]})
            grounds.add(page["body"].value_of_css_property("background-color"))
            assert page["html"].get_property("scrollWidth") == 320
    finally:
        command("Emulation.clearDeviceMetricsOverride", {})
    assert len(grounds) == 2


def test_on_a_phone_the_switch_and_both_sliders_are_on_the_first_screen(page):
    phone = {"width": 390, "height": 844, "deviceScaleFactor": 1, "mobile": True}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        for name in ("on", "brightness", "kelvin"):
            box = page[f"#{name}"].rect
            assert 0 < box["y"] < box["y"] + box["height"] < 844 / 2
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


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


def test_a_preset_is_saved_recalled_with_a_fade_and_deleted(page):
    page.enter("#preset-name", "Film night")
    page.shows("#presets", "Film night")
    page.daemon.put(brightness=0.01)
    page["#fade"].send_keys("10 m")
    page["[name=recall]"].click()
    status = page.daemon.until(lambda status: status["preset"] == "Film night")
    assert (status["brightness"], status["level"] < 0.1) == (0.5, True)
    page["[name=delete]"].click()
    page.browser.switch_to.alert.accept()
    page.daemon.until(lambda status: status["presets"] == [])


def test_every_history_is_drawn_from_the_first_moment(page):
    for choice, words in (
        ("lum", "cd/m²"),
        ("delta", "uncertainty"),
        ("trim", "blue"),
        ("age", "yet"),
    ):
        page[f"#quantity option[value^={choice}]"].click()
        page.shows("#past-chart", words)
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
        page.enter("#token", token)
        page.shows("#board", name)
        assert name in browser.title

        browser.refresh()
        page.shows("#state", "Running")
        page["#on"].click()
        page.shows("#state", "Off")
        assert daemon.request("GET", "/api/v1/plant")[0] == 401
    page.shows("#lost", "Connection lost")


def test_without_a_plant_there_is_no_truth_and_no_simulator(browser, tmp_path):
    with running(tmp_path, prelude=WITHOUT_PLANT) as daemon:
        page = Page(browser, daemon)
        page.shows("#verdict", "Likely within 0.00")
        page.shows("#margin", f"± {daemon.get()['uncertainty_uv']:.4f}"[:7])
        page.shows("#pulses-note", "1465 Hz")
        assert not any(page[part].is_displayed() for part in ("#plant", "#guide", "#swatch-true"))
        assert daemon.request("PUT", "/api/v1/plant", "{}")[0] == 404
        assert browser.get_log("browser") == []


@pytest.mark.parametrize(("board", "groups"), [("ccfl", 1), ("honeywell-rgbw", 4)])
def test_other_numbers_of_groups_are_drawn(browser, tmp_path, board, groups):
    with uncalibrated(tmp_path, board) as daemon:
        page = Page(browser, daemon)
        page.shows("#error", "0.0")
        page.shows("#diagram", "±0.003")
        assert page["#groups"].get_property("childElementCount") == groups
        assert page["#timing"].is_displayed() == page["#share"].is_displayed() == (groups == 4)
        assert browser.get_log("browser") == []

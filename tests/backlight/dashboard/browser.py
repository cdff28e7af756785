"""The system's Chromium, headless. Selenium is given both programs, so it fetches nothing."""

import os
import shutil
import time
from contextlib import contextmanager
from unittest.mock import patch

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

from backlight.calibration.data.files import save_calibration
from backlight.calibration.data.model import from_board_file
from boards.load import load_board
from tests.standins.daemon import eventually, running

BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
needs_chromium = pytest.mark.skipif(
    not (BROWSER and DRIVER), reason="needs Debian's chromium and chromium-driver"
)
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1280,1200",
    # With these, loading a page starts no process and costs half as much.
    "--in-process-gpu",
    "--disable-site-isolation-trials",
    "--disable-features=RenderDocument,BackForwardCache,SpareRendererForSitePerProcess,"
    "InitialWebUI,WebUIReloadButton,WebUIOmniboxPopup,WebUIOmniboxAimPopup",
)
_AS_LOADED = """
document.activeElement.blur();
for (const details of document.querySelectorAll("details")) details.open = false;
for (const select of document.querySelectorAll("select")) select.selectedIndex = 0;
document.getElementById("save").reset();
scrollTo(0, 0);
"""
_AT_REST = """
// A touch on a page that is still gliding only stops it, so wait for ten frames with no scroll.
const done = arguments[0];
const look = (last, still) => requestAnimationFrame(() =>
  still >= 10 ? done() : look(scrollY, scrollY === last ? still + 1 : 0));
look(scrollY, 0);
"""
_TEXT = """
const element = document.querySelector(arguments[0]);
return element?.checkVisibility() ? (element.innerText ?? element.textContent) : "";
"""


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    for flag in (*_FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(flag)
    with (
        patch.dict(os.environ, SE_OFFLINE="true", SE_AVOID_STATS="true"),
        webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser,
    ):
        yield browser


class Page:
    def __init__(self, browser, daemon):
        self.browser, self.daemon = browser, daemon
        if browser.current_url.startswith(f"{daemon.url}/"):
            browser.execute_script(_AS_LOADED)
            browser.get_log("browser")
        else:
            browser.get("about:blank")
            browser.get_log("browser")
            browser.get(daemon.url)

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def shows(self, selector, text):
        eventually(
            lambda: text in self.browser.execute_script(_TEXT, selector), f"{text!r} in {selector}"
        )

    def holds(self, selector, value):
        eventually(lambda: self[selector].get_property("value") == value, f"{value!r}")

    def enter(self, selector, text):
        self[selector].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)

    def touch(self, selector, across, path=((0, 0),)):
        """Put a finger `across` the element, from 0 to 1, move it by each offset, and lift it."""
        self.browser.execute_async_script(_AT_REST)
        left, top, width, height = self.browser.execute_script(
            """arguments[0].scrollIntoView({block: "nearest"});
            const box = arguments[0].getBoundingClientRect();
            return [box.left, box.top, box.width, box.height];""",
            self[selector],
        )
        for index, (right, down) in enumerate(path):
            point = {"x": left + across * width + right, "y": top + height / 2 + down}
            event = {"type": "touchMove" if index else "touchStart", "touchPoints": [point]}
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        if len(path) > 1:
            time.sleep(0.15)  # A finger that lifts on the move would fling the page.
        self.browser.execute_cdp_cmd(
            "Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []}
        )

    def type(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def reload(self):
        self.browser.refresh()
        eventually(lambda: self["main"].is_displayed(), "the page")

    def plant(self):
        return self.daemon.get("/api/v1/plant")

    def shines(self, cd_m2, within=0.05):
        wanted = pytest.approx(cd_m2, rel=within)
        eventually(lambda: self.plant()["luminance"] == wanted, f"{cd_m2} cd/m²")


@contextmanager
def phone(browser, width=390, height=844):
    command = browser.execute_cdp_cmd
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": True}
    command("Emulation.setDeviceMetricsOverride", screen)
    command("Emulation.setTouchEmulationEnabled", {"enabled": True})
    try:
        yield
    finally:
        command("Emulation.setTouchEmulationEnabled", {"enabled": False})
        command("Emulation.clearDeviceMetricsOverride", {})


def uncalibrated(folder, board, **options):
    """A daemon that starts at once, where the true colour does not matter."""
    save_calibration(folder / "calibration.json", from_board_file(load_board(board)))
    return running(folder, board=board, **options)

"""The page on a phone's screen, under a finger."""

import pytest
from selenium.webdriver import Keys

from tests.backlight.dashboard.browser import Page, needs_chromium, phone, uncalibrated
from tests.standins.daemon import eventually

pytestmark = needs_chromium

UPWARDS = [(step // 4, -20 * step) for step in range(8)]
SIDEWAYS = [(20 * step, step // 2) for step in range(5)]


@pytest.fixture(autouse=True, scope="module")
def on_a_phone(browser):
    with phone(browser):
        yield


def is_on_first_screen(element, share=1):
    return 0 < element.rect["y"] < element.rect["y"] + element.rect["height"] < 844 * share


def test_the_switch_both_sliders_and_a_notice_are_on_the_first_screen(page):
    assert all(is_on_first_screen(page[f"#{name}"], 0.5) for name in ("on", "brightness", "kelvin"))
    sliders = page["#kelvin"].rect
    page.daemon.put(brightness=1, white="2000K")
    page.shows("#state", "low-headroom")
    assert page["#state"].get_attribute("class") == "warn"
    assert is_on_first_screen(page["#warning-list"])
    assert page["#kelvin"].rect == sliders


def test_a_scroll_that_starts_on_a_slider_or_the_picker_changes_nothing(page):
    page["#pick summary"].click()
    for control in ("#brightness", "#kelvin", "#picker"):
        page.browser.execute_script("scrollTo(0, 0)")
        page.touch(control, 0.9, UPWARDS)
        eventually(lambda: page.browser.execute_script("return scrollY") > 0, "the scroll")
    # Changes are sent in order, so any that the scrolls made would arrive before this one.
    page.browser.execute_script("document.getElementById('on').click()")
    status = page.daemon.until(lambda status: not status["on"])
    assert (status["brightness"], status["white_k"]) == (0.5, 9000)


def test_a_tap_and_a_sideways_drag_move_a_slider(page):
    page.touch("#brightness", 0.99)
    page.daemon.until(lambda status: status["brightness"] == 1)
    page.touch("#kelvin", 0.1, SIDEWAYS)
    page.daemon.until(lambda status: 3500 < status["white_k"] < 4500)


def test_a_tap_selects_the_old_value_and_the_slider_takes_back_what_is_half_typed(page):
    page.touch("#percent", 0.5)
    eventually(lambda: page.browser.switch_to.active_element == page["#percent"], "the focus")
    page.type("7")
    page.holds("#percent", "7")
    page.touch("#brightness", 0.99, [(0, 0), (-40, 0), (0, 0)])
    page.holds("#percent", "100")
    page.type(Keys.TAB)
    page["#on"].click()
    assert page.daemon.until(lambda status: not status["on"])["brightness"] == 1


def test_a_flashing_light_says_so_after_a_reload_and_shows_its_control(browser, tmp_path):
    with uncalibrated(tmp_path, "pico") as daemon:
        daemon.put(strobe="blink", brightness=0.2)
        page = Page(browser, daemon)
        page.shows("#state", "flashing")
        assert page["#strobe"].is_displayed()

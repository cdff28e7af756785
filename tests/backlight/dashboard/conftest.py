import pytest

from tests.backlight.dashboard.browser import Page, chromium
from tests.standins.daemon import eventually, running


@pytest.fixture(scope="package")
def shared_daemon(tmp_path_factory):
    with running(tmp_path_factory.mktemp("state")) as daemon:
        yield daemon


@pytest.fixture
def daemon(shared_daemon):
    """A real `backlight run --bus sim`, new and well, at half brightness."""
    shared_daemon.put("/api/v1/plant", ambient_c=25, age_h=0, mode="ofb+tff", faults=[])
    shared_daemon.put(on=True, brightness=0.5, white="9000K")
    eventually(lambda: shared_daemon.get("/api/v1/plant")["aged_h"] == 0)
    shared_daemon.until(lambda status: status["state"] == "running")
    return shared_daemon


@pytest.fixture(scope="package")
def shared_browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def browser(shared_browser):
    yield shared_browser
    shared_browser.get("about:blank")  # An open page would hold a stream, and keep drawing.


@pytest.fixture
def page(browser, daemon):
    """It stays loaded from one test to the next, since loading costs more than most tests."""
    page = Page(browser, daemon)
    page.shows("#state", "Running")

    def reset():
        """The last test's final click may still be on its way to the daemon."""
        shown = [page[field].get_property("value") for field in ("#percent", "#white")]
        if shown != ["50", "9000K"]:
            daemon.put(brightness=0.5, white="9000K")
        return shown == ["50", "9000K"]

    eventually(reset, "the page's return to its first setting")
    return page

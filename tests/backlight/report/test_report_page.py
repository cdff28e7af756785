import json
import re
from dataclasses import asdict
from dataclasses import replace as changed
from html.parser import HTMLParser

import numpy as np
import pytest
from msgspec.structs import replace

from backlight.report import time_series, write_report
from backlight.report.sweep import write_sweep
from backlight.simulation.results.flicker import Line
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.sweep import rank
from backlight.simulation.verdict import Check, Verdict
from boards.load import SHIPPED, load_board
from tests.backlight.dashboard.browser import BROWSER, DRIVER, chromium
from tests.standins.daemon import eventually


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.source, _, self.library = path.read_text("utf-8").partition("<script>")
        plots = re.findall('<script type="application/json">(.*?)</script>', self.source)
        self.plots = [json.loads(plot)["data"] for plot in plots]
        self.traces = [trace for plot in self.plots for trace in plot]
        opening = re.search('</header>\n<section class="verdict (\\w+)"><h2>(.*?)<', self.source)
        self.verdict = opening.groups()
        self.feed(self.source)
        self.text = "\n".join(self.texts)
        self.captions = re.findall("<figcaption>(.*?)</figcaption>", self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.lasttag not in ("style", "script"):
            self.texts.append(data)


def simulate(board, duration_s, *events):
    run = Run(board, None, Scenario(duration_s=duration_s, event=events))
    run.observer.keep_series(duration_s)
    run.advance()
    return run.observer.result()


@pytest.fixture(scope="module")
def board():
    return load_board()


@pytest.fixture(scope="module")
def result(board):
    return simulate(board, 15)


@pytest.fixture
def draw(tmp_path):
    def draw(board, results, scenario="test", events=(), fleet=None):
        write_report(tmp_path / "report.html", board, scenario, 1, results, events, fleet)
        page = Page(tmp_path / "report.html")
        assert not re.search(r"\b(nan|inf)\b", page.source)
        return page

    return draw


def test_the_page_has_every_plot_and_marks_each_as_simulated(draw, board, result):
    captions = draw(board, {"ofb+tff": result}).captions
    for subject in ("Distance", "Luminance", "Temperature", "Duty", "The whole diagram", "Around"):
        assert any(caption.startswith(subject) for caption in captions)
    for subject in ("Pulses", "Supply current", "Modulation", "Spectrum, from assumed"):
        assert any(caption.startswith(subject) for caption in captions)
    assert all(caption.endswith("(simulated)") for caption in captions)


def test_the_page_needs_no_network(draw, board, result):
    page = draw(board, {"ofb+tff": result})
    assert "default-src 'none'" in page.source
    assert page.links == ["data:,"]
    assert not re.search(r"url\(|@import|https?:", page.source)


def test_each_mode_is_judged_against_the_limits(draw, board, result):
    errors = {"ofb+tff": 0.0009, "ofb": 0.0011, "tff": 0.0099, "open": 0.021}
    texts = draw(board, {m: changed(result, worst_delta_uv=e) for m, e in errors.items()}).texts
    verdicts = [texts[texts.index(f"{error:.4f}") + 1] for error in errors.values()]
    assert [verdict.removesuffix(", simulated") for verdict in verdicts] == [
        "within 0.001 (EBU grade 1)",
        "within 0.005",
        "within 0.010",
        "beyond 0.010",
    ]


@pytest.mark.parametrize(
    ("figures", "mark"),
    [({}, "good"), ({"worst_delta_uv": 0.0041}, "bad"), ({"dark_s": 1, "dark_at_s": 12}, "bad")],
)
def test_a_run_without_limits_is_held_to_the_usual_ones(draw, board, result, figures, mark):
    true = changed(result.score, worst_delta_uv=0.0039, worst_luminance_error=0.04)
    page = draw(board, {"ofb+tff": changed(result, score=changed(true, **figures))})
    assert page.verdict[0] == mark
    assert "at most 0.004" in page.texts
    assert "optical feedback and temperature feed-forward" in page.text


def test_the_page_opens_with_the_verdict_of_the_run_or_its_fleet(draw, board, result):
    broken = Verdict((Check("max_junction_c", 30, 41.5, 12.0, False),))
    page = draw(board, {"tff": changed(result, verdict=broken)})
    assert page.verdict == ("bad", "Failed: 1 of 1 limits broken.")
    assert {"at most 30 °C", "41.5 °C at 12.0 s"} <= set(page.texts)
    fleet = {"units": 20, "passed": True, "failures": []}
    page = draw(board, {"tff": changed(result, verdict=broken)}, fleet=fleet)
    assert page.verdict == ("good", "The 20 units passed.")
    crashed = changed(result, verdict=Verdict(problem="The regulator raised."))
    assert draw(board, {"tff": crashed}).verdict == ("bad", "Failed. The regulator raised.")


def test_the_page_gives_the_rendering_of_its_spectrum(draw, board, result):
    """A black body at 3000 K is its own reference."""
    nm = result.spectrum[0]
    glowing = nm, 1 / nm**5 / np.expm1(1.4388e7 / 3000 / nm)
    page = draw(board, {"tff": changed(result, spectrum=glowing, spectrum_is_measured=True)})
    assert page.texts[page.texts.index("CRI Ra") + 1] == "100"
    assert "from measured LED spectra. It is 3000 K" in page.text


def sweep_page(path, board, result, costs):
    """Seventeen lines. `costs` are the two least typical errors."""
    settings = [{"a.gain": gain, "a.b.law": f"law {n}"} for gain in range(17) for n in range(17)]
    errors = [0.01] * (len(settings) - 2) + costs
    ranks = rank([[error] for error in errors], [True] * len(errors))
    figures = asdict(result.score) | {"seed": 1, "faults": [], "passed": True}
    figures["ranked_by"] = "rms_delta_uv"
    points = [figures | {"settings": each} | ranked for each, ranked in zip(settings, ranks)]
    write_sweep(path, board, "test", points, [result] * len(points))
    return Page(path)


def test_a_sweep_marks_its_best_row_and_tells_all_its_lines_apart(tmp_path, board, result):
    page = sweep_page(tmp_path / "s.html", board, result, [0.002, 0.001])
    assert page.verdict == ("good", "Best: gain = 16, law = law 16")
    assert "50 %" in page.texts
    assert re.findall('marked"><th scope="row">(.*?)<', page.source) == ["gain = 16, law = law 16"]
    assert {f"law = law {n}" for n in range(17)} <= {trace["name"] for trace in page.traces}
    for plot in page.plots:
        assert len({trace["line"]["color"] for trace in plot}) == len(plot)


def test_a_sweep_says_when_its_lead_is_within_the_noise(tmp_path, board, result):
    page = sweep_page(tmp_path / "s.html", board, result, [0.00102, 0.001])
    assert page.verdict == ("plain", "No clear winner.")


def test_ageing_and_faults_are_shaded_and_named_as_far_as_the_run_went(draw, board, result):
    events = (
        Event(at_s=3, over_s=3, age_h=50_000),
        Event(at_s=12, fault="ntc-open"),
        Event(at_s=20, fault="led-open"),
    )
    page = draw(board, {"tff": result}, events=events)
    assert "Marked: ageing to 50,000 hours from 3 s, ntc-open from 12 s." in page.text
    bands = {trace["name"]: trace["x"] for trace in page.traces}
    assert (bands["ageing"], bands["fault"]) == ([3, 3, 6, 6], [12, 12, 15, 15])
    assert "Marked" not in draw(board, {"tff": result}).text


def test_flicker_is_judged_against_ieee_1789(draw, board, result):
    # The limit at 100 Hz is 0.08 × 100 = 8 %.
    safe, risky = ({"open": changed(result, flicker=(Line(100, pct),))} for pct in (7.9, 16))
    assert "All of it is in the low-risk region" in draw(board, safe).text
    assert "at 2.0 times the limit" in draw(board, risky).text


def test_the_page_gives_percent_flicker_and_svm(draw, board, result):
    texts = draw(board, {"tff": changed(result, percent_flicker=91.2, svm=1.974)}).texts
    assert texts[texts.index("Percent flicker") + 1] == "91.2 %"
    assert texts[texts.index("SVM (CIE TN 006)") + 1] == "1.97"


def test_names_stay_text(draw, board, result):
    name = '"><script>alert(1)</script>'
    groups = dict(zip((name, "b", "c"), board.groups.values()))
    page = draw(replace(board, name=name, groups=groups), {name: result}, name)
    assert not page.library.startswith("alert")
    assert not any("<" in trace["name"] for trace in page.traces)
    assert f"Scenario {name}" in page.texts


@pytest.mark.parametrize("name", sorted(path.stem for path in SHIPPED.glob("*.toml")))
def test_every_shipped_board_can_be_drawn(draw, name):
    board = load_board(name)
    page = draw(board, {"ofb+tff": simulate(board, 2)})
    assert set(board.groups) <= {trace["name"] for trace in page.traces}
    assert any(caption.startswith("Pulses") for caption in page.captions) == (not board.lamp)
    assert ("junction" in page.text) == (not board.lamp)


@pytest.mark.parametrize(("duration_s", "brightness"), [(0.03, 0.8), (11, 0.0)])
def test_a_run_without_light_says_so(draw, board, duration_s, brightness):
    dark = simulate(board, duration_s, Event(at_s=0, brightness=brightness))
    assert "no light after the first 10 s" in draw(board, {"ofb+tff": dark}).text


def test_deep_dimming_gets_logarithmic_axes(board, result):
    deep = simulate(board, 2, Event(at_s=0, brightness=1), Event(at_s=1, brightness=1 / 35_000))
    axis = time_series.luminance({"ofb+tff": deep}).y
    assert axis.log
    assert axis.low < 1000 / 35_000
    assert time_series.duties(board, deep).y.log
    assert not time_series.luminance({"ofb+tff": result}).y.log


@pytest.mark.skipif(not (BROWSER and DRIVER), reason="needs Debian's chromium and chromium-driver")
def test_in_a_browser_the_time_axes_zoom_together_and_a_swipe_scrolls(
    draw, board, result, tmp_path
):
    draw(board, {"ofb+tff": result})
    plots = "[...document.querySelectorAll('[data-axis=\"time, s\"]')]"
    with chromium() as browser:
        phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})
        browser.get((tmp_path / "report.html").as_uri())
        browser.execute_script(f"Plotly.relayout({plots}[0], {{'xaxis.range': [2, 5]}})")
        ranges = f"return {plots}.map((plot) => plot.layout.xaxis.range)"
        eventually(lambda: browser.execute_script(ranges) == [[2, 5]] * 4, "the zoom")
        assert browser.get_log("browser") == []

        top = browser.execute_script(f"{plots}[0].scrollIntoView(); return scrollY")

        def swipe():
            """A busy browser drops a touch that comes before it has drawn the page."""
            scrolled = browser.execute_script("return scrollY") > top + 100
            for kind, y in zip(("Start", "Move", "Move", "Move", "End"), (300, 260, 200, 140, 0)):
                touch = {"type": f"touch{kind}", "touchPoints": [{"x": 200, "y": y}] if y else []}
                browser.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
            return scrolled

        eventually(swipe, "the scroll")
        assert browser.execute_script("return document.documentElement.scrollWidth") == 390

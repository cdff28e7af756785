"""The flicker figures that `backlight simulate` gives for whole units."""

import pytest

from backlight.simulation.text import describe
from tests.compatibility.release import json_of


def simulate(folder, brightness, board="reference", duration_s=1):
    scenario = folder / "held.toml"
    scenario.write_text(
        f"duration_s = {duration_s}\n[[event]]\nat_s = 0\nbrightness = {brightness}\n"
    )
    return json_of("simulate", scenario, "--board", board, "--calibration", "none", "--mode", "tff")


def test_a_dim_led_panel_is_fully_modulated_although_ieee_1789_allows_it(tmp_path):
    """The fundamental of a narrow pulse is twice its mean, and the threshold at 1465 Hz is 1."""
    document = simulate(tmp_path, 0.05)
    figures = document["flicker"]
    assert figures == document["modes"]["tff"]["flicker"]
    assert (figures["percent"], figures["low_risk"]) == (100, True)
    assert figures["svm"] == pytest.approx(2, rel=0.05)
    assert figures["lines"][-1] == pytest.approx([1465, 100], rel=0.01)
    rows = [" ".join(line.split()) for line in describe(document).splitlines()]
    assert {"Percent flicker 100.0 %", f"SVM {figures['svm']:.2f}", "IEEE 1789 low risk"} < {*rows}
    assert any(row.startswith("Hottest junction") for row in rows)


def test_the_figures_of_a_strip_count_its_skipped_periods(tmp_path):
    bright, dim = (simulate(tmp_path, level, "pico-strip")["flicker"] for level in (0.5, 0.0002))
    assert (bright["low_risk"], bright["svm"]) == (True, 0)
    assert not dim["low_risk"]
    assert dim["svm"] > 1
    assert 100 <= dim["lines"][0][0] < 200


def test_a_lamp_has_no_pulses_and_no_junction(tmp_path):
    document = simulate(tmp_path, 0.5, "ccfl", duration_s=6)
    assert document["flicker"]["percent"] < 2
    assert document["flicker"]["svm"] < 0.05
    assert "Hottest lamp" in describe(document)
    assert "junction" not in describe(document)


def test_darkness_has_no_flicker_figures(tmp_path):
    document = simulate(tmp_path, 0)
    assert (document["flicker"]["percent"], document["flicker"]["svm"]) == (None, None)
    assert "low risk" not in describe(document)

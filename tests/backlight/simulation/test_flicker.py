"""The flicker figures, on light whose answer is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backlight.simulation.results import flicker
from backlight.simulation.results.waveform import Train, Waveform


def period(hz, edges, luminance):
    """One period of a light in steps. The edges are shares of the period."""
    return Waveform(0.0, tuple(edge / hz for edge in edges), (), tuple(luminance), ())


def test_the_verification_waveforms_of_iec_tr_63158_have_an_svm_of_1():
    """The standard's depths come from a table of thresholds, which the formula fits to 0.5 %."""
    square = period(99, (0, 0.5, 1), (1 + 0.20049, 1 - 0.20049))
    edges = np.linspace(0, 1, 1001)
    sine = period(100, edges, 1 + 0.25628 * np.sin(math.tau * edges[1:]))
    assert flicker.measure(square, [], 0)[1:] == pytest.approx((20.049, 1), rel=0.005)
    assert flicker.measure(sine, [], 0)[1:] == pytest.approx((25.628, 1), rel=0.005)


def test_the_harmonics_of_staggered_pulses_are_those_that_an_fft_finds():
    widths, luminance = (300, 40, 150, 40, 200, 3366), (2.5, 0, 6.5, 0, 1, 0)
    spectrum = np.abs(np.fft.rfft(np.repeat(luminance, widths)))
    lines = flicker.harmonics(period(240, np.cumsum([0, *widths]) / 4096, luminance))
    assert [line.frequency_hz for line in lines] == pytest.approx(range(240, 2000, 240))
    expected_pct = 200 * spectrum[1:9] / spectrum[0]
    assert [line.modulation_pct for line in lines] == pytest.approx(expected_pct, rel=1e-4)


def test_skipped_periods_have_the_lines_that_an_fft_finds():
    trains = (Train(20, 1e-6, 0.3), Train(10, 2e-6, 0.6), Train(200, 1e-6, 0.1))
    waveform = replace(period(20_000, (0, 0.04, 1), (1, 0)), trains=trains)
    light = np.zeros(200 * 50)  # A hundredth of a second, in microseconds.
    for every, on_s, luminance in trains:
        width = round(on_s * 1e6)
        light += (np.arange(len(light)) % (50 * every) < width) * luminance * 50 * every / width
    spectrum = np.abs(np.fft.rfft(light))
    lines = flicker.of_skipped_periods(waveform)
    assert [line.frequency_hz for line in lines] == pytest.approx(range(100, 2001, 100))
    expected_pct = 200 * spectrum[1:21] / spectrum[0]
    assert [line.modulation_pct for line in lines] == pytest.approx(expected_pct, rel=1e-3)
    judged, percent, svm = flicker.measure(waveform, [], 0)
    assert max(line.share_of_limit for line in judged) == pytest.approx(20 / 8, rel=1e-3)
    assert percent == 100
    assert svm > 2


def test_pulses_above_2_khz_have_full_depth_and_no_svm():
    assert flicker.measure(period(2100, (0, 0.1, 1), (1, 0)), [], 0)[1:] == (100, 0)


def test_a_ripple_on_a_light_without_pulses_counts_in_both_figures():
    changes = [(n / 4000, 1 + 0.25628 * math.sin(math.tau * n / 40)) for n in range(16_000)]
    assert flicker.measure(None, changes, 4.0)[1:] == pytest.approx((25.628, 1), rel=0.02)


def test_a_ripple_is_found_at_its_frequency_and_depth():
    changes = [(n / 2000, 1 + 0.02 * math.sin(math.tau * 10 * n / 2000)) for n in range(32_000)]
    line = max(flicker.of_changes(changes, 16.0), key=lambda line: line.modulation_pct)
    assert (line.frequency_hz, line.modulation_pct) == pytest.approx((10, 2), rel=0.01)
    assert line.share_of_limit == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize(
    ("hz", "limit_pct"), [(60, 1.5), (120, 9.6), (1250, 100), (1465, math.inf)]
)
def test_the_low_risk_limits_are_those_of_ieee_1789(hz, limit_pct):
    assert flicker.low_risk_pct(hz) == pytest.approx(limit_pct)

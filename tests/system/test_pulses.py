"""Pulse positioning, from the chip models' waveform."""

from itertools import combinations

import pytest

from sim.physics import supply
from tests.system.runs import PERIOD_S, between, scenario, start, trace

GSCLK_S = 1 / 6e6
GREEN_MA, ALL_MA = 16 * 60, 16 * (40 + 60 + 40)
LEVELS = [0.001, 0.5, 0.05, 1.0, 0.3, 0.62, 0.2, 0.9, 0.01, 0.4, 0.75, 0.45, 0.35]


def settled(seed, pulses):
    """The plant, just under a second after each of a series of steps."""
    events = [dict(at_s=n, brightness=level) for n, level in enumerate(LEVELS)]
    run = start(scenario(len(LEVELS), *events), seed, pulses=pulses)
    for n in range(len(LEVELS)):
        run.advance(n + 0.99)
        yield run.rig.plant


def test_packed_pulses_draw_the_current_of_one_group(unit_seed):
    peaks_ma = [
        supply.peak_ma(plant)
        for plant in settled(unit_seed, "packed")
        if sum(leds.duty for leds in plant.groups) < 0.95
    ]
    assert len(peaks_ma) >= 6
    assert max(peaks_ma) <= GREEN_MA


def test_aligned_pulses_draw_the_current_of_all(unit_seed):
    assert min(map(supply.peak_ma, settled(unit_seed, "aligned"))) > 0.4 * ALL_MA


def test_packed_pulses_stay_apart_through_a_fade(unit_seed):
    script = scenario(7, dict(at_s=0, brightness=0.01), dict(at_s=1, over_s=5, brightness=1))
    rows = between(trace(script, unit_seed, 0.05), 2, 7)
    assert max(row.supply_peak_ma for row in rows if sum(row.duties) < 0.94) <= GREEN_MA


@pytest.mark.parametrize("pulses", ["packed", "left-centre-right"])
def test_no_two_groups_turn_on_together(pulses, unit_seed):
    for plant in settled(unit_seed, pulses):
        for first, second in combinations(plant.groups, 2):
            apart_s = (first.pulses.start_s - second.pulses.start_s) % PERIOD_S
            assert 2 * GSCLK_S < apart_s < PERIOD_S - 2 * GSCLK_S


@pytest.mark.parametrize("pulses", ["packed", "left-centre-right", "aligned"])
def test_a_sweep_of_duty_gives_no_dark_or_doubled_period(pulses, unit_seed):
    levels = [0.02 + 0.98 * n / 60 for n in range(61)]
    events = [dict(at_s=0.4 * n, brightness=level) for n, level in enumerate(levels)]
    rows = trace(scenario(25, *events), unit_seed, pulses=pulses)
    for n in range(1, len(levels)):
        held = between(rows, 0.4 * n + 6 * PERIOD_S, 0.4 * (n + 1))
        for duties in zip(*(row.duties for row in held)):
            assert max(duties) < 1.05 * min(duties)

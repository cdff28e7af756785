"""A bare strip in a living room. The plant's truth is the judge."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from backlight.calibration.data.model import from_board_file
from backlight.calibration.data.pulses import PulseLaw
from backlight.calibration.job import accuracy
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.along import read_along
from backlight.calibration.steps.session import powered
from backlight.simulation.calibration_cache import calibration_of
from benchmarks.references import Carried
from boards.driver import timing_of
from boards.load import load_board
from controller.colorimetry import uv_of_xyz
from hal.bus import HardwareError
from sim.rig import Rig
from tests.backlight.calibration.desk import run

STRIP, FIVE = load_board("pico-strip"), load_board("pico-rgbcct")
_WARM, _COOL = (np.array(FIVE.groups[name].phosphors) for name in ("warm", "cool"))
_COOLER = replace(
    FIVE.groups["warm"], cct_k=3400, phosphors=tuple(map(tuple, (2 * _WARM + _COOL) / 3))
)
MISLABELLED = replace(FIVE, groups=FIVE.groups | {"warm": _COOLER})


@cache
def metered():
    return calibration_of(STRIP, 1, two_point=False)


@cache
def unmetered():
    return run(Rig(MISLABELLED, 1), FIVE, meter=False).calibration


def true_xyz(board, lit, staggered=True):
    """At 25 °C, since a moment of light leaves the LEDs cold."""
    rig = Rig(board, 1)
    bench = Bench(board, rig.buses)
    bench.staggered = staggered
    with powered(bench):
        bench.show({index: bench.codes([counts], ()) for index, counts in lit.items()}, 0.005)
        return np.array(rig.plant.xyz)


def test_the_typical_pulse_is_the_charge_through_an_inductor_and_a_resistor():
    # 20 strings of 18 mA behind 2.7 V are 7.5 Ω, and with 2 µH that is 267 ns, or 33.3 counts.
    green = from_board_file(STRIP).groups["green"]
    for counts in (32, 64, 128, 1024):
        charge = np.trapezoid(1 - np.exp(-np.linspace(0, counts, 999) / 33.33), dx=counts / 998)
        assert 6144 * green.duty(counts, 6144) == pytest.approx(charge, abs=0.02)


@given(st.floats(5, 300), st.floats(5, 300), st.floats(0.6, 2))
def test_the_stored_light_rises_even_where_a_pulse_is_too_short_to_light(rise, unrisen, steepness):
    law = PulseLaw(timing_of(STRIP), -80.0, rise, unrisen, steepness=steepness)
    lights = np.add(law.edge_errors(), 16 * 2 ** (np.arange(17) / 2)) - 80
    assert lights[0] > 0
    assert (np.diff(lights) > 0).all()


@pytest.mark.parametrize(
    ("board", "calibration", "share"),
    [(STRIP, metered, 0.015), (MISLABELLED, unmetered, 0.06)],
)
@pytest.mark.sampled(2)
def test_the_edges_predict_the_light_of_the_pulses_in_use(board, calibration, share):
    for index, group in enumerate(calibration().groups.values()):
        main = np.argmax(group.xyz_at(25))
        shortest = next(n for n in range(16, 256) if group.duty(n, 6144) > 20 / 6144)
        *short, long = (
            true_xyz(board, {index: counts})[main] / group.duty(counts, 6144)
            for counts in (shortest, 100, 200, 600)
        )
        assert short == pytest.approx([long] * 3, rel=share)


def test_the_light_that_groups_take_from_each_other_is_predicted():
    lit, groups = dict.fromkeys(range(3), 1800), metered().groups.values()
    others_w = 2 * 12 * 0.36
    due = sum(np.divide(g.xyz_at(25), 1 + g.loss_per_overlap_w * others_w) for g in groups)
    lost = 1 - true_xyz(STRIP, lit, staggered=False) / true_xyz(STRIP, lit)
    assert lost.min() > 0.02
    assert 1 - due / sum(np.array(g.xyz_at(25)) for g in groups) == pytest.approx(lost, rel=0.25)


def test_the_sensor_alone_finds_a_white_that_is_off_its_label():
    truth = uv_of_xyz(true_xyz(MISLABELLED, {3: 1000}))
    found, label = (
        math.dist(uv_of_xyz(each.groups["warm"].xyz_at(25)), truth)
        for each in (unmetered(), from_board_file(FIVE))
    )
    assert found < label / 2


def along(rig, places):
    bench = Bench(STRIP, rig.buses)
    with powered(bench):
        return read_along(bench, metered(), Carried(bench, rig, 1), (0.0, 0.0, 0.0), places)


def test_readings_along_the_strip_scale_the_tables_from_one_place_to_their_mean():
    rig, gains = Rig(STRIP, 1), iter([1.0] * 3 + [1.1 * 2, 2, 2 / 1.1])
    measure = rig.colorimeter.measure
    rig.colorimeter.measure = lambda what: tuple(np.multiply(measure(what), next(gains)))
    found = along(rig, 2)
    ratios = [g.xyz_at(25)[1] / metered().groups[n].xyz_at(25)[1] for n, g in found.groups.items()]
    assert ratios == pytest.approx([1.05, 1, 0.955], abs=0.01)
    old, new = (each.sensors["cavity"].response["red"][13][0] for each in (metered(), found))
    assert (new * ratios[0], found.places) == (pytest.approx(old, rel=1e-4), 2)


def test_a_dead_led_under_the_meter_is_refused():
    rig, gains = Rig(STRIP, 1), iter([1, 1, 1, 1, 0.5])
    measure = rig.colorimeter.measure
    rig.colorimeter.measure = lambda what: tuple(np.multiply(measure(what), next(gains)))
    with pytest.raises(HardwareError, match=r"green .* no LED is dead"):
        along(rig, 2)


def claimed(board=STRIP, **how):
    tables = replace(from_board_file(board), method="two-point", instrument="a meter")
    return replace(tables, **how)


def bound(white="D65", board=STRIP, **how):
    return accuracy.uncertainties(board, claimed(board, **how))[white]


def test_a_better_reference_has_a_smaller_uncertainty():
    ladder = [
        bound(spectral=True, places=0),
        bound(spectral=True, places=6),
        bound(spectral=True),
        bound(),
        bound(doubted=True),
    ]
    assert ladder == sorted(set(ladder))


def test_a_colorimeter_is_worse_on_a_warm_mix_and_better_on_a_phosphor_white():
    assert bound("2700K", FIVE, places=0) < bound("2700K", places=0) > bound("D65", places=0)


def test_the_spread_of_a_few_leds_gives_the_uncertainty_that_drawing_them_does():
    calibration, rng = claimed(spectral=True), np.random.default_rng(1)
    primaries = np.array([group.xyz_at(25) for group in calibration.groups.values()])
    duties = np.linalg.solve(primaries.T, [0.95047, 1, 1.08883])
    leds = rng.normal(1, 0.06, (2000, 3, 60))
    whites = duties * leds.mean(axis=2) / leds[..., :4].mean(axis=2) @ primaries
    misses = [math.dist(uv_of_xyz(each), (0.19783, 0.46832)) for each in whites]
    assert bound(spectral=True) == pytest.approx(np.percentile(misses, 95), rel=0.2)


def test_advice_names_what_would_help_and_no_more():
    plain, corrected, best = (
        " ".join(accuracy.advice(STRIP, claimed(**how)))
        for how in ({}, {"spectral": True}, {"spectral": True, "places": 6})
    )
    assert all(words in plain for words in ("no better than the board's own", "CCSS", "--places"))
    assert ("CCSS" in corrected, "--places" in corrected, best) == (False, True, "")
    panel = load_board("reference")
    assert "--places" not in " ".join(accuracy.advice(panel, claimed(panel)))

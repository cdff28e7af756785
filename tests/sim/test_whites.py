"""Phosphor whites: off their label, changing with heat and age, and given measured spectra."""

import colour
import numpy as np
import pytest

from backlight.instruments import read_spectrum
from boards.observer import WAVELENGTHS_NM, xyz_of
from boards.settings import load_with
from sim.physics.pulses import Pulses
from sim.physics.spectra import spectra
from sim.physics.unit import Unit
from sim.rig import Rig

BOARD, _ = load_with("strip", {"leds.colours": "tunable-white"})


def uv(spectrum):
    return colour.UCS_to_uv(colour.XYZ_to_UCS(xyz_of(spectrum)))


def whites(group, junction_c=25.0, aged=False):
    emitters = [Unit(BOARD, seed, {}).groups[group].emitter for seed in range(30)]
    return [spectra(emitter, np.array([junction_c]), 1.0, aged)[0] for emitter in emitters]


@pytest.mark.parametrize(
    ("group", "measured_k", "measured_duv"), [(0, 2593, 25e-4), (1, 5862, 96e-4)]
)
def test_units_are_as_far_off_their_label_as_two_measured_whites(group, measured_k, measured_duv):
    kelvins, duvs = colour.uv_to_CCT([uv(each) for each in whites(group)], "Robertson 1968").T
    label_k = (2700, 6500)[group]
    assert 0.8 * label_k < min(kelvins) < measured_k < label_k < max(kelvins) < 1.25 * label_k
    assert -0.008 < min(duvs) < 0 < measured_duv < max(duvs) < 0.015


@pytest.mark.parametrize("change", [{"junction_c": 85.0}, {"aged": True}])
def test_heat_and_age_turn_most_whites_cooler_by_a_few_thousandths(change):
    shifts = np.array([uv(after) - uv(new) for new, after in zip(whites(1), whites(1, **change))])
    assert (np.median(shifts, axis=0) < 0).all()  # Both u and v fall towards a cooler white.
    assert 0.002 < np.hypot(*shifts.T).max() < 0.012


def test_a_measured_white_is_the_light_that_the_plant_mixes(samples):
    shape = read_spectrum(samples / "benkner_white_2700K.ISD")
    rig = Rig(BOARD, shapes={"warm": shape})
    emitter = Unit(BOARD, 1, {"warm": shape}).groups[0].emitter
    x, y, z = xyz_of(spectra(emitter, np.array([25.0]), 1.0)[0])
    assert np.divide((x, y), x + y + z) == pytest.approx((0.4734, 0.4202), abs=2e-4)
    for group, is_measured in ((0, True), (1, False)):
        rig.plant.drive(group, Pulses(0.0, 1e-3, [4e-4], [1.0]))
        assert rig.plant.spectrum_is_measured == is_measured


def test_the_mixed_spectrum_is_the_light_that_is_scored():
    rig = Rig(BOARD, lifetime=True)
    for group, on_s in enumerate((6e-4, 3e-4)):
        rig.plant.drive(group, Pulses(0.0, 1e-3, [on_s], [1.0]))
    rig.plant.set_age(25_000)
    rig.timeline.sleep(20)
    wavelengths_nm, power = rig.plant.spectrum()
    assert wavelengths_nm is WAVELENGTHS_NM
    assert xyz_of(power) == pytest.approx(rig.plant.xyz, rel=0.002)

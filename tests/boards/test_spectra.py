import numpy as np
import pytest
from msgspec.structs import replace

from boards.load import load_board
from boards.observer import WAVELENGTHS_NM, xyz_of
from boards.spectra import spectrum

RED, GREEN, _ = load_board("reference").groups.values()
LUXEON = load_board("luxeon-dcc").groups


def peak_nm(watts):
    return WAVELENGTHS_NM[watts.argmax()]


def test_a_cold_led_has_its_datasheets_power_peak_and_width():
    watts = spectrum(GREEN, 25)
    assert watts.sum() == pytest.approx(16 * 3 * 0.045)
    assert peak_nm(watts) == 525
    # Ohno's (g + 2g⁵) / 3 falls to a half at 0.463 of its nominal width from the peak.
    assert np.count_nonzero(watts > watts.max() / 2) == pytest.approx(2 * 0.463 * 33, abs=1)


def test_heat_dims_lengthens_and_broadens():
    cold, hot = spectrum(RED, 25), spectrum(RED, 125)
    assert hot.sum() / cold.sum() == pytest.approx((1 - 0.0062) ** 100, rel=0.005)
    assert peak_nm(hot) == 630 + 13
    assert hot.max() / hot.sum() < 0.8 * cold.max() / cold.sum()


def test_a_tenth_of_the_current_lengthens_green():
    dim = spectrum(GREEN, 25, current=0.1)
    assert peak_nm(dim) == 525 + 9
    assert dim.sum() / spectrum(GREEN, 25).sum() == pytest.approx(0.1**0.85)


def test_a_phosphor_takes_its_share_of_the_power():
    watts = spectrum(replace(GREEN, peak_nm=450, phosphors=((620, 30, 0.7),)), 25)
    assert watts[WAVELENGTHS_NM > 540].sum() / watts.sum() == pytest.approx(0.7, abs=1e-3)


def test_a_lamp_is_brightest_at_its_best_temperature():
    lamp = load_board("ccfl").groups["lamp"]
    assert max(range(0, 120), key=lambda at_c: spectrum(lamp, at_c).sum()) == lamp.brightest_c


@pytest.mark.parametrize(
    ("name", "cold_lm", "hot_share"),
    [("red", 440, 1 / 1.88), ("green", 696, 0.84), ("blue", 44.4, 1.05)],
)
def test_the_luxeon_leds_give_the_lumens_of_tables_2_5_and_2_6(name, cold_lm, hot_share):
    cold, hot = (xyz_of(spectrum(LUXEON[name], at_c))[1] for at_c in (25, 85))
    assert cold == pytest.approx(cold_lm, rel=0.01)
    assert hot / cold == pytest.approx(hot_share, rel=0.01)

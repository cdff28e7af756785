"""Whites and the observer, against colour-science."""

import warnings

import numpy as np
import pytest

from boards.errors import InputError
from boards.load import load_board
from boards.observer import OBSERVER, WAVELENGTHS_NM, xyz_of
from boards.spectra import spectrum
from boards.white import cct_duv, parse_white

CIE_1931 = "CIE 1931 2 Degree Standard Observer"


@pytest.fixture(scope="module")
def colour():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It misses matplotlib, which we do not need.
        import colour

        yield colour


def test_our_table_is_the_cie_1931_observer(colour):
    assert np.allclose(OBSERVER, colour.MSDS_CMFS[CIE_1931][WAVELENGTHS_NM], atol=1e-6)


def test_a_watt_at_555_nm_is_683_lumens():
    assert xyz_of((WAVELENGTHS_NM == 555) * 1.0)[1] == pytest.approx(683)


@pytest.mark.parametrize("group", ["red", "green", "blue", "white"])
def test_an_leds_tristimulus_values_agree(colour, group):
    watts = spectrum(load_board("honeywell-rgbw").groups[group], 60)
    distribution = colour.SpectralDistribution(watts, WAVELENGTHS_NM)
    cmfs = colour.MSDS_CMFS[CIE_1931].copy().trim(distribution.shape)
    theirs = colour.sd_to_XYZ(distribution, cmfs, k=683, method="Integration")
    assert xyz_of(watts) == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("kelvin", [1000, 2700, 6500, 9000, 40_000])
def test_a_temperature_is_on_the_planckian_locus(colour, kelvin):
    radiator = colour.sd_blackbody(kelvin, colour.SpectralShape(360, 830, 1))
    xyz = colour.sd_to_XYZ(radiator, colour.MSDS_CMFS[CIE_1931], method="Integration")
    # Our table starts at 380 nm, which leaves out a little of the hottest radiators.
    within = 1e-4 if kelvin < 10_000 else 3e-4
    assert parse_white(f"{kelvin}K") == pytest.approx(colour.XYZ_to_xy(xyz), abs=within)


def test_9000_k_is_where_the_lumileds_note_puts_it():
    assert parse_white("9000K") == pytest.approx((0.287, 0.296), abs=5e-4)


@pytest.mark.parametrize("name", ["D50", "D55", "D65", "D75"])
def test_the_daylights_agree(colour, name):
    assert parse_white(name) == pytest.approx(colour.CCS_ILLUMINANTS[CIE_1931][name], abs=1e-5)


@pytest.mark.parametrize("number", [40, 60, 70, 93, 249])
def test_any_other_daylight_is_on_the_cie_locus(colour, number):
    theirs = colour.temperature.CCT_to_xy_CIE_D(number * 100 * 1.4388 / 1.4380)
    assert parse_white(f"D{number}") == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("kelvin", [1800, 2700, 5000, 9000, 20_000])
@pytest.mark.parametrize("duv", [-0.03, -0.003, 0.0, 0.003])
def test_a_temperature_and_its_duv_agree_with_ohnos_method_both_ways(colour, kelvin, duv):
    theirs = colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Ohno2013([kelvin, duv]))
    assert parse_white(f"{kelvin}K{duv:+}") == pytest.approx(theirs, abs=3e-4)
    found_k, found_duv = cct_duv(theirs)
    assert 1e6 / found_k == pytest.approx(1e6 / kelvin, abs=0.5)
    assert found_duv == pytest.approx(duv, abs=2e-4)


@pytest.mark.parametrize("kelvin", [1000, 40_000])
def test_the_ends_of_the_range_have_their_own_temperature(kelvin):
    assert cct_duv(parse_white(f"{kelvin}K")) == pytest.approx((kelvin, 0), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("xy", [(0.15, 0.72), (0.15, 0.03), (0.7, 0.3), (0.35, 0.15)])
def test_a_strong_colour_has_no_temperature(xy):
    assert cct_duv(xy) is None


def test_a_duv_may_be_written_with_spaces_or_a_real_minus_sign():
    assert parse_white("5000 k − .003") == parse_white("5000K-0.003") != parse_white("5000K")


@pytest.mark.parametrize("white", [" d65 ", "0.3127,0.329", "[.3127 .329]", [0.3127, 0.329]])
def test_a_white_may_be_written_in_several_ways(white):
    assert parse_white(white) == (0.3127, 0.329)


@pytest.mark.parametrize(
    "white",
    [
        "",
        "9000",
        "500K",
        "nanK",
        "D39",
        "D251",
        "5000K+3",
        "5000K+",
        "1000K+0.04",
        [0.3],
        [0.7, 0.7],
        [0.3, 0],
        [float("nan"), 0.3],
    ],
)
def test_what_is_no_white_is_refused_by_its_place(white):
    with pytest.raises(InputError, match=r"^--white is .*(Give|must be)"):
        parse_white(white, "--white")

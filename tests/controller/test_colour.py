"""Colour maths, against the Lumileds note and colour-science."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.colorimetry import uv_of_xy, uv_of_xyz, xy_of_uv, xy_of_xyz
from controller.mixing import Pool, mix

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour

WHITE_9000K = (0.287, 0.296)
NTSC = [(0.670, 0.330), (0.210, 0.710), (0.140, 0.080)]
EBU = [(0.640, 0.330), (0.290, 0.600), (0.150, 0.060)]
LUXEON = [(0.700, 0.299), (0.206, 0.709), (0.161, 0.020)]

lights = st.tuples(*[st.floats(0.01, 1000)] * 3)
whites = st.tuples(st.floats(0.01, 0.7), st.floats(0.01, 0.8)).filter(lambda xy: sum(xy) < 1)


def primaries(corners):
    return [colour.xy_to_XYZ(xy).tolist() for xy in corners]


def mixed(shares, xyzs):
    return np.dot(shares, [np.divide(xyz, xyz[1]) for xyz in xyzs])


@pytest.mark.parametrize(
    ("corners", "shares", "tolerance"),
    [
        (NTSC, (0.273, 0.589, 0.138), 0.0005),
        (EBU, (0.201, 0.703, 0.096), 0.0005),  # Table 1.1 prints 70.2, and so sums to 99.9.
        (LUXEON, (0.2094, 0.7584, 0.0322), 0.00005),
    ],
)
def test_flux_shares_are_those_of_the_lumileds_note(corners, shares, tolerance):
    found, in_gamut = mix(primaries(corners), WHITE_9000K)
    assert found == pytest.approx(shares, abs=tolerance)
    assert in_gamut


@given(lights)
def test_the_diagrams_agree_with_colour_science(xyz):
    xy = colour.XYZ_to_xy(xyz)
    uv = colour.xy_to_Luv_uv(xy)
    assert xy_of_xyz(xyz) == pytest.approx(xy)
    assert uv_of_xyz(xyz) == pytest.approx(uv)
    assert uv_of_xy(xy) == pytest.approx(uv)
    assert xy_of_uv(uv) == pytest.approx(xy)


@given(whites)
def test_no_mix_is_nearer_to_a_colour_than_the_one_chosen(white):
    xyzs = primaries(LUXEON)
    shares, _ = mix(xyzs, white)
    corners = colour.xy_to_Luv_uv(LUXEON)
    edges = np.concatenate([np.linspace(corners[n - 1], corners[n], 500) for n in range(3)])
    wanted, found = colour.xy_to_Luv_uv([white, colour.XYZ_to_xy(mixed(shares, xyzs))])
    assert min(shares) >= 0
    assert sum(shares) == pytest.approx(1)
    assert np.linalg.norm(found - wanted) <= np.linalg.norm(edges - wanted, axis=1).min() + 1e-9


def test_two_groups_make_the_nearest_point_on_their_line():
    xyzs = primaries([(0.58, 0.42), (0.14, 0.20)])
    shares, in_gamut = mix(xyzs, (0.33, 0.40))
    first, second, wanted, found = colour.xy_to_Luv_uv(
        colour.XYZ_to_xy([*xyzs, colour.xy_to_XYZ((0.33, 0.40)), mixed(shares, xyzs)])
    )
    assert np.dot(wanted - found, second - first) == pytest.approx(0, abs=1e-12)
    assert not in_gamut


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_a_white_group_gives_its_share_as_far_as_the_colour_allows(share):
    xyzs = primaries([*LUXEON, (0.35, 0.36)])
    shares, _ = mix(xyzs, WHITE_9000K, [Pool([3], share)])
    assert colour.XYZ_to_xy(mixed(shares, xyzs)) == pytest.approx(WHITE_9000K)
    assert min(shares) >= 0
    assert shares[3] == pytest.approx(share) or min(shares) == pytest.approx(0)

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from backlight.configure import load_config
from controller import GroupDrive
from controller.output.dither import SpatialDither

CONFIG = load_config("reference")
MATCHED = (63, 58, 60, 52) * 4
GREEN = replace(CONFIG.groups[1], dot_correction=MATCHED, on_time_error=-0.4, current_exponent=0.85)
DARK = GroupDrive((0,) * 16, MATCHED, 0.0)


def ladder(lost=(), **changes):
    return SpatialDither(replace(CONFIG, groups=(GREEN,), **changes), 0, lost)


def light_of(codes):
    """On-time times current, output by output."""
    return sum(
        (counts - 0.4) * (code / matched) ** 0.85
        for counts, code, matched in zip(codes.greyscale, codes.dot_correction, MATCHED)
        if counts
    )


@given(st.floats(0.8, 60_000) | st.floats(0.8, 300), st.sets(st.integers(0, 15), max_size=1))
def test_the_codes_make_the_light_that_was_asked_for(light, lost):
    codes = ladder(lost).codes(light, DARK, fading=False)
    assert light_of(codes) == pytest.approx(light, rel=0.012)
    assert codes.duty == pytest.approx(light_of(codes) / 4096 / 16)
    assert not any(codes.greyscale[output] for output in lost)
    assert all(
        matched / 2 <= code <= matched for code, matched in zip(codes.dot_correction, MATCHED)
    )


@given(st.floats(0.6, 300))
def test_a_board_that_forbids_current_dimming_keeps_its_production_codes(light):
    codes = ladder(current_dimming=1.0).codes(light, DARK, fading=False)
    assert codes.dot_correction == MATCHED
    assert abs(light_of(codes) - light) <= 0.5 + 1e-9

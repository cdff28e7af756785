"""Down to 1:35,000, with a picture, and with the room."""

from itertools import pairwise

import pytest

from tests.boards import running
from tests.system.runs import (
    PERIOD_S,
    between,
    error,
    finish,
    lasting,
    scenario,
    start,
    trace,
    worst,
)

# The dimming ratio, then the limits of Δu'v' and of the luminance error.
LIMITS = [(100, 0.002, 0.02), (1000, 0.003, 0.02), (35_000, 0.005, 0.10)]
RATIOS = [1.2, 7, 30, 100, 330, 1000, 2200, 4000, 9000, 15_000, 21_000, 28_000, 35_000]
LEVELS = [
    (white, ratio)
    for white in ("9000K", "D65", "2700K")
    for ratio in RATIOS
    if white != "2700K" or 2 < ratio <= 4000
]


@pytest.mark.parametrize(("white", "ratio"), LEVELS)
def test_a_held_level_is_true_and_steady(white, ratio, unit_seed):
    run, rows = start(scenario(16, dict(at_s=0, white=white, brightness=1 / ratio)), unit_seed), []
    run.observer.trace(0, rows.append)
    run.advance()
    _, most_delta_uv, most_error = next(limits for limits in LIMITS if ratio <= limits[0])
    held = lasting(between(rows, 8, 16), 0.005)
    assert max(map(error, held)) <= most_delta_uv
    assert all(row.luminance == pytest.approx(1000 / ratio, rel=most_error) for row in held)
    assert all(line.share_of_limit <= 1 for line in run.observer.result().flicker)
    for duties in zip(*(row.duties for row in held)):
        moves = [after > before for before, after in pairwise(duties) if after != before]
        assert sum(a != b for a, b in pairwise(moves)) <= 2


@pytest.mark.parametrize("white", ["9000K", "2700K"])
def test_a_board_that_chooses_darkness_is_off_and_never_tinted(white, unit_seed):
    ratios = [5000 * 1.25**n for n in range(20)]
    events = [dict(at_s=n, white=white, brightness=1 / ratio) for n, ratio in enumerate(ratios)]
    script = scenario(len(ratios), *events)
    rows = lasting(trace(script, unit_seed, below_lowest_level="dark"), 0.02)
    assert rows[-1].luminance == 0
    assert max(error(row) for row in rows if row.luminance) <= 0.006


@pytest.mark.parametrize("white", ["9000K", "D65"])
def test_a_long_fade_stays_white_and_never_steps_back(white, unit_seed):
    script = scenario(
        23, dict(at_s=0, white=white, brightness=0.04), dict(at_s=10, over_s=12, brightness=0)
    )
    run, rows = start(script, unit_seed), []
    run.observer.trace(0, rows.append)
    run.advance()
    assert worst(run) <= 0.004
    lowest = 2000
    for row in lasting(between(rows, 10, 23), PERIOD_S / 100):
        assert row.luminance <= 1.02 * lowest
        lowest = min(lowest, row.luminance)
    assert lowest == 0


def test_a_strip_gives_warm_dim_light_down_to_a_night_light():
    settings = [("D65", 0.3), ("1900K", 0.15), ("1900K", 0.07), ("2700K", 0.01), ("2200K", 0.001)]
    events = [dict(at_s=3 * n, white=w, brightness=level) for n, (w, level) in enumerate(settings)]
    run, rows = running.finish("pico-strip", scenario(15, *events), 0.1)
    for n, (_, level) in enumerate(settings):
        for row in between(rows, 3 * n + 1, 3 * n + 2.95):
            assert row.luminance == pytest.approx(row.target_luminance, rel=0.1)
            assert error(row) <= (0.003 if level >= 0.01 else 0.006)
    assert not run.faults_seen


def test_a_level_for_every_frame_keeps_the_white_while_it_warms_and_ages(unit_seed):
    script = scenario(
        30,
        dict(at_s=0, random_levels=(0.05, 1.0)),
        dict(at_s=10, over_s=20, ambient_c=40),
        dict(at_s=10, over_s=20, age_h=11_000),
    )
    run = finish(script, unit_seed)
    assert worst(run) <= 0.003
    assert not run.faults_seen


def test_brightness_follows_the_room_but_not_a_hand_or_the_mains(unit_seed):
    rows = trace("room", unit_seed, 0.1)
    assert all(row.luminance == pytest.approx(300, rel=0.02) for row in between(rows, 10, 60))
    dusk = [row.luminance for row in between(rows, 60, 150)]
    assert all(0.96 < after / before < 1.02 for before, after in pairwise(dusk))
    assert dusk[-1] == pytest.approx(50, rel=0.2)  # The board's curve, at 10 lux.

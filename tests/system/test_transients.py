"""Power-up, steps and clipping, from every change of the light."""

from itertools import pairwise

import pytest

from tests.system.runs import PERIOD_S, between, error, lasting, scenario, seen, trace


@pytest.mark.parametrize("ambient_c", [0, 25, 70])
@pytest.mark.parametrize("brightness", [0.02, 0.5])
def test_the_first_light_is_white_and_no_flash(ambient_c, brightness, unit_seed):
    rows = trace(scenario(4, dict(at_s=0, ambient_c=ambient_c, brightness=brightness)), unit_seed)
    first_s = next(row.t_s for row in rows if row.luminance)
    assert first_s < 0.2
    assert seen(rows, first_s, first_s + 0.02)[0] <= 0.010
    assert max(row.luminance for row in rows) <= 1.05 * 1000 * brightness


def test_a_step_takes_hold_within_20_ms_and_keeps_the_white(unit_seed):
    script = scenario(20, dict(at_s=0, brightness=0.1), dict(at_s=15, brightness=0.8))
    rows = trace(script, unit_seed)
    after = between(rows, 15.02, 20)
    assert all(row.luminance == pytest.approx(800, rel=0.03) for row in after)
    around = between(rows, 14.8, 16.3)
    for start_s in [15 + 4 * PERIOD_S + 0.005 * n for n in range(200)]:
        assert seen(around, start_s, start_s + 0.02)[0] <= 0.003
    assert max(map(error, lasting(after, 0.005))) <= 0.003


CLIPPED = {
    "warm white": dict(white="2700K", brightness=1.0),
    "hot and aged": dict(ambient_c=65, age_h=50_000, brightness=1.0),
}


@pytest.mark.parametrize("case", CLIPPED)
def test_clipping_keeps_the_white_and_winds_nothing_up(case, unit_seed):
    script = scenario(42, dict(at_s=0, **CLIPPED[case]), dict(at_s=40, brightness=0.2))
    rows = trace(script, unit_seed)
    clipped = lasting(between(rows, 10, 40), 0.005)
    assert min(max(row.duties) for row in clipped) > 0.97
    assert max(map(error, clipped)) <= 0.003
    assert clipped[-1].luminance < 950
    assert max(row.luminance for row in between(rows, 40 + 4 * PERIOD_S, 42)) < 204


def test_a_minute_off_winds_nothing_up(unit_seed):
    script = scenario(
        80,
        dict(at_s=0, brightness=0.8),
        dict(at_s=15, on=False),
        dict(at_s=75, on=True, brightness=0.2),
    )
    rows = trace(script, unit_seed)
    assert {row.luminance for row in between(rows, 15.01, 75)} == {0}
    assert 196 < max(row.luminance for row in between(rows, 75, 80)) < 204


@pytest.mark.parametrize("clipping", ["keep-white", "keep-luminance"])
@pytest.mark.parametrize(
    "change", [dict(brightness=1.0), dict(white=(0.12, 0.83)), dict(white=(0.72, 0.27))], ids=str
)
@pytest.mark.sampled(2)
def test_luminance_has_no_jump_into_clipping_or_out_of_gamut(change, clipping, unit_seed):
    script = scenario(
        14, dict(at_s=0, white="2700K", brightness=0.4), dict(at_s=3, over_s=10, **change)
    )
    rows = between(trace(script, unit_seed, 0.01, clipping=clipping), 3, 14)
    assert max(max(row.duties) for row in rows) > 0.97 or error(rows[-1]) > 0.005
    assert max(abs(b.luminance / a.luminance - 1) for a, b in pairwise(rows)) < 0.025


def test_keep_luminance_gives_up_the_white_instead(unit_seed):
    script = scenario(15, dict(at_s=0, white="2700K", brightness=1.0))
    last = trace(script, unit_seed, 1.0, clipping="keep-luminance")[-1]
    assert last.luminance == pytest.approx(1000, rel=0.02)
    assert error(last) > 0.01

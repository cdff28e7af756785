"""Light that follows vsync, on the pico board."""

import pytest

from backlight.simulation.scenario import load_scenario
from boards.errors import InputError
from boards.load import load_board
from sim.physics.pulses import Pulses, Window, lead_s
from tests.boards.running import finish, start
from tests.system.runs import between, scenario, worst

BLINK = {"at_s": 0, "brightness": 0.1, "vsync_hz": 85, "strobe": "blink", "persistence": 0.3}


@pytest.mark.parametrize(
    ("strobe", "vsync_hz", "persistence"),
    [("blink", 85, 0.25), ("blink", 119.88, 0.4), ("sequential", 59.94, 0.9)],
)
def test_it_holds_the_white_through_heat_and_ageing(strobe, vsync_hz, persistence):
    script = scenario(
        110,
        BLINK | {"strobe": strobe, "vsync_hz": vsync_hz, "persistence": persistence},
        {"at_s": 10, "over_s": 40, "ambient_c": 55},
        {"at_s": 30, "over_s": 80, "age_h": 10_000},
    )
    run, _ = finish("pico", script, every_s=100)
    result = run.observer.result()
    assert (run.faults_seen, run.clipped_s) == ({}, 0)
    assert result.worst_delta_uv <= 0.002
    assert result.worst_luminance_error <= 0.03
    assert result.percent_flicker == pytest.approx(100)
    assert any(line.frequency_hz == pytest.approx(vsync_hz) for line in result.flicker)
    assert result.svm > 1


def test_sequential_colours_take_turns_after_their_delay():
    event = BLINK | {"strobe": "sequential", "vsync_hz": 60, "strobe_delay_s": 0.001}
    run, _ = finish("pico", scenario(3, event))
    frame = run.observer.result().waveforms[-1]
    for slot, lit in enumerate(frame.lit):
        times_s = [at_s for at_s, share in zip(frame.edges_s, lit) if share]
        assert slot / 180 + 0.001 <= min(times_s) < max(times_s) < (slot + 1) / 180


def test_more_than_the_window_holds_clips_with_the_white_kept():
    run, rows = finish("pico", scenario(20, BLINK | {"brightness": 1}))
    assert run.clipped_s > 15
    assert 250 < rows[-1].luminance < 700
    assert worst(run) <= 0.002


@pytest.mark.parametrize(
    ("vsync_hz", "fault"),
    [(0, "vsync-lost"), (40, "vsync-out-of-range"), (300, "vsync-out-of-range"), (144, None)],
)
def test_a_change_of_vsync_is_never_brighter_and_soon_over(vsync_hz, fault):
    run, rows = start("pico", scenario(14, BLINK, {"at_s": 12, "vsync_hz": vsync_hz}), 0.005)
    run.advance()
    assert max(row.luminance for row in between(rows, 11, 14)) < 103
    assert min(row.luminance for row in between(rows, 12.25, 14)) > 97
    assert [each.name for each in run.loop.controller.status().faults] == [fault] * bool(fault)
    assert (run.rig.plant.groups[0].pulses.window is None) == bool(fault)


def test_switching_the_strobe_on_and_off_never_flashes():
    changes = [("blink", 0.2), ("sequential", 1.0), ("off", 0.5), ("blink", 0.9)]
    events = [{"at_s": 3 + n, "strobe": s, "persistence": p} for n, (s, p) in enumerate(changes)]
    _, rows = finish("pico", scenario(8, BLINK | {"strobe": "off"}, *events), every_s=0)
    assert max(row.luminance for row in rows) < 104


def test_the_plants_closed_form_is_the_sum_of_the_pulses():
    pulses = Pulses(0.0003, 0.001, [0.0004], [1.0], Window(0.002, 1 / 85, 4))
    step_s, steps = 1e-6, 27_300
    lit_s = step_s * sum(pulses.into_period_s(n * step_s) < 0.0004 for n in range(steps))
    ahead_s = lead_s(pulses, 0.0004, steps * step_s) - lead_s(pulses, 0.0004, 0.0)
    assert 4 * 0.0004 * 85 * (steps * step_s + ahead_s) == pytest.approx(lit_s, rel=0.003)


def test_a_board_that_cannot_strobe_says_so():
    with pytest.raises(InputError, match="cannot follow vsync"):
        load_scenario("blink", load_board("reference"))

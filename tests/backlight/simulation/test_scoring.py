"""The scorer, on light whose answer is known."""

import math
from random import Random

import pytest
from msgspec.structs import replace

from backlight.simulation.results.scoring import Scorer
from boards.schema import Control, Tuning
from sim.physics.pulses import Pulses, Window
from tests.backlight.simulation.lights import (
    PULSES,
    WARM,
    WHITE,
    Stage,
    delta_uv,
    reference,
    verdict_on,
    xyz,
)

approx = pytest.approx
PINK = (110 / 310, 100 / 310)
LIMITS = {"worst_delta_uv": 0.004, "worst_luminance_error": 0.05}


def test_true_light_passes_and_all_but_the_first_ten_seconds_are_judged():
    score = Stage().at(15).ask(0.8, WARM).at(15.2).give(0.8, WARM).until(40)
    assert (score.worst_delta_uv, score.worst_luminance_error) == approx((0, 0), abs=1e-9)
    assert (score.judged_share, score.excused_s) == (approx(0.75), {"start": 10})
    assert (score.settling_s, score.settling_at_s) == approx((0.2, 15))
    assert (score.dark_s, score.dark_at_s, score.blackouts) == (0, None, 0)
    assert verdict_on(score, **LIMITS).passed


def blinking(stage):
    for tenth in range(100, 300):
        stage.at(tenth / 10).give(0.05 if tenth % 2 else 0.5)


@pytest.mark.parametrize(
    ("controller", "broken"),
    [
        (lambda stage: stage.give(0), list(LIMITS)),
        (lambda stage: stage.at(11).give(0), list(LIMITS)),
        (blinking, ["worst_luminance_error"]),
        (lambda stage: stage.give(0.5, PINK), ["worst_delta_uv"]),
        (lambda stage: stage.at(15).ask(0.8, WARM).at(15.3).give(0.8, WARM), list(LIMITS)),
        (lambda stage: stage.at(15).ask(0), ["worst_luminance_error"]),
    ],
    ids=["dark", "soon dark", "blinking", "tinted", "late", "never off"],
)
def test_a_bad_controller_fails(controller, broken):
    controller(stage := Stage())
    checks = verdict_on(stage.until(30), **LIMITS).checks
    assert [check.key for check in checks if not check.passed] == broken


def test_a_lasting_tint_counts_in_full_and_the_typical_error_by_its_share_of_the_time():
    score = Stage().at(20).give(0.5, PINK).at(25).give(0.5).until(30)
    assert score.worst_delta_uv == approx(delta_uv(PINK, WHITE))
    assert 20 < score.worst_at_s <= 25
    assert score.rms_delta_uv == approx(delta_uv(PINK, WHITE) * math.sqrt(5 / 20))


def test_a_tint_of_5_ms_counts_as_the_eye_would_blend_it():
    score = Stage().at(20).give(0.5, PINK).at(20.005).give(0.5).until(30)
    assert score.worst_delta_uv == approx(delta_uv((102.5 / 302.5, 100 / 302.5), WHITE))


def test_a_dip_of_5_ms_is_blended_too_and_is_no_blackout():
    score = Stage().at(20).give(0).at(20.005).give(0.5).until(30)
    assert score.worst_luminance_error == approx(0.25)
    assert (score.dark_s, score.blackouts) == (0, 0)


def test_the_first_ten_seconds_do_not_count():
    score = Stage().give(0).at(5).give(0.9, PINK).at(9.9).give(0.5).until(30)
    assert (score.worst_delta_uv, score.worst_luminance_error) == approx((0, 0), abs=1e-12)
    assert score.blackouts == 0


def test_a_run_that_ends_within_its_start_passes_no_limit():
    score = Stage().until(9)
    for key in (*LIMITS, "rms_delta_uv", "dark_s", "blackouts", "settling_s"):
        assert verdict_on(score, **{key: 1}).failures[0].endswith("nothing to judge.")


def test_darkness_is_an_error_of_100_per_cent_and_is_timed_and_counted():
    stage = Stage().at(12).give(0).at(14).give(0.5).at(20).give(0.005).at(21).give(0.5)
    score = stage.until(30)
    assert (score.worst_luminance_error, score.dark_s, score.dark_at_s) == approx((1, 3, 12))
    assert 12 < score.worst_luminance_at_s < 14
    assert score.blackouts == 2
    assert score.rms_luminance_error == approx(math.sqrt((2 + 0.99**2) / 20))


def test_while_a_step_settles_the_light_must_stay_between_the_old_and_the_new():
    def passing_through(level, white):
        stage = Stage().at(15).ask(0.8, WARM).at(15.05).give(level, white)
        score = stage.at(15.15).give(0.8, WARM).until(20)
        return score.worst_luminance_error, score.worst_delta_uv

    halfway = (WHITE[0] + WARM[0]) / 2, (WHITE[1] + WARM[1]) / 2
    assert passing_through(0.6, halfway) == approx((0, 0), abs=1e-9)
    assert passing_through(1.0, WARM)[0] == approx(0.25)
    assert passing_through(0.4, WARM)[0] == approx(0.2)
    assert passing_through(0.6, (0.3, 0.3))[1] == approx(delta_uv((0.3, 0.3), WHITE))


def test_only_a_step_excuses_the_mix_that_shows_while_the_groups_latch():
    def glitch(stage, at_s):
        return stage.at(at_s).give(0.7, WARM).at(at_s + 0.002).give(0.5).until(20)

    score = glitch(Stage().give(0.4).ask(0.4).at(15).ask(0.5), 15.1)
    assert (score.worst_delta_uv, score.excused_s["step"]) == approx((0, 0.002), abs=1e-9)
    assert glitch(Stage().at(15).ask(0.5, strobe="blink"), 15.1).worst_delta_uv == approx(0)
    assert glitch(Stage().at(15).ask(0.501), 15.3).worst_delta_uv > 0.005
    assert glitch(Stage().at(15).ask(0.501, fade_s=1), 15.1).worst_delta_uv > 0.005


@pytest.mark.parametrize(
    ("every", "lasts_s", "counts"),
    [(1, 0.005, False), (1, 0.006, True), (2, 0.007, False), (10, 0.015, False), (10, 0.016, True)],
)
def test_a_mix_may_last_as_long_as_the_slowest_group_takes_to_latch(every, lasts_s, counts):
    """The reference board latches within two periods, which are 1.4 ms."""
    stage = Stage()
    stage.groups[2].pulses = PULSES._replace(period_s=0.001 * every, every=every)
    stage.at(15).ask(0.6).at(15.1).give(0.6, WARM).at(15.1 + lasts_s).give(0.6)
    assert (stage.until(20).worst_delta_uv > 0.005) == counts


@pytest.mark.parametrize(("steps", "left_out_s"), [(1, 0.04), (50, 0.04 + 49 * 0.005)])
def test_a_drive_that_never_rests_cannot_hide_a_tint_in_the_steps(steps, left_out_s):
    stage = Stage()
    for tick in range(500):
        stage.at(15 + tick / 1000).give(0.5, PINK)
        if tick % 10 == 0 and tick < 10 * steps:
            stage.ask(0.5 + (tick % 20 + 1) / 10_000)
    score = stage.give(0.5).until(20)
    assert score.worst_delta_uv == approx(delta_uv(PINK, WHITE))
    assert score.excused_s["step"] == approx(left_out_s, abs=0.0021)


@pytest.mark.parametrize(("follows", "passes"), [(True, True), (False, False)])
def test_a_level_for_every_frame_is_no_endless_grace(follows, passes):
    stage, draw = Stage(), Random(1).uniform
    for frame in range(60):
        stage.at(12 + frame / 60).ask(level := draw(0.1, 0.9))
        stage.at(12.008 + frame / 60).give(level if follows else 0.5)
    assert (stage.until(13).worst_luminance_error < 0.01) == passes


@pytest.mark.parametrize(
    ("late_s", "passes"), [(0.0, True), (0.2, True), (0.5, False), (-0.3, False)]
)
def test_a_fade_may_be_followed_a_little_late(late_s, passes):
    stage = Stage().at(12).ask(0.1, fade_s=2)
    for tick in range(300):
        part = min(max((tick / 100 - late_s) / 2, 0), 1)
        stage.at(12 + tick / 100).give((0.5 ** (1 / 3) * (1 - part) + 0.1 ** (1 / 3) * part) ** 3)
    score = stage.until(20)
    assert (score.worst_luminance_error < 0.01) == passes
    assert score.settling_s == approx(max(late_s - 0.05, 0), abs=0.03)


def test_the_tail_of_a_fade_is_judged_against_a_tenth_of_its_brighter_end():
    stage = Stage().at(12).ask(0, fade_s=10)
    for tick in range(100):
        stage.at(12 + tick / 10).give(max(0.5 * (1 - tick / 100) ** 3, 0.001))
    assert stage.at(22).give(0).until(25).worst_luminance_error == approx(0.001 / 0.05, rel=0.02)


def test_light_that_has_not_settled_is_timed_on_through_the_next_step():
    stage = Stage().at(12).ask(0.8).at(14).ask(0.9).at(15).give(0.9).at(15.5).give(0.5)
    score = stage.at(16).give(0.9).at(20).give(0.5).until(30)
    assert (score.settling_s, score.settling_at_s) == approx((4, 12))
    assert Stage().at(12).ask(0.5, WARM).at(13).give(0.5, WARM).until(20).settling_s == approx(1)


@pytest.mark.parametrize(
    ("pulses", "error"),
    [
        (PULSES._replace(period_s=0.01, every=10), 0),
        (PULSES._replace(period_s=0.5, every=500), 0.14),
        (PULSES._replace(window=Window(0.0, 0.1, 30)), 0.14),
    ],
)
def test_slow_pulses_do_not_pass_for_their_mean(pulses, error):
    """The group gives a fifth of the light, and is off for 70 % of the time."""
    stage = Stage()
    stage.groups[0].pulses = pulses
    assert stage.until(20).worst_luminance_error == approx(error)


def at_ceiling(stage, duty=1.0, load=1.0, current=1.0):
    stage.groups[0].pulses = PULSES._replace(currents=(current,))
    stage.groups[0].duty, stage.groups[0].load = duty, load
    return stage


def in_a_window(stage):
    stage.groups[0].pulses = Pulses(0.0, 0.001, (0.001,), (1.0,), Window(0.0, 0.01, 3))
    return stage


def supplied_with(max_w):
    board = reference()
    full_w = sum(map(board.power_w, board.groups.values()))
    return Stage(replace(board, supply=replace(board.supply, max_w=max_w * full_w)))


@pytest.mark.parametrize(
    ("stage", "cause"),
    [
        (lambda: at_ceiling(Stage()), "ceiling"),
        (lambda: at_ceiling(Stage(), duty=0.95), None),
        (lambda: at_ceiling(Stage(), load=0.5), None),
        (lambda: in_a_window(Stage().ask(0.5, strobe="blink")), "ceiling"),
        (lambda: at_ceiling(Stage(), load=0.92, current=0.92), "ceiling"),  # A weak chip.
        (lambda: at_ceiling(Stage(), load=0.9, current=0.9), None),
        (lambda: in_a_window(Stage()), None),
        (lambda: supplied_with(0.32), "power"),
        (lambda: supplied_with(0.35), None),
        (lambda: Stage().heat(board_c=90.5), "heat"),
        (lambda: Stage().heat(board_c=89.5), None),
        (lambda: Stage().heat(junction_c=104.5), "heat"),
        (lambda: Stage().heat(junction_c=103.5), None),
        (lambda: Stage().inject("ntc-open"), "fault"),
    ],
)
def test_a_shortfall_is_excused_by_what_the_plant_shows_and_an_excess_never(stage, cause):
    score = stage().at(12).give(0.25).until(20)
    assert score.worst_luminance_error == approx(0 if cause else 0.5)
    assert score.excused_s == {"start": 10} | ({cause: 8} if cause else {})
    assert score.judged_share == approx(0.1 if cause else 0.5)
    assert stage().at(12).give(0.6).until(20).worst_luminance_error == approx(0.2)


def test_an_excuse_does_not_cover_the_colour():
    score = at_ceiling(Stage()).give(0.25, PINK).until(20)
    assert score.worst_delta_uv == approx(delta_uv(PINK, WHITE))


def test_heat_excuses_darkness_from_a_trip_until_the_board_has_cooled():
    assert Stage().heat(92).at(12).give(0).until(20).dark_s == approx(8)
    score = Stage().heat(96).at(12).give(0).at(14).heat(86).at(17).heat(84).until(20)
    assert (score.dark_s, score.dark_at_s, score.blackouts) == approx((3, 17, 1))
    assert (score.max_board_c, score.max_board_at_s) == (96, 0)
    score = Stage().at(11).heat(junction_c=113).at(12).give(0).until(20)
    assert (score.dark_s, score.max_junction_c, score.max_junction_at_s) == (0, 113, 11)


def test_a_fault_s_excuse_runs_out_and_a_sensor_s_is_none_for_darkness():
    stage = Stage().at(12).inject("supply-low").give(0).at(15).inject()
    assert stage.until(40).dark_at_s == approx(30, abs=0.11)
    assert Stage().at(12).inject("sensor-stuck").give(0).until(20).dark_s == approx(8)


@pytest.mark.parametrize("seed", range(12))
def test_the_worst_window_is_the_one_that_a_sliding_average_finds(seed):
    """The light changes on whole milliseconds, so trying each of them as a start is exact."""
    draw, stage, each_ms = Random(seed), Stage(), [xyz(0.5)] * 20
    for _ in range(8):
        light = draw.uniform(0.3, 0.7), (draw.uniform(0.3, 0.4), draw.uniform(0.3, 0.4))
        stage.at(12 + len(each_ms) / 1000).give(*light)
        each_ms += [xyz(*light)] * draw.choice([1, 3, 7, 12, 19])
    score = stage.at(12 + len(each_ms) / 1000).give(0.5).until(13)
    each_ms += [xyz(0.5)] * 20
    sums = [[*map(sum, zip(*each_ms[at : at + 20]))] for at in range(len(each_ms) - 19)]
    tints = [delta_uv((x / (x + y + z), y / (x + y + z)), WHITE) for x, y, z in sums]
    assert score.worst_delta_uv == approx(max(tints))
    assert score.worst_luminance_error == approx(max(abs(y / 20 / 500 - 1) for _, y, _ in sums))


def test_a_short_tint_is_blended_with_the_long_one_that_follows():
    stage = Stage().at(12).give(0.5, WARM).at(12.01).give(0.5, PINK).at(12.11).give(0.5)
    x, y, z = map(sum, zip(xyz(0.5, WARM), xyz(0.5, PINK)))
    blend = x / (x + y + z), y / (x + y + z)
    assert stage.until(13).worst_delta_uv == approx(delta_uv(blend, WHITE))


@pytest.mark.parametrize(("lit_s", "counts"), [(0.008, False), (0.012, True)])
def test_a_flash_in_the_dark_has_a_colour_only_if_it_fills_half_of_the_window(lit_s, counts):
    stage = Stage().ask(0).give(0).at(12).give(0.5, WARM).at(12 + lit_s).give(0)
    score = stage.until(13)
    assert score.worst_delta_uv == approx(delta_uv(WARM, WHITE) * counts)
    assert score.worst_luminance_error == approx(lit_s / 0.02)


def test_darkness_has_no_colour_and_the_dimmest_light_has():
    stage = Stage().give(0)
    assert (stage.until(20).worst_delta_uv, stage.scorer.recent) == (None, 0)
    stage = Stage().at(12).ask(0.0005).give(0.0005, WARM).at(13).give(0.0005)
    score = stage.at(16).ask(0).give(0).until(20)
    assert (score.worst_delta_uv, score.settling_s) == approx((delta_uv(WARM, WHITE), 1))
    assert score.rms_delta_uv == approx(delta_uv(WARM, WHITE) * math.sqrt(1 / 6))


def test_once_a_fade_is_over_an_error_is_a_share_of_the_level_itself():
    stage = Stage().ask(0.001, fade_s=1).give(0.001).at(12).ask(0.001, WARM).give(0.0005, WARM)
    assert stage.at(12.1).give(0.001, WARM).until(20).worst_luminance_error == approx(0.5)


def test_the_start_holds_its_own_steps_and_is_not_timed_for_settling():
    stage = Stage().at(5).ask(0.6).at(5.002).give(0.6).at(9).ask(0.7).at(9.9).give(0.7)
    score = stage.until(20)
    assert (score.excused_s, score.settling_s) == ({"start": 10}, None)


def test_settling_is_timed_from_each_step_once_the_last_has_settled():
    stage = Stage().at(12).ask(0.6).at(12.1).give(0.6).at(12.5).ask(0.7).at(12.8).give(0.7)
    assert stage.until(20).settling_s == approx(0.3)
    stage = Stage().at(12).ask(0.9, fade_s=100).at(13).ask(0.7).at(13.4).give(0.7)
    assert stage.until(20).settling_s == approx(0.4)


def test_light_at_its_ceiling_has_settled_and_one_colour_cannot_settle_on_another():
    assert at_ceiling(Stage()).at(12).ask(0.9).until(20).settling_s == 0
    assert at_ceiling(Stage()).at(12).ask(0.4).at(12.1).give(0.4).until(20).settling_s == approx(
        0.1
    )
    for groups, settling_s in ((1, 0), (2, 8)):
        assert Stage(groups=groups).at(12).ask(0.5, WARM).until(20).settling_s == approx(settling_s)


def test_a_shortfall_of_under_one_per_cent_is_judged_even_with_an_excuse():
    for level in (0.497, 0.503):
        score = at_ceiling(Stage()).at(12).ask(0.5, WARM).give(level, WARM).until(20)
        assert score.excused_s == {"start": 10}
    blue = 0.2, 0.1
    assert at_ceiling(Stage()).ask(0.5, blue).give(0.4, blue).until(20).judged_share == 0


def test_a_glow_is_darkness_which_a_sensor_s_fault_does_not_excuse():
    assert Stage().inject("sensor-stuck").give(0.25).until(20).worst_luminance_error == 0
    assert Stage().inject("sensor-stuck").give(0.005).until(20).dark_s == approx(10)
    stage = Stage().at(12).inject("sensor-stuck").at(13).inject("supply-low").give(0)
    assert stage.inject("sensor-stuck").until(20).dark_s == 0


def test_a_board_that_has_not_tripped_has_no_excuse_for_darkness():
    assert Stage().heat(94.5).give(0).until(20).dark_s == approx(10)
    stage = Stage()
    stage.plant.heat.board_c = 90.0
    stage.scorer = Scorer(stage.plant, stage.faults, stage.scorer.wanted.target)
    assert stage.give(0).until(20).dark_s == approx(10)


def test_a_board_file_s_wider_bands_widen_the_derating_range():
    control = Control(tuning=Tuning(board_band_k=20, junction_band_k=20))
    for board_c, junction_c, error in ((76, 50, 0), (40, 93, 0), (74, 91, 0.5)):
        stage = Stage(replace(reference(), control=control)).heat(board_c, junction_c)
        assert stage.give(0.25).until(20).worst_luminance_error == approx(error)


def test_slow_pulses_add_up_have_no_excuse_and_hide_no_larger_error():
    def error(level, *faults):
        stage = Stage().inject(*faults)
        stage.groups[0].pulses = stage.groups[1].pulses = PULSES._replace(period_s=0.5)
        return stage.give(level).until(20).worst_luminance_error

    assert (error(0.5), error(1.0)) == approx((0.28, 1))
    assert error(0.24, "ntc-open") == approx(140 / 240)
    stage = Stage().ask(1.0).inject("ntc-open")
    stage.groups[0].pulses = PULSES._replace(period_s=0.5)
    assert stage.give(0.5).until(20).worst_luminance_error == approx(0.14)


def test_a_lamp_has_time_to_strike_and_to_follow_its_filter_but_only_when_it_needs_them():
    """Its filter takes 0.08 s, and three attempts to strike take 9 s."""

    def error(before, late_s, then=None):
        stage = Stage(reference("ccfl"))
        share = stage.plant.board.panel.rated_cd_m2 / 1000
        stage.ask(before).give(before * share).at(12).ask(0.8)
        if then:
            stage.at(12.05).ask(then)
        return stage.at(12 + late_s).give((then or 0.8) * share).until(30).worst_luminance_error

    assert (error(0, 9.3), error(0, 9.5)) == approx((0, 1))
    assert (error(0.4, 0.32), error(0.4, 0.45)) == approx((0, 0.5))
    assert error(0.4, 0.14, then=0.9) == approx(0)


def test_a_short_error_counts_with_as_much_of_the_following_one_as_fits_in_its_window():
    stage = Stage().at(12).give(1.0).at(12.01).give(0.6).at(12.025).give(0.5)
    assert stage.until(13).worst_luminance_error == approx((0.01 * 1.0 + 0.01 * 0.2) / 0.02)


def test_a_sliver_of_light_between_two_gaps_counts_as_part_of_half_a_window():
    stage = Stage().at(15).ask(0.6)
    for tick in range(1, 6):
        stage.at(15 + tick * 0.005).give(0.6)
    score = stage.give(1.2).at(15.032).give(0.6).scorer.score()
    assert score.worst_luminance_error == approx(0.007 / 0.01)


def test_a_window_that_stays_shut_is_no_ceiling():
    stage = Stage().ask(0.5, strobe="blink")
    stage.groups[0].pulses = PULSES._replace(window=Window(0.0, 0.01, 0))
    assert stage.give(0.25).until(20).worst_luminance_error == approx(0.5)


def test_slow_pulses_add_to_a_dip_in_the_same_window():
    stage = Stage().at(12).give(0.4).at(12.01)
    stage.groups[0].pulses = PULSES._replace(period_s=0.5)
    assert stage.give(0.5).until(13).worst_luminance_error == approx((0.2 + 0.14) / 2)

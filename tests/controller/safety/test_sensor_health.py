"""When a colour sensor is believed, and which fault is named when it is not."""

import math

import pytest
from msgspec.structs import replace

from controller import Sample
from controller.safety.sensor_health import SensorHealth, judge, problem_of, reject_sample
from controller.sensing.unmixing import Signal, Unmixed
from tests.controller.lamps import RGB, RGB_CCT

SETTLED, NEW = SensorHealth(acquired=True), SensorHealth()
UNCALIBRATED = replace(RGB, calibrated=False)
SOUND = Sample(counts=(0.0, 1e11, 5.0, 5.0), windows_s=((1.0, 1.1), (2, 3), (4, 5), (1.0, 1.05)))


def see(health, gains, config=RGB, trim=1.0, noise=0.0, blind=False, first=0, **unmixed):
    signals = tuple(Signal(first + group, gain, noise) for group, gain in enumerate(gains))
    errors = [1 - gain * trim for gain in gains]
    return judge(config, health, Unmixed(signals, **unmixed), errors, blind)


def verdict(gains, health=SETTLED, **conditions):
    """The fault once the same sample has come three times. With none, it must be believed."""
    health, _ = see(health, gains, **conditions)
    health, accepted = see(health, gains, **conditions)
    if not accepted:
        health, accepted = see(health, gains, **conditions)
    assert accepted != bool(health.fault)
    return health.fault


@pytest.mark.parametrize(
    "change",
    [
        *({"counts": (1.0, 1.0, value, 1.0)} for value in (-0.5, 1e12, math.nan)),
        {"counts": (1.0,) * 3},
        {"counts": (1.0,) * 3, "windows_s": SOUND.windows_s[:3]},
        *({"windows_s": ((0.0, end_s), *SOUND.windows_s[1:])} for end_s in (1e-6, 10.0)),
        {"windows_s": (*SOUND.windows_s[:3], (0.5, 1.0))},
        *({"range": value} for value in (-1, len(RGB.sensors[0].range_gains))),
        *({"slack_s": value} for value in (-0.1, 10.0)),
        *({"resolution": value} for value in (-0.1, math.inf)),
    ],
    ids=str,
)
def test_a_sample_with_an_impossible_figure_is_noise(change):
    assert problem_of(RGB.sensors[0], replace(SOUND, **change)) == "sensor-noise"


def test_a_sound_sample_has_only_the_problem_that_its_chip_found():
    for change in ({}, {"resolution": 0.0}, {"windows_s": ((100.0, 100.1),) * 4}):
        assert problem_of(RGB.sensors[0], replace(SOUND, **change)) == ""
    assert problem_of(RGB.sensors[0], replace(SOUND, problem="sensor-stuck")) == "sensor-stuck"


@pytest.mark.parametrize(
    ("problem", "samples"), [("sensor-noise", 1), ("sensor-reset", 1), ("sensor-stuck", 2)]
)
def test_a_chip_s_own_proof_is_named_at_once_and_other_problems_the_second_time(problem, samples):
    health = see(SETTLED, [1.0] * 3)[0]
    for _ in range(samples):
        assert health.fault == ""
        health = reject_sample(health, problem)
    assert (health.fault, health.signals) == (problem, ())


def test_a_failed_sensor_is_used_again_after_eight_good_samples_however_long_it_failed():
    health, accepted = SETTLED, []
    for _ in range(10):
        health = reject_sample(health, "sensor-stuck")
    for _ in range(9):
        health, used = see(health, [1.0] * 3)
        accepted.append((used, health.fault))
    assert accepted == [(False, "sensor-stuck")] * 7 + [(True, "")] * 2
    assert health.fault_count == 0


def test_a_failed_sensor_takes_the_name_of_its_latest_problem():
    health = replace(SETTLED, fault="sensor-zero", fault_count=0.5)
    assert reject_sample(health, "sensor-stuck").fault == "sensor-stuck"


@pytest.mark.parametrize(
    ("gain", "noise", "believed"),
    [
        (0.961, 0, True),
        (0.959, 0, False),
        (1.041, 0, False),
        (0.921, 0.01, True),
        (0.919, 0.01, False),
    ],
)
def test_a_sample_is_believed_at_once_within_the_threshold_and_its_noise(gain, noise, believed):
    assert see(SETTLED, [gain, 1.0, 1.0], noise=noise)[1] == believed


@pytest.mark.parametrize(
    ("first", "second", "noise", "believed"),
    [
        *((0.7, 0.739, 0, True), (0.7, 0.741, 0, False)),
        *((0.7, 0.769, 0.005, True), (0.7, 0.771, 0.005, False)),
        *((1.153, 1.2, 0, True), (1.151, 1.2, 0, False)),
    ],
)
def test_any_other_must_first_repeat_itself(first, second, noise, believed):
    health, accepted = see(SETTLED, [first, 1.0, 1.0], noise=noise)
    assert not accepted
    assert see(health, [second, 1.0, 1.0], noise=noise)[1] == believed


def test_one_diagnosed_sample_does_not_yet_fail_a_sensor_that_was_sound():
    health = replace(see(SETTLED, [0.5] * 3)[0], fault_count=0.0)
    health, accepted = see(health, [0.5] * 3)
    assert (health.fault, accepted) == ("", False)


def test_a_sample_of_other_groups_repeats_nothing():
    assert not see(see(SETTLED, [0.8])[0], [0.8], first=1)[1]


@pytest.mark.parametrize(("health", "samples"), [(SETTLED, 3), (NEW, 6)])
def test_samples_that_never_repeat_are_noise_but_later_at_power_up(health, samples):
    for count in range(samples):
        assert health.fault == ""
        health, _ = see(health, [0.5 + 0.2 * (count % 2), 1.0, 1.0])
    assert health.fault == "sensor-noise"


def test_the_loop_converges_until_every_error_is_within_a_quarter_of_the_threshold():
    health, states = NEW, []
    for gains in ([], [0.98, 1], [0.8, 1], [0.8, 1], [0.989, 1], [0.991, 1], [0.98, 1]):
        health, _ = see(health, gains)
        states.append((health.acquired, health.converging))
    assert states == [(False, False)] * 3 + [(False, True)] * 2 + [(True, False)] * 2


def test_an_uncalibrated_scale_is_kept_through_a_sample_that_has_none():
    health, _ = see(NEW, [1.0], scale=3.0)
    assert see(health, [])[0].scale == 3.0


@pytest.mark.parametrize(
    ("gains", "conditions", "fault"),
    [
        ([0.85, 0.75, 0.65], {}, ""),
        ([0.019, 0.0, 0.01], {}, "sensor-zero"),
        ([0.021, 0.0, 0.01], {}, "sensor-covered"),
        ([0.019, 0.0, 0.01], {"config": UNCALIBRATED, "health": NEW}, "sensor-zero"),
        # More light than LEDs can give, or light of another kind.
        ([1.24, 1.0, 1.0], {}, ""),
        ([1.26, 1.0, 1.0], {}, "stray-light"),
        ([1.34, 1.0, 1.0], {"noise": 0.01}, ""),
        ([1.36, 1.0, 1.0], {"noise": 0.01}, "stray-light"),
        ([1.55, 1.0, 1.0], {"blind": True}, ""),
        ([1.57, 1.0, 1.0], {"blind": True}, "stray-light"),
        ([1.1, 1.0, 1.0], {"wideband": 1.019}, ""),
        ([1.1, 1.0, 1.0], {"wideband": 1.021}, "stray-light"),
        ([1.1, 1.0, 1.0], {"wideband": 1.049, "noise": 0.01}, ""),
        ([1.1, 1.0, 1.0], {"wideband": 1.051, "noise": 0.01}, "stray-light"),
        ([1.1, 1.0, 1.0], {"wideband": 1.09, "blind": True}, ""),
        ([1.1, 1.0, 1.0], {"wideband": 1.11, "blind": True}, "stray-light"),
        ([0.8, 1.0, 1.0], {"wideband": 1.5}, ""),
        # A loss that is the same in every colour: within 6 % of itself, and the noise.
        ([0.8, 0.8, 0.7906], {}, "sensor-covered"),
        ([0.8, 0.8, 0.7904], {}, ""),
        ([0.8, 0.761], {"noise": 0.01}, "sensor-covered"),
        ([0.8, 0.76], {"noise": 0.01}, ""),
        ([1.1, 1.1, 1.1], {"noise": 0.01}, ""),
        ([0.8], {}, ""),
        ([0.61], {}, "sensor-covered"),
        ([0.63] * 3, {"health": NEW}, ""),
        ([0.61] * 3, {"health": NEW}, "sensor-covered"),
        ([0.8] * 3, {"revealing": True}, ""),
        ([0.8] * 3, {"health": replace(SETTLED, converging=True)}, ""),
        # White LEDs do age alike.
        ([0.63] * 3, {"config": RGB_CCT, "first": 2}, ""),
        ([0.7, 0.55, 0.58], {"config": RGB_CCT, "first": 2}, "sensor-covered"),
        # One group that gives too little.
        ([1.0, 0.26, 1.0], {}, ""),
        ([1.0, 0.24, 1.0], {}, "group-dark"),
        ([0.63, 0.24], {}, "group-dark"),
        ([0.61, 0.24], {}, "sensor-covered"),
        ([0.61, 0.26], {}, ""),
        ([0.2], {"trim": 4.0}, "group-dark"),
        # With no calibration, only a change from what the trims have learnt is judged.
        ([3.0, 0.2, 1.0], {"config": UNCALIBRATED, "health": NEW}, ""),
        ([3.0, 2.0, 2.0], {"config": UNCALIBRATED, "trim": 0.5}, ""),
        ([3.2, 2.0, 2.0], {"config": UNCALIBRATED, "trim": 0.5}, "stray-light"),
    ],
)
def test_a_lasting_error_is_named_unless_leds_could_have_made_it(gains, conditions, fault):
    assert verdict(gains, **conditions) == fault

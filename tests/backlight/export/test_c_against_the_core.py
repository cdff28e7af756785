"""Each function of the C law against the Python core, on seeded inputs and under the sanitisers.

The tolerance of each comparison is the rounding that the C is allowed.
"""

import math
import shutil
import subprocess
from pathlib import Path
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx  # noqa: PT013

from backlight.configure import configure
from backlight.export.tables import tables_of
from backlight.export.writing import header_of, write_project
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board
from boards.ntc import ohms_at
from boards.white import parse_white
from controller import Command, Drive, GroupDrive, Sample, ofb
from controller.clipping import keep_power, keep_white
from controller.colorimetry import uv_of_xy
from controller.output.dither import SpatialDither
from controller.pulses import lay_out
from controller.safety.derating import Derating, derate
from controller.sag import Sag
from controller.sensing.thermal import ThermalObserver
from controller.sensing.thermometers import ntc_c
from controller.sensing.unmixing import Signal, linearise
from controller.setpoint.fade import Setpoint
from controller.state import State
from controller.tff import look_up

ONE, MOST = 2**20, 2**29 - 1
BOARD = load_board("reference")
REMARKS = dict.fromkeys(("board", "calibration", "groups"), "")
LAW = ("control.c", "fade.c", "fixed.c", "pulses.c", "sensing.c", "thermal.c")
SANITISERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


@pytest.fixture(scope="module")
def config():
    """A unit of `reference`, which has an NTC, with the losses of a strip."""
    config = configure(BOARD, calibration_of(BOARD, 1))
    groups = [
        replace(group, loss_per_duty=5 * loss, loss_per_overlap_w=loss, loss_per_mean_w=loss / 3)
        for loss, group in zip((0.005, 0.008, 0.01), config.groups)
    ]
    return replace(config, groups=tuple(groups))


@pytest.fixture(scope="module")
def figures(config):
    return tables_of(BOARD, config)


@pytest.fixture(scope="module")
def harness(figures, tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("no C compiler is installed")
    folder = tmp_path_factory.mktemp("harness")
    write_project(folder, header_of(figures, REMARKS), tables_only=False)
    sources = [Path(__file__).with_name("harness.c"), *LAW]
    subprocess.run(["cc", *SANITISERS, "-I.", *sources, "-o", "harness"], cwd=folder, check=True)
    return folder / "harness"


@pytest.fixture
def c(harness):
    """Call a function. A float goes as a fixed-point number, and an int as it is."""

    def call(name, *values):
        words = [round(each * ONE) if isinstance(each, float) else int(each) for each in values]
        print(name, *words, file=process.stdin, flush=True)
        line = process.stdout.readline()
        assert line, "a sanitiser has stopped the harness"
        return np.array(line.split(), float) / ONE

    pipe = subprocess.PIPE
    with subprocess.Popen(harness, stdin=pipe, stdout=pipe, text=True) as process:
        call("reset")
        yield call


@pytest.fixture
def rng():
    return Random(26)


def three(rng, low, high):
    return [rng.uniform(low, high) for _ in range(3)]


def test_arithmetic_rounds_to_half_a_step_and_saturates(c, rng):
    ends = [0, 1, -1, ONE, MOST, -MOST, 2**31 - 1, -(2**31)]
    drawn = [rng.choice((1, -1)) * round(2 ** rng.uniform(0, 29)) for _ in range(2000)]
    for a, b in [*((a, b) for a in ends for b in ends), *zip(drawn[::2], drawn[1::2])]:
        product, quotient, logarithm, root = c("arithmetic", a, b) * ONE
        assert product == approx(np.clip(a * b / ONE, -MOST, MOST), abs=0.5)
        due = a * ONE / b if b else math.copysign(MOST, a)
        assert quotient == approx(np.clip(due, -MOST, MOST), abs=0.5)
        assert logarithm == approx(math.log2(max(a, 1) / ONE) * ONE, abs=4)
        assert root == approx(np.clip(a / ONE, 0, 1) ** (1 / 3) * ONE, abs=1)


def test_the_ntc_is_right_to_a_twentieth_of_a_kelvin(c, config, rng):
    for _ in range(500):
        ohms = ohms_at(config.steinhart_hart, rng.uniform(-54, 154))
        (found_c,) = c("ntc", ohms / (ohms + BOARD.ntc.series_ohm))
        assert found_c == approx(ntc_c(config.steinhart_hart, ohms), abs=0.05)
    assert c("ntc", 1.0) < -200
    assert c("ntc", 0.0) > 200


def test_feed_forward_is_right_to_a_ten_thousandth_of_a_duty(c, config, rng):
    for _ in range(500):
        junctions_c, white = three(rng, -50, 130), parse_white(f"{rng.randint(2200, 15000)}K")
        due = look_up(config, None, junctions_c, white, None).duties
        assert c("feed_forward", *junctions_c, *uv_of_xy(white)) == approx(due, 1e-4, abs=1e-4)


def test_the_integrator_keeps_the_same_rate_limit_and_bounds(c, config, figures, rng):
    tuning = replace(config.tuning, integral_gain=figures["integral_gain"], gain_boost=0.0)
    plain, signals = replace(config, tuning=tuning), [Signal(g, 1.0, 1e-4) for g in range(3)]
    for _ in range(500):
        trims = tuple(rng.choice((0.5, 5.0, rng.uniform(0.5, 5))) for _ in range(3))
        size, acquiring = rng.choice((0.01, 0.1, 2)), rng.random() < 0.5
        errors = three(rng, -size, size)
        due, _ = ofb.regulate(plain, trims, (), signals, errors, acquiring)
        assert c("integrate", *trims, *errors, acquiring) == approx(due, 5e-6)


def test_clipping_keeps_the_white_as_the_core_does(c, config, rng):
    powers_w = [group.power_w for group in config.groups]
    ceilings = [config.max_counts / config.period_counts] * 3
    for _ in range(500):
        duties, allowed = three(rng, 0.05, 3), rng.uniform(0, 1)
        due = keep_power(keep_white(duties, ceilings), powers_w, allowed * sum(powers_w))
        (level,) = c("highest_level", *duties, allowed)
        assert np.multiply(duties, min(level, 1)) == approx(due, abs=2e-5)


def test_fades_take_the_same_path(c, rng):
    command = Command(brightness=0.0, white=parse_white("D65"))
    setpoint, now_ms = Setpoint.dark(command.white), 0
    for _ in range(2000):
        if rng.random() < 0.05:
            level = rng.choice((0.0, rng.random(), rng.random() ** 4))
            white = parse_white(f"{rng.randint(2000, 12000)}K")
            change = {"white": white} if level == command.brightness else {"brightness": level}
            change = rng.choice((change, {"white": white}))
            command = command.updated(fade_s=rng.choice((0, 0.3, 2, 86_400)), **change)
        now_ms += (dt_ms := rng.randint(1, 120))
        setpoint = setpoint.follow(command, now_s := now_ms / 1000)
        found = c("fade", command.brightness, *command.white, round(command.fade_s * 1000), dt_ms)
        due = setpoint.level_at(now_s), *uv_of_xy(setpoint.white_at(now_s))
        assert found == approx(due, abs=2e-5)


@pytest.mark.parametrize("air_c", [-20.0, 35.0, 85.0, 97.0])
def test_the_junctions_and_the_derating_follow_the_core(c, config, rng, air_c):
    """The thermometer reads what the core's own model expects of it, in air that stays the same."""
    observer = ThermalObserver(config, State.new(config).thermal)
    derating, duties, fan = Derating(), [0.0] * 3, False
    for step in range(1500):
        dt_ms = rng.choice((10, 100, 100, 100)) if step else 0
        drive = Drive(tuple(GroupDrive((), (), duty) for duty in duties), (), fan)
        reading_c = air_c + observer.update(None, drive, False, dt_ms / 1000).ntc_rise_k
        due = observer.update([reading_c], drive, False, 0.0)
        derating = derate(config, derating, due, reading_c, None, (), dt_ms / 1000)
        *junctions_c, sensor_c, power, too_hot, fan = c("thermal", *duties, reading_c, dt_ms)
        assert [*junctions_c, sensor_c] == approx([*due.junctions_c, due.sensor_c], abs=0.05)
        assert power == approx(derating.factor, abs=0.005)
        assert too_hot == bool(derating.too_hot)
        assert fan == (reading_c > config.thermal.fan_on_c) or 30 < reading_c < 40.01
        if step % 200 == 0:
            duties = three(rng, 0, 1)


def test_the_trip_holds_until_it_has_cooled_and_no_reading_halves_the_power(c, config):
    def after(reading_c, dt_ms=100):
        return c("thermal", 0.0, 0.0, 0.0, float(reading_c), dt_ms)[-3:].tolist()

    assert after(25) == [1, 0, 0]
    limit_c = config.thermal.board_max_c
    assert [after(limit_c - below_k)[1] for below_k in (1, -1, 9, 11)] == [0, 1, 1, 0]
    assert after(25, 100_000) == [1, 0, 0]
    assert after(-273, 100_000) == [0.5, 0, 1]


def test_the_junction_alone_can_trip_it(c, config):
    """The board is under its own limit, and blue's duty is far beyond anything real."""
    assert c("thermal", 0.0, 0.0, 8.0, config.thermal.board_max_c - 15, 1000)[-2] == 1


def test_pulses_have_the_same_counts_and_phases(c, config, rng):
    config = replace(config, current_dimming=1.0)
    dithers = [SpatialDither(config, group, ()) for group in range(3)]
    dark = GroupDrive((0,) * 16, (63,) * 16, 0.0)
    for _ in range(300):
        duties = [10 ** rng.uniform(-2.5, 0.02) for _ in range(3)]
        c("reset")
        found = c("pulses", *duties)
        phases, counts = found[3:6] * ONE, found[6:].reshape(3, 16) * ONE
        due = [each.codes(duty * each.full, dark, False) for each, duty in zip(dithers, duties)]
        assert found[:3] == approx([codes.duty for codes in due], abs=1.1 / dithers[0].full)
        assert np.abs(counts - [codes.greyscale for codes in due]).sum(axis=1).max() <= 1
        if sum(duties) < 0.95:  # Beyond that the core also keeps wrapped pulses from meeting.
            assert tuple(phases) == lay_out("packed", found[:3], (0, 0, 0), config.last_phase)


def test_the_groups_take_as_much_from_each_other(c, config, rng):
    for _ in range(300):
        duties, sag = three(rng, 0.02, 1), Sag(config, ())
        phases = [rng.randrange(int((1 - duty) * 4096) + 1) for duty in duties]
        sag.update(duties, phases)
        assert c("losses", *duties, *phases) == approx(sag.state, abs=1e-5)


def test_unmixing_is_right_to_a_part_in_two_thousand(c, config, figures, rng):
    (sensor,) = config.sensors
    for _ in range(300):
        junctions_c, sensor_c = three(rng, -20, 120), rng.uniform(-20, 100)
        duties = np.multiply(three(rng, 0.2, 1), 10 ** rng.uniform(-1.3, 0))
        expected = np.column_stack(
            [
                duty * group.xyz.at(at_c)[1] * np.array(response.at(at_c))
                for duty, group, response, at_c in zip(
                    duties, config.groups, sensor.response, junctions_c
                )
            ]
        )
        counts = [round(each) for each in expected @ three(rng, 0.6, 1.1)]
        sample = Sample(counts=tuple(counts), range=figures["sensor_range"])
        linear = linearise(sensor, sample, sensor_c)
        gains = np.linalg.solve(expected[:3], linear[:3])
        due = [*gains, linear[3] / (expected[3] @ gains)]
        assert c("unmix", *counts, sensor_c, *duties, *junctions_c) == approx(due, 1 / 2000)


@pytest.mark.parametrize(
    ("sample", "believed"),
    [
        pytest.param((0.99, 1.01, 0.98, 1.0), [1, 1, 1, 1], id="drift"),
        pytest.param((0.9, 0.8, 0.7, 1.0), [0, 0, 1, 1], id="sudden ageing"),
        pytest.param((0.8, 0.8, 0.8, 1.0), [0, 0, 0, 0], id="covered"),
        pytest.param((1.3, 1.1, 1.0, 1.2), [0, 0, 0, 0], id="foreign light"),
        pytest.param((1.0, 0.1, 1.0, 1.0), [0, 0, 0, 0], id="a dead group"),
    ],
)
def test_a_surprise_is_believed_only_if_it_lasts_and_looks_like_leds(c, sample, believed):
    assert c("judge", 1.0, 1.0, 1.0, 1.0) == 1
    assert [c("judge", *sample)[0] for _ in believed] == believed
    assert [c("judge", 1.0, 1.0, 1.0, 1.0)[0] for _ in range(5)][-1] == 1


def test_no_input_overflows_or_takes_a_duty_or_a_trim_out_of_range(c, rng):
    def share():
        return rng.choice((0.0, 1.0, 1e-6, -1.0, 500.0, rng.random(), rng.random()))

    command = None
    for step in range(4000):
        if step % 20 == 0:
            command = share(), share(), share(), rng.choice((0, 0, 500, 2**31 - 1))
            reading_c = rng.choice((-500.0, -54.0, 25.0, 25.0, 95.0, 154.0, 500.0))
        if step % 10 == 0:
            counts = [rng.choice((0, 2**26, round(2 ** rng.uniform(15, 26)))) for _ in range(4)]
        found = c("loop", *command, rng.choice((0, 1, 500, 2**31 - 1)), reading_c, *counts)
        assert 0 <= found[:3].min() <= found[:3].max() <= 1
        assert 0.5 <= found[3:].min() <= found[3:].max() <= 5

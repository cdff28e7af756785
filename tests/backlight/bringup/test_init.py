"""`backlight init`, and the boards that it offers."""

import itertools
import os
import pty
import subprocess
import sys
from typing import get_args
from xml.etree import ElementTree

import pytest

from backlight.bringup.board_file import Answers, board_text, write_board
from backlight.bringup.discovery import find_chips
from backlight.bringup.probe.procedure import probe
from backlight.cli import init
from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from benchmarks.makers import board_from, steps
from boards.errors import InputError
from boards.load import SHIPPED, load_board
from boards.reading.validation import shipped_names
from sim.rig import Rig
from tests.standins.daemon import MAIN, backlight
from tests.system.runs import between, error, lasting

DRIVERS = ("pca9685", "tlc59711", "tlc5940", "pwm")
THERMOMETERS = ("ntc", "tmp117", "mcp9808", "none")
LEDS, SENSORS = ("rgb", "rgbw", "tunable-white"), ("opt4048", "tcs34725", "none")
# Two orthogonal Latin squares of order 4 put every pair of choices into 16 boards.
PAIRWISE = [
    (DRIVERS[row], LEDS[(row ^ column) % 3], SENSORS[((0, 2, 3, 1)[row] ^ column) % 3], thermometer)
    for row in range(4)
    for column, thermometer in enumerate(THERMOMETERS)
]
ON_A_PICO = [("pico", "rgb+cct", "opt4048", "ntc"), ("pico", "white", "tcs34725", "tmp117")]


@pytest.mark.parametrize("answers", PAIRWISE + ON_A_PICO, ids="-".join)
@pytest.mark.sampled(4)
def test_it_probes_calibrates_and_runs(answers, unit_seed):
    """In a cool room and briefly. `python -m benchmarks.makers init` warms every combination."""
    board = board_from(*answers)
    assert [each for each in probe(board, Rig(board, unit_seed).buses) if each.problem] == []
    calibration = calibrate_unit(board, unit_seed, two_point=False, judged=True)
    script = Scenario(duration_s=30, event=tuple(steps((1, 0.5, 0.2, 0.1), 10, 5)))
    run, rows = Run(board, calibration, script, unit_seed), []
    run.observer.trace(0, rows.append)
    run.advance()
    assert not run.faults_seen
    if answers[1].startswith("rgb") and answers[2] != "none":
        # This TLC5940 is latched from a GPIO pin, which now and then spoils one PWM period.
        flashes = answers[0] == "tlc5940"
        assert run.observer.result().worst_delta_uv <= (0.012 if flashes else 0.004)
        if flashes:
            assert max(map(error, lasting(between(rows, 10, 30), 0.005))) <= 0.004


def test_with_no_sensor_the_meter_finds_what_slow_switches_add_to_each_pulse():
    """Left at the datasheet's figure, this unit is Δu'v' 0.01 out at a twentieth, and refused."""
    board = board_from("pca9685", "rgb", "none", "tmp117")
    script = Scenario(duration_s=20, event=(Event(at_s=0, brightness=0.05, white="D65"),))
    run = Run(board, calibrate_unit(board, 3010, two_point=False, judged=True), script, 3010)
    run.advance()
    assert run.observer.result().worst_delta_uv < 0.004


def test_no_file_is_over_thirty_lines():
    choices = (init.Driver, init.Colours, init.Sensor, init.Thermometer)
    for answers in itertools.product(*map(get_args, choices)):
        lines = board_text("mine", Answers(*answers)).splitlines()
        assert sum(bool(line.partition("#")[0].strip()) for line in lines) <= 30


def test_with_no_terminal_it_takes_flags_and_never_overwrites(tmp_path):
    file = tmp_path / 'my "strip".toml'
    done = backlight("init", file, "--volts", 24, "--watts", 26, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    board, text = load_board(file), file.read_text("utf-8")
    assert (board.name, board.supply.voltage_v) == ('my "strip"', 24)
    assert sum(map(board.power_w, board.groups.values())) == pytest.approx(26, rel=0.03)
    again = backlight("init", file, stdin=subprocess.DEVNULL)
    assert (again.returncode, file.read_text("utf-8")) == (2, text)


@pytest.mark.parametrize("driver", get_args(init.Driver))
def test_each_driver_takes_the_colours_that_it_has_outputs_for(driver, tmp_path):
    counts = {"rgb": 3, "rgbw": 4, "rgb+cct": 5, "tunable-white": 2, "white": 1}
    for leds in get_args(init.Colours):
        file = tmp_path / f"{leds}.toml"
        if (driver, leds) == ("pwm", "rgb+cct"):
            with pytest.raises(InputError, match="up to four groups"):
                write_board(file, Answers(driver, leds))
            assert not file.exists()
        else:
            write_board(file, Answers(driver, leds))
            assert len(load_board(file).groups) == counts[leds]


def test_a_full_disk_leaves_no_file(tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        with pytest.raises(InputError, match=r"mine\.toml: .* Free some space"):
            write_board(tmp_path / "mine.toml", Answers())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == []


def test_at_a_terminal_it_asks_and_asks_again(tmp_path):
    ours, theirs = pty.openpty()
    os.write(ours, b"tlc9999\ntlc59711\nrgbw\n\n\n\n3\ntcs34725\nnone\n")
    command = [sys.executable, "-c", MAIN, "init", tmp_path / "mine.toml", "--no-scan"]
    done = subprocess.run(command, stdin=theirs, capture_output=True, text=True, timeout=60)
    os.close(ours)
    os.close(theirs)
    assert done.returncode == 0, done.stderr
    board = load_board(tmp_path / "mine.toml")
    assert (board.driver["chip"], board.groups["white"].led_count) == ("tlc59711", 3)


def test_it_finds_what_is_on_the_bus():
    rig = Rig(load_board("strip"))
    assert find_chips(rig.i2c, rig.timeline) == {"pca9685": 0x40, "opt4048": 0x44, "tmp117": 0x48}


def test_check_says_when_a_map_rules_out_stagger_and_when_the_rating_is_too_high(tmp_path):
    text = (SHIPPED / "starter.toml").read_text("utf-8") + "[panel]\nrated_cd_m2 = 5000\n"
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    said = backlight("check", tmp_path / "mine.toml").stdout
    assert "cannot be staggered: red, green and blue share a TLC5940" in said
    assert "panel.rated_cd_m2 is 5000" in said


@pytest.mark.parametrize("name", shipped_names(SHIPPED))
def test_the_wiring_picture_has_every_pin(tmp_path, name):
    from backlight.bringup.wiring import draw_wiring

    board = load_board(name)
    draw_wiring(board, tmp_path / "w.svg")
    words = "".join(ElementTree.parse(tmp_path / "w.svg").getroot().itertext())
    for pin in board.pins.outputs | board.pins.inputs | board.pins.pwms:
        inside_a_pico = board.on_pico and pin in ("arm", "heartbeat", "enable")
        assert inside_a_pico or pin.upper() in words
    assert all(f"{name}: " in words for name in board.groups) or board.lamp

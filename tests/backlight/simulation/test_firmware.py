"""`simulate --firmware`, with a program that is good, and bad in every way."""

import csv
import json
import math
import os
import shlex
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from backlight import Simulation
from backlight.acceptance.unit import UnitUnderTest
from backlight.calibration.data.files import save_calibration
from backlight.calibration.data.model import from_board_file
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.served import ServedUnit
from boards.load import load_board
from hal.bus import HardwareError
from hal.link.messages import WANTED, Code, Greeting, Operation

pytestmark = pytest.mark.skipif(os.name != "posix", reason="--firmware needs POSIX")

STEP = """duration_s = 13
[[event]]
at_s = 0
brightness = 0.6
[[event]]
at_s = 11
brightness = 0.15
white = "D50"
[[event]]
at_s = 12.5
over_s = 0.2
white = "D65"
[[event]]
at_s = 12.7
on = false
"""
LIMIT = "--limit", "worst_luminance_error=0.6"


def firmware(vice="none", board="strip"):
    greeting = Greeting.of(load_board(board)).pack().hex()
    script = Path(__file__).with_name("tiny_firmware.py")
    return shlex.join([sys.executable, "-IS", str(script), greeting, vice])


@pytest.fixture
def simulate(command, tmp_path):
    def run(program, *flags, scenario=STEP):
        (tmp_path / "s.toml").write_text(scenario)
        flags = "--board", "strip", "--calibration", "none", "--json", *flags
        code, out, error = command("simulate", "s.toml", "--firmware", program, *flags)
        return code, out and json.loads(out), error

    return run


def is_running(pid):
    """A process that has ended may wait a while for whoever inherited it."""
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] not in "ZX"


def test_it_is_told_the_commands_and_what_it_prints_is_stamped(simulate, tmp_path):
    code, found, error = simulate(firmware(), *LIMIT, "--trace", "t.csv", "--vcd", "w.vcd")
    assert (code, found["passed"], found["mode"]) == (0, True, "firmware")
    told = [line for line in found["stderr"] if line["text"][1] == ":"]
    assert [line["text"] for line in told] == [
        "1: 0.60 0.3127 0.3290 0",
        "2: 0.15 0.3457 0.3585 0",
        "3: 0.15 0.3127 0.3290 0.2",
        "4: 0.00 0.3127 0.3290 0",
    ]
    assert [line["at_s"] for line in told] == pytest.approx([0, 11.05, 12.55, 12.75], abs=0.06)
    assert "s] 2: 0.15" in error
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert float(rows[115]["duty_green"]) == pytest.approx(0.0375, abs=0.002)
    assert "SDA" in (tmp_path / "w.vcd").read_text()


@pytest.mark.parametrize("vice", ["dark", "blink", "late", "lie"])
def test_bad_light_fails_whatever_the_firmware_says(simulate, vice):
    code, found, _ = simulate(firmware(vice), *LIMIT)
    assert (code, found["problem"]) == (1, None)
    assert found["worst_luminance_error"] > 0.85
    assert found["judged_share"] == pytest.approx(3 / 13, abs=0.01)


@pytest.mark.parametrize(
    ("program", "says"),
    [
        (firmware("crash"), "crashed with signal 6"),
        (firmware("quit"), "exited with status 0 at 2.0"),
        (firmware("chatter"), r"no frame ('temperature is 25\n"),
        (firmware("misuse"), "misused a chip at 2.0"),
        (firmware("peek"), "asked for the colorimeter"),
        (firmware("rude"), "before its greeting"),
        (firmware("deaf"), "does not read the replies"),
        (firmware(board="reference"), "wrong greeting at 0.000 s: the other end has board 'ref"),
        ("echo hello", "exited with status 0, having written no frame ('hello"),
        ("yes", "no frame"),
        ("cat /dev/zero", "no frame"),
        ("sh -c 'exec >&-; sleep 100'", "closed its standard output"),
        ("sh -c 'sleep 100 & exit 3'", "exited with status 3"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_run_that_breaks_off_fails_with_no_limits_and_says_why(simulate, program, says):
    code, found, error = simulate(program, "--junit", "j.xml")
    assert (code, found["passed"]) == (1, False)
    assert says in found["problem"]
    assert found["problem"] in error
    assert ElementTree.parse("j.xml").find(".//failure").get("message") == found["problem"]


@pytest.mark.parametrize("program", [firmware("spin"), "cat", "sh -c 'yes >&2'"], ids=range(3))
def test_a_hang_is_found_however_busy_it_looks(simulate, program):
    code, found, _ = simulate(program, "--firmware-timeout", 0.3)
    assert (code, "hung" in found["problem"]) == (1, True)
    assert len(found["stderr"]) <= 1000


def test_a_hang_leaves_no_process_behind(simulate):
    _, found, _ = simulate(firmware("hang"), "--firmware-timeout", 1.5)
    assert "did not advance the plant" in found["problem"]
    assert not any(map(is_running, found["stderr"][-1]["text"].split()))


def test_in_automatic_mode_it_is_told_the_room_s_level():
    """The reference board's curve gives 30 % at 300 lux, and everything in sunlight."""
    events = Event(at_s=0, auto=True), Event(at_s=1, ambient_lux=100_000)
    unit = ServedUnit(load_board(), None, Scenario(duration_s=60, event=events), 1, print)
    levels = []
    for _ in range(3):
        levels.append(WANTED.unpack(unit.perform(Operation(Code.WANTED)))[0])
        unit.rig.timeline.sleep(7)
    assert levels == pytest.approx([0.3, 0.3 * math.exp(0.15 * 4), 1], rel=0.04)


def test_a_stalled_loop_is_one_that_oversleeps(simulate):
    stall = 'duration_s = 3\n[[event]]\nat_s = 0.0002\nfault = "loop-stall"\nfor_s = 1.5\n'
    _, found, _ = simulate(firmware(), scenario=stall)
    assert (found["passed"], found["stderr"][0]["at_s"] >= 1.5) == (True, True)


def test_each_unit_of_a_fleet_gets_its_own_command(simulate):
    program = f"sh -c 'test {{seed}}$BACKLIGHT_SEED != 55 && exec \"$@\"' - {firmware()}"
    code, found, _ = simulate(program, "--units", 2, "--seed", 4, "--yield", 0.5)
    assert (code, found["units_passed"]) == (1, 1)
    assert found["problem"].startswith("Seed 5: The firmware exited with status 1")


def test_a_report_sets_it_beside_ours(simulate, tmp_path):
    _, found, _ = simulate(firmware(), "--report", "r.html")
    assert list(found["modes"]) == ["firmware", "ofb+tff"]
    assert "firmware" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("program", "flags", "says"),
    [
        ("fw/absent", [], "Build it first"),
        ("s.toml", [], "make it executable"),
        ("", [], "is empty"),
        ("cat 'x", [], "No closing quotation"),
        ("cat", ["--regulator", "integral"], "takes no regulator"),
        ("cat", ["--pulses", "aligned"], "control.pulses changes our controller"),
        ("cat", ["--firmware-timeout", "nan"], "--firmware-timeout is nan"),
    ],
)
def test_a_mistake_is_refused_before_the_run(simulate, program, flags, says):
    code, _, error = simulate(program, *flags)
    assert (code, says in error) == (2, True)


def test_the_fixture_s_rig_takes_a_firmware(tmp_path):
    board = load_board("strip")
    save_calibration(tmp_path / "calibration.json", from_board_file(board))
    with UnitUnderTest("strip", "sim", state_dir=tmp_path, firmware=firmware()).running() as rig:
        assert rig.measure().xy is None
        rig.set(0.5, "D65")
        rig.wait(1)
        assert rig.measure().luminance == pytest.approx(board.panel.rated_cd_m2 / 2, rel=0.5)
        assert rig.time_s == pytest.approx(1.6, abs=0.2)


def test_a_simulation_takes_a_firmware():
    limits = {"worst_luminance_error": 0.6}
    with Simulation("strip", calibration="none", firmware=firmware(), limits=limits) as sim:
        sim.set(brightness=0.4)
        before = sim.run(11)["duty_green"][-1]
        sim.set(brightness=0.2)
        assert (before, sim.run(1)["duty_green"][-1]) == pytest.approx((0.1, 0.05), abs=0.002)
        assert sim.summary()["passed"]
        with pytest.raises(ValueError, match="our own controller"):
            sim.drive(None)
    with pytest.raises(HardwareError, match=r"crashed(.|\n)*about to misbehave"):
        Simulation("strip", calibration="none", firmware=firmware("crash")).run(5)

import errno
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from msgspec.structs import replace

from backlight.calibration.data.files import load_calibration, save_calibration
from backlight.calibration.data.provenance import made_for, misfit
from backlight.cli.main import main
from backlight.storage import claim
from boards.load import load_board
from sim import rig as rigs
from tests.backlight.calibration.desk import BOARD, calibrated, is_dark

QUICK = ("--bus", "sim", "--one-point")


@pytest.fixture(scope="module")
def unit_1():
    """Made before `calibrate` changes anything, since other tests share it."""
    return calibrated()


@pytest.fixture
def calibrate(monkeypatch, tmp_path, capsys):
    """Runs the command in a folder of its own. `rigs` collects the units that it made."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    # Each output's shortest pulse takes a third of a run, and has tests of its own.
    monkeypatch.setattr("backlight.calibration.steps.on_times.pair_count", lambda board: 0)
    monkeypatch.setenv("PATH", str(tmp_path))  # So that only a stand-in can be spotread.

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["backlight", "calibrate", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    run.rigs, make = [], rigs.Rig.__init__

    def keep(rig, *arguments):
        make(rig, *arguments)
        run.rigs.append(rig)

    monkeypatch.setattr(rigs.Rig, "__init__", keep)
    return run


def test_a_match_is_saved_reported_kept_by_the_next_run_and_renewed(calibrate, tmp_path):
    status, out, err = calibrate(*QUICK, "--match", "--report", "page.html", "--json")
    summary = json.loads(out)
    path = tmp_path / "state/backlight/sim-reference-1/calibration.json"
    assert (status, summary["simulated"], summary["file"]) == (0, True, str(path))
    assert "min left" in err
    assert [check["white"] for check in summary["checks"]] == ["9000K", "D65", "4000K", "9000K"]
    before, after = summary["uniformity"].values()
    assert after["worst_delta_uv"] < 0.002 < before["worst_delta_uv"]
    assert (tmp_path / "page.html").read_text().count('"type":"heatmap","z"') == 5 * 2
    assert 'class="verdict good"><h2>The white is true' in (tmp_path / "page.html").read_text()
    first = load_calibration(path, BOARD)
    assert (misfit(first, BOARD, 1), first.spectral, first.places) == ("", True, 0)

    status, out, _ = calibrate(*QUICK)
    assert "Δu'v'" in out
    assert "was kept from the last calibration" in out
    assert load_calibration(path.with_name("calibration.previous.json"), BOARD) == first
    for name, group in load_calibration(path, BOARD).groups.items():
        assert group.dot_correction == pytest.approx(first.groups[name].dot_correction, abs=1)

    status, out, _ = calibrate("--bus", "sim", "--rematch")
    assert (status, "Outputs of red" in out) == (0, True)
    assert load_calibration(path, BOARD).rematched


class Typist(io.StringIO):
    """Types what the simulated panel shows, as a person with a perfect meter would."""

    def __init__(self, units):
        super().__init__()
        self.units = units

    def readline(self, size=-1):
        return "XYZ {:.4f} {:.4f} {:.4f}\n".format(*self.units[-1].plant.xyz).replace(".", ",")


def test_typed_readings_calibrate(calibrate, monkeypatch):
    monkeypatch.setattr("sys.stdin", Typist(calibrate.rigs))
    status, out, _ = calibrate(*QUICK, "--meter", "prompt", "--output", "unit.json", "--json")
    assert (status, json.loads(out)["instrument"]) == (0, "typed readings")
    assert max(check["delta_uv"] for check in json.loads(out)["checks"]) < 0.001


def stand_in(folder, script):
    (folder / "spotread").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "spotread").chmod(0o755)


def test_spotread_is_run_with_the_users_arguments(calibrate, monkeypatch, tmp_path):
    stand_in(tmp_path, 'echo "$4" > arguments; read line < light; echo "$line"')
    start = subprocess.Popen

    def show_the_light(*arguments, **options):
        xyz = "{:f} {:f} {:f}".format(*calibrate.rigs[-1].plant.xyz)
        (tmp_path / "light").write_text(f" Result is XYZ: {xyz}, D50 Lab: 0 0 0\n")
        return start(*arguments, **options)

    monkeypatch.setattr(subprocess, "Popen", show_the_light)
    status, out, _ = calibrate(*QUICK, "--spotread=-X 'my led.ccss'", "--json")
    assert (status, json.loads(out)["instrument"]) == (0, "spotread")
    assert max(check["delta_uv"] for check in json.loads(out)["checks"]) < 0.001
    assert (tmp_path / "arguments").read_text() == "my led.ccss\n"


@pytest.mark.parametrize(
    ("meter", "typed", "cause"),
    [
        ("prompt", "0 0 0\n", "Input ended before red, cold"),
        ("prompt", "0 0 0\nxyY 0.15 0.03 40\n", "colour of blue"),
        ("spotread", "", "spotread is not installed"),
    ],
)
def test_a_failed_run_changes_nothing_and_leaves_the_panel_dark(
    calibrate, monkeypatch, tmp_path, meter, typed, cause
):
    (tmp_path / "unit.json").write_text("precious")
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    status, out, err = calibrate(*QUICK, "--meter", meter, "--output", "unit.json", "--json")
    assert (status, out) == (1, "")
    assert cause in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    assert is_dark(calibrate.rigs[-1])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_dark_even_a_board_with_no_heartbeat(
    calibrate, monkeypatch, tmp_path, number
):
    def interrupt(bench, all_on, look):
        bench.show(all_on, 1)
        signal.raise_signal(number)

    monkeypatch.setattr("backlight.calibration.measuring.warming.warm", interrupt)
    assert not load_board("minimal").tlc5940.heartbeat
    before = signal.signal(number, signal.default_int_handler)
    status, _, err = calibrate("--bus", "sim", "--board", "minimal", "--output", "unit.json")
    signal.signal(number, before)
    assert (status, "Nothing was changed" in err) == (1, True)
    assert not list(tmp_path.iterdir())
    assert is_dark(calibrate.rigs[-1])


@pytest.mark.parametrize("meter", ["prompt", "spotread"])
def test_a_kill_while_waiting_for_the_meter_ends_the_process_and_its_child(tmp_path, meter):
    stand_in(tmp_path, "echo $$ > pid; exec /bin/sleep 100")
    arguments = ["calibrate", *QUICK, "--meter", meter, "--output", "unit.json"]
    with subprocess.Popen(
        [sys.executable, "-c", "from backlight.cli.main import main; main()", *arguments],
        cwd=tmp_path,
        env=os.environ | {"PATH": str(tmp_path)},
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        said, pid, deadline_s = b"", tmp_path / "pid", time.monotonic() + 60
        while meter == "prompt" and b"press Enter: " not in said and process.poll() is None:
            said += process.stderr.read1()
        while meter == "spotread" and not (pid.exists() and pid.read_text()):
            assert time.monotonic() < deadline_s
            time.sleep(0.05)
        process.terminate()
        assert process.wait(60) == 1
        assert process.stderr.read().endswith(b"Interrupted by SIGTERM.\nNothing was changed.\n")
    if meter == "spotread":
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid.read_text()), 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--output absent/unit.json", "no folder"),
        ("--output .", "not a regular file"),
        ("--luminances t.csv --output t.csv", "already uses"),
        ("--luminances t.csv --report t.csv", "already uses"),
        ("--output a --report a", "already uses"),
        ("--state-dir t.csv", "not a folder"),
        ("--rematch", "no calibration to re-match"),
        ("--rematch --match", "sensor alone"),
        ("--match --meter none", "needs a meter"),
        ("--match --board ccfl", "no dot correction"),
        ("--readings t.csv --meter prompt", "stands in for a meter"),
        ("--spotread='-X", "cannot be split"),
        ("--places 4 --meter none --board strip", "needs a meter"),
        ("--places 4", "one place is enough"),
        ("--bus usb", "must be linux, sim"),
    ],
)
def test_bad_input_is_refused_before_any_light(calibrate, tmp_path, arguments, cause):
    (tmp_path / "t.csv").write_text("red\n" + "80\n" * 16)
    status, _, err = calibrate("--bus", "sim", *arguments.split())
    assert (status, cause in err) == (2, True)
    assert all(rig.timeline.time_s == 0 for rig in calibrate.rigs)


def test_it_will_not_run_beside_the_daemon(calibrate, tmp_path):
    with claim(tmp_path):
        status, _, err = calibrate(*QUICK, "--state-dir", ".")
    assert (status, "Stop it first" in err) == (1, True)


def test_a_touch_up_needs_a_calibration_and_keeps_its_match(calibrate, unit_1):
    status, _, err = calibrate("--bus", "sim", "--touch-up")
    assert (status, "no calibration to touch up" in err) == (2, True)
    path, before = Path("unit.json"), unit_1
    save_calibration(path, before)
    status, out, _ = calibrate("--bus", "sim", "--touch-up", "--output", "unit.json")
    assert (status, out.startswith("Touched up"), "a tint of Δu'v' 0.000" in out) == (0, True, True)
    after = load_calibration(path, BOARD)
    assert after.touched_up
    for old, new in zip(before.groups.values(), after.groups.values()):
        assert new.dot_correction == old.dot_correction
        assert new.xyz_at(25)[1] == pytest.approx(old.xyz_at(25)[1], rel=0.02)


def test_a_touch_up_of_another_unit_says_so_in_its_verdict(calibrate, unit_1):
    save_calibration(Path("unit.json"), replace(unit_1, made_for=made_for(BOARD, 3)))
    calibrate("--bus=sim", "--touch-up", "--output=unit.json", "--report=page.html")
    block = Path("page.html").read_text().partition('class="verdict')[2].partition("</section>")[0]
    assert "made for simulated unit 3, but this is simulated unit 1" in block
    assert ("Tint from ageing, removed" in block, "The white is true" in block) == (True, False)
    assert misfit(load_calibration(Path("unit.json"), BOARD), BOARD, 1)


def no_space(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_is_found_before_any_light(calibrate, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "fsync", no_space)
    status, _, err = calibrate(*QUICK, "--output", "unit.json")
    assert (status, err.startswith("unit.json: cannot be written (No space left")) == (1, True)
    assert (calibrate.rigs[0].timeline.time_s, list(tmp_path.iterdir())) == (0, [])


def test_a_result_that_cannot_be_saved_is_kept_elsewhere(calibrate, unit_1, monkeypatch, tmp_path):
    save_calibration(Path("unit.json"), unit_1)
    monkeypatch.setattr("backlight.calibration.data.files.write_atomically", no_space)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    status, _, err = calibrate("--bus", "sim", "--touch-up", "--output", "unit.json")
    (spare,) = tmp_path.glob("calibration-*.json")
    assert (status, str(spare) in err) == (1, True)
    assert load_calibration(spare, BOARD).touched_up
    assert load_calibration(Path("unit.json"), BOARD) == unit_1

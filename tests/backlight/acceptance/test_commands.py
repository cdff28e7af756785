"""`backlight accept` and the pytest plugin, run as their users run them."""

import json
import os
import subprocess
import sys

import pytest

from backlight.calibration.data.files import save_calibration
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board

BACKLIGHT = [sys.executable, "-c", "from backlight.cli.main import main; main()"]
USERS_TEST = """
def test_white(backlight_rig):
    assert backlight_rig.board.name == "minimal"
    assert backlight_rig.measure().xy is None
    backlight_rig.set(brightness=0.5, white="D65")
    backlight_rig.wait(5)
    assert backlight_rig.measure().delta_uv("D65") < 0.003
"""


@pytest.fixture
def run(tmp_path):
    def run(*command, **variables):
        environment = os.environ | {"XDG_STATE_HOME": str(tmp_path)} | variables
        return subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env=environment, timeout=300
        )

    return run


def test_accept_passes_a_sound_unit_whatever_pytest_set_up_is_around(run, tmp_path):
    (tmp_path / "conftest.py").write_text("raise SystemExit(9)")
    done = run(*BACKLIGHT, "accept", "--bus", "sim", "--json", PYTEST_ADDOPTS="-k nothing")
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert report["ok"] is report["simulated"] is report["calibrated"] is True
    names = {test["test"] for test in report["tests"] if test["result"] == "passed"}
    assert names >= {"step-response", "settling", "clipping", "heartbeat"}
    assert all(f["value"] <= f["limit"] for test in report["tests"] for f in test["figures"])
    assert [path.name for path in tmp_path.iterdir()] == ["conftest.py"]


def test_accept_fails_a_unit_that_no_longer_matches_its_calibration(run, tmp_path):
    board = load_board("reference")
    save_calibration(tmp_path / "calibration.json", calibration_of(board, 1, two_point=False))
    run(*BACKLIGHT, "check", "--copy", "shaded.toml")
    shaded = tmp_path / "shaded.toml"
    shaded.write_bytes(shaded.read_bytes().replace(b"lux_per_cd_m2 = 12", b"lux_per_cd_m2 = 4"))
    done = run(*BACKLIGHT, "accept", "--bus", "sim", "--board", shaded, "--state-dir", ".")
    assert done.returncode == 1
    assert "FAILED   settling" in done.stdout
    assert "NOT accepted" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "says"),
    [(["--bus", "usb"], "must be linux, sim"), (["--bus", "sim", "--state-dir", "no"], "no such")],
)
def test_accept_refuses_bad_input_in_one_line(run, arguments, says):
    done = run(*BACKLIGHT, "accept", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert says in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_user_s_own_test_gets_a_running_rig(run, tmp_path):
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    plugin = ["-p", "backlight.acceptance.plugin", "--backlight-board", "minimal"]
    done = run(sys.executable, "-m", "pytest", *plugin, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    assert "1 passed" in done.stdout, done.stdout


def test_the_plugin_loads_nothing_until_its_fixture_is_used(run):
    script = "import sys, backlight.acceptance.plugin; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", script).stdout.split())
    assert "backlight.acceptance.plugin" in loaded
    assert not loaded & {"numpy", "msgspec", "simpy", "boards", "controller", "hal"}

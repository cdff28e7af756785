"""A wheel holds everything that a run needs."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from backlight.calibration.data.files import save_calibration
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board

ROOT = Path(__file__).parents[1]


def test_a_wheel_exports_and_simulates_from_another_folder(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
        assert "backlight/dashboard/static/index.html" in archive.namelist()
    # Without the site module, the checkout's own editable install is out of sight.
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    code = "from backlight.cli.main import main; main()"

    def backlight(*arguments):
        done = subprocess.run(
            [sys.executable, "-S", "-c", code, *arguments, "--calibration", "unit.json"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr

    save_calibration(tmp_path / "unit.json", calibration_of(load_board(), 1))
    backlight("export", "fw", "--bus", "sim")
    firmware = []
    if shutil.which("make") and shutil.which("cc"):
        subprocess.run(["make", "-s", "-C", tmp_path / "fw", "CFLAGS=-O0"], check=True)
        firmware = ["--firmware", "fw/firmware"]
    backlight("simulate", "fade-out", *firmware, "--mode", "ofb+tff", "--report", "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text("utf-8")

"""The real daemon against `hil serve --lockstep`, over two pseudo-terminals."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from backlight.calibration.data.files import save_calibration
from backlight.simulation.calibrating import calibrate_unit
from benchmarks.cable import Cable
from boards.load import load_board

BACKLIGHT = [sys.executable, "-c", "from backlight.cli.main import main; main()"]
DURATION_S = 600


def measure():
    with tempfile.TemporaryDirectory() as name, closing(Cable(Path(name), 12_000_000)) as cable:
        folder = Path(name)
        save_calibration(folder / "calibration.json", calibrate_unit(load_board(), 1))
        (folder / "still.toml").write_text(f"duration_s = {DURATION_S}")
        serve = [
            "hil",
            "serve",
            folder / "still.toml",
            "--lockstep",
            "--json",
            "--port",
            cable.ends[1],
        ]
        run = [
            "run",
            "--bus",
            f"serial:{cable.ends[0]}",
            "--state-dir",
            folder,
            "--listen",
            "127.0.0.1:0",
        ]
        quiet, start_s = {"stderr": subprocess.DEVNULL}, time.perf_counter()
        with subprocess.Popen([*BACKLIGHT, *run], **quiet) as daemon:
            try:
                done = subprocess.run([*BACKLIGHT, *serve], stdout=subprocess.PIPE, **quiet)
            finally:
                daemon.kill()
        taken_s = time.perf_counter() - start_s
    assert json.loads(done.stdout)["worst_delta_uv"] < 0.002
    yield "Time simulated in lock-step, against the wall's", DURATION_S, "s", taken_s, "≥ 10"

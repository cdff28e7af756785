"""The daemon's speed and size.

Start-up and memory are of the real `backlight run --bus linux` on the tests' stand-in Pi, with the
plant in another process. That stand-in turns each ioctl into several trips over a socket, so
deadlines and commands are timed on `--bus sim`. CPU is given for both, and the work of either
counts against the daemon.
"""

import compileall
import http.client
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from backlight.daemon.options import PRIORITY
from benchmarks import Figure
from tests.standins.daemon import eventually, running
from tests.standins.pi import wired_pi

_ROOT = Path(__file__).parents[1]
_STARTS, _COMMANDS, _CLIENTS = 7, 400, 4
_REST_S = _PHASE_S = 15.0
_BARE_LOOP = f"""
import os, time
try:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param({PRIORITY}))
except OSError:
    pass
late, due_s = [], time.perf_counter()
for _ in range({round(_PHASE_S / 0.01)}):
    due_s = max(due_s + 0.01, time.perf_counter() + 0.001)
    time.sleep(max(due_s - time.perf_counter(), 0))
    late.append(time.perf_counter() - due_s)
print(late)
"""
_API_LOAD = """
import http.client, sys
links = [http.client.HTTPConnection(sys.argv[1]) for _ in range(int(sys.argv[2]))]
while True:
    for link, path in zip(links, ["/api/v1/status", "/metrics"] * len(links)):
        link.request("GET", path)
    for link in links:
        link.getresponse().read()
"""


def measure() -> list[Figure]:
    """Rows of figure, value, unit, baseline and target."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with wired_pi() as pi:
            stand_in_pct, resident_mb = _at_rest(folder, bus="linux", env=pi.env)
            start = _start(folder, pi)
        return [
            ("CPU at rest, with a plant inside", _at_rest(folder)[0], "%", None, "under 2 %"),
            ("CPU at rest, with the stand-in Pi's calls", stand_in_pct, "%", None, "under 2 %"),
            ("Resident memory at rest", resident_mb, "MB", None, "under 70 MB"),
            start,
            *_timing(folder),
        ]


def _at_rest(folder: Path, **options: Any) -> tuple[float, float]:
    """Per cent of a core, and resident MB."""
    with running(folder, **options) as daemon:
        daemon.get()
        time.sleep(5)  # The junctions settle, and with them the loop's pace.
        process = Path(f"/proc/{daemon.process.pid}")
        before_s, started_s = _cpu_s(process), time.perf_counter()
        time.sleep(_REST_S)
        share = (_cpu_s(process) - before_s) / (time.perf_counter() - started_s)
        return 100 * share, _resident_mb(process)


def _start(folder: Path, pi: Any) -> Figure:
    for package in ("backlight", "boards", "controller", "hal"):
        compileall.compile_dir(_ROOT / package, quiet=1)  # As installing has done for numpy.
    plant, lit_s, ours_s, numpy_s = pi.rig.plant, [], [], []
    plant.watchers.append(lambda: plant.xyz[1] > 0 and lit_s.append(time.perf_counter()))
    for _ in range(_STARTS):
        eventually(lambda: plant.xyz[1] == 0)
        started_s = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import numpy"], check=True)
        numpy_s.append(time.perf_counter() - started_s)
        lit_s.clear()
        started_s = time.perf_counter()
        with running(folder, bus="linux", env=pi.env, wait=False):
            ours_s.append(eventually(lambda: lit_s)[0] - started_s)
    plant.watchers.pop()
    ours_ms, numpy_ms = (1e3 * statistics.median(each) for each in (ours_s, numpy_s))
    return "Process start to first light", ours_ms, "ms", numpy_ms, "at most 5 times"


def _timing(folder: Path) -> list[Figure]:
    prelude = "import benchmarks.daemon_inside as inside; inside.watch()"
    environment = os.environ | {"PYTHONPATH": str(_ROOT)}
    with running(folder, env=environment, prelude=prelude) as daemon:
        sent_s = _send_commands(daemon.address)
        daemon.put(brightness=0.1, fade_s=600)  # A fade makes a deadline every 10 ms.
        phases = {"idle": _beside_a_bare_loop()}
        command = [sys.executable, "-c", _API_LOAD, daemon.address, str(_CLIENTS)]
        with subprocess.Popen(command) as load:
            try:
                phases["under API load"] = _beside_a_bare_loop()
            finally:
                load.kill()
        daemon.process.terminate()
        daemon.process.wait()
        late, written_s = json.loads(daemon.log.partition("timed:")[2])
    figures: list[Figure] = []
    for name, (from_s, to_s, bare_s) in phases.items():
        ours_us = 1e6 * _p99([late_s for at_s, late_s in late if from_s < at_s < to_s])
        name = f"Loop lateness, 99th percentile, {name}"
        figures.append((name, ours_us, "µs", 1e6 * _p99(bare_s), "at most 2 times"))
    taken_ms = 1e3 * _p99([at_s - sent_s[level] for level, at_s in written_s if level in sent_s])
    return [
        *figures,
        ("Command to SPI write, 99th percentile", taken_ms, "ms", None, "within 10 ms"),
    ]


def _send_commands(address: str) -> dict[float, float]:
    """When each brightness was sent. They come at any point of the loop's round."""
    chance, sent_s = random.Random(1), {}
    with closing(http.client.HTTPConnection(address)) as link:
        for _ in range(_COMMANDS):
            time.sleep(chance.uniform(0.005, 0.04))
            level = chance.uniform(0.2, 0.8)
            sent_s[level] = time.perf_counter()
            link.request("PUT", "/api/v1/light", json.dumps({"brightness": level}).encode())
            link.getresponse().read()
    return sent_s


def _beside_a_bare_loop() -> tuple[float, float, list[float]]:
    """Both run at once, so that both meet the same disturbances."""
    from_s = time.perf_counter()
    late_s = json.loads(subprocess.check_output([sys.executable, "-c", _BARE_LOOP]))
    return from_s, time.perf_counter(), late_s


def _p99(values: Sequence[float]) -> float:
    return statistics.quantiles(values, n=100)[-1]


def _cpu_s(process: Path) -> float:
    return sum(int(task.read_text().split()[0]) for task in process.glob("task/*/schedstat")) / 1e9


def _resident_mb(process: Path) -> float:
    return int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def soak() -> list[Figure]:
    """A whole daemon on a plant whose clock runs free, with a change every thousand ticks."""
    prelude = "import benchmarks.daemon_inside as inside; inside.hurry()"
    environment = os.environ | {"PYTHONPATH": str(_ROOT)}
    sizes_mb = []
    with (
        tempfile.TemporaryDirectory() as name,
        running(Path(name), env=environment, prelude=prelude) as daemon,
    ):
        for thousands in range(1, 1001):
            while daemon.get()["loop"]["ticks"] < 1000 * thousands:
                time.sleep(0.1)
            daemon.put(brightness=0.3 + thousands % 5 / 10)
            sizes_mb.append(_resident_mb(Path(f"/proc/{daemon.process.pid}")))
    name = "Resident memory after a million ticks, plant included, beside that after 100,000"
    return [(name, sizes_mb[-1], "MB", sizes_mb[99], "flat")]

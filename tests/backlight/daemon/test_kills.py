"""`kill -9` at random moments, on the stand-in Pi, judged by the simulated panel's own light."""

import contextlib
import http.client
import os
import random
import select
import signal
import subprocess
import sys
import time

import pytest

from backlight.calibration.data.files import save_calibration
from tests.standins.daemon import Running, calibration, eventually
from tests.standins.pi import wired_pi

# Loads the code once, and forks a fresh `backlight run` for each line of its input. The line
# names a step of saving at which the daemon is to be killed, once its setting has been changed.
LAUNCHER = """
import os, pathlib, signal, sys
import gpiod, smbus2, spidev, hal.linux, backlight.daemon.serving, backlight.dashboard
from backlight.cli.main import application, main
from backlight.daemon import core, housekeeping, running
housekeeping._EVERY_S = 0.01
running.run, run = lambda *_: None, running.run
application(("run",))(standalone_mode=False)
running.run = run

def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)

def die_in_mid_write(descriptor):
    os.ftruncate(descriptor, 40)
    die()

TRAPS = {
    "writing": (os, "fsync", die_in_mid_write),
    "renaming": (pathlib.Path, "replace", die),
    "renamed": (os, "open", die),
}
for line in sys.stdin:
    if child := os.fork():
        print(child, flush=True)
        os.waitpid(child, 0)
        print(flush=True)
        continue
    def change(*arguments, change=core.Daemon.change):
        if line.strip() in TRAPS:
            setattr(*TRAPS[line.strip()])
        change(*arguments)
    core.Daemon.change = change
    main()
"""


@pytest.mark.slow
def test_fifty_kills_each_come_back_at_the_old_or_the_new_setting_and_no_brighter(tmp_path):
    save_calibration(tmp_path / "calibration.json", calibration())
    chance, log, pipe = random.Random(3), tmp_path / "log", subprocess.PIPE
    command = [sys.executable, "-c", LAUNCHER, "run"]
    command += ["--state-dir", tmp_path, "--listen", "127.0.0.1:0"]
    outcomes = []
    with (
        wired_pi() as pi,
        log.open("a") as errors,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=errors, env=pi.env, text=True
        ) as launcher,
    ):
        levels = []
        pi.rig.plant.watchers.append(lambda: levels.append(pi.rig.plant.xyz[1] / pi.rated))
        old = new = 0.5
        for _ in range(51):
            moment = chance.choice(["writing", "renaming", "renamed", "any", "any", "any"])
            log.write_text("")
            levels[:] = [pi.rig.plant.xyz[1]]
            print(moment, file=launcher.stdin, flush=True)
            child = int(launcher.stdout.readline())
            try:
                daemon = Running(launcher, log)
                daemon.wait_for_api()
                status = daemon.get()
                assert status["brightness"] in (old, new)
                assert "state-damaged" not in status["warnings"]
                outcomes.append(status["brightness"] == new)
                old, new = status["brightness"], 10 ** chance.uniform(-2, 0)

                # The last one's light may outlive it, until this one takes the pins.
                lit = eventually(lambda: 0 in levels and [*filter(None, levels[levels.index(0) :])])
                assert lit[0] <= old

                eventually((tmp_path / "state.json").exists)
                with contextlib.suppress(ConnectionError, http.client.HTTPException):
                    daemon.put(brightness=new)
                if moment == "any":
                    time.sleep(chance.uniform(0, 0.015))
                else:
                    eventually(lambda: select.select([launcher.stdout], [], [], 0)[0], "its death")
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(child, signal.SIGKILL)
                launcher.stdout.readline()
    assert 5 < sum(outcomes) < 46, "the kills fell on both sides of the save"

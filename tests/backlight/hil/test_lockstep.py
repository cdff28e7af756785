"""`hil serve --lockstep`, over its TCP port."""

import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager

from backlight.hil.lockstep import LockstepServer
from boards.load import load_board
from hal.link.framing import Frame, encode
from hal.link.lockstep import advance
from hal.link.messages import Greeting, Kind, pack_batch
from tests.backlight.hil.desk import STILL
from tests.standins.daemon import MAIN, backlight


@contextmanager
def served(folder, *flags):
    folder.mkdir()
    command = [sys.executable, "-c", MAIN, "hil", "serve", "--lockstep", *flags]
    command += ["--calibration", "none", "--port", "tcp://127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as plant:
        try:
            yield re.search(r"tcp://[\d.]+:\d+", plant.stdout.readline())[0]
        finally:
            plant.kill()


def test_calibrate_and_accept_give_the_same_result_every_time(tmp_path):
    results = []
    for folder in (tmp_path / "first", tmp_path / "second"):
        with served(folder, "--board", "strip") as bus:
            flags = "--board", "strip", "--bus", bus, "--state-dir", folder
            assert backlight("calibrate", "--one-point", *flags).returncode == 0
            accepted = backlight("accept", "--json", "--report", folder / "a.html", *flags)
        results.append(
            ((folder / "calibration.json").read_text(), json.loads(accepted.stdout)["tests"])
        )
    assert results[0] == results[1]
    assert {test["result"] for test in results[0][1]} == {"passed", "skipped"}
    assert "against its limit (simulated)" in (folder / "a.html").read_text("utf-8")


def test_time_waits_for_a_host_in_lock_step_and_runs_for_one_of_version_1():
    board = load_board()
    for batches, waits in (([[advance(0.0)]], True), ([[]], False), ([[], [advance(0.0)]], True)):
        server = LockstepServer(board, 1, STILL, lambda data: None)
        server.feed(encode(Frame(Kind.HELLO, 0, Greeting.of(board).pack())))
        for number, operations in enumerate(batches, 1):
            server.feed(encode(Frame(Kind.BATCH, number, pack_batch(operations))))
        before_s = server.rig.timeline.time_s
        time.sleep(0.01)
        assert (server.clock.now_s() == before_s) == waits

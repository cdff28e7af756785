"""A real `backlight run` process for a test to talk to."""

import http.client
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from typer.testing import CliRunner

from backlight.calibration.data.files import save_calibration
from backlight.cli.main import application
from backlight.simulation.calibration_cache import calibration_of
from boards.load import load_board

PATIENCE_S = 60
MAIN = "from backlight.cli.main import main; main()"


def eventually(probe, what="it"):
    """The first true value that `probe` gives."""
    deadline_s, pause_s = time.monotonic() + PATIENCE_S, 0.01
    while not (value := probe()):
        assert time.monotonic() < deadline_s, f"{what} did not happen in {PATIENCE_S} s"
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, 0.2)  # Each probe may cost a request, or a browser's layout.
    return value


@cache
def calibration(board="reference"):
    """Of the simulated unit with seed 1."""
    return calibration_of(load_board(board), 1)


def backlight(*arguments, **options):
    """Run a command to its end."""
    command = [sys.executable, "-c", MAIN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


def cli(*words):
    """Run a command in this process."""
    return CliRunner().invoke(application((words[0],)), list(map(str, words)))


class Running:
    def __init__(self, process, log_file):
        self.process, self._log_file = process, log_file
        self.headers = {}

    @property
    def log(self):
        return self._log_file.read_text()

    def wait_for_api(self):
        def listening():
            assert self.process.poll() is None, self.log
            return re.search(r"Listening on http://.*:(\d+)/", self.log)

        self.port = int(eventually(listening, "listening")[1])
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}"

    def request(self, method, path, body=None, headers=None):
        """The status code and the body."""
        with closing(http.client.HTTPConnection(self.address, timeout=PATIENCE_S)) as link:
            link.request(method, path, body, self.headers | (headers or {}))
            response = link.getresponse()
            return response.status, response.read()

    def get(self, path="/api/v1/status"):
        code, body = self.request("GET", path)
        assert code == 200, body
        return json.loads(body)

    def put(self, path="/api/v1/light", **change):
        code, body = self.request("PUT", path, json.dumps(change))
        assert code == 200, body
        return json.loads(body)

    def until(self, holds):
        """The first status of which `holds` is true."""
        return eventually(lambda: holds(status := self.get()) and status, "the status")


@contextmanager
def running(folder, *flags, bus="sim", board="reference", calibrated=True, **options):
    """`folder` is its state folder. Options: `env`, `wait` for the API, and a Python `prelude`."""
    if calibrated and not (folder / "calibration.json").exists():
        save_calibration(folder / "calibration.json", calibration(str(board)))
    command = [sys.executable, "-c", f"{options.get('prelude', '')}\n{MAIN}", "run"]
    command += ["--bus", bus, "--board", board, "--state-dir", folder, "--listen", "127.0.0.1:0"]
    environment = options.get("env") or os.environ
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(map(str, [*command, *flags]), stderr=log, env=environment) as process,
    ):
        try:
            daemon = Running(process, Path(log.name))
            if options.get("wait", True):
                daemon.wait_for_api()
            yield daemon
        except BaseException:
            print(Path(log.name).read_text())
            raise
        finally:
            process.kill()

"""`hil serve` and `run` as two processes, on pseudo-terminals paced to a baud rate."""

import csv
import dataclasses
import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from backlight.hil.serving import thinned
from benchmarks.cable import Cable
from boards.errors import InputError
from hal.bus import HardwareError
from hal.link.address import parse_port
from hal.link.port import Port
from tests.backlight.hil.desk import Desk, delta_uv

BACKLIGHT = str(Path(sys.executable).with_name("backlight"))
PATIENCE_S = 120
ROW_S = 0.05
# Hot and cold by turns: however late a daemon starts, it meets a ramp, and never a shutdown.
OVEN = "duration_s = 1200\n[[event]]\nat_s = 0\nambient_c = 25\n" + "".join(
    f"[[event]]\nat_s = {1 + 20 * turn}\nover_s = 5\nambient_c = {-40 if turn % 2 else 125}\n"
    for turn in range(60)
)


class Pair:
    def __init__(self, stack, folder, baud):
        folder.mkdir()
        self._stack, self.folder, self.trace = stack, folder, folder / "trace.csv"
        self.cable = stack.enter_context(closing(Cable(folder, baud)))
        self._at = "" if baud == 115_200 else f"@{baud}"

    def _start(self, *arguments):
        process = subprocess.Popen(
            [BACKLIGHT, *map(str, arguments)], cwd=self.folder, stdout=subprocess.PIPE, text=True
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def serve(self, *arguments):
        self.trace.unlink(missing_ok=True)
        port = self.cable.ends[1] + self._at
        self.plant = self._start("hil", "serve", "--port", port, "--trace", self.trace, *arguments)
        wait_until(self.rows)

    def run(self):
        """Until the light is true. The daemon rightly refuses a link that stalls as it is timed."""
        bus = f"serial:{self.cable.ends[0]}{self._at}"
        arguments = "run", "--bus", bus, "--state-dir", "state", "--listen", "127.0.0.1:0"
        self.host = self._start(*arguments)

        def is_lit():
            if self.host.poll() is not None:
                self.host = self._start(*arguments)
            return true(self.rows()[-1])

        wait_until(is_lit)

    def rows(self):
        text = self.trace.read_text() if self.trace.exists() else ""
        return list(csv.DictReader(text.split("\n")[:-1]))

    def wait_for(self, condition):
        wait_until(lambda: condition(self.rows()[-1]))


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.2)


def error(row):
    x, y = float(row["x"]), float(row["y"])
    return delta_uv((x, y, 1 - x - y), (float(row["target_x"]), float(row["target_y"])))


def dark(row):
    return not row["x"]


def true(row):
    return not dark(row) and error(row) < 0.003


def steady(rows):
    """Without the two seconds after each lighting, in which feedback is still acquiring.

    A busy machine can stall either end past the heartbeat, and so light the panel again.
    """
    kept, dim_s = [], 0.0
    for row in rows:
        if float(row["luminance"]) <= 0.9 * float(row["target_luminance"]):
            dim_s = float(row["t_s"])
        elif float(row["t_s"]) > dim_s + 2:
            kept.append(row)
    return kept


def span_a_ramp(rows):
    board_c = [float(row["board_c"]) for row in rows]
    return len(rows) * ROW_S > 9 and max(board_c) - min(board_c) > 4


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.mark.slow
def test_two_processes_hold_the_white_through_a_ramp_at_both_baud_rates(stack, tmp_path):
    pairs = [Pair(stack, tmp_path / str(baud), baud) for baud in (115_200, 921_600)]
    for pair in pairs:
        (pair.folder / "oven.toml").write_text(OVEN)
        pair.serve("oven.toml", "--json", "--report", "report.html", "--trace-every", ROW_S)
        pair.run()
    for pair in pairs:
        wait_until(lambda pair=pair: span_a_ramp(steady(pair.rows())))
        pair.plant.send_signal(signal.SIGINT)
        summary = json.loads(pair.plant.communicate(timeout=PATIENCE_S)[0])
        assert (pair.plant.returncode, summary["link"]["misuse"]) == (0, None)
        assert "Plotly" in (pair.folder / "report.html").read_text()
        assert max(map(error, steady(pair.rows()))) < 0.003


def test_they_recover_from_ports_that_vanish_and_from_either_being_killed(stack, tmp_path):
    pair = Pair(stack, tmp_path / "pair", 115_200)
    pair.serve()
    pair.run()

    pair.cable.close()
    pair.wait_for(dark)
    pair.cable.plug_in()
    pair.wait_for(true)

    pair.plant.kill()
    pair.plant.wait()
    pair.serve()
    pair.wait_for(true)

    assert pair.host.poll() is None
    pair.host.kill()
    pair.wait_for(dark)
    pair.run()
    assert pair.host.poll() is None


def test_with_no_host_a_scenario_runs_to_its_end_in_the_dark_and_fails(stack, tmp_path):
    pair = Pair(stack, tmp_path / "pair", 115_200)
    (pair.folder / "short.toml").write_text("duration_s = 0.3\n")
    pair.serve("short.toml")
    said = pair.plant.communicate(timeout=PATIENCE_S)[0]
    assert "Nothing was scored" in said
    assert "No host drove the plant" in said
    assert pair.plant.returncode == 1
    assert all(map(dark, pair.rows()))


def test_a_long_run_s_plot_is_thinned_but_keeps_its_worst_moment():
    result = Desk().server.observer.result()
    series = tuple((result.last, 0.01 * (second == 54_321)) for second in range(86_400))
    kept = thinned(dataclasses.replace(result, series=series)).series
    assert len(kept) < 2000
    assert max(error for _, error in kept) == 0.01


def test_a_port_that_cannot_be_used_is_refused_with_the_cure(stack, tmp_path):
    cable = stack.enter_context(closing(Cable(tmp_path, 115_200)))
    stack.enter_context(closing(Port(cable.ends[0], 115_200)))
    (tmp_path / "notes").write_text("kept")
    for name, words in [
        (cable.ends[0], "another program has this port"),
        (tmp_path / "ttyUSB9", "no such serial port"),
        (tmp_path / "notes", "cannot be used as a serial port"),
    ]:
        with pytest.raises(HardwareError, match=words):
            Port(str(name), 115_200)
    assert (tmp_path / "notes").read_text() == "kept"


def test_the_baud_rate_follows_the_port_s_name():
    assert parse_port("/dev/ttyUSB0") == ("/dev/ttyUSB0", 115_200)
    assert parse_port("COM3@921600") == ("COM3", 921_600)
    assert parse_port("/home/a@b/tty") == ("/home/a@b/tty", 115_200)
    for text in ("", "@9600", "COM3@", "COM3@fast", "COM3@0", "COM3@-1", "COM3@" + "9" * 5000):
        with pytest.raises(InputError):
            parse_port(text)

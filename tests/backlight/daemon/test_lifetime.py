"""The real process: its start, its end, systemd's socket, and a machine that misbehaves."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest
import serial
from typer.testing import CliRunner

from backlight.cli.main import application
from boards.errors import InputError
from tests.standins.daemon import PATIENCE_S, backlight, eventually, running

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")

# A signal's handler runs on the loop's own thread, so this hangs that and nothing else.
HANG_ON_SIGNAL = """
import signal, threading
free = threading.Event()
signal.signal(signal.SIGUSR1, lambda *_: free.wait())
signal.signal(signal.SIGUSR2, lambda *_: free.set())
"""
# With no capabilities, even root is bound by a folder's mode, and is refused real time.
AS_A_USER_WHOSE_CLOCK_JUMPS = """
import ctypes, resource, signal, time
resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)())
true_time = time.time
signal.signal(signal.SIGUSR1, lambda *_: setattr(time, "time", lambda: true_time() - 86400))
"""
HANGING_REGULATOR = """
class Law:
    def update(self, trims, errors, noise, dt_s):
        while True:
            pass
"""


def cause_of(status, name):
    return next((each["where"] for each in status["details"] if each["name"] == name), "")


def test_systemd_hears_ready_and_the_watchdog_until_the_loop_hangs(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"backlight-test-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        environment = os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "2000000"}
        flags = {"env": environment, "prelude": HANG_ON_SIGNAL, "wait": False}
        with running(tmp_path, **flags) as daemon:
            eventually(lambda: systemd.recv(99) == b"READY=1")
            daemon.wait_for_api()
            assert systemd.recv(99) == b"WATCHDOG=1"

            daemon.process.send_signal(signal.SIGUSR1)
            ticks = daemon.until(lambda status: status["state"] == "fault")["loop"]["ticks"]
            eventually(lambda: "Fault: loop-stall" in daemon.log)
            systemd.settimeout(1.5)  # Three of its beats.
            with pytest.raises(TimeoutError):
                [systemd.recv(99) for _ in range(100)]
            status = daemon.put(brightness=0.2)
            assert status["faults"] == ["loop-stall"]

            daemon.process.send_signal(signal.SIGUSR2)
            systemd.settimeout(60)
            assert systemd.recv(99) == b"WATCHDOG=1"
            status = daemon.until(lambda status: status["loop"]["ticks"] > ticks + 2)
            assert status["loop"]["overruns"] > 0
            daemon.process.terminate()
            eventually(lambda: systemd.recv(99) == b"STOPPING=1")
            assert daemon.process.wait() == 0
    saved = json.loads((tmp_path / "state.json").read_text())["setting"]
    assert (saved["on"], saved["brightness"]) == (True, 0.2), "the last fade is not a setting"
    assert list((tmp_path / "faults").glob("*loop-stall*"))


def test_a_full_disk_a_read_only_folder_and_a_clock_jump_are_reported_and_change_nothing(tmp_path):
    state, draft = tmp_path / "state.json", tmp_path / ".state.json.new"
    with running(tmp_path, prelude=AS_A_USER_WHOSE_CLOCK_JUMPS) as daemon:
        assert not daemon.get()["loop"]["real_time"]
        eventually(state.exists)
        before = state.read_bytes()
        draft.symlink_to("/dev/full")
        daemon.put(brightness=0.3)
        daemon.until(lambda status: "No space left" in cause_of(status, "state-unsaved"))
        eventually(lambda: "No space left" in daemon.log)
        daemon.process.send_signal(signal.SIGSTOP)
        os.waitpid(daemon.process.pid, os.WUNTRACED)
        draft.unlink()
        tmp_path.chmod(0o555)
        daemon.process.send_signal(signal.SIGCONT)
        daemon.until(lambda status: "Permission denied" in cause_of(status, "state-unsaved"))
        daemon.process.send_signal(signal.SIGUSR1)
        status = daemon.until(lambda status: cause_of(status, "clock-jumped") == "by -86400 s")
        assert (status["on"], status["level"]) == (True, 0.3)
        wanted = pytest.approx(0.3 * status["rated_luminance"], rel=0.02)
        eventually(lambda: daemon.get("/api/v1/plant")["luminance"] == wanted, "the true light")
        assert state.read_bytes() == before

        tmp_path.chmod(0o755)
        daemon.until(lambda status: "state-unsaved" not in status["warnings"])
        assert json.loads(state.read_text())["setting"]["brightness"] == 0.3
        for once in ("Warning: clock-jumped", f"Warning: state-unsaved ({state}: No space"):
            eventually(lambda once=once: daemon.log.count(once) == 1)


def test_damaged_files_are_kept_and_a_second_daemon_is_refused_and_the_record_replays(tmp_path):
    for name in ("state.json", "calibration.json"):
        (tmp_path / name).write_text("{")
    with running(tmp_path, "--record", tmp_path / "night.rec") as daemon:
        status = daemon.put(brightness=0.2, fade_s=0.1)
        assert {"state-damaged", "calibration-unusable", "uncalibrated"} <= set(status["warnings"])
        assert all(each["seen"] and each["cure"] for each in status["details"])
        second = backlight("run", "--bus", "sim", "--state-dir", tmp_path)
        assert (second.returncode, second.stderr.count("\n")) == (1, 1)
        assert "already running" in second.stderr
        daemon.process.send_signal(signal.SIGINT)
        assert daemon.process.wait() == 0
    for name in ("state.json.damaged-1", "calibration.json"):
        assert (tmp_path / name).read_text() == "{"
    replayed = CliRunner().invoke(application(("replay",)), ["replay", str(tmp_path / "night.rec")])
    assert replayed.exit_code == 0, replayed.output


def test_a_regulator_that_hangs_leaves_the_light_dark_and_the_daemon_able_to_stop(tmp_path):
    (tmp_path / "hanging.py").write_text(HANGING_REGULATOR)
    with running(
        tmp_path, "--regulator", "hanging:Law", prelude=f"import os; os.chdir({str(tmp_path)!r})"
    ) as daemon:
        status = daemon.until(lambda status: "regulator-failed" in status["faults"])
        assert (status["state"], status["details"][0]["fatal"]) == ("fault", True)
        daemon.put(on=True, brightness=1)
        eventually(lambda: daemon.get("/api/v1/plant")["luminance"] == 0, "darkness")
        daemon.process.terminate()
        assert daemon.process.wait(PATIENCE_S) == 0


def test_a_serial_port_in_use_is_reported_and_taken_once_it_is_free(tmp_path):
    near, far = os.openpty()
    with (
        os.fdopen(near),
        os.fdopen(far),
        serial.Serial(os.ttyname(far), exclusive=True) as terminal,
        running(tmp_path, "--host-port", terminal.name) as daemon,
    ):
        daemon.until(lambda status: "another program" in cause_of(status, "serial-lost"))
        terminal.close()
        daemon.until(lambda status: "serial-lost" not in status["warnings"])


def test_an_address_in_use_is_refused_before_the_wait_for_a_calibration(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = backlight("run", "--bus", "sim", "--state-dir", tmp_path, "--listen", address)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"Cannot listen on {address}" in done.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--listen", "8737"], "HOST:PORT"),
        (["--listen", "127.0.0.1:70000"], "HOST:PORT"),
        (["--listen", "0.0.0.0:0"], "needs a token"),
        (["--token-file", __file__], "larger than the limit"),
        (["--bus", "usb"], "must be linux, sim, serial"),
        (["--state-dir", __file__], "not a folder"),
        (["--host-port", "port@fast"], "PORT@BAUD"),
        (["--mqtt", "mqtt://me:secret@127.0.0.1"], "BACKLIGHT_MQTT_PASSWORD"),
        (["--mqtt", "mqtt://127.0.0.1/a/#"], "NAME of letters"),
    ],
)
def test_bad_options_are_refused_before_any_light(tmp_path, flags, words):
    command = ["run", "--bus", "sim", "--state-dir", str(tmp_path), *flags]
    error = CliRunner().invoke(application(("run",)), command).exception
    assert isinstance(error, InputError)
    assert words in str(error)
    assert "secret" not in str(error)

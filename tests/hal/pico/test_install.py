"""`backlight pico install`, with the real mpremote, onto MicroPython's unix port."""

import os
import pty
import subprocess
import tty

import pytest

from backlight.bringup import pico_install
from hal.bus import HardwareError
from tests.standins.daemon import backlight
from tests.standins.pico import HERE, micropython


@pytest.fixture
def port(tmp_path):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    command = [micropython(), "-c", (HERE / "micropython" / "raw_repl.py").read_text("utf-8")]
    with subprocess.Popen(command, stdin=ours, stdout=ours, cwd=tmp_path) as process:
        yield os.ttyname(theirs)
        process.kill()
    os.close(ours)
    os.close(theirs)


def test_it_copies_the_firmware_and_keeps_the_users_own_main(port, tmp_path, monkeypatch):
    (tmp_path / "main.py").write_text("print('mine')")
    with pytest.raises(HardwareError, match="for linux"):
        pico_install.install(port)
    assert [file.name for file in tmp_path.iterdir()] == ["main.py"]

    monkeypatch.setattr(pico_install, "_PLATFORM", "linux")
    assert "kept as main.old.py" in pico_install.install(port)
    assert (tmp_path / "main.old.py").read_text() == "print('mine')"
    for file in pico_install.FILES:
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()


def test_a_missing_port_gets_one_message(tmp_path):
    done = backlight("pico", "install", "--port", tmp_path / "ttyACM9")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "ttyACM9" in done.stderr

"""The unit file, and its installation into a temporary folder with a make-believe systemctl."""

import grp
import re
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from backlight import storage
from backlight.cli.main import application
from backlight.daemon.systemd import unit
from boards.errors import InputError
from boards.load import SHIPPED, load_board


def printed(*flags):
    command = ["service", "install", "--print", *map(str, flags)]
    return CliRunner().invoke(application(("service",)), command, catch_exceptions=False).output


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("everything", [False, True])
def test_systemd_accepts_the_unit_without_a_remark(tmp_path, everything):
    flags = []
    if everything:
        board = shutil.copy(SHIPPED / "minimal.toml", tmp_path / 'my "100%" $panel.toml')
        (tmp_path / "token").write_text("a-good-long-token\n")
        flags = ["--board", board, "--listen", "0.0.0.0:8737", "--token-file", tmp_path / "token"]
        flags += ["--host-port", "/dev/serial0"]
    path = tmp_path / "backlight.service"
    path.write_text(printed(*flags))
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert (done.returncode, "backlight" in done.stdout + done.stderr) == (0, False), done.stderr
    if everything:
        assert r'my \"100%%\" $$panel.toml"' in path.read_text()
        assert "a-good-long-token" not in path.read_text()


def test_the_unit_is_not_root_and_may_write_sys_only_where_the_board_has_pwm(monkeypatch):
    monkeypatch.setenv("SUDO_UID", "0")
    reference, minimal = printed(), printed("--board", "minimal")
    for line in ("Type=notify", "User=backlight", "SupplementaryGroups=spi i2c gpio"):
        assert line in reference.splitlines()
    assert "ProtectKernelTunables=yes" in reference
    assert "ProtectKernelTunables=no" in minimal
    assert re.search(r"^ExecStopPost=/.* service blank --board minimal$", minimal, re.M)


def test_a_usb_serial_adapter_is_allowed_before_its_driver_is_loaded():
    # ACM_TTY_MAJOR in Linux's cdc-acm.h, and USB_SERIAL_TTY_MAJOR in its usb-serial.c.
    by_number = {"DeviceAllow=char-166 rw", "DeviceAllow=char-188 rw"}
    assert by_number <= set(printed("--host-port", "/dev/ttyUSB0").splitlines())
    assert not by_number & set(printed().splitlines())


def test_a_name_cannot_add_a_line_to_the_unit():
    with pytest.raises(InputError, match="cannot be written in a unit file"):
        unit.unit_text("/bin/true", load_board(), "a\nUser=root", [], None, None)


def test_installing_starts_it_with_the_users_calibration_and_removing_keeps_that(
    tmp_path, monkeypatch
):
    systemctl, calls = tmp_path / "systemctl", tmp_path / "calls"
    systemctl.write_text(f'#!/bin/sh\necho "$@" >> "{calls}"\n')
    systemctl.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(unit, "UNIT", tmp_path / "backlight.service")
    monkeypatch.setattr(storage, "SERVICE_STATE", tmp_path / "service")
    monkeypatch.setattr(grp, "getgrall", lambda: [SimpleNamespace(gr_name="spi")])
    with pytest.raises(OSError, match="no group gpio, i2c"):
        unit.install("text", tmp_path)
    assert not calls.exists()

    monkeypatch.setattr(grp, "getgrall", lambda: [SimpleNamespace(gr_name=g) for g in unit.GROUPS])
    own = tmp_path / ".local/state/backlight/calibration.json"
    own.parent.mkdir(parents=True)
    for text in ("first", "second"):
        own.write_text(text)
        unit.install(text, tmp_path)
        assert unit.UNIT.read_text() == text
    unit.uninstall()
    assert not unit.UNIT.exists()
    assert (tmp_path / "service/calibration.json").read_text() == "first"
    verbs = [line.split()[0] for line in calls.read_text().splitlines()]
    assert verbs == [*["daemon-reload", "enable", "restart"] * 2, "disable", "daemon-reload"]

    # A Pico's service needs none of the Pi's groups, and a later calibration must reach it.
    monkeypatch.setattr(grp, "getgrall", list)
    (own.parent / "serial-pico").mkdir()
    (own.parent / "serial-pico/calibration.json").write_text("of the Pico")
    unit.install("text", tmp_path, "serial-pico")
    folder = storage.state_dir(None, "serial:/dev/ttyACM0", "pico")
    assert (folder / "calibration.json").read_text() == "of the Pico"
    assert folder == tmp_path / "service/serial-pico"

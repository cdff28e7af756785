"""The systemd unit, and putting it in place."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from backlight import storage
from backlight.daemon.options import PRIORITY
from backlight.storage import write_atomically
from boards.errors import InputError
from boards.schema import Board

UNIT = Path("/etc/systemd/system/backlight.service")
GROUPS = ("spi", "i2c", "gpio")

_SERIAL_PORTS = """\
# systemd looks names up once, at the start, when a USB adapter's driver may not be loaded yet.
# So ttyACM (166) and ttyUSB (188) are also given by their fixed major numbers.
DeviceAllow=char-tty* rw
DeviceAllow=char-166 rw
DeviceAllow=char-188 rw"""

_TEMPLATE = """\
# Written by `backlight service install`. Add to it with `systemctl edit backlight`.
[Unit]
Description=LED backlight controller
After=systemd-modules-load.service
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={start}
# The Pi's pins and PWM outlive the process, so blank after any exit, even a kill.
ExecStopPost={blank}
WatchdogSec=5
TimeoutStopSec=15
Restart=always
RestartSec=2
RestartPreventExitStatus=2
EnvironmentFile=-/etc/default/backlight
StateDirectory={state_directory}
LimitRTPRIO={priority}
User={user}
SupplementaryGroups={groups}
{particulars}

DevicePolicy=closed
DeviceAllow=char-spi rw
DeviceAllow=char-i2c rw
DeviceAllow=char-gpiochip rw
CapabilityBoundingSet=
LockPersonality=yes
NoNewPrivileges=yes
PrivateTmp=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHome=read-only
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectProc=invisible
ProtectSystem=strict
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
RestrictNamespaces=yes
RestrictSUIDSGID=yes
SystemCallErrorNumber=EPERM
SystemCallFilter=@system-service
UMask=0027

[Install]
WantedBy=multi-user.target
"""


def unit_text(
    program: str,
    board: Board,
    board_name: str,
    flags: Sequence[str],
    user: str | None,
    token_file: Path | None,
    subfolder: str = "",
) -> str:
    """With no `user`, systemd makes one up. `flags` are further ones for `backlight run`."""
    state_dir = storage.SERVICE_STATE / subfolder
    start = _line(program, "run", "--board", board_name, "--state-dir", state_dir, *flags)
    groups = [] if "--bus" in flags else list(GROUPS)
    particulars = [] if user else ["DynamicUser=yes"]
    if board.pins.pwms:
        particulars += ["# This board sets its PWM through /sys, which must stay writable."]
    particulars += [f"ProtectKernelTunables={'no' if board.pins.pwms else 'yes'}"]
    if "--host-port" in flags or "--bus" in flags:
        groups.append("dialout")
        particulars.append(_SERIAL_PORTS)
    if token_file is not None:
        start += " --token-file %d/token"
        particulars.append(f"LoadCredential=token:{_plain(token_file)}")
    return _TEMPLATE.format(
        start=start,
        blank=_line(program, "service", "blank", "--board", board_name),
        state_directory=Path("backlight", subfolder),
        priority=PRIORITY,
        user=user or "backlight",
        groups=" ".join(groups),
        particulars="\n".join(particulars),
    )


def install(text: str, home: Path | None, subfolder: str = "") -> None:
    """Start it now and at every boot, with what its user has calibrated and set so far."""
    import grp

    _need_systemd_and_root()
    missing = set(GROUPS) - {group.gr_name for group in grp.getgrall()}
    if missing and not subfolder:  # A Pico needs only a serial port.
        raise OSError(
            f"This machine has no group {', '.join(sorted(missing))}. The service is for "
            "Raspberry Pi OS, where those groups own the buses."
        )
    state_dir = storage.SERVICE_STATE / subfolder
    state_dir.mkdir(parents=True, exist_ok=True)
    kept = storage.CALIBRATION, storage.STATE, storage.PRESETS, storage.AGEING, storage.HISTORY
    for name in kept:
        if home is not None and not (state_dir / name).exists():
            with contextlib.suppress(FileNotFoundError):
                data = (home / ".local/state/backlight" / subfolder / name).read_bytes()
                write_atomically(state_dir / name, data)
    write_atomically(UNIT, text.encode())
    _systemctl("daemon-reload")
    _systemctl("enable", UNIT.name)
    _systemctl("restart", UNIT.name)


def uninstall() -> None:
    _need_systemd_and_root()
    if UNIT.exists():
        _systemctl("disable", "--now", UNIT.name)
        UNIT.unlink()
        _systemctl("daemon-reload")


def _need_systemd_and_root() -> None:
    if shutil.which("systemctl") is None:
        raise OSError("This machine has no systemd. Start `backlight run` from what it has.")
    if not os.access(UNIT.parent, os.W_OK):
        raise OSError(f"Only root may write {UNIT}. Run this again with sudo.")


def _systemctl(*words: str) -> None:
    done = subprocess.run(["systemctl", *words], capture_output=True, text=True)
    if done.returncode:
        raise OSError(
            f"`systemctl {' '.join(words)}` failed: {done.stderr.strip()}\n"
            "`journalctl -u backlight` has the daemon's own reason."
        )


def _plain(value: str | Path) -> str:
    if not str(value).isprintable() or str(value).endswith("\\"):
        raise InputError(f"{str(value)[:80]!r} cannot be written in a unit file. Rename it.")
    return str(value).replace("%", "%%")


def _line(*words: str | Path) -> str:
    """Quoted as systemd.service(5) asks, which is not as a shell would."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "$": "$$"})
    texts = [_plain(word).translate(escapes) for word in words]
    return " ".join(f'"{text}"' if set(text) & set(" '\";\\") else text for text in texts)

"""Copies the firmware to a Pico with mpremote, MicroPython's own tool."""

import ast
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from serial.tools.list_ports import comports

import hal.pico
from boards import pico_wiring
from boards.errors import InputError
from hal.bus import HardwareError
from hal.link.address import DEFAULT_BAUD
from hal.link.port import Port

_FOLDER = Path(hal.pico.__file__).parent
FILES = (
    Path(pico_wiring.__file__),
    *(_FOLDER / name for name in ("pico_timing.py", "pico_bridge.py", "main.py")),
)
_RASPBERRY_PI_USB = 0x2E8A
_PLATFORM, _OLDEST_MICROPYTHON = "rp2", (1, 23)
_TIMEOUT_S = 60
_IDENTIFY = "import sys; print((sys.platform, tuple(sys.implementation.version[:2])))"
_KEEP_THEIR_MAIN = """\
import os
names = os.listdir()
if "main.py" in names and "pico_bridge" not in open("main.py").read():
    name = "main.old.py"
    while name in names:
        name = name[:-2] + "old.py"
    os.rename("main.py", name)
    print(name)
"""
_VERSION = "import pico_wiring; print(pico_wiring.FIRMWARE_VERSION)"


def find_port() -> str:
    ports = [port.device for port in comports() if port.vid == _RASPBERRY_PI_USB]
    if len(ports) > 1:
        raise InputError(f"There are Picos at {' and '.join(ports)}. Choose one with --port.")
    if not ports:
        raise HardwareError(
            "No Pico with MicroPython is plugged in. Hold its BOOTSEL button while you plug it in, "
            "copy the UF2 file from micropython.org to the drive that appears, and try again."
        )
    return ports[0]


def install(port: str) -> str:
    """Return what was done. A `main.py` of the user's own is kept under another name."""
    with closing(Port(port, DEFAULT_BAUD)) as line:
        line.send(b"\0")  # After a stray byte, version 1 would not see mpremote's Ctrl-C.
    platform, version = ast.literal_eval(_mpremote(port, "exec", _IDENTIFY).splitlines()[-1])
    if platform != _PLATFORM or version < _OLDEST_MICROPYTHON:
        raise HardwareError(
            f"{port}: it runs MicroPython {version[0]}.{version[1]} for {platform}, but the "
            "firmware needs 1.23 or later on a Pico. Nothing was changed."
        )
    kept = _mpremote(port, "exec", _KEEP_THEIR_MAIN)
    _mpremote(port, *(word for file in FILES for word in ("cp", str(file), f":{file.name}", "+")))
    if (found := _mpremote(port, "exec", _VERSION)) != str(pico_wiring.FIRMWARE_VERSION):
        raise HardwareError(f"{port}: after copying, it reports version {found!r}. Try again.")
    _mpremote(port, "reset")
    done = f"Installed version {found} of the firmware. Use it with --bus serial:{port}"
    return f"The Pico's own main.py is kept as {kept}.\n{done}" if kept else done


def _mpremote(port: str, *arguments: str) -> str:
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *arguments]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise HardwareError(f"{port}: no answer. Unplug the Pico, and try again.") from None
    if done.returncode:
        cause = ((done.stdout + done.stderr).strip().splitlines() or ["mpremote failed"])[-1]
        raise HardwareError(f"{port}: {cause}. Stop any daemon that uses it, and try again.")
    return done.stdout.strip()

"""Between the firmware and MicroPython's prompt: the ways there, and the way back."""

import contextlib
import importlib.util
import io
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock, patch

import pytest
from hypothesis import given

import hal.pico
from boards.load import load_board
from hal.bus import HardwareError
from hal.link import framing
from hal.link.client import Client
from hal.link.framing import Frame, encode
from hal.link.messages import Greeting
from tests.backlight.hil.desk import Wire
from tests.hal.link.test_framing import BODIES

FOLDER = Path(hal.pico.__file__).parent
ESCAPE = b"\r\x03"
HOLDS_THE_ESCAPE = encode(Frame(2, 0x0D, b"\x03\x01" + ESCAPE))
GREETING = Greeting.of(load_board("pico-strip"))


def loaded(name, **modules):
    names = ("machine", "micropython", "pico_timing", "pico_wiring", "utime")
    spec = importlib.util.spec_from_file_location(name, FOLDER / f"{name}.py")
    with patch.dict(sys.modules, {each: MagicMock() for each in names} | modules):
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


BRIDGE = loaded("pico_bridge")


@given(BODIES, BODIES)
def test_it_stuffs_and_unstuffs_as_the_host_does(plain, noise):
    assert BRIDGE.stuff(plain) == framing.stuff(plain)
    assert BRIDGE.unstuff(framing.stuff(plain)) == plain
    noise = noise.replace(b"\0", b"\xff")
    assert BRIDGE.unstuff(noise) == (framing.unstuff(noise) or b"")


def test_ctrl_c_is_disarmed_before_anything_is_compiled():
    events = []
    micropython = SimpleNamespace(kbd_intr=events.append)

    def importing(name, *_):
        events.append(name)
        return micropython if name == "micropython" else MagicMock()

    exec((FOLDER / "main.py").read_text("utf-8"), {"__builtins__": {"__import__": importing}})
    assert events == ["micropython", -1, "pico_bridge"]


def left_at_the_escape(before, pause_ms):
    """What the script leaves unread for the prompt, when mpremote comes after those bytes."""
    stream = io.BytesIO(before + ESCAPE + b"\r\x01")
    clock = SimpleNamespace(
        ticks_ms=lambda: pause_ms * (stream.tell() > len(before)), ticks_diff=int.__sub__
    )
    with patch.multiple(BRIDGE, sys=SimpleNamespace(stdin=MagicMock(buffer=stream)), utime=clock):
        while BRIDGE._next_frame() != ESCAPE:
            pass
    return stream.read()


@pytest.mark.parametrize("before", [b"", b"\0", b"\x02", b"AT\r\n", b"x" * 3000, HOLDS_THE_ESCAPE])
def test_mpremote_reaches_the_prompt_after_stray_bytes_and_no_frame_does(before):
    assert left_at_the_escape(before, pause_ms=0) == b"\r\x01"


def test_mpremote_reaches_the_prompt_after_any_part_of_a_frame():
    for size in range(len(HOLDS_THE_ESCAPE)):
        assert left_at_the_escape(HOLDS_THE_ESCAPE[:size], pause_ms=300) == b"\r\x01"


class AtThePrompt:
    """MicroPython's shared/runtime/pyexec.c, with version 1, which Ctrl-C ends as it starts."""

    def __init__(self, wire, mode, has_main=True):
        self.wire, self.mode, self.has_main, self.line = wire, mode, has_main, b""
        self.ready_s, self.server = 0.0, BRIDGE.Server(MagicMock())
        wire.far_end = self.feed

    def feed(self, data):
        if self.mode == "main" and self.wire.time_s >= self.ready_s:
            for stuffed in data.split(b"\0"):
                self.wire.reply(self.server.answer(stuffed))
            return
        for byte in data:
            if byte == 3:
                self.mode, self.line = "raw" if self.mode == "raw" else "friendly", b""
            elif self.mode == "main":
                pass
            elif byte in (1, 2) and self.mode != "paste":
                self.mode, self.line = "raw" if byte == 1 else "friendly", b""
            elif byte == 4 and self.mode == "friendly" and not self.line and self.has_main:
                self.mode, self.ready_s = "main", self.wire.time_s + 0.4
            else:
                self.line += bytes([byte])


@pytest.mark.parametrize("mode", ["friendly", "raw", "paste"])
def test_the_host_starts_a_pico_that_sits_at_a_prompt_at_first_and_later(mode):
    pico = AtThePrompt(wire := Wire(), mode)
    client = Client(wire, wire, GREETING, pico=True)
    client.open()
    assert wire.time_s < 2.5
    pico.mode, lost_s = mode, wire.time_s
    with pytest.raises(OSError, match="stopped answering"):
        client.run([])
    while not client.connected:
        assert wire.time_s < lost_s + 5
        wire.sleep(0.1)
        with contextlib.suppress(OSError):
            client.reach()
    assert client.run([]).errno == 0


def test_a_pico_with_no_firmware_is_told_to_install_it():
    AtThePrompt(wire := Wire(), "friendly", has_main=False)
    with pytest.raises(HardwareError, match="backlight pico install --port wire") as raised:
        Client(wire, wire, GREETING, pico=True).open()
    assert "TX" not in str(raised.value)

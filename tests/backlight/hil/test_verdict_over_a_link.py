"""What `hil serve` makes of a host that is absent, silent or untruthful, and its TCP port."""

import io
import json
import socket
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from rich.console import Console

from backlight.hil import serving
from backlight.hil.buses import connect
from backlight.hil.listener import Listener
from backlight.hil.lockstep import LockstepServer
from backlight.simulation import outputs
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.verdict import Limits
from boards.errors import InputError
from boards.load import load_board
from hal.bus import HardwareError
from hal.link.framing import Frame, encode
from hal.link.lockstep import advance
from hal.link.messages import TARGET, Code, Greeting, Kind, Operation, pack_batch
from tests.backlight.simulation.test_firmware import firmware
from tests.standins.daemon import MAIN

BOARD = load_board("strip")
WANTS_DARK = Operation(Code.TARGET, TARGET.pack(0, 0.31, 0.33, 0))
CLAIMS_A_FAULT = Operation(Code.STATE, bytes([4, 1]))


def served(*batches, greets=True, **limits):
    """The figures of a host that sends these, and then nothing."""
    events = (Event(at_s=0, brightness=0.5),)
    scenario = Scenario(duration_s=12, event=events, limits=Limits(**limits))
    frames = [Frame(Kind.HELLO, 0, Greeting.of(BOARD).pack())] * greets
    frames += [Frame(Kind.BATCH, n, pack_batch(each)) for n, each in enumerate(batches, 1)]
    unsent = map(encode, frames)
    line = SimpleNamespace(name="the line", receive=lambda: next(unsent, b""))
    server = LockstepServer(BOARD, 1, scenario, lambda data: None)
    serving.serve(server, line, 0.2 if batches else 0.01, Console(file=io.StringIO()))
    return outputs.outcome(server)[0]


def test_no_host_fails_with_no_limits():
    assert "No host drove the plant" in served(greets=False)["problem"]
    assert "No host drove the plant" in served([advance(0)])["problem"]


def test_a_host_that_stops_advancing_fails():
    assert "hung at 3.000 s" in served([advance(3)])["problem"]


def test_what_a_dark_host_says_of_itself_is_no_excuse():
    found = served([advance(0), CLAIMS_A_FAULT, advance(60)])
    assert (found["passed"], found["worst_luminance_error"]) == (True, 1)
    assert (found["dark_s"], found["clipped_s"]) == pytest.approx((2, 12))


def test_a_host_chooses_its_light_only_until_it_takes_commands_or_is_held_to_limits():
    assert served([WANTS_DARK, advance(60)])["worst_luminance_error"] == 0
    assert served([WANTS_DARK, Operation(Code.WANTED), advance(60)])["worst_luminance_error"] == 1
    assert not served([WANTS_DARK, advance(60)], worst_luminance_error=0.5)["passed"]


@pytest.mark.parametrize(
    ("operation", "says"),
    [
        (Operation(Code.COLORIMETER), "read the colorimeter"),
        (Operation(Code.I2C_WRITE, b"\x48\x42\x00\x00"), "misused a chip"),
    ],
)
def test_a_host_that_is_held_to_limits_may_not_peek_or_misuse_a_chip(operation, says):
    batches = [advance(0), operation], [advance(60)]
    assert served(*batches)["passed"]
    assert says in served(*batches, max_board_c=100)["problem"]


def test_blinking_firmware_on_the_tcp_port_is_scored_and_fails(tmp_path):
    (tmp_path / "s.toml").write_text("duration_s = 12\n[[event]]\nat_s = 11.5\non = false\n")
    flags = "--lockstep --board strip --calibration none --limit worst_luminance_error=0.6"
    command = [sys.executable, "-c", MAIN, "hil", "serve", "s.toml", "--json", *flags.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([*command, "--port", "tcp://127.0.0.1:0"], **pipes) as plant:
        try:
            bus = next(word for word in plant.stderr.readline().split() if "tcp://" in word)[:-1]
            with connect(BOARD, bus) as connection:
                assert (connection.unit, connection.lockstep) == (1, True)
            with socket.create_connection(("127.0.0.1", bus.rpartition(":")[2])) as uart:
                subprocess.run(firmware("blink"), shell=True, stdin=uart, stdout=uart, timeout=60)
            found = json.loads(plant.communicate(timeout=60)[0])
        finally:
            plant.kill()
    assert (plant.returncode, found["problem"], found["commands_from"]) == (1, None, "scenario")
    assert found["worst_luminance_error"] > 0.85


def test_the_port_is_on_loopback_only_and_a_taken_one_is_named():
    for host in ("0.0.0.0", "::", "example.invalid"):
        with pytest.raises(InputError, match="loopback only"):
            Listener(host, 0)
    with closing(Listener("localhost", 0)) as first, pytest.raises(HardwareError, match="in use"):
        Listener("127.0.0.1", int(first.name.rpartition(":")[2]))

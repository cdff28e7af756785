"""A line to `tcp://HOST:PORT`, against a listener on loopback."""

import socket
from contextlib import closing

import pytest

from boards.errors import InputError
from hal.bus import HardwareError
from hal.link import port
from hal.link.port import Port, tcp_address


def received(line):
    return next(data for _ in range(1000) if (data := line.receive()))


def test_bytes_pass_both_ways_and_a_dropped_connection_is_made_again(monkeypatch):
    monkeypatch.setattr(port, "_REOPEN_EVERY_S", 0.0)
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        closing(Port(f"tcp://127.0.0.1:{listener.getsockname()[1]}", 115_200)) as line,
    ):
        listener.settimeout(5)
        for message in (b"\0first\0", b"\0again\0"):
            with listener.accept()[0] as theirs:
                line.send(message)
                assert theirs.recv(100) == message
                theirs.sendall(message[::-1])
                assert received(line) == message[::-1]
            assert [line.receive() for _ in range(3)] == [b""] * 3


def test_a_port_with_no_listener_gets_one_message():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(HardwareError, match=r"cannot connect .* hil serve"):
            Port(f"tcp://127.0.0.1:{ours.getsockname()[1]}", 115_200)


def test_addresses():
    assert tcp_address("/dev/ttyACM0") is None
    assert tcp_address("tcp://[::1]:5555") == ("::1", 5555)
    for rest in ("", "localhost", ":5555", "localhost:70000", "localhost:x", "localhost:1/a", "["):
        with pytest.raises(InputError, match="HOST:PORT"):
            tcp_address(f"tcp://{rest}")

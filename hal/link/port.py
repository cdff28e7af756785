"""A port that outlives its device: unplugged, it is only silent."""

import contextlib
import errno
import socket
import time
from typing import Protocol
from urllib.parse import urlsplit

import serial

from boards.errors import InputError
from hal.bus import HardwareError

TCP = "tcp://"

_POLL_S = 0.005
_REOPEN_EVERY_S = 0.2
_WRITE_TIMEOUT_S = 0.1
_CONNECT_TIMEOUT_S = 0.5
_TCP_BAUD = 12_000_000
"""A socket has no rate of its own, so only the measured speed can be too slow."""

try:
    from termios import error as _termios_error

    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError, _termios_error)
except ImportError:  # Windows
    _FAILURES = (OSError, ValueError)


class Line(Protocol):
    """Neither call fails. Whatever cannot be sent is lost, as on a broken wire."""

    name: str
    baud: int

    def send(self, data: bytes) -> None: ...

    def receive(self) -> bytes:
        """What has arrived; or nothing, after a few milliseconds."""


def tcp_address(name: str) -> tuple[str, int] | None:
    """The host and the port of `tcp://HOST:PORT`; None if `name` is that of a serial port."""
    if not name.startswith(TCP):
        return None
    with contextlib.suppress(ValueError):
        url = urlsplit(name)
        if url.hostname and url.port is not None and name == TCP + url.netloc:
            return url.hostname, url.port
    raise InputError(f"{name[:80]}: write {TCP}HOST:PORT, such as {TCP}127.0.0.1:5555.")


class Port:
    """A `Line` to a serial port, or to `tcp://HOST:PORT`, which is how emulators offer a UART."""

    def __init__(self, name: str, baud: int) -> None:
        self._address = tcp_address(name)
        self.name, self.baud = name, _TCP_BAUD if self._address else baud
        self._stream: _Serial | _Socket | None = None
        self._reopen_s = 0.0
        try:
            self._open()
        except _FAILURES as error:
            advice = _tcp_advice(error) if self._address else _advice(error, baud)
            raise HardwareError(f"{name}: {advice}") from error

    def send(self, data: bytes) -> None:
        try:
            if stream := self._present():
                stream.send(data)
        except _FAILURES:
            self.close()

    def receive(self) -> bytes:
        try:
            if stream := self._present():
                return stream.receive()
        except _FAILURES:
            self.close()
        time.sleep(_POLL_S)
        return b""

    def close(self) -> None:
        """Letting go at once also lets a USB adapter come back under the same name."""
        stream, self._stream = self._stream, None
        if stream:
            with contextlib.suppress(*_FAILURES):
                stream.close()

    def _present(self) -> "_Serial | _Socket | None":
        if self._stream is None and time.monotonic() >= self._reopen_s:
            self._reopen_s = time.monotonic() + _REOPEN_EVERY_S
            self._open()
        return self._stream

    def _open(self) -> None:
        self._stream = _Socket(self._address) if self._address else _Serial(self.name, self.baud)


class _Serial:
    """8 data bits, no parity, one stop bit and no flow control."""

    def __init__(self, name: str, baud: int) -> None:
        self._port = serial.Serial(
            name, baud, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
        self.close = self._port.close
        # An FTDI adapter otherwise holds each reply for 16 ms. Only Linux offers this.
        with contextlib.suppress(ValueError, NotImplementedError, AttributeError):
            self._port.set_low_latency_mode(True)

    def send(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            self._port.reset_output_buffer()  # Nobody is reading, and it would all be stale.

    def receive(self) -> bytes:
        first = self._port.read(1)
        return first and first + self._port.read(self._port.in_waiting)


class _Socket:
    """pyserial's own `socket://` reads two bytes at a time here, and sleeps 0.3 s on closing."""

    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.create_connection(address, _CONNECT_TIMEOUT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._socket.settimeout(_POLL_S)
        self.close = self._socket.close

    def send(self, data: bytes) -> None:
        with contextlib.suppress(TimeoutError):
            self._socket.sendall(data)

    def receive(self) -> bytes:
        try:
            if data := self._socket.recv(65_536):
                return data
        except TimeoutError:
            return b""
        raise ConnectionResetError


def _tcp_advice(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or error
    return f"cannot connect ({cause}). Start `backlight hil serve` or the emulator there first."


def _advice(error: Exception, baud: int) -> str:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        return "no such serial port. `python -m serial.tools.list_ports` lists them."
    if number == errno.EACCES:
        return "permission denied. Run `sudo usermod -aG dialout $USER`, and log in again."
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program has this port. Stop it, or give the cable's other end."
    if isinstance(error, ValueError):
        return f"the port cannot run at {baud} baud. Choose a usual rate, such as 115200."
    return f"cannot be used as a serial port ({error}). Check the name."

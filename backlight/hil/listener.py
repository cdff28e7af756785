"""The plant's end of a TCP connection, which is how emulators and debuggers offer a UART."""

import contextlib
import ipaddress
import select
import socket

from boards.errors import InputError
from hal.bus import HardwareError
from hal.link.port import TCP

_POLL_S, _WRITE_TIMEOUT_S = 0.005, 0.1


class Listener:
    """A `Line` that takes one host at a time. A new one replaces the last, as on a restart."""

    baud = 0

    def __init__(self, host: str, port: int) -> None:
        host = "127.0.0.1" if host == "localhost" else host
        try:
            address = ipaddress.ip_address(host)
        except ValueError:
            address = None
        if address is None or not address.is_loopback:
            raise InputError(
                f"--port names {host[:80]}, but the plant listens on loopback only. Write "
                f"{TCP}127.0.0.1:{port}, and reach it from elsewhere through `ssh -L`."
            )
        shown = f"[{host}]" if address.version == 6 else host
        family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
        try:
            self._server = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise HardwareError(f"{TCP}{shown}:{port}: {cause}. Choose another port.") from None
        self.name = f"{TCP}{shown}:{self._server.getsockname()[1]}"
        self._host: socket.socket | None = None

    def send(self, data: bytes) -> None:
        if self._host:
            with contextlib.suppress(OSError):
                self._host.sendall(data)

    def receive(self) -> bytes:
        ready = select.select([self._server, *filter(None, [self._host])], [], [], _POLL_S)[0]
        with contextlib.suppress(OSError):
            if self._server in ready:
                self._hang_up()
                self._host = self._server.accept()[0]
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                self._host.settimeout(_WRITE_TIMEOUT_S)
                return b""
            if not (self._host and ready):
                return b""
            if data := self._host.recv(65_536):
                return data
        self._hang_up()
        return b""

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

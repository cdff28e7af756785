"""Few round trips for each tick, with no change to what the drivers mean.

Outside `batch` every call is done by the time it returns. Inside, a write that cannot tell its
caller anything waits for the next call that can, and the first I²C read fetches the tick's others.
"""

import contextlib
import os
from collections.abc import Iterator, Sequence

from hal.link.client import Client
from hal.link.lockstep import Lockstep
from hal.link.messages import ENOLINK, MAX_OPERATIONS, Code, Operation

_I2C = (Code.I2C_READ, Code.I2C_WRITE)
_PICO = (Code.PICO_SET_UP, Code.PICO_PULSES, Code.PICO_SKIPPING_PULSES, Code.PICO_WINDOWS)
_DRIVERS = (Code.PIN_SET, Code.PWM, Code.SPI, *_PICO)


class Batcher:
    """`usual_reads` must be free of side effects, since they may be done and never used."""

    def __init__(
        self, client: Client, usual_reads: Sequence[Operation], lockstep: Lockstep | None = None
    ) -> None:
        self._run = lockstep.run if lockstep else client.run
        self._client, self._usual_reads = client, usual_reads
        self._batching = False
        self._waiting: list[Operation] = []
        self._ahead: dict[Operation, bytes] = {}
        self._to_fetch: list[Operation] = []
        self._owed: dict[int | None, OSError] = {}
        """The failure of a write that had already returned, by I²C address; None for the pins."""
        self._session = client.sessions
        """The link session in which the drivers were last set up."""

    @contextlib.contextmanager
    def batch(self) -> Iterator[None]:
        self._batching, self._to_fetch = True, list(self._usual_reads)
        try:
            yield
        finally:
            self._batching = False
            self.settle()

    def post(self, operation: Operation) -> None:
        """In a batch, return at once. The next call on the same part raises any failure."""
        if not self._batching or not self._client.connected or self._is_full():
            self.call(operation)
            return
        self._prepare(operation)
        self._waiting.append(operation)

    def call(self, operation: Operation) -> bytes:
        self._prepare(operation)
        if operation in self._ahead:
            return self._ahead.pop(operation)
        others = []
        if operation in self._to_fetch:
            others, self._to_fetch = [each for each in self._to_fetch if each != operation], []
        answer, *answers = self._send([operation, *others])
        self._ahead.update(zip(others, answers))
        return answer

    def settle(self) -> None:
        """Before time passes: send what is waiting, and forget what was read ahead."""
        self._ahead, self._to_fetch = {}, []
        if self._waiting:
            with contextlib.suppress(OSError):  # The link is lost, as the next call will find.
                self._send([])

    def _is_full(self) -> bool:
        return len(self._waiting) + len(self._usual_reads) + 3 >= MAX_OPERATIONS

    def _prepare(self, operation: Operation) -> None:
        if operation.code in _DRIVERS:
            self._report_outage()
        if operation.code in (*_I2C, *_DRIVERS) and _part(operation) in self._owed:
            raise self._owed.pop(_part(operation))
        if operation.code == Code.I2C_WRITE:
            chip = _part(operation)
            self._ahead = {read: a for read, a in self._ahead.items() if _part(read) != chip}

    def _report_outage(self) -> None:
        """A handshake drops the pins. The drivers must hear of it and start afresh, even when it
        was a sensor's call that met the silence, and another that found the link again."""
        client = self._client
        try:
            client.reach()
        except OSError:
            self._session = client.sessions + 1
            raise
        if self._session != client.sessions:
            self._session = client.sessions
            raise OSError(ENOLINK, "the link was lost a moment ago", client.name)

    def _send(self, operations: list[Operation]) -> list[bytes]:
        """Do what is waiting, then these. Only the first of them must succeed."""
        posted, self._waiting = self._waiting, []
        while posted or operations:
            answers, errno = self._run(posted + operations)
            if len(answers) > len(posted) or not errno:
                return answers[len(posted) :]
            error = OSError(errno, os.strerror(errno))
            if len(answers) == len(posted):
                raise error
            failed, posted = posted[len(answers)], posted[len(answers) + 1 :]
            if failed.code in _DRIVERS:
                # What follows a pin relies on it: never shift a frame with ARM still high.
                self._owed[None] = error
                raise error
            if failed.code in _I2C:
                self._owed[_part(failed)] = error
        return []


def _part(operation: Operation) -> int | None:
    return operation.data[0] if operation.code in _I2C else None

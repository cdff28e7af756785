"""The host's end of the cable: one request at a time, sent again until it is answered."""

import itertools
import logging
import math

from hal.bus import Clock, HardwareError
from hal.link import messages
from hal.link.framing import Frame, Parser, encode, wire_size
from hal.link.messages import ENOLINK, Greeting, Kind, Operation, Results
from hal.link.port import TCP, Line

BITS_PER_BYTE = 10
FIRST_CONTACT_S = 10.0

_MARGIN_S, _LONGEST_MARGIN_S = 0.02, 0.16
"""How long to wait for a reply, beyond the time that its bytes take."""
_QUICK_TRIES = 5
"""These fit inside a heartbeat. The margin then doubles, so a busy server is not flooded."""
_TIMEOUT_S = 1.0
"""The heartbeat lapses sooner, but a server that only stalled can go on with no fresh start."""
_HELLO_EVERY_S = 0.2
_PICO_START_S, _WAKE_EVERY_S = 0.8, 3.0
_RUN_MAIN = b"\x03\x03\x02\x04"
"""At any of MicroPython's prompts, Ctrl-C, B and D start main.py. To a server they are noise."""

log = logging.getLogger("hal.link")


class Client:
    """`sessions` rises with each handshake, after which nothing written before can be relied on."""

    def __init__(self, line: Line, clock: Clock, greeting: Greeting, pico: bool = False) -> None:
        self._line, self._clock, self._greeting, self._pico = line, clock, greeting, pico
        self._parser = Parser()
        self._sequence = 0
        self._knock_s = self._wake_s = -math.inf
        self._trouble: str | None = "not yet connected"
        self.name, self.baud = line.name, line.baud
        self.byte_s = BITS_PER_BYTE / line.baud
        self.peer: Greeting | None = None
        self.sessions = self.round_trips = self.retries = 0

    def open(self) -> None:
        """Wait for a server that may itself be starting."""
        started_s = self._clock.now_s()
        self._send_hello(1.0)
        if self.peer is None:
            log.warning("%s: waiting for the other end.", self.name)
        while self.peer is None and self._clock.now_s() - started_s < FIRST_CONTACT_S:
            self._clock.sleep(max(self._knock_s - self._clock.now_s(), 0.0))
            self._send_hello(1.0)
        if self.peer is None:
            heard = "only noise" if self._parser.damaged else "no answer"
            raise HardwareError(f"{self.name}: {heard} in {FIRST_CONTACT_S:.0f} s{self._advice()}")
        if self._trouble:
            raise HardwareError(f"{self.name}: {self._trouble}")

    @property
    def connected(self) -> bool:
        return self._trouble is None

    def reach(self) -> None:
        """Raise `OSError` while the link is down. Now and then, try to bring it back."""
        if self._trouble and self._clock.now_s() >= self._knock_s:
            self._send_hello(_MARGIN_S)
        if self._trouble:
            raise self._error()

    def run(self, operations: list[Operation], patience_s: float = _TIMEOUT_S) -> Results:
        """Have them done at most once. `OSError` leaves it open whether they were."""
        self.reach()
        self.round_trips += 1
        answers = messages.RESULTS_OVERHEAD + sum(each.answer_size for each in operations)
        reply = self._ask(Kind.BATCH, messages.pack_batch(operations), answers, patience_s)
        self._sequence = (self._sequence + 1) % 256
        if reply is None:
            self._lose("the other end has stopped answering.")
        elif reply.kind == Kind.STRANGER:
            self._lose("the other end has restarted.")
        elif (results := messages.unpack_results(reply.body, operations)) is None:
            self._lose("the other end's reply does not fit the request.")
        else:
            return results
        raise self._error()

    def _send_hello(self, patience_s: float) -> None:
        """Every knock of one outage has the same number, so a late answer still counts."""
        hello = self._greeting.pack()
        reply = self._ask(Kind.HELLO, hello, len(hello), patience_s)
        self._knock_s = self._clock.now_s() + _HELLO_EVERY_S
        if reply is None:
            if self._pico:
                self._wake_pico()
            return
        self._sequence = (self._sequence + 1) % 256
        self.peer = Greeting.unpack(reply.body)
        if mismatch := self._greeting.mismatch(self.peer):
            self._lose(mismatch)
            return
        if self.sessions:
            log.info("%s: the link is back.", self.name)
        self._trouble = None
        self.sessions += 1

    def _ask(self, kind: Kind, body: bytes, reply_size: int, patience_s: float) -> Frame | None:
        clock, request = self._clock, encode(Frame(kind, self._sequence, body))
        wanted = (Kind.WELCOME,) if kind == Kind.HELLO else (Kind.RESULTS, Kind.STRANGER)
        wire_s = (len(request) + wire_size(reply_size)) * self.byte_s
        margin_s, give_up_s = _MARGIN_S, clock.now_s() + wire_s + patience_s
        for tries in itertools.count(1):
            self._line.send(request)
            again_s = min(clock.now_s() + wire_s + margin_s, give_up_s)
            late = False
            while not late:
                # Look once more after the time is up: it may be this process that stalled.
                late = clock.now_s() >= again_s
                for frame in self._parser.feed(self._line.receive()):
                    if frame.kind in wanted and frame.sequence == self._sequence:
                        return frame
            if clock.now_s() >= give_up_s:
                break
            self.retries += 1
            if tries >= _QUICK_TRIES:
                margin_s = min(2 * margin_s, _LONGEST_MARGIN_S)
        return None

    def _wake_pico(self) -> None:
        """A byte 3 interrupts version 1 of the firmware while it starts, so then keep quiet."""
        if (now_s := self._clock.now_s()) >= self._wake_s:
            self._line.send(_RUN_MAIN)
            self._knock_s, self._wake_s = now_s + _PICO_START_S, now_s + _WAKE_EVERY_S

    def _advice(self) -> str:
        if self.name.startswith(TCP):
            return ". Check that a server of the wire protocol is there, and has no other host."
        if self._pico:
            return (
                ". The Pico is not running our firmware. Run "
                f"`backlight pico install --port {self.name}`."
            )
        return (
            f" at {self.baud} baud. Start `backlight hil serve --port PORT` at the other end, at "
            "the same baud rate, and check that each TX goes to the other's RX."
        )

    def _lose(self, trouble: str) -> None:
        if self.sessions and trouble != self._trouble:
            log.warning("%s: %s", self.name, trouble)
        self._trouble = trouble

    def _error(self) -> OSError:
        return OSError(ENOLINK, (self._trouble or "").rstrip("."), self.name)

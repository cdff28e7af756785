"""What the frames say. Numbers are little-endian."""

import struct
import zlib
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from boards.driver import driver_of, thermometer_address
from boards.schema import Board

VERSION = 1

PINS = (
    *("vprg", "arm", "xlat", "heartbeat", "enable", "fan"),
    "xerr",
    *("gsclk", "blank", "lamp", "bias"),
    *("oe", "pwm0", "pwm1", "pwm2", "pwm3"),
)
"""A pin's number on the wire is its place here, so new ones go at the end."""

# Linux's numbers, whatever system either end runs on.
EIO, ENODEV, EINVAL, ENOSYS, ENOLINK = 5, 19, 22, 38, 67


class Kind(IntEnum):
    HELLO = 0x01
    BATCH = 0x02
    WELCOME = 0x81
    RESULTS = 0x82
    STRANGER = 0x83
    """The reply to a batch from a host that has not yet sent an accepted HELLO."""


class Code(IntEnum):
    PIN_SET = 0x01
    PIN_WAS_LOW = 0x02
    PWM = 0x03
    SPI = 0x04
    I2C_WRITE = 0x05
    I2C_READ = 0x06
    ECHO = 0x07
    # A Pico's own. Their data are 16-bit words.
    PICO_SET_UP = 0x08
    PICO_PULSES = 0x09
    PICO_WINDOWS = 0x0A
    PICO_VSYNC = 0x0B
    PICO_ADC = 0x0C
    PICO_SKIPPING_PULSES = 0x0D
    # Only a simulated plant has a use for these.
    TARGET = 0x40
    STATE = 0x41
    COLORIMETER = 0x42
    ADVANCE = 0x43
    WANTED = 0x44


PWM = struct.Struct("<BII")
"""Pin, period and high time in ns."""
I2C_READ = struct.Struct("<BBB")
"""Address, register and count."""
TARGET = struct.Struct("<4f")
"""Brightness, x, y and the seconds of fading that are left."""
WANTED = struct.Struct("<4fH")
"""Brightness, x, y, seconds of fade, and how many commands the scenario has given."""
SECONDS = struct.Struct("<d")
MAX_ADVANCE_S = 60.0
XYZ = struct.Struct("<3f")
STATES = ("starting", "running", "degraded", "off", "fault")

_OPERATION = struct.Struct("<BH")
_RESULTS = struct.Struct("<BB")
_GREETING = struct.Struct("<BI")
OPERATION_OVERHEAD, RESULTS_OVERHEAD = _OPERATION.size, _RESULTS.size
MAX_OPERATIONS = 32
_ANSWER_SIZES: dict[int, int] = {
    Code.PIN_WAS_LOW: 1,
    Code.PICO_SET_UP: 1,
    Code.PICO_VSYNC: 4,
    Code.PICO_ADC: 2,
    Code.COLORIMETER: XYZ.size,
    Code.ADVANCE: SECONDS.size,
    Code.WANTED: WANTED.size,
}


def pack_words(*words: int) -> bytes:
    return struct.pack(f"<{len(words)}H", *words)


class Operation(NamedTuple):
    code: int
    data: bytes = b""

    @property
    def answer_size(self) -> int:
        """Both ends know it, so answers go back end to end, with no lengths."""
        if self.code in (Code.SPI, Code.ECHO):
            return len(self.data)
        if self.code == Code.I2C_READ:
            return self.data[-1] if self.data else 0
        return _ANSWER_SIZES.get(self.code, 0)


class Results(NamedTuple):
    answers: list[bytes]
    """One for each operation that was done. A batch stops at its first failure."""
    errno: int = 0
    """The error number of the first operation that has no result."""


class Greeting(NamedTuple):
    """The body of HELLO and of WELCOME."""

    version: int
    wiring: int
    name: str
    unit: int | None = None
    """The seed, when the server is a simulated plant."""

    @classmethod
    def of(cls, board: Board, unit: int | None = None) -> "Greeting":
        return cls(VERSION, zlib.crc32(wiring(board).encode()), board.name, unit)

    def pack(self) -> bytes:
        unit = "" if self.unit is None else self.unit
        return _GREETING.pack(self.version, self.wiring) + f"{unit} {self.name}".encode()

    @classmethod
    def unpack(cls, body: bytes) -> "Greeting":
        """Never fails: of another version's greeting, only the first byte can be trusted."""
        version, crc = _GREETING.unpack_from(body.ljust(_GREETING.size, b"\0"))
        unit, _, name = body[_GREETING.size :].partition(b" ")
        seed = int(unit) if unit.isdigit() and len(unit) < 1000 else None
        return cls(version, crc, name.decode(errors="replace"), seed)

    def mismatch(self, other: "Greeting") -> str | None:
        """Why the two ends cannot work together."""
        if other.version != self.version:
            return (
                f"the other end speaks version {other.version} of the wire protocol, and this end "
                f"version {self.version}. Install the same release at both."
            )
        if other.name != self.name:
            return (
                f"the other end has board {other.name[:100]!r}, and this end {self.name!r}. "
                "Give both the same --board."
            )
        if other.wiring != self.wiring:
            return (
                f"both ends have a board named {self.name!r}, but their chips or pins differ "
                f"(wiring {other.wiring:08x} there, {self.wiring:08x} here). Give both one file."
            )
        return None


def wiring(board: Board) -> str:
    """What the traffic depends on. LED, thermal and control figures may differ between the ends."""
    parts = [name for name in PINS if getattr(board.pins, name) is not None]
    parts += [f"outputs={group.outputs}" for group in board.groups.values()]
    if board.tlc5940:
        parts.append(board.tlc5940.timing)
    parts += [f"{each.chip}@{each.address:02x}" for each in driver_of(board).i2c_chips]
    parts.append(f"ads1115@{board.adc.address:02x}")
    parts += [f"{sensor.chip}@{sensor.address:02x}" for sensor in board.sensors.values()]
    if board.driver:
        parts.append(str(board.driver["chip"]))
    if board.thermometer:
        parts.append(f"{board.thermometer.chip}@{thermometer_address(board):02x}")
    return " ".join(parts)


def pack_batch(operations: Iterable[Operation]) -> bytes:
    return b"".join([_OPERATION.pack(code, len(data)) + data for code, data in operations])


def unpack_batch(body: bytes) -> list[Operation] | None:
    """None unless it is a whole number of operations, and not too many."""
    operations: list[Operation] = []
    at = 0
    while at + _OPERATION.size <= len(body) and len(operations) < MAX_OPERATIONS:
        code, size = _OPERATION.unpack_from(body, at)
        at += _OPERATION.size + size
        operations.append(Operation(code, body[at - size : at]))
    return operations if at == len(body) else None


def pack_results(results: Results) -> bytes:
    return _RESULTS.pack(len(results.answers), results.errno) + b"".join(results.answers)


def unpack_results(body: bytes, operations: list[Operation]) -> Results | None:
    """None unless it could be the answer to those operations."""
    if len(body) < _RESULTS.size:
        return None
    done, errno = _RESULTS.unpack_from(body)
    answers, at = [], _RESULTS.size
    for operation in operations[:done]:
        answers.append(body[at : at + operation.answer_size])
        at += operation.answer_size
    sound = done < len(operations) if errno else done == len(operations)
    return Results(answers, errno) if sound and at == len(body) else None

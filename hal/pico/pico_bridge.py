"""The far end of docs/wire-protocol.md, on a Pico's USB port. This file runs on MicroPython.

It holds no control law and no board: it welcomes any host, which then says how to set PIO up.
"""

import binascii
import struct
import sys

import machine
import micropython
import pico_timing
import pico_wiring as wiring
import utime

_HELLO, _BATCH, _WELCOME, _RESULTS, _STRANGER = 0x01, 0x02, 0x81, 0x82, 0x83
_VPRG, _ARM, _HEARTBEAT, _ENABLE, _FAN, _XERR = 0, 1, 3, 4, 5, 6
_ENODEV, _EINVAL, _ENOSYS, _ETIMEDOUT, _EREMOTEIO = 19, 22, 38, 110, 121
_MAX_FRAME_BYTES, _MAX_OPERATIONS = 2048, 32
_ADC_READS, _VSYNC_EDGES = 64, 9
_TO_THE_PROMPT = b"\r\x03"
"""What mpremote sends first."""
_LONGEST_FRAME_MS = 250


def stuff(plain: bytes) -> bytes:
    """Each code is written over its zero. A dark frame is all zeros, so a run must cost little."""
    stuffed, at = bytearray(b"\0" + plain), 0
    for size in map(len, plain.split(b"\0")):
        while size >= 254:
            stuffed[at] = 255
            at, size = at + 255, size - 254
            stuffed[at:at] = b"\0"
        stuffed[at] = size + 1
        at += size + 1
    return bytes(stuffed)


def unstuff(stuffed: bytes) -> bytes:
    """Empty if a code points past the end."""
    plain, at, end = bytearray(stuffed), 0, len(stuffed)
    code = 255
    while at < end:
        if code == 255:  # No zero comes before this block.
            code, end = plain[at], end - 1
            plain[at : at + 1] = b""
            at += code - 1
        else:
            code, plain[at] = plain[at], 0
            at += code
    return bytes(plain) if at == end else b""


class Board:
    """Does the operations. Each returns its answer, or raises OSError or ValueError."""

    def __init__(self) -> None:
        pin = machine.Pin
        self.timing = pico_timing.Timing()
        self._vprg, self._fan = (
            pin(wiring.VPRG, pin.OUT, value=0),
            pin(wiring.FAN, pin.OUT, value=0),
        )
        self._sda, self._scl = pin(wiring.SDA), pin(wiring.SCL)
        self._i2c = machine.I2C(1, sda=self._sda, scl=self._scl, freq=400_000, timeout=5000)
        self._spi = self._open_spi(1_000_000)
        self._adcs = [machine.ADC(pin(gpio)) for gpio in wiring.ADC]
        self._enabled = self._armed = self._xerr_fell = False
        self._edges_us, self._edge = [0] * _VSYNC_EDGES, 0
        self._xerr = pin(wiring.XERR, pin.IN, pin.PULL_UP)
        self._xerr.irq(self._on_xerr, pin.IRQ_FALLING, hard=True)
        pin(wiring.VSYNC, pin.IN, pin.PULL_DOWN).irq(self._on_vsync, pin.IRQ_RISING, hard=True)

    def pins_low(self) -> None:
        for number in (_ENABLE, _ARM, _VPRG, _FAN):
            self._set_pin(number, 0)

    def perform(self, code: int, data: bytes) -> bytes:
        if code == 0x01:
            self._set_pin(*data)
        elif code == 0x02:
            if data[0] != _XERR:
                raise OSError(_ENODEV)
            fell, self._xerr_fell = self._xerr_fell, False
            return bytes((fell or not self._xerr.value(),))
        elif code == 0x03:
            # A PWM slice would run on after a crash, so only PIO is offered.
            raise OSError(_ENODEV)
        elif code == 0x04:
            self.timing.settle()
            received = bytearray(len(data))
            self._spi.write_readinto(data, received)
            return bytes(received)
        elif code in (0x05, 0x06):
            return self._use_i2c(code == 0x06, data)
        elif code == 0x07:
            return data
        else:
            return self._perform_addition(code, data)
        return b""

    def _perform_addition(self, code: int, data: bytes) -> bytes:
        words = struct.unpack("<" + "H" * (len(data) // 2), data)
        if code == 0x08:
            is_strip, divider, groups, spi_khz = words
            self.timing.set_up(bool(is_strip), divider, groups)
            self._spi = self._open_spi(1000 * spi_khz)
            return bytes((wiring.FIRMWARE_VERSION,))
        if code == 0x09:
            self.timing.set_pulses(words[: len(words) // 2], words[len(words) // 2 :])
        elif code == 0x0D:
            groups, extra = divmod(len(words), 3)
            if extra:
                raise ValueError
            self.timing.set_pulses(words[:groups], words[groups : 2 * groups], words[2 * groups :])
        elif code == 0x0A:
            self.timing.set_windows(words[0], words[1], words[2:])
        elif code == 0x0B:
            return struct.pack("<I", self._frame_ns())
        elif code == 0x0C:
            read = self._adcs[words[0]].read_u16
            return struct.pack("<H", sum(read() for _ in range(_ADC_READS)) // _ADC_READS)
        else:
            raise OSError(_ENOSYS)
        return b""

    def _set_pin(self, number: int, high: int) -> None:
        if number == _HEARTBEAT:
            if high and self._enabled:
                self.timing.beat()
        elif number == _ENABLE:
            self._enabled = bool(high)
            if not high:
                self.timing.darken()
        elif number == _ARM:
            if high and not self._armed:
                self.timing.latch()
            self._armed = bool(high)
        elif number == _VPRG:
            self.timing.settle()
            self._vprg.value(high)
        elif number == _FAN:
            self._fan.value(high)
        else:
            raise OSError(_ENODEV)

    def _use_i2c(self, reading: bool, data: bytes) -> bytes:
        try:
            if reading:
                return bytes(self._i2c.readfrom_mem(data[0], data[1], data[2]))
            self._i2c.writeto(data[0], data[1:])
        except OSError:
            idle = self._sda.value() and self._scl.value()
            raise OSError(_EREMOTEIO if idle else _ETIMEDOUT)  # noqa: B904
        return b""

    def _open_spi(self, hz: int) -> machine.SPI:
        sck, mosi, miso = (machine.Pin(gpio) for gpio in (wiring.SCLK, wiring.MOSI, wiring.MISO))
        return machine.SPI(1, baudrate=hz, polarity=0, phase=0, sck=sck, mosi=mosi, miso=miso)

    def _frame_ns(self) -> int:
        """The mean of the last eight frames; 0 unless they were alike and another has followed."""
        enabled = machine.disable_irq()
        edges_us = self._edges_us[self._edge :] + self._edges_us[: self._edge]
        machine.enable_irq(enabled)
        frames_us = [utime.ticks_diff(edges_us[n], edges_us[n - 1]) for n in range(1, _VSYNC_EDGES)]
        shortest, age_us = min(frames_us), utime.ticks_diff(utime.ticks_us(), edges_us[-1])
        steady = max(frames_us) < min(1.05 * shortest, 1_000_000) and 0 <= age_us < 1.5 * shortest
        return int(sum(frames_us) * 1000 // len(frames_us)) if steady else 0

    def _on_vsync(self, _: object) -> None:
        self._edges_us[self._edge] = utime.ticks_us()
        self._edge = (self._edge + 1) % _VSYNC_EDGES

    def _on_xerr(self, _: object) -> None:
        self._xerr_fell = True


class Server:
    def __init__(self, board: Board) -> None:
        self._board, self._greeted = board, False
        self._sequence, self._reply = -1, b""

    def answer(self, stuffed: bytes) -> bytes:
        """The reply to one frame, ready for the wire; empty if it is to be ignored."""
        plain = unstuff(stuffed)
        if len(plain) < 6 or struct.pack("<I", binascii.crc32(plain[:-4])) != plain[-4:]:
            return b""
        kind, sequence, body = plain[0], plain[1], plain[2:-4]
        if kind == _HELLO:
            self._board.pins_low()
            self._greeted, self._sequence = body[:1] == b"\x01", -1
            return _frame(_WELCOME, sequence, b"\x01" + body[1:])
        if kind != _BATCH:
            return b""
        if not self._greeted:
            return _frame(_STRANGER, sequence, b"")
        if sequence != self._sequence:
            self._sequence, self._reply = sequence, _frame(_RESULTS, sequence, self._run(body))
        return self._reply

    def _run(self, body: bytes) -> bytes:
        operations, at = [], 0
        while at + 3 <= len(body):
            code, size = struct.unpack_from("<BH", body, at)
            at += 3 + size
            operations.append((code, body[at - size : at]))
        if at != len(body) or len(operations) > _MAX_OPERATIONS:
            return bytes((0, _EINVAL))
        answers, errno = [], 0
        try:
            for code, data in operations:
                answers.append(self._board.perform(code, data))
        except OSError as error:
            errno = error.args[0]
        except (ValueError, IndexError, TypeError):
            errno = _EINVAL
        return bytes((len(answers), errno)) + b"".join(answers)


def _frame(kind: int, sequence: int, body: bytes) -> bytes:
    plain = bytes((kind, sequence)) + body
    return b"\0" + stuff(plain + struct.pack("<I", binascii.crc32(plain))) + b"\0"


def _next_frame() -> bytes:
    """The bytes up to the next zero. They are `_TO_THE_PROMPT` if the script should end.

    A frame may hold those two bytes. They count only if what has gathered is no frame of ours:
    its kind is wrong, or its sender left it unfinished.
    """
    read, gathered = sys.stdin.buffer.read, bytearray()
    last, byte = b"", read(1)
    began_ms = utime.ticks_ms()
    while byte != b"\0":
        if len(gathered) < _MAX_FRAME_BYTES:
            gathered.extend(byte)
        if byte == b"\x03" and last == b"\r":
            fresh = 0 <= utime.ticks_diff(utime.ticks_ms(), began_ms) < _LONGEST_FRAME_MS
            if not (fresh and gathered[1] in (_HELLO, _BATCH)):
                return _TO_THE_PROMPT
        elif not byte:
            return _TO_THE_PROMPT
        last, byte = byte, read(1)
    return bytes(gathered)


def serve() -> None:
    """The caller has disarmed Ctrl-C."""
    board = Board()
    server = Server(board)
    try:
        while (stuffed := _next_frame()) != _TO_THE_PROMPT:
            try:
                sys.stdout.buffer.write(server.answer(stuffed))
            except Exception:
                # At the prompt, the host's frames would be run as Python. Make it start afresh.
                board.pins_low()
                server = Server(board)
    finally:
        micropython.kbd_intr(3)
        board.pins_low()

"""The far end of the cable: does what the frames ask, on any buses, once."""

import contextlib
import struct
from collections.abc import Callable, Mapping
from typing import TypeVar

from hal.bus import Buses, Pico
from hal.link import messages
from hal.link.framing import MAX_BODY, Frame, Parser, encode
from hal.link.messages import EINVAL, EIO, ENODEV, ENOSYS, Code, Greeting, Kind, Operation, Results

Pin = TypeVar("Pin")


class Server:
    """Subclasses add operations by extending `perform`."""

    def __init__(self, buses: Buses, greeting: Greeting, send: Callable[[bytes], None]) -> None:
        self._buses, self._greeting, self._send = buses, greeting, send
        self._last: tuple[int, bytes] | None = None
        """The sequence number of the last batch, and its reply."""
        self.parser = Parser()
        self.greeted = False
        self.refusal: str | None = None
        """Why the last host to say hello was turned away."""
        self.batches = self.repeats = 0

    def feed(self, data: bytes) -> None:
        # Frames of any other kind are our own echo, or from a later version.
        for frame in self.parser.feed(data):
            if frame.kind == Kind.HELLO:
                self._greet(Greeting.unpack(frame.body))
                self._send(encode(Frame(Kind.WELCOME, frame.sequence, self._greeting.pack())))
            elif frame.kind == Kind.BATCH:
                self._send(self._reply(frame))

    def perform(self, operation: Operation) -> bytes | None:
        """Do one operation and give its answer, if it has one; or raise `OSError`."""
        buses, data = self._buses, operation.data
        match operation.code:
            case Code.PIN_SET:
                pin, level = data
                _wired(buses.outputs, pin).set(bool(level))
            case Code.PIN_WAS_LOW:
                (pin,) = data
                return bytes([_wired(buses.inputs, pin).was_low()])
            case Code.PWM:
                pin, period_ns, high_ns = messages.PWM.unpack(data)
                _wired(buses.pwms, pin).start(period_ns, high_ns)
            case Code.SPI:
                return buses.spi.transfer(data)
            case Code.I2C_WRITE:
                (address,) = data[:1]
                buses.i2c.write(address, data[1:])
            case Code.I2C_READ:
                return buses.i2c.read(*messages.I2C_READ.unpack(data))
            case Code.ECHO:
                return data
            case _ if buses.pico:
                return _perform_on_pico(buses.pico, operation)
            case _:
                raise OSError(ENOSYS, "No such operation")
        return None

    def _greet(self, theirs: Greeting) -> None:
        """A new host finds the pins low, as it would on opening a Pi's."""
        self.refusal = self._greeting.mismatch(theirs)
        self.greeted, self._last = self.refusal is None, None
        self._buses.clock.now_s()  # A paced plant catches up.
        outputs = self._buses.outputs
        # ARM before VPRG, which must not change while a latch is still to come.
        for name in sorted(outputs):
            with contextlib.suppress(OSError):
                outputs[name].set(False)

    def _reply(self, frame: Frame) -> bytes:
        if not self.greeted:
            return encode(Frame(Kind.STRANGER, frame.sequence))
        if self._last and self._last[0] == frame.sequence:
            self.repeats += 1
        else:
            self.batches += 1
            self._buses.clock.now_s()
            body = messages.pack_results(self._run(frame.body))
            self._buses.clock.sleep(0.0)  # The host times from the reply, so it must not be early.
            self._last = frame.sequence, encode(Frame(Kind.RESULTS, frame.sequence, body))
        return self._last[1]

    def _run(self, body: bytes) -> Results:
        operations = messages.unpack_batch(body)
        room = MAX_BODY - messages.RESULTS_OVERHEAD
        if operations is None or sum(each.answer_size for each in operations) > room:
            return Results([], EINVAL)
        answers: list[bytes] = []
        for operation in operations:
            try:
                answers.append(self.perform(operation) or b"")
            except OSError as error:
                return Results(answers, error.errno if error.errno and error.errno < 256 else EIO)
            except (ValueError, struct.error):
                return Results(answers, EINVAL)
        return Results(answers)


def _perform_on_pico(pico: Pico, operation: Operation) -> bytes | None:
    words = struct.unpack(f"<{len(operation.data) // 2}H", operation.data)
    match operation.code:
        case Code.PICO_SET_UP:
            is_strip, divider, groups, _ = words
            return bytes([pico.set_up(bool(is_strip), divider, groups)])
        case Code.PICO_PULSES:
            pico.set_pulses(words[: len(words) // 2], words[len(words) // 2 :])
        case Code.PICO_SKIPPING_PULSES:
            groups = len(words) // 3
            pico.set_pulses(words[:groups], words[groups : 2 * groups], words[2 * groups :])
        case Code.PICO_WINDOWS:
            frame_us, periods, *delays_us = words
            pico.set_windows(frame_us / 1e6, periods, [delay_us / 1e6 for delay_us in delays_us])
        case Code.PICO_VSYNC:
            vsync_hz = pico.read_vsync_hz()
            return round(1e9 / vsync_hz if vsync_hz else 0).to_bytes(4, "little")
        case Code.PICO_ADC:
            (channel,) = words
            return messages.pack_words(round(pico.read_adc(channel) * 65_535))
        case _:
            raise OSError(ENOSYS, "No such operation")
    return None


def _wired(pins: Mapping[str, Pin], number: int) -> Pin:
    if number >= len(messages.PINS) or messages.PINS[number] not in pins:
        raise OSError(ENODEV, "No such pin")
    return pins[messages.PINS[number]]

"""The firmware on MicroPython itself, in an emulated RP2040, behind the real link.

    python -m benchmarks.pico_boot RPI_PICO.uf2

The file is MicroPython's image for a Pico. All times are the emulated chip's, and leave out USB's.
"""

import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from backlight.bringup.pico_install import FILES
from boards import pico_wiring as wiring
from boards.chips.pico import STRIP_COUNTS
from boards.load import load_board
from hal.link.client import Client
from hal.link.messages import PINS, Code, Greeting, Operation, pack_words

_FLASH, _CYCLE_NS = 0x10000000, 8
_ENABLE = Operation(Code.PIN_SET, bytes([PINS.index("enable"), 1]))
_BEAT = Operation(Code.PIN_SET, bytes([PINS.index("heartbeat"), 1]))
_PHASES, _LENGTHS, _EVERY = (0, 1200, 2400, 3600, 4800), (4, 125, 6080, 126, 127), (1, 2, 3, 7, 20)


class EmulatedPico:
    """The host's `Line` and `Clock`. The emulator's fast loop keeps PIO's time only roughly."""

    name, baud = "emulator", 12_000_000

    def __init__(self, image: Path) -> None:
        self._simulator = Simulator()
        self._chip = chip = self._simulator.rp2040
        chip.logger = ConsoleLogger(LogLevel.ERROR)
        chip.load_bootrom(BOOTROM_B1)
        load_uf2(image, chip)
        self._usb, self._out, self._in = USBCDC(chip.usb_ctrl), bytearray(), bytearray()
        self._usb.on_serial_data = self._arrive
        for gpio in (wiring.RUN, *wiring.WINDOW):  # A real pad reads its own output.
            pin = chip.gpio[gpio]
            pin.add_listener(lambda *_, pin=pin: pin.set_input_value(pin.output_value))
        chip.core.pc, self._simulator.stopped, self.heard_s = _FLASH, False, 0.0
        while not self._usb.dtr:
            self.sleep(0.01)

    def now_s(self) -> float:
        return float(self._simulator.clock.nanos) / 1e9

    def sleep(self, duration_s: float) -> None:
        end_s = self.now_s() + duration_s
        while self.now_s() < end_s:
            self._run()

    def send(self, data: bytes) -> None:
        self._out += data

    def receive(self) -> bytes:
        self._run()
        data, self._in = bytes(self._in), bytearray()
        return data

    def expect(self, sent: bytes, wanted: bytes) -> bytes:
        self.send(sent)
        heard, end_s = b"", self.now_s() + 5
        while wanted not in heard:
            assert self.now_s() < end_s, heard
            heard += self.receive()
        return heard

    def pulses(self, periods: int) -> list[list[tuple[int, int]]]:
        """Each gate's starts and lengths, with the CPU held and PIO stepped cycle by cycle."""
        edges, (first, second), levels = defaultdict(list), self._chip.pio, None
        for cycle in range(periods * STRIP_COUNTS):
            first.advance(1)
            second.advance(1)
            if (new := first.pin_values | second.pin_values) != levels:
                for gpio in wiring.MOSFET:
                    if levels is not None and (new ^ levels) >> gpio & 1:
                        edges[gpio].append((cycle, new >> gpio & 1))
                levels = new
        return [
            [(a, b - a) for (a, high), (b, _) in pairwise(edges[gpio]) if high]
            for gpio in wiring.MOSFET
        ]

    def _arrive(self, data: bytes | bytearray) -> None:
        self._in += data
        self.heard_s = self.now_s()

    def _run(self) -> None:
        while self._out and not self._usb.tx_fifo.full:
            self._usb.send_serial_byte(self._out.pop(0))
        execute_batch(self._simulator, 1)


def install(pico: EmulatedPico) -> None:
    pico.expect(b"\r\x03\r\x01", b"raw REPL; CTRL-B to exit\r\n>")
    for file in FILES:
        code = f"f = open({file.name!r}, 'wb'); f.write({file.read_bytes()!r}); f.close()"
        assert pico.expect(code.encode() + b"\x04", b"\x04>") == b"OK\x04\x04>"


def main(image: Path) -> None:
    pico = EmulatedPico(image)
    install(pico)
    client, started_s = Client(pico, pico, Greeting.of(load_board("pico")), pico=True), pico.now_s()
    client.open()
    print(f"From the prompt to a welcome: {pico.now_s() - started_s:.1f} s")

    def run(what: str, *operations: Operation) -> None:
        started_s = pico.now_s()
        results = client.run(list(operations))
        assert not results.errno, what
        print(f"{what}: {1000 * (pico.heard_s - started_s):.1f} ms")

    run("Set up TLC5940s", Operation(Code.PICO_SET_UP, pack_words(0, 2, 3, 4000)))
    run("Set up five MOSFETs", Operation(Code.PICO_SET_UP, pack_words(1, 1, 5, 4000)))
    run("A heartbeat", _ENABLE, _BEAT)
    run("A bright frame's bytes", Operation(Code.ECHO, b"x" * 73))
    run("A dark frame's bytes", Operation(Code.ECHO, bytes(73)))
    words = pack_words(*_PHASES, *_LENGTHS, *_EVERY)
    run("A heartbeat and five pulses", _BEAT, Operation(Code.PICO_SKIPPING_PULSES, words))
    gates = pico.pulses(62)
    for gpio, pulses, length, every in zip(wiring.MOSFET, gates, _LENGTHS, _EVERY):
        lengths = {each for _, each in pulses}
        gaps = {(b - a) / STRIP_COUNTS for (a, _), (b, _) in pairwise(pulses)}
        print(f"GP{gpio}: {lengths} counts in every {gaps} periods; asked {length} in {every}")
    pico.expect(b"x\r\x03\r\x01", b"raw REPL")
    print(f"At the prompt after a stray byte, with {sum(map(len, pico.pulses(22)))} pulses")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

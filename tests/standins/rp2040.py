"""MicroPython's `machine`, `rp2` and `utime`, on the PIO blocks of the rp2040py emulator.

`StateMachine` writes the registers as MicroPython's ports/rp2/rp2_pio.c does, and programs are
loaded at the top of PIO memory, as the Pico SDK loads them.
"""

import importlib.util
import sys
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from rp2040py.simulator import Simulator

import hal.pico
from boards import pico_wiring

CYCLE_S = 8e-9
PIO0, PIO_STRIDE, PADS = 0x50200000, 0x100000, 0x4001C000
CTRL, FLEVEL, TXF, DBG_PADOUT, INSTR_MEM = 0, 0x0C, 0x10, 0x3C, 0x48
CLKDIV, EXECCTRL, SHIFTCTRL, INSTR, PINCTRL, SM_STRIDE = 0xC8, 0xCC, 0xD0, 0xD8, 0xDC, 0x18
FED_BACK = (pico_wiring.RUN, *pico_wiring.WINDOW)


class Emulator:
    """`edges[gpio]` lists the cycle and the new level of each change that PIO makes."""

    def __init__(self, chip="RP2040"):
        self.chip = Simulator().rp2040
        self.cycle, self.edges = 0, defaultdict(list)
        self._levels, self._free = 0, [set(range(32)), set(range(32))]
        for gpio in (*FED_BACK, pico_wiring.VSYNC):
            self.chip.write_uint32(PADS + 4 + 4 * gpio, 0x56)  # Its input is enabled.
            self.chip.gpio[gpio].set_input_value(False)
        self.firmware = self._load(chip)

    def run(self, cycles):
        first, second = self.chip.pio
        for _ in range(cycles):
            self.cycle += 1
            first.advance(1)
            second.advance(1)
            if (levels := first.pin_values | second.pin_values) != self._levels:
                self._note(levels)

    def set_vsync(self, high):
        self.chip.gpio[pico_wiring.VSYNC].set_input_value(high)

    def _note(self, levels):
        changed, self._levels = levels ^ self._levels, levels
        while changed:
            gpio = changed.bit_length() - 1
            changed ^= 1 << gpio
            self.edges[gpio].append((self.cycle, bool(levels >> gpio & 1)))
            if gpio in FED_BACK:
                self.chip.gpio[gpio].set_input_value(bool(levels >> gpio & 1))

    def __getitem__(self, address):
        return self.chip.read_uint32(address)

    def __setitem__(self, address, word):
        self.chip.write_uint32(address, word)

    def place(self, program, block):
        if block not in program.offsets:
            places = (range(at, at + len(program.opcodes)) for at in range(31, -1, -1))
            place = next((each for each in places if set(each) <= self._free[block]), None)
            assert place, "PIO's memory is full"
            self._free[block] -= set(place)
            program.offsets[block] = offset = place[0]
            for index, opcode in enumerate(program.opcodes, offset):
                moved = opcode + offset if opcode >> 13 == 0 else opcode
                self[PIO0 + PIO_STRIDE * block + INSTR_MEM + 4 * index] = moved
        return program.offsets[block]

    def _load(self, chip):
        emulator = self

        class Pin(int):
            OUT = 1

            def __new__(cls, gpio, mode=None, value=None):
                pin = super().__new__(cls, gpio)
                if value is not None:
                    pin.value(value)
                return pin

            def value(self, level):
                emulator.run(5)  # Each call from the script takes time.
                emulator.chip.gpio[self].set_input_value(bool(level))

        class Pio(int):
            OUT_LOW, OUT_HIGH, SHIFT_RIGHT = 2, 3, 1

            def remove_program(self, program):
                offset = program.offsets.pop(self)
                emulator._free[self] |= set(range(offset, offset + len(program.opcodes)))

        modules = {
            "pico_wiring": pico_wiring,
            "sys": SimpleNamespace(implementation=SimpleNamespace(_machine=f"Pico with {chip}")),
            "machine": SimpleNamespace(Pin=Pin, mem32=self, freq=lambda hz: None),
            "utime": SimpleNamespace(sleep_ms=lambda ms: self.run(7000)),
            "rp2": SimpleNamespace(
                PIO=Pio,
                asm_pio=asm_pio,
                StateMachine=type("StateMachine", (StateMachine,), {"emulator": self}),
            ),
        }
        path = Path(hal.pico.__file__).with_name("pico_timing.py")
        spec = importlib.util.spec_from_file_location("pico_timing", path)
        with patch.dict(sys.modules, modules):
            spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module


def asm_pio(out_shiftdir=0, set_init=None, out_init=None):
    def assemble(body):
        opcodes = []
        with patch.dict(body.__globals__, word=opcodes.append):
            body()
        inits = {"set_init": set_init, "out_init": out_init}
        return SimpleNamespace(opcodes=opcodes, offsets={}, shift=out_shiftdir, **inits)

    return assemble


class StateMachine:
    def __init__(self, number, program=None, *, freq=125_000_000, in_base=0, jmp_pin=0, **bases):
        block, self._index = divmod(number, 4)
        self._pio = PIO0 + PIO_STRIDE * block
        if program is None:
            return
        offset = self.emulator.place(program, block)
        self.active(0)
        self._write(SHIFTCTRL, 1 << 30)  # Joining the FIFOs empties them.
        self._write(SHIFTCTRL, program.shift << 19)
        assert not self.tx_fifo()
        self.emulator[self._pio + CTRL] |= 0x110 << self._index
        self._write(CLKDIV, 125_000_000 * 256 // freq << 8)
        self._write(EXECCTRL, jmp_pin << 24 | offset + len(program.opcodes) - 1 << 12 | offset << 7)
        pinctrl = in_base << 15
        for init, base, count_at, base_at in (
            (program.set_init, bases.get("set_base"), 26, 5),
            (program.out_init, bases.get("out_base"), 20, 0),
        ):
            if init is not None:
                self._write(PINCTRL, 1 << 26 | base << 5)
                self.exec(0xE000 | init & 1)
                pinctrl |= 1 << count_at | base << base_at
        self._write(PINCTRL, pinctrl)
        self.exec(offset)

    def active(self, value):
        ctrl = self.emulator[self._pio + CTRL] & ~(1 << self._index)
        self.emulator[self._pio + CTRL] = ctrl | value << self._index

    def exec(self, opcode):
        self._write(INSTR, opcode)

    def put(self, words):
        for word in [words] if isinstance(words, int) else words:
            assert 0 <= word < 1 << 32
            while self.tx_fifo() == 4:
                pass
            self.emulator[self._pio + TXF + 4 * self._index] = word

    def tx_fifo(self):
        self.emulator.run(5)
        return self.emulator[self._pio + FLEVEL] >> 8 * self._index & 15

    def _write(self, register, word):
        self.emulator[self._pio + register + SM_STRIDE * self._index] = word

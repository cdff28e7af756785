"""All of the light's timing, in the Pico's two PIO blocks. This file runs on MicroPython.

Block 0 makes the pulses, but for a strip's fifth. Block 1 makes the signals that permit them: RUN,
which falls by itself when heartbeats stop, and a window for each colour, which follows vsync. So a
dead script cannot leave the LEDs lit. A test assembles each opcode's comment and compares the two.
"""

import sys
from array import array

import machine
import pico_wiring as wiring
import rp2
import utime

SYSTEM_HZ = 125_000_000
TIMEOUT_US = 245_000
STRIP_COUNTS = 6144
MAX_EVERY = 256

# GSCLK: ten cycles, with the rising edge in the middle.
CLOCK = (
    0xE400,  # set pins, 0 [4]
    0xE401,  # set pins, 1 [4]
)
# One TLC5940 period of 4096 clocks, with BLANK high for the first four. A word from the FIFO, or
# else the usual one in ISR, holds the latch bit and the length. Every branch takes equally long.
BLANK = (
    0xE001,  # set pins, 1
    0xA026,  # mov x, isr
    0x8380,  # pull noblock [3]
    0x6F01,  # out pins, 1 [15]
    0xA003,  # mov pins, null
    0x603F,  # out x, 31
    0xA0E0,  # mov osr, pins
    0x6C41,  # out y, 1 [12]
    0x006B,  # jmp !y, 11
    0x00CC,  # jmp pin, 12
    0x090D,  # jmp 13 [9]
    0x0A0D,  # jmp 13 [10]
    0xE900,  # set pins, 0 [9]
    0x094D,  # jmp x--, 13 [9]
)
# One period of a strip. The last word is kept in X. From its lowest bit, it holds the pulse's
# length less two (13 bits), the periods to skip after a pulse (8), and the rest in fours (11).
STRIP = (
    # The machines of both blocks start on one cycle, when the first window's pin rises.
    0x2192,  # wait 1 gpio 18 [1]
    0x8080,  # pull noblock
    0xA027,  # mov x, osr
    # ISR counts the periods that are still to be skipped. A new word leaves it alone.
    0xA046,  # mov y, isr
    0x0086,  # jmp y--, 6
    0x000A,  # jmp 10
    # Skip this period. Every branch takes equally long.
    0xA0C2,  # mov isr, y
    0x604D,  # out y, 13
    0x6168,  # out null, 8 [1]
    0x000E,  # jmp 14
    # A pulse is due. The gate takes the level of RUN.
    0x604D,  # out y, 13
    0x60C8,  # out isr, 8
    0x0069,  # jmp !y, 9
    0xA000,  # mov pins, pins
    0x008E,  # jmp y--, 14
    0xA003,  # mov pins, null
    # The rest of the period: fours of cycles, and then what the pulse left of its last four.
    0x604B,  # out y, 11
    0x0391,  # jmp y--, 17 [3]
    0xA0E9,  # mov osr, ~x
    0x6042,  # out y, 2
    0x0094,  # jmp y--, 20
)
# RUN stays high while X counts down, three cycles at a time. Each word reloads X.
HEARTBEAT = (
    0xE000,  # set pins, 0
    0x80A0,  # pull block
    0xA027,  # mov x, osr
    0x0020,  # jmp !x, 0
    0xE001,  # set pins, 1
    0x8080,  # pull noblock
    0xA027,  # mov x, osr
    0x0045,  # jmp x--, 5
)
# After vsync: wait X ticks, open for ISR ticks, and ignore vsync for OSR more. That rest keeps a
# faster vsync from making the light brighter.
WINDOW = (
    0x2020,  # wait 0 pin 0
    0x20A0,  # wait 1 pin 0
    0xA041,  # mov y, x
    0x1F83,  # jmp y--, 3 [31]
    0xA046,  # mov y, isr
    0xFF01,  # set pins, 1 [31]
    0x1F86,  # jmp y--, 6 [31]
    0xE000,  # set pins, 0
    0xA047,  # mov y, osr
    0x1F89,  # jmp y--, 9 [31]
)
PULL = 0x80A0  # pull block
TO_X = 0xA027  # mov x, osr
TO_ISR = 0xA0C7  # mov isr, osr
SET_HIGH = 0xE001  # set pins, 1

_PIO0_CTRL = 0x50200000
_PADS = 0x40038000 if "RP2350" in sys.implementation._machine else 0x4001C000
_STRONG_AND_FAST = 0x31
"""A pad's bits for 12 mA and fast edges."""
_BLANK_LOOPS = 4090
_STRIP_FOURS = STRIP_COUNTS // 4
_STRIP_REST = _STRIP_FOURS - 6
"""The rest of a dark period, in fours of cycles. The program's own steps take the other six."""
_TICKS_PER_PERIOD = 320
_LOW, _HIGH = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH


def _program(opcodes: tuple[int, ...], **pins: int) -> object:
    def body() -> None:
        for opcode in opcodes:
            word(opcode)  # type: ignore[name-defined]  # noqa: F821  # asm_pio supplies it.

    return rp2.asm_pio(out_shiftdir=rp2.PIO.SHIFT_RIGHT, **pins)(body)


def _strip_words(length: int, every: int, move: int) -> "array[int]":
    """The word for a group's pulses, after one for a single period that is `move` fours longer."""
    on = min(max(length - 2, 0), 4 * _STRIP_REST)
    pulse, rest = (every - 1 << 13 | on) if on else 0, _STRIP_REST - on // 4
    # Go the shorter way round the period, unless the word cannot hold that rest.
    moved = rest + (move + _STRIP_FOURS // 2) % _STRIP_FOURS - _STRIP_FOURS // 2
    if not 0 <= moved < 1 << 11:
        moved %= _STRIP_FOURS
    return array("I", [each << 21 | pulse for each in ((moved, rest) if move else (rest,))])


class Timing:
    """Dark until it has been set up and given a heartbeat."""

    def __init__(self) -> None:
        machine.freq(SYSTEM_HZ)
        self._clock = _program(CLOCK, set_init=_LOW)
        self._blank = _program(BLANK, set_init=_HIGH, out_init=_LOW)
        self._strip = _program(STRIP, out_init=_LOW)
        self._window = _program(WINDOW, set_init=_LOW)
        self._run, self._vsync = machine.Pin(wiring.RUN), machine.Pin(wiring.VSYNC)
        self._heart = rp2.StateMachine(7, _program(HEARTBEAT, set_init=_LOW), set_base=self._run)
        self._heart.active(1)
        self._colours: list[rp2.StateMachine] = []
        self._programs: dict[int, object] = {}
        """What each of the other machines runs."""
        self._phases: list[int] = []
        self._is_strip, self._divider = False, 4

    def beat(self) -> None:
        self._heart.put(TIMEOUT_US * (SYSTEM_HZ // 1_000_000) // 3)

    def darken(self) -> None:
        self._heart.put(0)

    def set_up(self, is_strip: bool, divider: int, groups: int) -> None:
        most = len(wiring.MOSFET if is_strip else wiring.BLANK)
        if not (1 <= divider <= 4 and 1 <= groups <= most):
            raise ValueError
        self.darken()
        self.settle()
        utime.sleep_ms(3)  # A stopped machine freezes its pins, so let the longest period end.
        self._unload()
        self._is_strip, self._divider, self._phases = is_strip, divider, [0] * groups
        if is_strip:
            start = machine.Pin(wiring.WINDOW[0], machine.Pin.OUT, value=0)
            self._colours = [self._start_mosfet(index) for index in range(groups)]
            start.value(1)
        else:
            self._colours = [self._prepare_blank(index) for index in range(groups)]
            gsclk = machine.Pin(wiring.GSCLK)
            self._load(3, self._clock, freq=SYSTEM_HZ // divider, set_base=gsclk)
            self.set_windows(0, 0, ())
            machines = 8 | (1 << groups) - 1
            machine.mem32[_PIO0_CTRL] = machines << 8 | machines  # All start on one cycle.

    def latch(self) -> None:
        for colour in () if self._is_strip else self._colours:
            colour.put(_BLANK_LOOPS << 1 | 1)

    def settle(self) -> None:
        """Wait until every latch and move that has been asked for has begun."""
        for colour in self._colours:
            while colour.tx_fifo():
                pass

    def set_pulses(
        self, phases: tuple[int, ...], lengths: tuple[int, ...], every: tuple[int, ...] = ()
    ) -> None:
        """A pulse moves by making one period longer or shorter. Only a strip's has a length.

        A strip's pulse comes in one period of `every`, and its phase is rounded down to 4 counts.
        """
        latest = STRIP_COUNTS - 1 if self._is_strip else _BLANK_LOOPS
        if len(phases) != len(self._colours) or max(phases) > latest:
            raise ValueError
        if every and not (self._is_strip and 1 <= min(every) <= max(every) <= MAX_EVERY):
            raise ValueError
        for n, (colour, old, new) in enumerate(zip(self._colours, self._phases, phases)):
            if self._is_strip:
                # One call for both words, since a machine repeats the first until the second comes.
                colour.put(_strip_words(lengths[n], every[n] if every else 1, new // 4 - old // 4))
            elif new != old:
                colour.put(_BLANK_LOOPS + new - old << 1)
        self._phases = list(phases)

    def set_windows(self, frame_us: int, periods: int, delays_us: tuple[int, ...]) -> None:
        """Light each colour for so many periods, its delay after each vsync; with 0, always."""
        if self._is_strip:
            return
        hz = SYSTEM_HZ // 4 // self._divider
        ticks_per_us, lit = hz / 32e6, periods * _TICKS_PER_PERIOD
        for index in range(len(self._colours)):
            pin = machine.Pin(wiring.WINDOW[index])
            window = self._load(4 + index, self._window, freq=hz, in_base=self._vsync, set_base=pin)
            if not periods:
                window.exec(SET_HIGH)
                continue
            delay = int(delays_us[index] * ticks_per_us)
            rest = max(int(0.99 * frame_us * ticks_per_us) - delay - lit, 0)
            for value, move in ((delay, TO_X), (lit - 2, TO_ISR), (rest, None)):
                window.put(value)
                window.exec(PULL)
                if move:
                    window.exec(move)
            window.active(1)

    def _load(self, number: int, program: object, **settings: object) -> rp2.StateMachine:
        self._programs[number] = program
        return rp2.StateMachine(number, program, **settings)

    def _unload(self) -> None:
        """PIO's memory holds a strip's program or the TLC5940s', but not both."""
        for number in self._programs:
            rp2.StateMachine(number).active(0)
        loaded = {(number // 4, id(each)): each for number, each in self._programs.items()}
        for (block, _), program in loaded.items():
            rp2.PIO(block).remove_program(program)
        self._programs = {}

    def _start_mosfet(self, index: int) -> rp2.StateMachine:
        gate = machine.Pin(wiring.MOSFET[index], machine.Pin.OUT, value=0)
        machine.mem32[_PADS + 4 + 4 * wiring.MOSFET[index]] |= _STRONG_AND_FAST
        colour = self._load(index, self._strip, out_base=gate, in_base=self._run)
        colour.put(_strip_words(0, 1, 0))
        colour.active(1)
        return colour

    def _prepare_blank(self, index: int) -> rp2.StateMachine:
        colour = self._load(
            index,
            self._blank,
            freq=SYSTEM_HZ // self._divider,
            set_base=machine.Pin(wiring.BLANK[index]),
            out_base=machine.Pin(wiring.XLAT[index]),
            in_base=self._run,
            jmp_pin=machine.Pin(wiring.WINDOW[index]),
        )
        colour.put(_BLANK_LOOPS << 1)
        colour.exec(PULL)
        colour.exec(TO_ISR)
        return colour

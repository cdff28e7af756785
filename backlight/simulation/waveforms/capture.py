"""A logic analyser clipped onto a rig."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from backlight.simulation.waveforms import signalling
from backlight.simulation.waveforms.dump import Edge, dump
from backlight.simulation.waveforms.signalling import Change, Train
from boards.driver import driver_of
from boards.errors import InputError
from boards.timing import BLANK_COUNTS
from sim.i2c import ETIMEDOUT
from sim.physics.pulses import Pulses
from sim.pwm_bank import PwmBank
from sim.rig import Rig
from sim.tlc5940_board import Tlc5940Board

WINDOW_S = 0.5
"""Long enough to hold a frame and a sensor's round even when the light is steady."""
_FAST_SPI_HZ = 10e6
_PIN_TICKS = 2
"""Setting a pin takes no simulated time. Each is drawn this long after the last, to keep order."""


class Capture:
    """Make it before the rig runs, and `write` it afterwards.

    It only listens: it puts nothing on the timeline, so the run is the same to the last bit.
    """

    def __init__(self, rig: Rig, duration_s: float, start_s: float | None = None) -> None:
        start_s = start_s or 0.0
        if not 0 <= start_s < duration_s:
            raise InputError(
                f"--vcd-at is {start_s:g}, but must be from 0 to less than {duration_s:g}, "
                "when the scenario ends."
            )
        self._rig, self._timeline, buses = rig, rig.timeline, rig.buses
        self._start_s, self._end_s = start_s, min(start_s + WINDOW_S, duration_s)
        self._tick_ns = 1 if rig.board.buses.spi_hz > _FAST_SPI_HZ else 10
        self._edges: dict[str, list[Edge]] = {}
        self._trains: dict[str, list[Train]] = {}
        self._pin_s = 0.0
        self._busy_s = self._end_s

        plain = [re.fullmatch(r"[A-Za-z][\w-]*", name, re.ASCII) for name in rig.board.groups]
        names = [match[0] if match else str(number) for number, match in enumerate(plain, 1)]
        for group, name in enumerate(names if driver_of(rig.board).pulsed else ()):
            self._follow(f"ON_{name}", group, lambda pulses: (pulses.start_s, max(pulses.on_s)))
        if isinstance(rig.stage, Tlc5940Board):
            for name, bank in zip(names, rig.stage.banks):
                self._clip_onto(bank, name)
        if driver_of(rig.board).frame_bytes:
            self._edges |= {"CE0": [(0.0, True)], "SCLK": [], "MOSI": [], "MISO": []}
            _tap(buses.spi, "transfer", self._transfer)
        self._edges |= {"SCL": [(0.0, True)], "SDA": [(0.0, True)]}
        _tap(buses.i2c, "write", self._write)
        _tap(buses.i2c, "read", self._read)
        for name, pin in buses.outputs.items():
            self._edges[name.upper()] = []
            _tap(pin, "set", partial(self._set, name.upper()))
        for name in sorted(buses.pwms.keys() - {"gsclk", "blank"}):
            self._edges[name.upper()], self._trains[name.upper()] = [], []
            _tap(buses.pwms[name], "start", partial(self._start, name.upper()))

    def write(self, path: Path) -> None:
        # A transfer that began in the window is shown to its end.
        end_s = self._busy_s
        wires = self._edges | {
            name: list(signalling.pulses(trains, self._start_s, end_s))
            for name, trains in self._trains.items()
        }
        with path.open("w", encoding="ascii") as file:
            dump(file, wires, self._start_s, end_s, self._tick_ns)

    def _follow(
        self, wire: str, group: int, shape: Callable[[Pulses], tuple[float, float]]
    ) -> None:
        """`shape` gives the wire's rising edge and high time. A strobe's windows are not drawn."""
        leds, shown = self._rig.plant.groups[group], None
        self._edges[wire], self._trains[wire] = [], []

        def on_light() -> None:
            nonlocal shown
            if leds.pulses is not shown:
                shown, (origin_s, high_s) = leds.pulses, shape(leds.pulses)
                self._train(wire, Train(self._timeline.time_s, origin_s, shown.period_s, high_s))

        on_light()
        self._rig.plant.watchers.append(on_light)

    def _clip_onto(self, bank: PwmBank, name: str) -> None:
        xlat = f"XLAT_{name}"

        def blank(pulses: Pulses) -> tuple[float, float]:
            blank_s = BLANK_COUNTS * (bank.gsclk_s or 0.0)
            held = pulses == Pulses.dark(len(pulses.on_s))
            return pulses.start_s - blank_s, pulses.period_s if held else blank_s

        def on_latch(original: Callable[[], None]) -> None:
            original()
            now_s, count_s = self._timeline.time_s, bank.gsclk_s or 0.0
            self._add(now_s, [(xlat, now_s + count_s, True), (xlat, now_s + 2 * count_s, False)])

        self._follow(f"BLANK_{name}", bank.group, blank)
        if "arm" in self._rig.buses.outputs:
            self._edges[xlat] = []
            _tap(bank, "on_latch", on_latch)

    def _train(self, wire: str, train: Train) -> None:
        if train.from_s <= self._start_s:
            self._trains[wire] = [train]
        elif train.from_s < self._busy_s:
            self._trains[wire].append(train)

    def _add(self, began_s: float, changes: Iterable[Change]) -> None:
        if self._start_s <= began_s < self._end_s:
            self._busy_s = max(self._busy_s, self._timeline.time_s + 1e-6)
            for wire, at_s, high in changes:
                self._edges[wire].append((at_s, high))

    def _transfer(self, transfer: Callable[[bytes], bytes], data: bytes) -> bytes:
        began_s = self._timeline.time_s
        received = transfer(data)
        self._add(began_s, signalling.spi(began_s, self._timeline.time_s, data, received))
        return received

    def _write(self, write: Callable[[int, bytes], None], address: int, data: bytes) -> None:
        self._i2c(
            address, partial(write, address, data), lambda _: signalling.i2c_write(address, data)
        )

    def _read(self, read: Callable[..., bytes], address: int, register: int, count: int) -> Any:
        symbols = partial(signalling.i2c_read, address, register)
        return self._i2c(address, partial(read, address, register, count), symbols)

    def _i2c(self, address: int, transfer: Callable[[], Any], symbols: Callable[[Any], str]) -> Any:
        timeline, began_s = self._timeline, self._timeline.time_s
        if not self._start_s <= began_s < self._end_s:
            return transfer()
        try:
            answer = transfer()
        except OSError as error:
            if error.errno == ETIMEDOUT:
                self._add(began_s, [("SDA", began_s, False), ("SDA", timeline.time_s, True)])
            else:
                unanswered = signalling.i2c_unanswered(address)
                self._add(began_s, signalling.i2c(began_s, timeline.time_s, unanswered))
            raise
        self._add(began_s, signalling.i2c(began_s, timeline.time_s, symbols(answer)))
        return answer

    def _set(self, wire: str, set_pin: Callable[[bool], None], high: bool) -> None:
        now_s = self._timeline.time_s
        if now_s < self._start_s:
            self._edges[wire] = [(now_s, high)]
        elif now_s < self._busy_s:
            self._pin_s = max(now_s, self._pin_s) + _PIN_TICKS * self._tick_ns * 1e-9
            self._edges[wire].append((self._pin_s, high))
        set_pin(high)

    def _start(self, wire: str, start: Callable[..., None], period_ns: int, high_ns: int) -> None:
        start(period_ns, high_ns)
        now_s = self._timeline.time_s
        # A new duty does not restart the counter, so the periods stay where they were.
        self._train(wire, Train(now_s, 0.0, period_ns * 1e-9, high_ns * 1e-9))


def _tap(part: object, method: str, listener: Callable[..., object]) -> None:
    """The drivers already hold the part, so its method is replaced. `listener` is given the old."""
    setattr(part, method, partial(listener, getattr(part, method)))

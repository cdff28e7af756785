"""A Pico with our firmware, as `hal.bus.Pico`: the pulses of its PIO programs, in closed form.

`tests/hal/pico/test_pio.py` holds these against the real opcodes in an emulator.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from sim.chips.pico import TIMEOUT_S, Adc
from sim.i2c import I2cBus
from sim.physics.plant import Plant
from sim.physics.pulses import Pulses, Window
from sim.physics.unit import Unit
from sim.pins import Input, Output, Pwm
from sim.pwm_bank import PwmBank

_CYCLE_S, _GSCLK_CYCLES, _COUNTS, _STRIP_COUNTS = 8e-9, 10, 4096, 6144
_STRIP_PERIOD_S, _MOST_EVERY = _STRIP_COUNTS * _CYCLE_S, 256
_MOSFETS = {1: 3, 2: 5}
"""By the firmware's version."""
_SET_UP_S = 0.003
_DEAF_SHARE = 0.99
"""After a vsync, a window ignores the next for this share of the frame that it was given."""
_VSYNC_FRAMES, _IRQ_JITTER_S = 8, 15e-6
_SWITCH_ERROR_S = (-100e-9, 200e-9)
"""For a small MOSFET, with about 2 nC of Miller charge, on a 12 mA pin. Assumed."""


class _Pico:
    def __init__(self, plant: Plant, unit: Unit) -> None:
        self._plant, self._timeline, self._rng = plant, plant.timeline, unit.rng("pico")
        self._adc = Adc(self._rng)
        self.volts: Callable[[int], float] = lambda channel: 0.0
        """What is on each input of the ADC."""
        self.firmware_version = 2
        """Version 1 has three MOSFETs at most, and cannot skip periods."""

    def read_adc(self, channel: int) -> float:
        if channel > 2:
            raise ValueError("no such input")
        return self._adc.read(self.volts(channel))

    def read_vsync_hz(self) -> float:
        world = self._plant.world
        if (self._timeline.time_s - world.vsync_since_s) * world.vsync_hz < _VSYNC_FRAMES:
            return 0.0
        return 1 / self._rng.gauss(1 / world.vsync_hz, _IRQ_JITTER_S / _VSYNC_FRAMES)

    def _check(self, every: Sequence[int], most: int) -> None:
        if every and self.firmware_version < 2:
            raise OSError(38, "Function not implemented")
        if not all(1 <= each <= most for each in every):
            raise ValueError("it cannot skip so many periods")


class PicoChainTimer(_Pico):
    """Makes GSCLK, each bank's BLANK, and the windows."""

    def __init__(
        self, plant: Plant, unit: Unit, banks: Sequence[PwmBank], set_run: Callable[[bool], None]
    ) -> None:
        super().__init__(plant, unit)
        self._banks, self._set_run = banks, set_run
        self._period_s: float | None = None
        self._origin_s = 0.0
        self._plan: tuple[float, int, Sequence[float]] = (0.0, 0, ())

    def set_up(self, is_strip: bool, divider: int, groups: int) -> int:
        if is_strip or groups != len(self._banks) or not 1 <= divider <= 4:
            raise ValueError("not this board")
        self._set_run(False)
        self._timeline.sleep(_SET_UP_S)
        gsclk_s = _CYCLE_S * _GSCLK_CYCLES * divider
        self._period_s, self._origin_s = gsclk_s * _COUNTS, self._timeline.time_s
        self.set_windows(0.0, 0, ())
        for bank in self._banks:
            bank.gsclk_s = gsclk_s
            bank.set_blank(None, 0.0, 0.0)
            bank.set_blank(self._period_s, self._origin_s, 0.0)
        return self.firmware_version

    def set_pulses(
        self, phases: Sequence[int], lengths: Sequence[int], every: Sequence[int] = ()
    ) -> None:
        self._check(every, most=0)
        for bank, phase in zip(self._banks, phases, strict=True):
            bank.set_blank(self._period_s, self._origin_s, phase / _COUNTS)

    def set_windows(self, frame_s: float, periods: int, delays_s: Sequence[float]) -> None:
        if periods and len(delays_s) != len(self._banks):
            raise ValueError("each group needs a delay")
        self._plan = frame_s, periods, delays_s
        self.follow_vsync()

    def follow_vsync(self) -> None:
        (planned_s, periods, delays_s), world = self._plan, self._plant.world
        for index, bank in enumerate(self._banks):
            if not periods:
                bank.window = None
            elif not world.vsync_hz:
                bank.window = Window(0.0, 1.0, 0)
            else:
                frames = max(math.ceil(_DEAF_SHARE * planned_s * world.vsync_hz), 1)
                opens_s = world.vsync_since_s + delays_s[index]
                bank.window = Window(opens_s, frames / world.vsync_hz, periods)
            bank.show()


class PicoStripBoard(_Pico):
    """A group that skips periods takes a change when its next pulse is due, and others at once.

    The one odd period of 49 µs with which a pulse moves is left out.
    """

    def __init__(self, plant: Plant, unit: Unit, i2c: I2cBus) -> None:
        super().__init__(plant, unit)
        self.pico = self
        self._errors_s = [self._rng.uniform(*_SWITCH_ERROR_S) for _ in plant.groups]
        self._asked = [(0, 0, 1)] * len(plant.groups)
        """Each group's phase, length and N."""
        self._shown: list[tuple[int, int, int] | None] = [None] * len(plant.groups)
        self._waiting: set[int] = set()
        self._until_s = 0.0
        self.outputs = {"heartbeat": Output(self._on_heartbeat), "enable": Output(self._on_enable)}
        self.inputs: dict[str, Input] = {}
        self.pwms: dict[str, Pwm] = {}

    def set_up(self, is_strip: bool, divider: int, groups: int) -> int:
        if not is_strip or groups != len(self._asked) or groups > _MOSFETS[self.firmware_version]:
            raise ValueError("not this board")
        self._until_s = 0.0
        self.set_pulses([0] * groups, [0] * groups)
        self._timeline.sleep(_SET_UP_S)
        return self.firmware_version

    def set_pulses(
        self, phases: Sequence[int], lengths: Sequence[int], every: Sequence[int] = ()
    ) -> None:
        self._check(every, _MOST_EVERY)
        asked = list(zip(phases, lengths, every or [1] * len(phases), strict=True))
        if len(asked) != len(self._asked) or max(phases) >= _STRIP_COUNTS:
            raise ValueError("each group needs a phase within the period")
        self._asked = asked
        self._show()

    def set_windows(self, frame_s: float, periods: int, delays_s: Sequence[float]) -> None:
        """A strip's program does not look at them."""

    def _on_enable(self, high: bool) -> None:
        if not high:
            self._until_s = 0.0
            self._show()

    def _on_heartbeat(self, high: bool) -> None:
        if high and self.outputs["enable"].high:
            was_running = self._timeline.time_s < self._until_s
            self._until_s = self._timeline.time_s + TIMEOUT_S
            if not was_running:
                self._time_out()

    def _time_out(self) -> None:
        if self._timeline.time_s < self._until_s - 1e-9:
            self._timeline.at(self._until_s, self._time_out)
        else:
            self._until_s = 0.0
        self._show()

    def _show(self, due: int | None = None) -> None:
        """`due` is a group whose gap between two pulses has just run out."""
        now_s, changes = self._timeline.time_s, {}
        self._waiting -= {due}
        for group, (asked, shown) in enumerate(zip(self._asked, self._shown)):
            wanted = asked if now_s < self._until_s and asked[1] > 2 else None
            if wanted == shown:
                continue
            if not (wanted and shown and shown[2] > 1 and group != due):
                self._shown[group] = wanted
                changes[group] = self._pulses(group, *wanted) if wanted else Pulses.dark(1)
            elif group not in self._waiting:
                self._waiting.add(group)
                pulses = self._plant.groups[group].pulses
                due_s = now_s + (pulses.start_s - now_s) % pulses.period_s
                self._timeline.at(due_s, partial(self._show, group))
        self._plant.drive_together(changes)

    def _pulses(self, group: int, phase: int, length: int, every: int) -> Pulses:
        start_s = phase * _CYCLE_S
        if every > 1:
            periods = (self._timeline.time_s - start_s) / _STRIP_PERIOD_S
            start_s += math.ceil(periods - 1e-3) * _STRIP_PERIOD_S
        on_s = min(max(length * _CYCLE_S + self._errors_s[group], 0.0), _STRIP_PERIOD_S)
        return Pulses(start_s, every * _STRIP_PERIOD_S, [on_s], [1.0], every=every)

"""One group's TLC5940s with their own BLANK and XLAT, and the pulses that they make."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from boards.electrical import driver_k_per_w
from boards.timing import BLANK_COUNTS
from sim.chips.tlc5940 import CHANNELS, OPEN_LED_NEEDS_S, Chain, Tlc5940
from sim.physics.plant import Plant
from sim.physics.pulses import Pulses, Window

_TOO_HOT_C = 160.0


class PwmBank:
    """SYNC is this group's BLANK pulse. Things that wait for it are only looked at when one is."""

    def __init__(self, plant: Plant, group: int, chain: Chain, channels: Sequence[int]) -> None:
        assert plant.board.tlc5940 is not None
        self._plant, self._timeline = plant, plant.timeline
        self._chain = chain
        self._wired = [(chain.chips[each // CHANNELS], each % CHANNELS) for each in channels]
        self.chips = list(dict.fromkeys(chip for chip, _ in self._wired))
        self._external = plant.board.tlc5940.external_drivers
        self._driver_k_per_w = driver_k_per_w(plant.board.tlc5940)
        self.group = group
        """The LEDs that are wired to these chips."""
        self.gsclk_s: float | None = None
        self.period_s: float | None = None
        self.armed = False
        self.window: Window | None = None
        """A strobe's. One of no periods stays shut."""
        self.on_latch: Callable[[], None] = lambda: None
        self._sync_s = 0.0
        self._phase = self._next_phase = 0.0
        self._run = self._lit = self._waiting = False
        self._epoch = 0
        self._shown: object = None
        self._on_time_errors_s = [chip.on_time_errors_s[pin] for chip, pin in self._wired]

    def set_blank(self, period_s: float | None, origin_s: float, phase: float) -> None:
        """BLANK pulses `phase` of a period after `origin_s`, and each period on; or never."""
        self._next_phase = phase
        if period_s != self.period_s:
            self.period_s, self._phase = period_s, phase
            self._sync_s = origin_s + phase * (period_s or 0)
            self._epoch += 1
            self._lit = self._waiting = False
            self.show()
        if phase != self._phase or self._lit != self._run or self.armed:
            self._await_sync()

    def set_run(self, run: bool) -> None:
        """RUN's fall blanks at once, but its rise waits for SYNC, so light starts on a period."""
        self._run = run
        if run:
            self._await_sync()
        else:
            self._lit = False
            self.show()

    def arm(self) -> None:
        self.armed = True
        self._await_sync()

    def latched(self, before: Sequence[int]) -> None:
        """After XLAT from a GPIO. An output whose new count has passed stays on to the end."""
        self.on_latch()
        if self._lit and self.period_s and self.gsclk_s:
            passed = (self._timeline.time_s - self._sync_s) % self.period_s / self.gsclk_s
            counts = [
                4095 if new <= passed < old else new for old, new in zip(before, self.counts())
            ]
            if counts != self.counts():
                self.show_once(counts)
                return
        self.show()

    def show_once(self, counts: Sequence[int]) -> None:
        """One period of other counts than the registers hold."""
        if self.period_s:
            self.show(counts=counts)
            self._timeline.at(self._timeline.time_s + self.period_s, self.show)

    def show(self, period_s: float | None = None, counts: Sequence[int] | None = None) -> None:
        """Hand the pulses to the plant, if they have changed."""
        period_s, gsclk_s = period_s or self.period_s, self.gsclk_s
        outputs = self._plant.groups[self.group].figures.outputs
        shut = self.window is not None and not self.window.periods
        if shut or not (self._lit and period_s and gsclk_s and self.chips):
            if self._shown is not None:
                self._shown = None
                self._plant.drive(self.group, Pulses.dark(outputs))
            return
        counts = self.counts() if counts is None else counts
        currents = [1.0] * outputs if self._external else self._currents()
        shown = counts, currents, period_s, gsclk_s, self._phase, self.window
        if shown == self._shown:
            return
        self._shown = shown
        longest_s = period_s - BLANK_COUNTS * gsclk_s
        on_s = [
            count * gsclk_s + error_s if count else 0.0
            for count, error_s in zip(counts, self._on_time_errors_s)
        ]
        if max(on_s) > longest_s or min(on_s) < 0:
            on_s = [min(max(each_s, 0.0), longest_s) for each_s in on_s]
        start_s = self._sync_s + BLANK_COUNTS * gsclk_s
        self._plant.drive(self.group, Pulses(start_s, period_s, on_s, currents, self.window))

    def error_shows(self) -> bool:
        """Whether XERR goes low at some point in the period."""
        leds = self._plant.groups[self.group]
        if any(leds.pulses.on_s[output] > OPEN_LED_NEEDS_S for output in leds.open_outputs):
            return not self._external
        return self._too_hot()

    def counts(self) -> list[int]:
        return [chip.greyscale[pin] for chip, pin in self._wired]

    def _currents(self) -> list[float]:
        return [chip.currents[pin] for chip, pin in self._wired]

    def _await_sync(self) -> None:
        if self.period_s and self.gsclk_s and not self._waiting:
            self._waiting = True
            periods = math.floor((self._timeline.time_s - self._sync_s) / self.period_s + 1e-6) + 1
            due_s = self._sync_s + periods * self.period_s
            self._timeline.at(due_s, partial(self._on_sync, self._epoch, due_s))

    def _on_sync(self, epoch: int, sync_s: float) -> None:
        if epoch != self._epoch or self.period_s is None:
            return
        self._sync_s, self._waiting, self._lit = sync_s, False, self._run
        if self.armed:
            self.armed = False
            for chip in self.chips:
                chip.latch(self._chain.vprg, in_blank=True)
            self.on_latch()
        if self._next_phase == self._phase:
            self.show()
            return
        # The pulse moves, so this one period is longer or shorter than the rest.
        odd_s = self.period_s * (1 + self._next_phase - self._phase)
        self.show(odd_s)
        self._phase, self._waiting = self._next_phase, True
        self._timeline.at(sync_s + odd_s, partial(self._on_sync, epoch, sync_s + odd_s))

    def flags(self, chip: Tlc5940) -> tuple[int, bool]:
        """The open LEDs of this group that the chip sees now, and whether it is too hot."""
        leds, bits = self._plant.groups[self.group], 0
        if leds.open_outputs and not self._external:
            into_s = leds.pulses.into_period_s(self._timeline.time_s)
            for output in leds.open_outputs:
                if (
                    self._wired[output][0] is chip
                    and OPEN_LED_NEEDS_S < into_s < leds.pulses.on_s[output]
                ):
                    bits |= 1 << self._wired[output][1]
        return bits, self._too_hot()

    def _too_hot(self) -> bool:
        if self._external:
            return False
        plant, leds = self._plant, self._plant.groups[self.group]
        figures, board_c = leds.figures, plant.heat.board_c
        across_v = plant.world.supply_v - figures.string_v(board_c + leds.junction_rise_k)
        burnt_w = across_v * figures.current_ma / 1000 * leds.load * min(figures.outputs, CHANNELS)
        return board_c + burnt_w * self._driver_k_per_w > _TOO_HOT_C

"""Groups switched by MOSFETs, from a PCA9685 or from the host's PWM channels."""

from random import Random

from boards.chips.switches import PWM_PINS, Pca9685Settings
from boards.driver import channels_of, settings_of
from sim.chips.pca9685 import COUNTS, Pca9685
from sim.i2c import I2cBus
from sim.physics.plant import Plant
from sim.physics.pulses import Pulses
from sim.physics.unit import Unit
from sim.pins import Input, Output, Pwm

_SWITCH_ERROR_S = (-0.4e-6, 1e-6)
"""A MOSFET on a logic pin usually turns off more slowly than it turns on. Assumed."""


class _Switches:
    def __init__(self, plant: Plant, rng: Random) -> None:
        self._plant = plant
        self._errors_s = [
            [rng.uniform(*_SWITCH_ERROR_S) for _ in range(group.outputs)]
            for group in plant.board.groups.values()
        ]
        self.outputs: dict[str, Output] = {}
        self.inputs: dict[str, Input] = {}
        self.pwms: dict[str, Pwm] = {}

    def _pulses(self, group: int, start_s: float, period_s: float, duties: list[float]) -> Pulses:
        on_s = [
            min(max(duty * period_s + error_s, 0.0), period_s) if 0 < duty < 1 else duty * period_s
            for duty, error_s in zip(duties, self._errors_s[group])
        ]
        if not any(on_s):
            return Pulses.dark(len(on_s))
        return Pulses(start_s, period_s, on_s, [1.0] * len(on_s))


class Pca9685Board(_Switches):
    """OE has a pull-down, as on the breakouts. While it is high, every pin is low."""

    def __init__(self, plant: Plant, unit: Unit, i2c: I2cBus) -> None:
        rng, board = unit.rng("drivers"), plant.board
        super().__init__(plant, rng)
        self._channels, self._oe = channels_of(board), Output(lambda _: self._show())
        self.pca9685 = Pca9685(plant.timeline, rng, self._show)
        i2c.chips[settings_of(board, Pca9685Settings).address] = self.pca9685
        if board.pins.oe is not None:
            self.outputs["oe"] = self._oe

    def brown_out(self) -> None:
        self.pca9685.reset()

    def _show(self) -> None:
        chip = self.pca9685
        period_s, changes = chip.period_s or 1.0, {}
        for group, channels in enumerate(self._channels):
            pins = [False if self._oe.high else chip.output(channel) for channel in channels]
            duties = [
                float(pin) if isinstance(pin, bool) else (pin[1] - pin[0]) % COUNTS / COUNTS
                for pin in pins
            ]
            rise = next((pin[0] for pin in pins if not isinstance(pin, bool)), 0)
            start_s = chip.origin_s + rise / COUNTS * period_s
            changes[group] = self._pulses(group, start_s, period_s, duties)
        self._plant.drive_together(changes)


class PwmBoard(_Switches):
    """The channels share one clock. Their phases are wherever each happened to be started."""

    def __init__(self, plant: Plant, unit: Unit, i2c: I2cBus) -> None:
        rng = unit.rng("drivers")
        super().__init__(plant, rng)
        self.pwms = {pin: Pwm(self._show) for pin in PWM_PINS[: len(plant.groups)]}
        self._phases = [rng.random() for _ in self.pwms]

    def _show(self) -> None:
        period_s = max(pwm.period_s or 0.0 for pwm in self.pwms.values()) or 1e-3
        changes = {
            group: self._pulses(group, phase * period_s, period_s, [pwm.duty])
            for group, (pwm, phase) in enumerate(zip(self.pwms.values(), self._phases))
        }
        self._plant.drive_together(changes)

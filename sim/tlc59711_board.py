"""A chain of TLC59711s as it is wired: SPI, and nothing else."""

import numpy as np

from boards.chips.tlc59711 import chip_count, iref_ma
from boards.driver import channels_of
from sim.chips import tlc59711
from sim.chips.tlc59711 import OUTPUTS, SEGMENT_CLOCKS, SEGMENTS, Tlc59711
from sim.i2c import I2cBus
from sim.physics.plant import Plant
from sim.physics.pulses import Pulses
from sim.physics.unit import Unit
from sim.pins import Input, Output, Pwm


class Tlc59711Board:
    """The plant is given the mean segment, on the first chip's clock.

    How the segments of a cycle differ matters only to flicker, which asks `cycle_ripple`.
    """

    def __init__(self, plant: Plant, unit: Unit, i2c: I2cBus) -> None:
        board, rng = plant.board, unit.rng("drivers")
        self._plant, self._iref_ma = plant, iref_ma(board)
        self.chips = [Tlc59711(rng) for _ in range(chip_count(board))]
        self._wired = [
            [(self.chips[channel // OUTPUTS], channel % OUTPUTS) for channel in channels]
            for channels in channels_of(board)
        ]
        self.outputs: dict[str, Output] = {}
        self.inputs: dict[str, Input] = {}
        self.pwms: dict[str, Pwm] = {}
        plant.cycle_ripple = self.cycle_ripple

    def transfer(self, data: bytes) -> bytes:
        self._plant.timeline.sleep(8 * len(data) / self._plant.board.buses.spi_hz)
        tlc59711.shift(self.chips, data)
        self._show()
        return bytes(len(data))

    def brown_out(self) -> None:
        for chip in self.chips:
            chip.reset()
        self._show()

    def cycle_ripple(self) -> list[tuple[float, float]]:
        """The frequency and the depth of each line below the segments' own rate."""
        luminance = np.zeros(SEGMENTS)
        for leds, wired in zip(self._plant.groups, self._wired):
            for light, (chip, output) in zip(leds.output_lights(), wired):
                if light:
                    segments_s = np.array(chip.segments_s(output))
                    luminance += light * leds.per_light[1] * segments_s / segments_s.mean()
        if not luminance.any():
            return []
        depths = 2 * np.abs(np.fft.rfft(luminance)[1:]) / luminance.sum()
        cycle_hz = 1 / (SEGMENTS * SEGMENT_CLOCKS * self.chips[0].clock_s)
        return [(order * cycle_hz, depth) for order, depth in enumerate(depths.tolist(), 1)]

    def _show(self) -> None:
        period_s, changes = SEGMENT_CLOCKS * self.chips[0].clock_s, {}
        for group, (leds, wired) in enumerate(zip(self._plant.groups, self._wired)):
            share = self._iref_ma / leds.figures.current_ma
            on_s = [chip.duty(output) * period_s for chip, output in wired]
            pulses = Pulses(0.0, period_s, on_s, [share * chip.current(n) for chip, n in wired])
            changes[group] = pulses if any(on_s) else Pulses.dark(len(wired))
        self._plant.drive_together(changes)

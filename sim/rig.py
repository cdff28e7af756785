"""A whole simulated unit, seen from outside as buses."""

from collections.abc import Mapping
from typing import Any

from boards import parts
from boards.driver import driver_of, thermometer_address, uses_adc
from boards.schema import Board
from hal.bus import Buses
from sim.chips.ads1115 import Ads1115
from sim.chips.opt4048 import Opt4048
from sim.colorimeter import Colorimeter
from sim.i2c import I2cBus
from sim.physics.ntc import Thermistor
from sim.physics.plant import Plant
from sim.physics.spectra import Shape
from sim.physics.unit import Unit
from sim.pins import Output
from sim.timeline import Timeline

_EXCITATION_V = 3.3
_ADC_INPUT_OHM = 6e6


class NoSpi:
    def transfer(self, data: bytes) -> bytes:
        raise OSError(19, "No such device")


class Rig:
    """Powered up at time 0 and soaked at `ambient_c`. The same seed always gives the same unit.

    `shapes` gives groups a measured spectrum. With `lifetime` the diffuser yellows, the sensor
    ages, and the colorimeter is biased and sees only a few LEDs of a bare light.
    """

    def __init__(
        self,
        board: Board,
        seed: int = 1,
        ambient_c: float = 25.0,
        shapes: Mapping[str, Shape] | None = None,
        lifetime: bool = False,
    ) -> None:
        self.board = board
        unit = Unit(board, seed, shapes or {}, lifetime)
        self.timeline = timeline = Timeline()
        self.plant = plant = Plant(timeline, unit, ambient_c)
        self.colorimeter = Colorimeter(plant, unit)
        if lifetime:
            self.colorimeter.uncorrect()
            self.colorimeter.place = 0.5
        self.i2c = I2cBus(timeline, unit.rng("i2c"))
        self.stage = parts.load(board.driver_part.model)(plant, unit, self.i2c)
        self._driver_inputs = list(driver_of(board).adc_inputs.values())

        self.sensors: list[Any] = []
        for (name, sensor), light in zip(board.sensors.items(), plant.cavities):
            model = parts.load(parts.SENSORS[sensor.chip].model)
            self.sensors.append(model(timeline, light, unit.rng(f"chip {name}")))
            self.i2c.chips[sensor.address] = self.sensors[-1]
        if board.ambient:
            self.i2c.chips[board.ambient.address] = Opt4048(timeline, plant.room, unit.rng("room"))
        pico = self.stage.pico if board.on_pico else None
        if pico:
            pico.volts = self._volts
        elif uses_adc(board):
            self.i2c.chips[board.adc.address] = Ads1115(timeline, self._volts, unit.rng("adc"))
        if board.thermometer:
            model = parts.load(parts.THERMOMETERS[board.thermometer.chip].model)
            chip = model(timeline, lambda: plant.heat.ntcs_c[-1], unit.rng("thermometer"))
            self.i2c.chips[thermometer_address(board)] = chip
        self._ntcs = [Thermistor(board.ntc, drawn) for drawn in unit.ntcs] if board.ntc else []
        self.ntc_fault_ohm: float | None = None
        """What the first NTC's terminals show instead of the thermistor."""

        outputs = dict(self.stage.outputs)
        if board.pins.fan is not None:
            outputs["fan"] = Output(self._on_fan)
        spi = self.stage if driver_of(board).frame_bytes else NoSpi()
        stage = self.stage
        self.buses = Buses(spi, self.i2c, outputs, stage.inputs, stage.pwms, timeline, pico)

    def set_vsync(self, vsync_hz: float) -> None:
        """0 is no signal. One that is set at power-up was already running."""
        with self.plant.changing() as world:
            if vsync_hz != world.vsync_hz:
                world.vsync_hz, world.vsync_since_s = vsync_hz, self.timeline.time_s or -1.0
        if driver_of(self.board).strobes:
            self.stage.pico.follow_vsync()

    def _on_fan(self, high: bool) -> None:
        with self.plant.changing() as world:
            world.fan_on = high

    def _volts(self, pin: int) -> float:
        board, ntc = self.board, self.board.ntc
        if ntc and pin in ntc.adc_inputs:
            index = ntc.adc_inputs.index(pin)
            ohms = self._ntcs[index].ohms(self.plant.heat.ntcs_c[index])
            if index == 0 and self.ntc_fault_ohm is not None:
                ohms = self.ntc_fault_ohm
            ohms = 1 / (1 / ohms + 1 / _ADC_INPUT_OHM)
            return _EXCITATION_V * ohms / (ohms + ntc.series_ohm)
        if ntc and pin == ntc.excitation_input:
            return _EXCITATION_V
        if pin == board.supply.adc_input:
            return self.plant.world.supply_v / board.supply.divider
        if pin in self._driver_inputs:
            return float(self.stage.sense_v)
        return 0.0

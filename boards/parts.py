"""The one table of the LED drivers, colour sensors and thermometers that a board file can name.

Each entry points to code as `module:name`, and each package loads only its own. So `hal` never
sees a model, and `sim` never sees a driver.
"""

from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple


class Part(NamedTuple):
    description: str
    """A board's `DriverDescription`, a sensor's `Datasheet`, or a thermometer's addresses."""
    driver: str
    """A `hal.devices.LedDriver`, `ColourSensor` or `Thermometer`."""
    model: str
    probe: str = "backlight.bringup.probe.driver:DriverProbe"
    """An LED driver's own wiring tests, if it has any."""


LED_DRIVERS = {
    "tlc5940": Part(
        "boards.timing:describe_tlc5940",
        "hal.drivers.tlc5940:Tlc5940Driver",
        "sim.tlc5940_board:Tlc5940Board",
        "backlight.bringup.probe.tlc5940:Tlc5940Probe",
    ),
    "lamp": Part(
        "boards.timing:describe_lamp",
        "hal.drivers.lamp:LampDriver",
        "sim.inverter:Inverter",
        "backlight.bringup.probe.lamp:LampProbe",
    ),
    "pca9685": Part(
        "boards.chips.switches:describe_pca9685",
        "hal.drivers.switches:Pca9685Driver",
        "sim.switch_boards:Pca9685Board",
        "backlight.bringup.probe.switches:Pca9685Probe",
    ),
    "pwm": Part(
        "boards.chips.switches:describe_pwm",
        "hal.drivers.switches:PwmDriver",
        "sim.switch_boards:PwmBoard",
        "backlight.bringup.probe.switches:PwmProbe",
    ),
    "pico": Part(
        "boards.chips.pico:describe_strip",
        "hal.drivers.pico:PicoStripDriver",
        "sim.pico_boards:PicoStripBoard",
        "backlight.bringup.probe.switches:PicoStripProbe",
    ),
    "tlc59711": Part(
        "boards.chips.tlc59711:describe",
        "hal.drivers.tlc59711:Tlc59711Driver",
        "sim.tlc59711_board:Tlc59711Board",
        "backlight.bringup.probe.switches:Tlc59711Probe",
    ),
}
THERMOMETERS = {
    "tmp117": Part(
        "boards.chips.thermometers:TMP117",
        "hal.chips.thermometers:Tmp117",
        "sim.chips.thermometers:Tmp117",
    ),
    "mcp9808": Part(
        "boards.chips.thermometers:MCP9808",
        "hal.chips.thermometers:Mcp9808",
        "sim.chips.thermometers:Mcp9808",
    ),
}
SENSORS = {
    "opt4048": Part(
        "boards.sensors:OPT4048", "hal.chips.opt4048:Opt4048", "sim.chips.opt4048:Opt4048"
    ),
    "tcs34725": Part(
        "boards.sensors:TCS34725", "hal.chips.tcs34725:Tcs34725", "sim.chips.tcs34725:Tcs34725"
    ),
}


@cache
def load(reference: str) -> Any:
    return resolve_name(reference)

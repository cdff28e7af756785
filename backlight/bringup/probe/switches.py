"""What the probe says of drivers that have no read-back: only the colour sensor can test them."""

from collections.abc import Generator

from msgspec.structs import replace

from backlight.bringup.probe.driver import WINDOW, DriverProbe
from backlight.bringup.probe.findings import Finding, failed, wire
from boards.chips.switches import PWM_CHIP
from boards.schema import Board
from hal.bus import Buses, I2c

_NO_LIGHT = "No sensor sees any group."
_GROUND = "the ground between the host and the LED supply"


class Pca9685Probe(DriverProbe):
    signals = "MOSFET, and the PCA9685's channel to its gate"

    def as_found(self, board: Board, found: dict[str, int]) -> Board:
        if board.driver is None or PWM_CHIP not in found:
            return board
        return replace(board, driver=board.driver | {"address": found[PWM_CHIP]})

    def check(
        self, board: Board, buses: Buses, i2c: I2c, found: dict[str, int]
    ) -> Generator[Finding, None, bool]:
        yield from ()
        return PWM_CHIP in found

    def no_light(self, board: Board) -> Finding:
        oe = "the PCA9685's OE, which must be low" if board.pins.oe is None else wire(board, "oe")
        return failed("light", "no-light", _NO_LIGHT, "the LED supply", _GROUND, oe, WINDOW)


class PwmProbe(DriverProbe):
    signals = "MOSFET, and the GPIO to its gate"

    def no_light(self, board: Board) -> Finding:
        overlay = "the PWM overlay in config.txt"
        return failed("light", "no-light", _NO_LIGHT, "the LED supply", _GROUND, overlay, WINDOW)


class PicoStripProbe(DriverProbe):
    signals = "MOSFET, and the Pico's pin to its gate"

    def no_light(self, board: Board) -> Finding:
        return failed("light", "no-light", _NO_LIGHT, "the LED supply", _GROUND, WINDOW)


class Tlc59711Probe(DriverProbe):
    signals = "channels in the board file"

    def no_light(self, board: Board) -> Finding:
        wires = "DI from GPIO 10", "CI from GPIO 11", "the LED supply", _GROUND
        return failed("light", "no-light", _NO_LIGHT, *wires, WINDOW)

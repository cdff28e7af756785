"""What the probe says of drivers that have no read-back: only the colour sensor can test them."""

from msgspec.structs import replace

from backlight.bringup.probe.driver import DriverProbe
from backlight.bringup.probe.findings import wire
from boards import pico_wiring
from boards.chips.switches import PWM_CHIP, PWM_PINS
from boards.driver import channels_of
from boards.schema import Board


def _switched_by(board: Board, group: str, source: str) -> tuple[str, ...]:
    if (board.driver or {}).get("external_drivers"):
        return f"the driver of {group}", f"its input's wire from {source}"
    return f"the wire from the {group} LEDs to their MOSFET", f"its gate's wire from {source}"


def _channels(board: Board, group: str) -> str:
    return ", ".join(map(str, channels_of(board)[list(board.groups).index(group)]))


class Pca9685Probe(DriverProbe):
    needs = (PWM_CHIP,)

    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        return _switched_by(board, group, f"the PCA9685's channel {_channels(board, group)}")

    def as_found(self, board: Board, found: dict[str, int]) -> Board:
        if board.driver is None or PWM_CHIP not in found:
            return board
        return replace(board, driver=board.driver | {"address": found[PWM_CHIP]})

    def shared_wires(self, board: Board) -> tuple[str, ...]:
        oe = "the PCA9685's OE, which must be low" if board.pins.oe is None else wire(board, "oe")
        return (oe,)


class PwmProbe(DriverProbe):
    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        gpio = getattr(board.pins, PWM_PINS[list(board.groups).index(group)])
        routing = f"the PWM overlay in config.txt, which must route GPIO {gpio}"
        return *_switched_by(board, group, f"GPIO {gpio}"), routing

    def shared_wires(self, board: Board) -> tuple[str, ...]:
        return ("the PWM overlay in config.txt",)


class PicoStripProbe(DriverProbe):
    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        gpio = pico_wiring.MOSFET[list(board.groups).index(group)]
        return _switched_by(board, group, f"GP{gpio}")


class Tlc59711Probe(DriverProbe):
    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        channels = f"groups.{group}.channels, which is {_channels(board, group)}"
        return *super().path_to(board, group), channels

    def sets_the_current(self, board: Board) -> str:
        return "each IREF resistor"

    def shared_wires(self, board: Board) -> tuple[str, ...]:
        return "DI from GPIO 10", "CI from GPIO 11"

"""What the probe says of a cold-cathode lamp and its inverter."""

from collections.abc import Iterator

from backlight.bringup.probe.driver import WINDOW, DriverProbe
from backlight.bringup.probe.findings import Finding, failed, ok, wire
from backlight.bringup.probe.i2c_scan import ADC
from boards.schema import Board


class LampProbe(DriverProbe):
    needs = (ADC,)
    """Without it, nothing would notice an open lamp and the kilovolts on it."""

    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        return ("the lamp", "its inverter")

    def sets_the_current(self, board: Board) -> str:
        return "the lamp's current sense"

    def judge_faults(self, board: Board, faults: set[str]) -> Iterator[Finding]:
        assert board.lamp is not None
        if "lamp-open" not in faults:
            yield ok("lamp", "It strikes and conducts")
            return
        message = "No current flows. Switch the supply off before touching the inverter."
        wires = wire(board, "enable"), wire(board, "lamp", "PWM")
        sense = f"the current sense to ADC A{board.lamp.sense_input}"
        yield failed("lamp", "lamp-open", message, "the lamp's leads", *wires, sense)

    def no_light(self, board: Board) -> Finding:
        return failed("light", "no-light", "The lamp conducts, but no sensor sees it.", WINDOW)

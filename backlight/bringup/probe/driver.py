"""The part of the probe that depends on the LED driver. A driver may extend it with tests."""

from collections.abc import Generator, Iterator

from backlight.bringup.probe.findings import Finding, failed
from boards import parts
from boards.schema import Board
from hal.bus import Buses, I2c

WINDOW = "the sensor's window, if you saw the light"


class DriverProbe:
    needs: tuple[str, ...] = ()
    """The I²C parts without which it is not safe to light."""

    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        """What to look at when this group alone is dark, or has another colour."""
        return (f"the strings on the outputs of {group}",)

    def sets_the_current(self, board: Board) -> str:
        return "the LED supply's voltage"

    def as_found(self, board: Board, found: dict[str, int]) -> Board:
        """The board with the driver's I²C chips at the addresses where they answered."""
        return board

    def check(
        self, board: Board, buses: Buses, i2c: I2c, found: dict[str, int]
    ) -> Generator[Finding, None, bool]:
        """Test it in the dark, and return whether it is safe to light."""
        yield from ()
        return all(part in found for part in self.needs)

    def judge_faults(self, board: Board, faults: set[str]) -> Iterator[Finding]:
        """What the faults that it reported while lit say about the wiring."""
        yield from ()

    def no_light(self, board: Board) -> Finding:
        supply = "the LED supply", "the ground between the host and the LED supply"
        wires = *self.shared_wires(board), *supply, WINDOW
        return failed("light", "no-light", "No sensor sees any group.", *wires)

    def shared_wires(self, board: Board) -> tuple[str, ...]:
        """Those without which every group is dark."""
        return ()

    def leave_dark(self, board: Board, buses: Buses) -> None:
        """Darken it by any means beyond its ordinary stop."""


def probe_of(board: Board) -> DriverProbe:
    probe: DriverProbe = parts.load(board.driver_part.probe)()
    return probe

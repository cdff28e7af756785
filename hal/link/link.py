"""An open link to a board or a plant at the other end of a line."""

from boards.schema import Board
from hal.bus import Clock, HardwareError
from hal.link import messages, speed
from hal.link.batching import Batcher
from hal.link.buses import serial_buses, usual_reads
from hal.link.client import BITS_PER_BYTE, Client
from hal.link.lockstep import Lockstep, advance
from hal.link.messages import Code, Greeting, Operation
from hal.link.port import Line

_FIRST_REPLY_S = 3.0


class Link:
    """Shakes hands and times the line, or raises `HardwareError` with the cure."""

    def __init__(self, line: Line, clock: Clock, board: Board) -> None:
        speed.check(line.name, board, speed.Speed(0.0, BITS_PER_BYTE / line.baud))
        self.client = client = Client(line, clock, Greeting.of(board), board.on_pico)
        client.open()
        try:
            in_step = not client.run([advance(0.0)], patience_s=_FIRST_REPLY_S).errno
            self.speed = speed.Speed(0.0, 0.0) if in_step else speed.measure(client, clock, board)
        except OSError as error:
            raise HardwareError(
                f"{line.name}: {error.strerror}. Check the cable, and that it carries "
                f"{speed.baud_needed(board)} baud or more."
            ) from error
        speed.check(line.name, board, self.speed)
        self.fast_tick_s = self.speed.time_s(speed.fading_tick(board))
        self.lockstep = Lockstep(client, clock) if in_step else None
        self.batcher = Batcher(client, usual_reads(board), self.lockstep)
        self.buses = serial_buses(board, self.batcher, self.lockstep or clock)

    @property
    def unit(self) -> int | None:
        """The seed of the simulated unit at the other end; None if that is not one."""
        return self.client.peer.unit if self.client.peer else None

    def measure(self, what: str) -> tuple[float, float, float]:
        """X, Y and Z from a simulated unit's colorimeter."""
        x, y, z = messages.XYZ.unpack(self.batcher.call(Operation(Code.COLORIMETER)))
        return x, y, z

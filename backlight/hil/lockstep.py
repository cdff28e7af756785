"""A served plant whose clock is the host's."""

from collections.abc import Callable

from backlight.calibration.data.stored import Calibration
from backlight.hil.plant import PlantServer
from backlight.simulation.paced import SteppedClock
from backlight.simulation.scenario import Scenario
from boards.schema import Board
from hal.link.messages import Code, Greeting, Operation, Results, unpack_batch


class LockstepServer(PlantServer):
    """A host gets real time until it first asks for time, since it may know nothing of that."""

    clock: SteppedClock

    def __init__(
        self,
        board: Board,
        seed: int,
        scenario: Scenario,
        send: Callable[[bytes], None],
        calibration: Calibration | None = None,
    ) -> None:
        super().__init__(board, seed, scenario, send, SteppedClock, calibration)
        self._in_step: bool | None = None

    def feed(self, data: bytes) -> None:
        if self._in_step:
            self._sit_out_a_stall()
        super().feed(data)

    def perform(self, operation: Operation) -> bytes | None:
        if operation.code != Code.ADVANCE:
            return super().perform(operation)
        if any(operation.data):
            self._begin()
        return self._advance(operation)

    def _greet(self, theirs: Greeting) -> None:
        super()._greet(theirs)
        self._in_step = None

    def _run(self, body: bytes) -> Results:
        if not self._in_step:
            in_step = any(each.code == Code.ADVANCE for each in unpack_batch(body) or ())
            if in_step != self._in_step:
                self._in_step = in_step
                self.clock.pace(not in_step)
        return super()._run(body)

"""A simulated unit for a host that comes and goes: a daemon, a calibration or a firmware."""

import math
from collections.abc import Callable

from backlight.calibration.data.stored import Calibration
from backlight.simulation import script
from backlight.simulation.results.scoring import STARTS_AT_S
from backlight.simulation.scenario import Scenario
from backlight.simulation.served import ServedUnit
from boards.schema import Board
from controller import Command
from hal.bus import Clock
from hal.link import messages
from hal.link.messages import Code, Operation
from sim.timeline import Timeline


class PlantServer(ServedUnit):
    """`calibration` is the host's. It says only what brightness 1 means."""

    def __init__(
        self,
        board: Board,
        seed: int,
        scenario: Scenario,
        send: Callable[[bytes], None],
        pace: Callable[[Timeline], Clock],
        calibration: Calibration | None = None,
    ) -> None:
        self.told = False
        """The host passes on what its user wants, so the scenario's commands do not count."""
        self._strict = bool(scenario.limits.given)
        has_commands = next(script.changes(scenario, seed), None) is not None
        self._may_tell = not (self._strict and has_commands)
        super().__init__(board, calibration, scenario, seed, send, pace=pace)
        self.observer.scorer.starts_at_s = math.inf

    @property
    def has_had_a_host(self) -> bool:
        return self.observer.scorer.starts_at_s < math.inf

    def feed(self, data: bytes) -> None:
        """A remote loop cannot be stalled from here, but it can be left unheard."""
        self.clock.now_s()
        if "loop-stall" not in self.faults.active:
            super().feed(data)

    def perform(self, operation: Operation) -> bytes | None:
        match operation.code:
            case Code.TARGET:
                self._hear_target(*messages.TARGET.unpack(operation.data))
                return None
            case Code.COLORIMETER:
                self._breach("read the colorimeter, which no real unit has")
                return messages.XYZ.pack(*self.rig.colorimeter.measure("the panel"))
            case Code.WANTED if self._may_tell:
                self._may_tell = self.told = False
                self._follow_scenario()
        if operation.code not in (Code.ECHO, Code.ADVANCE, Code.PICO_SET_UP):
            self._begin()
        try:
            return super().perform(operation)
        finally:
            if self.misuse:
                self._breach(f"misused a chip ({self.misuse})")

    def _begin(self) -> None:
        """The host may be started at any time, and its first ten seconds are not scored."""
        if not self.has_had_a_host:
            self.observer.scorer.starts_at_s = self.rig.timeline.time_s + STARTS_AT_S

    def _hear_target(self, level: float, x: float, y: float, fade_s: float) -> None:
        # Single precision can push a white on the diagram's edge over it.
        command = Command(brightness=level, white=(x, min(y, 1 - x)), fade_s=fade_s)
        if self._may_tell:
            self.observer.command(command)
            self.told = True

    def _follow_scenario(self) -> None:
        if not self.told:
            super()._follow_scenario()

    def _breach(self, what: str) -> None:
        """A probe or a calibration may do this. A host that is held to limits may not."""
        if self._strict:
            self.fail(f"The host {what} at {self.rig.timeline.time_s:.3f} s.")

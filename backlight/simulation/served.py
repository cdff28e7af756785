"""A simulated unit that answers the wire protocol, for a controller outside this process."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

from backlight.calibration.data.stored import Calibration
from backlight.configure import configure
from backlight.simulation import script
from backlight.simulation.scenario import Scenario
from backlight.simulation.trial import Trial
from boards.schema import Board
from controller import Command, Fault, State
from controller.setpoint.generator import SetpointGenerator
from hal.bus import Clock
from hal.link import messages
from hal.link.messages import EINVAL, MAX_ADVANCE_S, SECONDS, Code, Greeting, Operation
from hal.link.server import Server
from sim.chips.parts import Misuse
from sim.physics.spectra import Shape
from sim.timeline import Timeline

_STALL_STEP_S = _ROOM_STEP_S = 0.1


class ServedUnit(Trial, Server):
    """It offers the scenario's commands to the host, and scores the light against them.

    `pace` makes the clock that moves the plant. The default leaves that to the host.
    """

    def __init__(
        self,
        board: Board,
        calibration: Calibration | None,
        scenario: Scenario,
        seed: int,
        send: Callable[[bytes], None],
        shapes: Mapping[str, Shape] | None = None,
        unit: Board | None = None,
        pace: Callable[[Timeline], Clock] = lambda timeline: timeline,
    ) -> None:
        Trial.__init__(self, board, calibration, scenario, seed, shapes, unit)
        self.misuse: str | None = None
        """The last thing that the host did and a datasheet forbids."""
        self._command = self._asked = script.first_command(board)
        """The scenario's command, and as much of it as operation 44 can carry."""
        self._count, self._taken_s, self._wake_s = 0, 0.0, 0.0
        config = configure(board)
        self._setpoint = SetpointGenerator(config, State.new(config).setpoint)
        """In automatic mode it turns the room's true light into a brightness."""
        self._clipping_since_s: float | None = None
        script.stage(scenario, self.rig, self.faults)
        self._take_changes()
        self.clock = pace(self.rig.timeline)
        buses = dataclasses.replace(self.rig.buses, clock=self.clock)
        Server.__init__(self, buses, Greeting.of(board, seed), send)

    def perform(self, operation: Operation) -> bytes | None:
        match operation.code:
            case Code.WANTED:
                asked = self._asked
                count = self._count % 65_536
                return messages.WANTED.pack(asked.brightness, *asked.white, asked.fade_s, count)
            case Code.STATE:
                number, clipping = operation.data
                self._hear_state(number, clipping)
                return None
        try:
            return super().perform(operation)
        except Misuse as error:
            self.misuse = str(error)
            raise OSError(EINVAL, self.misuse) from error

    def reported(self) -> dict[str, Any]:
        self._count_clipping(self._clipping_since_s is not None)
        return super().reported()

    def _advance(self, operation: Operation) -> bytes:
        """Operation 43. The plant goes no further than the scenario does."""
        (duration_s,) = SECONDS.unpack(operation.data)
        if not 0 <= duration_s <= MAX_ADVANCE_S:
            raise ValueError("no such time")
        timeline = self.rig.timeline
        timeline.run_until(min(timeline.time_s + duration_s, self.scenario.duration_s))
        self._sit_out_a_stall()
        return SECONDS.pack(timeline.time_s)

    def _sit_out_a_stall(self) -> None:
        """The host finds that it has overslept."""
        timeline = self.rig.timeline
        while "loop-stall" in self.faults.active and timeline.time_s < self.scenario.duration_s:
            timeline.sleep(_STALL_STEP_S)

    def _take_changes(self) -> None:
        now_s, command = self.rig.timeline.time_s, self._updated(self._command)
        lux, dt_s = self.rig.plant.world.room_lux.at(now_s), now_s - self._taken_s
        level = self._setpoint.update(command, lux, now_s, dt_s).goal
        is_new = command is not self._command or not self._count
        if is_new or level != self._asked.brightness:
            fade_s = command.fade_s if is_new else _ROOM_STEP_S
            self._asked = Command(brightness=level, white=command.white, fade_s=fade_s)
            self._count += 1
            self._follow_scenario()
        self._command, self._taken_s = command, now_s
        wake_s = min(self._next_change_s, now_s + _ROOM_STEP_S if command.auto else math.inf)
        if wake_s < self.scenario.duration_s and not now_s < self._wake_s <= wake_s:
            self._wake_s = wake_s
            self.rig.timeline.at(wake_s + 1e-9, self._take_changes)

    def _follow_scenario(self) -> None:
        self.observer.command(self._asked)

    def _hear_state(self, number: int, clipping: int) -> None:
        """This is shown, and never scored."""
        if number >= len(messages.STATES):
            raise ValueError("no such state")
        self.observer.state = state = messages.STATES[number]
        if state in ("degraded", "fault"):  # The wire carries no name.
            self.faults_seen.setdefault(Fault(state), self.rig.timeline.time_s)
        self._count_clipping(bool(clipping))

    def _count_clipping(self, clipping: bool) -> None:
        now_s = self.rig.timeline.time_s
        if self._clipping_since_s is not None:
            self.clipped_s += now_s - self._clipping_since_s
        self._clipping_since_s = now_s if clipping else None

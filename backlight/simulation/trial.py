"""A simulated unit, a scenario and a scorer: all that a run has, whoever controls the light."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from backlight.calibration.data.stored import Calibration
from backlight.configure import as_calibrated
from backlight.simulation import script
from backlight.simulation.results.observer import Observer
from backlight.simulation.results.trace import Row
from backlight.simulation.scenario import Event, Scenario
from boards.schema import Board
from controller import Command, Fault
from sim.faults import Faults
from sim.physics.spectra import Shape
from sim.rig import Rig

_NEVER: script.Change = (math.inf, {})


class Trial:
    """The plant is drawn from `unit`, if not from `board`. A subclass brings the controller."""

    def __init__(
        self,
        board: Board,
        calibration: Calibration | None,
        scenario: Scenario,
        seed: int,
        shapes: Mapping[str, Shape] | None,
        unit: Board | None,
    ) -> None:
        self.scenario, self._seed = scenario, seed
        # The scorer must mean the same by brightness 1 as the controller does.
        drawn, rated_cd_m2 = unit or board, as_calibrated(board, calibration).panel.rated_cd_m2
        drawn = replace(drawn, panel=replace(drawn.panel, rated_cd_m2=rated_cd_m2))
        self.rig = rig = Rig(drawn, seed, scenario.first_ambient_c, shapes, scenario.lifetime)
        self.faults = Faults(rig)
        self.observer = Observer(rig.plant, self.faults, script.first_command(board).white)
        self._scripted = script.changes(scenario, seed)
        self._live: Iterator[script.Change] = iter(())
        self._next = [next(self._scripted, _NEVER), _NEVER]
        """The next change of the scenario's, and of those from `apply`."""
        self.signal_names: Sequence[str] = ()
        """The trace's columns that come from the controller."""
        self.faults_seen: dict[Fault, float] = {}
        """When the controller first named each."""
        self.clipped_s = 0.0
        """How long the controller said that it was clipping. The score does not use it."""
        self.problem: str | None = None
        """Why this is not the run that was asked for. It then fails, whatever its figures."""

    def advance(self, until_s: float = math.inf) -> None:
        """Run to that time, or to the scenario's end."""
        raise NotImplementedError

    def apply(self, event: Event) -> None:
        """An event of this instant, on top of the scenario's."""
        script.change_world(event, self.rig, self.faults)
        changes = script.changes_of(event, self.scenario.duration_s, self._seed)
        if not event.sets_brightness:  # A series of levels that is under way goes on.
            changes = iter(heapq.merge(changes, [self._next[1]], self._live, key=lambda c: c[0]))
        self._live, self._next[1] = changes, next(changes, _NEVER)
        self._take_changes()

    def trace(self, every_s: float, write: Callable[[Row, list[float]], None]) -> None:
        """Give `write` the plant's truth and the controller's signals at this interval."""
        self.observer.trace(every_s, lambda row: write(row, []))

    def fail(self, problem: str) -> None:
        self.problem = self.problem or problem

    def reported(self) -> dict[str, Any]:
        """What the controller said on the way, for JSON."""
        faults = [
            {"name": fault.name, "where": fault.where, "at_s": round(at_s, 3)}
            for fault, at_s in self.faults_seen.items()
        ]
        return {"clipped_s": round(self.clipped_s, 1), "faults": faults}

    def close(self) -> None:
        """End whatever the run has started."""

    @property
    def _next_change_s(self) -> float:
        return min(self._next[0][0], self._next[1][0])

    def _take_changes(self) -> None:
        """Give the controller and the observer the command as it is now."""
        raise NotImplementedError

    def _updated(self, command: Command) -> Command:
        """The command after every change that is due; the same object if none is."""
        for index, changes in enumerate((self._scripted, self._live)):
            while self._next[index][0] <= self.rig.timeline.time_s:
                command = command.updated(**self._next[index][1])
                self._next[index] = next(changes, _NEVER)
        return command

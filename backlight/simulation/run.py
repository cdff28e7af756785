"""One unit, one scenario, one mode: the loop on the plant, as fast as it will go."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping

from msgspec.structs import replace

from backlight.calibration.data.stored import Calibration
from backlight.configure import as_calibrated, build_controller
from backlight.loop import Loop
from backlight.simulation import script
from backlight.simulation.results.loop_columns import SignalTap
from backlight.simulation.results.observer import Observer
from backlight.simulation.results.trace import Row
from backlight.simulation.scenario import Event, Scenario
from boards.driver import driver_of
from boards.schema import Board
from controller import Command, Drive, Fault, Readings, Regulator
from hal.hardware import TICK_S, Hardware
from sim.faults import Faults
from sim.physics.spectra import Shape
from sim.rig import Rig

_NEVER: script.Change = (math.inf, {})


class Run:
    """The engine of `Simulation`. The plant is drawn from `unit`, if not from `board`."""

    def __init__(
        self,
        board: Board,
        calibration: Calibration | None,
        scenario: Scenario,
        seed: int = 1,
        shapes: Mapping[str, Shape] | None = None,
        unit: Board | None = None,
        regulator: Regulator | None = None,
    ) -> None:
        self.scenario, self._seed = scenario, seed
        # The scorer must mean the same by brightness 1 as the controller does.
        drawn, rated_cd_m2 = unit or board, as_calibrated(board, calibration).panel.rated_cd_m2
        drawn = replace(drawn, panel=replace(drawn.panel, rated_cd_m2=rated_cd_m2))
        self.rig = rig = Rig(drawn, seed, scenario.first_ambient_c, shapes, scenario.lifetime)
        self.faults = Faults(rig)
        self._scripted = script.changes(scenario, seed)
        self._live: Iterator[script.Change] = iter(())
        self._next = [next(self._scripted, _NEVER), _NEVER]
        """The next change of the scenario's, and of those from `apply`."""
        controller = build_controller(board, calibration, regulator=regulator)
        self.loop = Loop(
            controller, Hardware(board, rig.buses), rig.timeline, script.first_command(board)
        )
        self.loop.watchers.append(self._after_step)
        self.observer = Observer(rig.plant, self.loop.command.white)
        self.signals = SignalTap(controller.config)
        self._manual: Drive | None = None
        self.faults_seen: dict[Fault, float] = {}
        """When status first named each."""
        self.clipped_s = 0.0
        self._stepped_s = self._due_s = 0.0
        self._started = False
        self._settle_s = driver_of(board).settle_s

    def start(self) -> None:
        """Power up, if that has not been done."""
        if not self._started:
            self._started = True
            script.stage(self.scenario, self.rig, self.faults)
            if self._next[0][0] > 0:
                self.observer.command(self.loop.command)
            self._take_changes()
            self.loop.hardware.start()

    def apply(self, event: Event) -> None:
        """An event of this instant, on top of the scenario's."""
        script.change_world(event, self.rig, self.faults)
        changes = script.changes_of(event, [], self.scenario, self._seed)
        if event.brightness is None and not (event.levels or event.random_levels):
            # A series of levels that is under way goes on.
            changes = iter(heapq.merge(changes, [self._next[1]], self._live, key=lambda c: c[0]))
        self._live = changes
        self._next[1], self._due_s = next(changes, _NEVER), self.rig.timeline.time_s
        self._take_changes()

    def trace(self, every_s: float, write: Callable[[Row, list[float]], None]) -> None:
        """Give `write` the plant's truth and the loop's signals at this interval."""
        self.observer.trace(
            every_s, lambda row: write(row, self.signals.values(self.loop.controller))
        )

    def advance(self, until_s: float = math.inf) -> None:
        """Run to that time, or to the scenario's end. How it is cut up changes nothing."""
        timeline, loop = self.rig.timeline, self.loop
        self.start()
        until_s = min(until_s, self.scenario.duration_s)
        while (wake_s := min(self._due_s, self._next[0][0], self._next[1][0])) < until_s:
            timeline.run_until(wake_s)
            self._take_changes()
            if "loop-stall" in self.faults.active:
                self.observer.state = loop.status(timeline.time_s).state
                self._due_s = timeline.time_s + TICK_S
            elif self._manual:
                self.signals.watch(loop.hardware.read())
                loop.hardware.write(self._manual)
                self.observer.state, self._due_s = "manual", loop.hardware.due_s
            else:
                self._due_s = loop.tick()
        timeline.run_until(until_s)

    def drive(self, drive: Drive | None) -> None:
        """Send this to the drivers while the controller stands still; with None, go back to it."""
        self._manual, self._due_s = drive, self.rig.timeline.time_s

    def _take_changes(self) -> None:
        for index, changes in enumerate((self._scripted, self._live)):
            while self._next[index][0] <= self.rig.timeline.time_s:
                self.loop.command = self.loop.command.updated(**self._next[index][1])
                self.observer.command(self.loop.command)
                self._next[index] = next(changes, _NEVER)

    def _after_step(self, readings: Readings, command: Command, now_s: float, drive: Drive) -> None:
        state, observer = self.loop.controller.telemetry(), self.observer
        observer.state = state.condition
        self.signals.watch(readings)
        scorer = observer.scorer
        if command.auto and state.setpoint:
            observer.aim(state.setpoint)  # The room gives the commands.
        scorer.taken_hold(self.rig.timeline.time_s + self._settle_s)
        scorer.luminance_counts = not state.clipping and state.condition == "running"
        if state.clipping:
            self.clipped_s += now_s - self._stepped_s
        self._stepped_s = now_s
        for fault in state.faults:
            self.faults_seen.setdefault(fault, now_s)

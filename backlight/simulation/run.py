"""One unit, one scenario, one mode: the loop on the plant, as fast as it will go."""

import math
from collections.abc import Callable, Mapping

from backlight.calibration.data.stored import Calibration
from backlight.configure import build_controller
from backlight.loop import Loop
from backlight.simulation import script
from backlight.simulation.results.loop_columns import SignalTap
from backlight.simulation.results.trace import Row
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.trial import Trial
from boards.schema import Board
from controller import Command, Drive, Readings, Regulator
from hal.hardware import TICK_S, Hardware
from sim.physics.spectra import Shape


class Run(Trial):
    """A trial of our own loop and core. It is the engine of `Simulation`."""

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
        super().__init__(board, calibration, scenario, seed, shapes, unit)
        controller = build_controller(board, calibration, regulator=regulator)
        self.loop = Loop(
            controller,
            Hardware(board, self.rig.buses),
            self.rig.timeline,
            script.first_command(board),
        )
        self.loop.watchers.append(self._after_step)
        self.signals = SignalTap(controller.config)
        self.signal_names = self.signals.names
        self._manual: Drive | None = None
        self._observed: Command | None = None
        self._stepped_s = self._due_s = 0.0
        self._started = False

    def start(self) -> None:
        """Power up, if that has not been done."""
        if not self._started:
            self._started = True
            script.stage(self.scenario, self.rig, self.faults)
            self._take_changes()
            self.loop.hardware.start()

    def apply(self, event: Event) -> None:
        super().apply(event)
        self._due_s = self.rig.timeline.time_s

    def trace(self, every_s: float, write: Callable[[Row, list[float]], None]) -> None:
        self.observer.trace(
            every_s, lambda row: write(row, self.signals.values(self.loop.controller))
        )

    def advance(self, until_s: float = math.inf) -> None:
        """Run to that time, or to the scenario's end. How it is cut up changes nothing."""
        timeline, loop = self.rig.timeline, self.loop
        self.start()
        until_s = min(until_s, self.scenario.duration_s)
        while (wake_s := min(self._due_s, self._next_change_s)) < until_s:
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
        self.loop.command = self._updated(self.loop.command)
        self._observe(self.loop.command)

    def _observe(self, command: Command) -> None:
        if command is not self._observed and not command.auto:
            self._observed = command
            self.observer.command(command)

    def _after_step(self, readings: Readings, command: Command, now_s: float, drive: Drive) -> None:
        state = self.loop.controller.telemetry()
        self.observer.state = state.condition
        self.signals.watch(readings)
        self._observe(command)  # The pytest fixture gives its commands straight to the loop.
        if command.auto and state.setpoint:
            self.observer.aim(state.setpoint)  # The room gives the commands.
        if state.clipping:
            self.clipped_s += now_s - self._stepped_s
        self._stepped_s = now_s
        for fault in state.faults:
            self.faults_seen.setdefault(fault, now_s)
            if fault.name == "regulator-failed":
                self.fail(f"The regulator failed at {now_s:.1f} s: {fault.where}.")

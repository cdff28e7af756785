"""Feeding a recording through the core."""

from pathlib import Path
from typing import TextIO

import msgspec
from msgspec import Struct

from backlight.recording.comparing import first_difference
from backlight.recording.estimates import Estimates
from backlight.recording.format import Checkpoint, Loss, Step, read_recording, this_platform
from backlight.recording.migration import carry
from backlight.recording.what_if import Settings
from backlight.simulation.own_regulator import make_regulator
from backlight.simulation.results.loop_columns import SignalTap
from backlight.simulation.results.trace import TraceWriter
from boards.errors import InputError
from boards.schema import Board
from controller import Config, Controller, Drive


class Mismatch(Struct, frozen=True):
    step: int
    at_s: float
    """From the start of the recording, leaving out any gaps."""
    what: str
    recorded: float
    replayed: float


class Tally(Struct):
    """One core's drives against the recorded ones."""

    differing_steps: int = 0
    first_difference: Mismatch | None = None
    largest_duty_change: float = 0.0
    faults: dict[str, float] = {}
    """When the core first named each."""


class Replay:
    """With `settings`, a trial runs beside the recorded core. `estimate` is for a report.

    `trace` is given a row for each step, of the trial if there is one.
    """

    def __init__(
        self,
        path: Path,
        settings: Settings | None = None,
        estimate: bool = False,
        trace: TextIO | None = None,
    ) -> None:
        self._settings, self._estimate = settings, estimate or trace is not None
        self._trace = trace
        self._tracing: tuple[SignalTap, TraceWriter] | None = None
        self.steps = self.skipped_steps = self.gaps = self.damaged_bytes = 0
        self.duration_s = 0.0
        self.cut_off, self.exact = False, True
        self.not_carried: set[str] = set()
        self.recorded_faults: dict[str, float] = {}
        self.tally, self.trial_tally = Tally(), Tally()
        self.estimates, self.trial_estimates = Estimates(), Estimates()
        self.first: Checkpoint
        self.board: Board
        self._core: Controller | None = None
        self._trial: Controller | None = None
        """A second core, whose drives light nothing. It judges samples by the recorded drives."""
        self._config: Config | None = None
        self._number: int | None = None
        """The number of the last step, if no step has been missed since."""
        self._now_s: float | None = None
        self._same_platform = False
        for item in read_recording(path):
            try:
                self._take(item)
            except InputError:
                raise
            except (ArithmeticError, LookupError, TypeError, ValueError) as error:
                raise InputError(
                    f"{path}: this release's core cannot follow it after {self.steps} steps "
                    f"({error!r}). Replay it with the release that recorded it."
                ) from None
        if not self.steps:
            raise InputError(f"{path}: ends before its first whole step, so it cannot be replayed.")

    def _take(self, item: Checkpoint | Step | Loss) -> None:
        if isinstance(item, Loss):
            self.cut_off = item.at_end
            self.damaged_bytes += 0 if item.at_end else item.size
            self._number = None
        elif isinstance(item, Checkpoint):
            self._resume(item)
        elif self._core is None or item.number - 1 != self._number:
            self._number = None
            self.skipped_steps += 1
        else:
            self._step(self._core, item)

    def _resume(self, checkpoint: Checkpoint) -> None:
        self.board = msgspec.convert(checkpoint.board, Board)
        config, state = carry(checkpoint, self.board, self.not_carried)
        self._same_platform = checkpoint.platform == this_platform()
        self.exact &= self._same_platform
        if self._config is None:
            self.first = checkpoint
        if checkpoint.after_step != self._number or not checkpoint.after_step:
            self.gaps += self._now_s is not None
            self._core = self._trial = self._now_s = None
        # Where every bit agrees, the core carries its own state through, which proves the more.
        if self._core is None or not self._same_platform or self.tally.differing_steps:
            self._core = Controller(config, state)
        if self._settings and self._trial is None:
            name, tried = self._settings.own_regulator, self._settings.apply(config, self.board)
            self._trial = Controller(tried, state, regulator=make_regulator(name) if name else None)
        elif self._settings and self._trial and config != self._config:
            self._trial = self._trial.reconfigured(self._settings.apply(config, self.board))
        self._config, self._number = config, checkpoint.after_step

    def _step(self, core: Controller, step: Step) -> None:
        if self._now_s is not None:
            self.duration_s += max(step.now_s - self._now_s, 0.0)
        self._number, self._now_s = step.number, step.now_s
        self.steps += 1
        for fault in step.faults:
            self.recorded_faults.setdefault(fault.name, self.duration_s)
        if step.switched:
            self._core = None
        else:
            drive = core.step(step.readings, step.command, step.now_s)
            self._count(self.tally, self.estimates, core, step, drive)
        if trial := self._trial:
            drive = trial.step(step.readings, step.command, step.now_s, shown=step.drive)
            self._count(self.trial_tally, self.trial_estimates, trial, step, drive)

    def _count(
        self, tally: Tally, estimates: Estimates, core: Controller, step: Step, drive: Drive
    ) -> None:
        if difference := first_difference(core.config, step.drive, drive, self._same_platform):
            tally.differing_steps += 1
            if tally.first_difference is None:
                tally.first_difference = Mismatch(step.number, self.duration_s, *difference)
            changes = [abs(a - b) for a, b in zip(step.drive.duties, drive.duties)]
            tally.largest_duty_change = max([tally.largest_duty_change, *changes])
        for fault in core.telemetry().faults:
            tally.faults.setdefault(fault.name, self.duration_s)
        if self._estimate:
            estimates.add(core, self.duration_s)
        if self._trace and estimates.last and (core is self._trial or not self._settings):
            if self._tracing is None:
                tap = SignalTap(core.config)
                self._tracing = tap, TraceWriter(self._trace, list(self.board.groups), tap.names)
            tap, writer = self._tracing
            tap.watch(step.readings)
            writer.write(estimates.last, tap.values(core))

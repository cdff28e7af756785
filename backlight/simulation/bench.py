"""`Simulation`: one simulated unit, to be stepped from Python."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace as changed
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np
from msgspec.structs import replace

from backlight.simulation import outputs
from backlight.simulation.firmware import TIMEOUT_S, Firmware
from backlight.simulation.junit import stamped
from backlight.simulation.own_regulator import instance_of
from backlight.simulation.results.trace import Row, column_names
from backlight.simulation.run import Run
from backlight.simulation.scenario import MAX_DURATION_S, Event, Scenario, load_scenario, resolve
from backlight.simulation.setup import Setup, choose_calibration
from backlight.simulation.trial import Trial
from backlight.simulation.verdict import with_options
from boards.driver import timing_of
from boards.errors import InputError
from boards.reading.validation import validate
from boards.settings import load_with, plain
from controller import Drive, GroupDrive, Regulator, Status
from controller.values import PHASE_STEPS
from hal.bus import HardwareError

Trace = dict[str, np.ndarray[Any, Any]]
_POWER_UP_S = 0.5
_LINES_SHOWN = 20
_KINDS = {
    str: "text",
    Path: "a path",
    Integral: "a whole number",
    Real: "a number",
    int: "True or False",
    Mapping: "a dict",
    type(None): "None",
}


class Simulation:
    """A calibrated unit, which powers up at the first `run`. All its figures are simulated.

    `regulator` is an instance, a class, or what `--regulator` takes. `settings` are what `--set`
    takes. A `scenario`'s events happen as well as those of `set`. `firmware` is a command that
    takes the controller's place. Bad input raises `ValueError`.
    """

    def __init__(
        self,
        board: str | Path = "reference",
        seed: int = 1,
        regulator: Regulator | type[Regulator] | str | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        scenario: str | Path | None = None,
        calibration: str | Path = "two-point",
        trace_every_s: float = 0.1,
        limits: Mapping[str, Any] | None = None,
        firmware: str | Path | None = None,
        firmware_timeout_s: float = TIMEOUT_S,
    ) -> None:
        _check_kinds(
            board=(board, str | Path),
            seed=(seed, Integral),
            settings=(settings, Mapping | None),
            scenario=(scenario, str | Path | None),
            calibration=(calibration, str | Path),
            trace_every_s=(trace_every_s, Real),
            limits=(limits, Mapping | None),
            firmware=(firmware, str | Path | None),
            firmware_timeout_s=(firmware_timeout_s, Real),
        )
        outputs.check_trace_every(trace_every_s)
        if firmware is not None and regulator is not None:
            raise InputError("firmware is the whole controller, and takes no regulator. Keep one.")
        believed, unit = load_with(board, {str(k): v for k, v in (settings or {}).items()})
        script = load_scenario(scenario, believed) if scenario else Scenario(duration_s=1)
        options = [f"{key}={plain(value)}" for key, value in (limits or {}).items()]
        limited = with_options(script.limits, options, fleet=False)
        command = shlex.quote(str(firmware.resolve())) if isinstance(firmware, Path) else firmware
        self._setup = Setup(
            believed,
            replace(script, duration_s=MAX_DURATION_S, limits=limited),
            choose_calibration(calibration, believed, int(seed)),
            unit=unit,
            regulator=None if regulator is None else instance_of(regulator),
            firmware=None if command is None else Firmware(command, firmware_timeout_s),
        )
        self._seed, self._trace_every_s = int(seed), trace_every_s
        self._scenario_s = script.duration_s if scenario else None
        self._run: Trial | None = None
        self._rows: list[tuple[Row, list[float]]] = []
        self._time_s = 0.0

    def set(self, **keys: Any) -> None:
        """Make an event happen now. It takes any key of a scenario's event, and `lifetime`.

        Before the first `run`, `ambient_c` is also the temperature at which the unit starts.
        """
        scenario = self._setup.scenario
        if "lifetime" in keys:
            if self._run:
                raise InputError("lifetime decides how the unit is made. Set it before `run`.")
            _check_kinds(lifetime=(plain(keys["lifetime"]), int))
            scenario = replace(scenario, lifetime=bool(keys.pop("lifetime")))
        now_s = self._run.rig.timeline.time_s if self._run else 0.0
        document = {"at_s": now_s} | {key: plain(value) for key, value in keys.items()}
        event = validate(document, Event, 1, Path("set"))
        event = resolve(event, scenario, self._setup.board, "set: ", Path())
        if not self._run:
            events = (*scenario.event, event)
            self._setup = changed(self._setup, scenario=replace(scenario, event=events))
        elif event.at_s > now_s:
            raise InputError("set: at_s is for events given before `run`. Run on to that time.")
        else:
            self._run.apply(replace(event, at_s=now_s))

    def drive(self, duties: Sequence[float] | Mapping[str, float] | None) -> None:
        """Hold each group's duty, with no controller and no protection. None brings them back.

        A group that a mapping leaves out is dark.
        """
        drive = None if duties is None else self._drive_of(duties)
        self.engine.drive(drive)

    def run(self, duration_s: float | None = None) -> Trace:
        """Carry on for this long, or to the scenario's end. Return the trace of that stretch."""
        _check_kinds(duration_s=(duration_s, Real | None))
        if duration_s is None and self._scenario_s is not None:
            duration_s = max(self._scenario_s - self._time_s, 0.0)
        if duration_s is None or not 0 <= duration_s <= MAX_DURATION_S - self._time_s:
            raise InputError(f"run needs a time in seconds, up to {MAX_DURATION_S} in all.")
        run = self.trial
        # The fixture moves the plant on by itself, and powering up takes a moment.
        ahead = run.rig.timeline.time_s > self._time_s + _POWER_UP_S
        self._time_s = (run.rig.timeline.time_s if ahead else self._time_s) + duration_s
        run.advance(self._time_s + 1e-9)
        if run.problem and self._setup.firmware:
            said = map(stamped, run.reported()["stderr"][-_LINES_SHOWN:])
            raise HardwareError("\n".join([run.problem, *said]))
        names = [*column_names(self._setup.board.groups), *run.signal_names]
        rows = [(*row[:-1], *row.duties, *signals) for row, signals in self._rows]
        self._rows.clear()
        columns = zip(*rows) if rows else [()] * len(names)
        return {
            name: np.array(column, dtype=str if name == "state" else float)
            for name, column in zip(names, columns)
        }

    @property
    def status(self) -> Status:
        """What the controller believes."""
        return self.engine.loop.controller.status()

    def summary(self) -> dict[str, Any]:
        """The figures of the run so far, by the names of `simulate --json`."""
        figures, result = outputs.outcome(self.trial)
        return figures | {"rendering": outputs.rendering(result)}

    def close(self) -> None:
        """End a firmware's process. Leaving a `with` block does so too."""
        if self._run:
            self._run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def trial(self) -> Trial:
        """For our own commands, as `engine` is. Both may change from one release to the next."""
        if self._run is None:
            calibration = self._setup.calibrate(self._seed, ours=not self._setup.firmware)
            self._run = self._setup.trial(self._seed, calibration)
            self._run.trace(self._trace_every_s, lambda *row: self._rows.append(row))
            if isinstance(self._run, Run):
                self._run.start()
        return self._run

    @property
    def engine(self) -> Run:
        if not isinstance(run := self.trial, Run):
            raise InputError("status and drive need our own controller, and this has a firmware.")
        return run

    def _drive_of(self, duties: Sequence[float] | Mapping[str, float]) -> Drive:
        names, timing = list(self._setup.board.groups), timing_of(self._setup.board)
        if isinstance(duties, Mapping):
            known = all(name in names for name in duties)
            duties = [duties.get(name, 0.0) for name in names] if known else ()
        duties = plain(duties)
        if not (
            isinstance(duties, list)
            and len(duties) == len(names)
            and all(isinstance(duty, int | float) and 0 <= duty <= 1 for duty in duties)
        ):
            raise InputError(f"drive needs a duty from 0 to 1 for each of: {', '.join(names)}.")
        groups, config = [], self.engine.loop.controller.config
        for duty, group in zip(duties, config.groups):
            counts = min(round(duty * timing.period_counts), timing.max_counts)
            groups.append(GroupDrive((counts,) * len(group.flux), group.dot_correction, duty))
        spacing = 0 if config.pulses == "aligned" else PHASE_STEPS // len(names)
        return Drive(tuple(groups), tuple(spacing * index for index in range(len(names))))


def _check_kinds(**arguments: tuple[object, Any]) -> None:
    for name, (value, kind) in arguments.items():
        if not isinstance(value, kind):
            kinds = [_KINDS[each] for each in get_args(kind) or [kind]]
            raise InputError(f"{name} is {repr(value)[:80]}, but must be {' or '.join(kinds)}.")

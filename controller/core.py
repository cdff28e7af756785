"""One step of the controller, in the order of the signal. Each stage owns its part of the state."""

import math

from msgspec.structs import replace

from controller.clipping import Clipper
from controller.config import Config
from controller.ofb import OpticalFeedback, Regulator
from controller.output.modulator import Modulator
from controller.safety.supervisor import Limits, Supervisor
from controller.safety.wear import WearMonitor
from controller.sag import Sag
from controller.sensing.history import DriveHistory
from controller.sensing.sensors import Sensors
from controller.sensing.thermal import ThermalEstimate, ThermalObserver
from controller.sensing.thermometers import Thermometers
from controller.setpoint.generator import SetpointGenerator, Wanted
from controller.state import Learnt, State
from controller.status import Status, Telemetry, describe, telemetry_of
from controller.tff import Corrections, FeedForward, Lookup
from controller.values import Command, Drive, Readings


class Controller:
    """It carries on from another's `state`. `regulator` replaces the one that `config` names."""

    def __init__(
        self, config: Config, state: State | None = None, *, regulator: Regulator | None = None
    ) -> None:
        state = state or State.new(config)
        self.config, self._regulator = config, regulator
        self._time_s, self._drive, self._asked = state.time_s, state.drive, state.asked
        self._thermometers = Thermometers(config, state.thermometers)
        self._observer = ThermalObserver(config, state.thermal)
        self._history = DriveHistory(config, state.history)
        self._sensors = Sensors(config, state.sensors)
        self._ofb = OpticalFeedback(config, state.feedback, regulator)
        self._setpoint = SetpointGenerator(config, state.setpoint)
        self._supervisor = Supervisor(config, state.supervisor)
        self._tff = FeedForward(config, state.lookup)
        self._clipper = Clipper(config, state.clipper)
        self._sag = Sag(config, state.losses)
        self._modulator = Modulator(config, state.modulator, state.drive)
        self._wear = WearMonitor(config, state.wear)

    def step(
        self, readings: Readings, command: Command, now_s: float, *, shown: Drive | None = None
    ) -> Drive:
        """Take what has been measured and what is wanted, and return what the drivers should do.

        `shown` is for a replay, where another drive than this one's will light the panel.
        """
        dt_s = self._advance(now_s)
        measured_c = self._thermometers.update(readings, now_s)
        thermal = self._observer.update(measured_c, self._drive, readings.interrupted, dt_s)
        history = self._history.before(readings)

        for sample in readings.samples:  # Optical feedback: D = L_C - K * S.
            unmixed = self._sensors.measure(sample, history, thermal, self._ofb.trims)
            errors = self._ofb.errors(unmixed.signals, self._tff.state)
            if self._sensors.accept(sample, unmixed, errors, thermal):
                self._ofb.update(unmixed.signals, errors, self._sensors.is_acquiring(sample), now_s)

        wanted = self._setpoint.update(command, readings.ambient_lux, now_s, dt_s)
        driver = self._modulator.state
        self._modulator.prepare(readings, command, self._drive)
        faults = [*self._sensors.faults, *self._modulator.faults, *self._ofb.faults]
        ntcs = self._thermometers.state
        limits = self._supervisor.update(readings, ntcs, thermal, wanted, faults, now_s, dt_s)

        # At rest, most steps bring nothing that could change the drive.
        news = readings.samples or (wanted, limits, driver) != (*self._asked, self._modulator.state)
        lookup = self._tff.fresh(thermal.junctions_c)
        if news or self._drive.moving or lookup is None:
            self._asked = wanted, limits
            self._drive, lookup = self._work_out_drive(wanted, limits, thermal, now_s)
        self._history.append(now_s, (shown or self._drive).groups, lookup)
        return self._drive

    def _work_out_drive(
        self, wanted: Wanted, limits: Limits, thermal: ThermalEstimate, now_s: float
    ) -> tuple[Drive, Lookup]:
        """Feed-forward gives the duties, and the trims correct them. Clipping makes them fit."""
        trims, ceilings = self._ofb.applied_trims, self._modulator.ceilings
        level = wanted.level if limits.may_light else 0.0
        for _ in range(2):  # On a strip, new duties change the light that each group gives.
            corrections = Corrections(self._sensors.tints, self._sag.state)
            lookup = self._tff.update(thermal.junctions_c, wanted, corrections, trims, ceilings)
            duties = [level * duty * trim for duty, trim in zip(lookup.duties, trims)]
            fitted = self._clipper.fit(duties, lookup, ceilings, limits.derating_factor)
            if not self._sag.update(fitted, self._drive.phases):
                break
        self._wear.update(wanted.goal, lookup, self._ofb.trims, ceilings)
        drive = self._modulator.modulate(
            fitted,
            lookup,
            self._ofb.trims,
            wanted,
            now_s,
            fan=limits.fan,
            settling=thermal.settling,
            derating=self._clipper.state.derating,
        )
        return drive, lookup

    @property
    def state(self) -> State:
        """A snapshot, which later steps leave alone."""
        return State(
            time_s=self._time_s,
            drive=self._drive,
            asked=self._asked,
            thermometers=self._thermometers.state,
            thermal=self._observer.state,
            history=self._history.state,
            sensors=self._sensors.state,
            feedback=self._ofb.state,
            setpoint=self._setpoint.state,
            supervisor=self._supervisor.state,
            lookup=self._tff.state,
            clipper=self._clipper.state,
            losses=self._sag.state,
            modulator=self._modulator.state,
            wear=self._wear.state,
        )

    @property
    def learnt(self) -> Learnt:
        """What is worth keeping over a restart. Give it to `State.new`."""
        return Learnt(self._ofb.trims, self._setpoint.state.auto.shift)

    def telemetry(self) -> Telemetry:
        return telemetry_of(self.state)

    def status(self) -> Status:
        return describe(self.config, self.state, self._modulator)

    def reconfigured(
        self, config: Config, trims: tuple[float, ...] = (), curve_shift: float | None = None
    ) -> "Controller":
        """A controller that carries on from this one, with another configuration or learning."""
        feedback = replace(self._ofb.state, trims=trims or self._ofb.trims)
        auto = replace(self._setpoint.state.auto, shift=curve_shift or self.learnt.curve_shift)
        setpoint = replace(self._setpoint.state, auto=auto)
        state = replace(self.state, feedback=feedback, setpoint=setpoint, asked=(None, None))
        return Controller(config, state, regulator=self._regulator)

    def _advance(self, now_s: float) -> float:
        if not math.isfinite(now_s):
            raise ValueError(f"now_s is {now_s}, but must be a time in seconds")
        last_s, self._time_s = self._time_s, now_s
        return 0.0 if last_s is None else max(now_s - last_s, 0.0)

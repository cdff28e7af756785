"""Holding a light on any buses while the sensors and an instrument read it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from msgspec.structs import replace

from backlight.calibration.measuring.protection import Protection
from backlight.calibration.measuring.readings import Reading, against_room
from backlight.loop import Loop
from boards.driver import driver_of, timing_of
from boards.schema import Board
from controller import Command, Controller, Drive, GroupDrive, Readings, Sample
from hal.bus import Buses, HardwareError
from hal.hardware import Hardware

Xyz = tuple[float, float, float]

_SENSOR_TIMEOUT_S = 6.0
_BAD_SAMPLES = 3
_STALLED_S = 0.23
_LATCH_S = 0.05
_DARKEN_S, _RELIGHT_S = 0.5, 10.0
_WARMING_DUTY, _WARMING_LAGS, _LONGEST_WARMING_S = 0.05, 4, 3.0
"""After a dark round, a group above this duty is given a few of its junction's time constants."""
_RECENT_DARKS = 100


@dataclass
class Log:
    """All that happened at the bench, from which the thermal figures are fitted."""

    drives: list[tuple[float, Drive]] = field(default_factory=list)
    """Each with the time at which it began."""
    ntc_c: list[tuple[float, float]] = field(default_factory=list)
    """Each reading of the NTCs, after its time."""
    readings: list[Reading] = field(default_factory=list)
    """Every sound sample during which the drive stood still."""
    darks: list[Sample] = field(default_factory=list)
    """The samples of the room alone, where it reaches the sensors."""


class Bench:
    """Whatever it waits for, the heartbeat and the core's supervisor keep running."""

    def __init__(
        self, board: Board, buses: Buses, attach: Callable[[Loop], None] | None = None
    ) -> None:
        """`attach` adapts a control loop to these buses, for instance to batch a serial link."""
        self.board, self.clock, self.timing = board, buses.clock, timing_of(board)
        self.hardware = Hardware(board, buses)
        self._attach = attach
        self.driver = driver_of(board)
        self._groups = list(board.groups.values())
        self.dark = [
            GroupDrive((0,) * g.outputs, self.driver.full_currents(g.outputs), 0.0)
            for g in self._groups
        ]
        # Spread out, so that the supply sees the load that it will in use.
        self._phases = tuple(
            4000 * index // len(self._groups) for index in range(len(self._groups))
        )
        self.staggered = True
        self._drive = Drive(tuple(self.dark), self._phases)
        self.ticked_s = self.due_s = self.clock.now_s()
        self._protection = Protection(board)
        self.sees_room = board.panel.optics == "bare" and bool(board.sensors)
        self.hardware.hurry_sensors(self.sees_room)
        self.log = Log([(self.ticked_s, self._drive)])
        self._readings = Readings()
        self._loop: Loop | None = None
        self.interrupted_s = -math.inf
        """When the light was last other than it was told to be, as after a stall."""
        self.before_tick: Callable[[], None] = lambda: None
        """Called before each tick. It may raise an exception to end the run."""
        self.on_tick: Callable[[], None] = lambda: None

    @property
    def board_c(self) -> float:
        return self._protection.thermal.board_c

    @property
    def junctions_c(self) -> tuple[float, ...]:
        return self._protection.thermal.junctions_c

    def codes(self, greyscale: Sequence[int], currents: Sequence[int]) -> GroupDrive:
        full = self.driver.current_steps or 1
        load = sum(n * c / full for n, c in zip(greyscale, currents or [full] * len(greyscale)))
        return GroupDrive(
            tuple(greyscale), tuple(currents), load / len(greyscale) / self.timing.period_counts
        )

    def show(self, lit: dict[int, GroupDrive], settle_s: float, fan: bool = False) -> None:
        """Light just these groups, and let them settle."""
        groups = tuple(lit.get(index, dark) for index, dark in enumerate(self.dark))
        self._drive = Drive(groups, self._phases if self.staggered else (0,) * len(groups), fan)
        self.hardware.write(self._drive)
        if self._drive != self.log.drives[-1][1]:
            self.log.drives.append((self.clock.now_s(), self._drive))
        self.wait(settle_s)
        deadline_s = self.clock.now_s() + _SENSOR_TIMEOUT_S
        while self.tick().interrupted and self.clock.now_s() < deadline_s:
            self.sleep()  # A lamp may still be striking.

    @contextmanager
    def regulated(self, controller: Controller, command: Command) -> Iterator[Loop]:
        """Hand the light over to the loop that the daemon runs."""
        self._loop = loop = Loop(controller, self.hardware, self.clock, command)
        loop.watchers.append(lambda readings, _, now_s, drive: self._note(readings, now_s, drive))
        if self._attach:
            self._attach(loop)
        self.hardware.hurry_sensors(False)
        try:
            yield loop
        finally:
            self._loop = None
            self.hardware.hurry_sensors(self.sees_room)

    @contextmanager
    def darkened(self) -> Iterator[None]:
        """Switch the light off. Afterwards bring it back as it was, and let it settle."""
        drive = self._drive
        settle_s = _RELIGHT_S if any(drive.duties) else 0.0
        if loop := self._loop:
            command = loop.command
            loop.command = replace(command, on=False, fade_s=0.0)
            self.wait(_DARKEN_S)
            yield
            loop.command = command
            self.wait(settle_s)
        else:
            self.show({}, _DARKEN_S, drive.fan)
            yield
            self.show(dict(enumerate(drive.groups)), settle_s, drive.fan)

    def wait(self, duration_s: float) -> None:
        end_s = self.clock.now_s() + duration_s
        while self.clock.now_s() < end_s:
            self.tick()
            self.sleep(end_s)

    def read_light(
        self, lit: dict[int, GroupDrive], settle_s: float, rounds: int, ranges: Sequence[int] = ()
    ) -> list[Reading]:
        """Show a light and read it, on no more sensitive ranges than these.

        Where the room reaches the sensors, dark rounds are put between, and it ends dark.
        """
        with self.hardware.ranges_at_least(ranges):
            self.show(lit, settle_s)
            if not self.sees_room:
                return self.read_sensors(rounds)
            self.hardware.restart_sensors()
            self.tick()
        together = min(2 if self._warming_s(lit) else 1, rounds)
        readings: list[Reading] = []
        # The room is read on the light's ranges, so that it cancels whatever their gains.
        with self.hardware.ranges_at_least(self.hardware.ranges):
            self.read_room()
            for _ in range(math.ceil(rounds / together)):
                self.relight(lit)
                readings += self.read_sensors(together)
                self.read_room()
        return against_room(readings, self.log.darks[-_RECENT_DARKS - rounds * 4 :])

    def read_room(self) -> None:
        """Where the room reaches the sensors, go dark and note its light."""
        if self.sees_room:
            self.show({}, self.driver.settle_s, self._drive.fan)
            self.log.darks += [reading.sample for reading in self.read_sensors(1)]

    def relight(self, lit: dict[int, GroupDrive]) -> None:
        """Bring the light back, if `read_light` or `read_room` has left it dark."""
        if self.sees_room:
            self.show(lit, max(self._warming_s(lit), self.driver.settle_s))

    def _warming_s(self, lit: dict[int, GroupDrive]) -> float:
        """How long these groups' junctions take to settle after a moment's darkness."""
        lags_s = [self._groups[n].junction_lag_s for n in lit if lit[n].duty > _WARMING_DUTY]
        return min(_WARMING_LAGS * max(lags_s, default=0.0), _LONGEST_WARMING_S)

    def read_sensors(self, rounds: int) -> list[Reading]:
        """At least this many whole rounds of every sensor, all of the present light."""
        names = list(self.board.sensors)
        self.hardware.restart_sensors()
        readings: list[Reading] = []
        good, bad = [0] * len(names), [0] * len(names)
        deadline_s = self.clock.now_s() + _SENSOR_TIMEOUT_S * (rounds + 1)
        self.due_s = self.clock.now_s()
        while min(good, default=rounds) < rounds:
            if self.clock.now_s() > deadline_s:
                raise HardwareError(
                    "The light keeps being interrupted, so the sensor gives no steady reading. "
                    "Stop other programs that load the computer, and run `backlight check --probe`."
                )
            self.sleep()
            news = self.tick()
            if news.interrupted:
                self.hardware.restart_sensors()
                continue
            for sample in news.samples:
                if not sample.problem:
                    good[sample.sensor] += 1
                    readings.append(self._stamp(sample))
                    continue
                bad[sample.sensor] += 1
                if bad[sample.sensor] >= _BAD_SAMPLES:
                    raise HardwareError(
                        self._sensor_fault_message(names[sample.sensor], sample.problem)
                    )
        return readings

    def tick(self) -> Readings:
        self.before_tick()
        if self._loop:
            self.due_s = self._loop.tick()
        else:
            self._note(self.hardware.read(), self.clock.now_s(), self._drive)
            self.hardware.write(self._drive)
            self.due_s = self.hardware.due_s
        self.on_tick()
        return self._readings

    def sleep(self, until_s: float = math.inf) -> None:
        """Until then, or until the next tick is due if that is sooner."""
        self.clock.sleep(max(min(until_s, self.due_s) - self.clock.now_s(), 1e-6))

    def _note(self, readings: Readings, now_s: float, drive: Drive) -> None:
        # The drivers do not see a stall that falls between a read and the write that follows it.
        if readings.interrupted or (self.driver.heartbeat and now_s - self.ticked_s > _STALLED_S):
            readings, self.interrupted_s = replace(readings, interrupted=True), now_s
        self._protection.watch(readings, self._drive, now_s - self.ticked_s)
        self._readings, self.ticked_s, self._drive = readings, now_s, drive
        if not self._loop:
            self._keep(readings, now_s)

    def _keep(self, readings: Readings, now_s: float) -> None:
        if readings.ntc_ohms or readings.board_c:
            self.log.ntc_c.append((now_s, self.board_c))
        steady_s = max(self.log.drives[-1][0] + _LATCH_S, self.interrupted_s + _LATCH_S)
        for sample in readings.samples:
            if not sample.problem and sample.windows_s[0][0] > steady_s:
                self.log.readings.append(self._stamp(sample))

    def _stamp(self, sample: Sample) -> Reading:
        thermal = self._protection.thermal
        return Reading(sample, thermal.board_c, thermal.junctions_c, thermal.sensor_c)

    def _sensor_fault_message(self, name: str, problem: str) -> str:
        if problem != "sensor-saturated":
            return f"Sensor {name} reports {problem}. Run `backlight check --probe`."
        if not any(self._drive.duties):
            return f"Sensor {name} is saturated with every LED off. Keep the room light out."
        return (
            f"Sensor {name} is saturated even on its least sensitive range. Shade it, or move it."
        )

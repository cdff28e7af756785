"""What the `backlight_rig` fixture gives a test."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from msgspec.structs import replace

from backlight.acceptance.light import Light, seen
from backlight.hil.buses import Connection
from backlight.loop import Loop
from boards.schema import Board
from boards.white import parse_white
from controller import Command, Controller, Drive, Readings, Sample, Status
from controller.colorimetry import Point
from hal.bus import HardwareError
from hal.hardware import Hardware

if TYPE_CHECKING:
    from backlight import Simulation

_TIMEOUT_S = 8.0
_STALLED_POLL_S = 0.05


class RunningRig:
    """The control loop on real or simulated buses.

    On `sim` and in lock-step, time passes only inside `wait` and `measure`, as fast as it can. On
    other buses the loop also runs between calls, so a test may take its time.
    """

    def __init__(
        self,
        board: Board,
        controller: Controller,
        connection: Connection,
        simulation: "Simulation | None" = None,
    ) -> None:
        self.board, self.config = board, controller.config
        self.simulation = simulation
        """On the `sim` bus, the `Simulation`: its `set` changes the world. Otherwise None."""
        self.simulated = connection.rig
        """The `sim.rig.Rig` on the `sim` bus, with the plant's truth; otherwise None."""
        buses, dark = (
            connection.buses,
            Command(brightness=0.0, white=parse_white(board.panel.white)),
        )
        if simulation:
            loop = simulation.engine.loop
        else:
            loop = Loop(controller, Hardware(board, buses, connection.guard_i2c), buses.clock, dark)
        self._loop, self._clock, self._hardware = loop, loop.clock, loop.hardware
        self._keeps_time = connection.rig is not None or connection.lockstep
        connection.attach(self._loop)
        self._loop.watchers += [self._collect, self._collect_dark]
        self._samples: dict[int, Sample] = {}
        self._dark: dict[int, Sample] = {}
        self._lit = False
        self._stalled = False
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._ticker = threading.Thread(target=self._keep_ticking, daemon=True)
        self._crash: Exception | None = None

    def start(self) -> None:
        if self.simulation is None:
            self._hardware.start()
        self._tick()
        if not self._keeps_time:
            self._ticker.start()

    def stop(self) -> None:
        self._stopping.set()
        with self._lock:
            self._hardware.stop()

    @property
    def time_s(self) -> float:
        """On the rig's own clock, from an arbitrary origin."""
        with self._buses():
            return self._clock.now_s()

    @property
    def status(self) -> Status:
        """What the controller believes."""
        with self._buses():
            return self._loop.status(self._clock.now_s())

    def set(
        self,
        brightness: float | None = None,
        white: str | Point | None = None,
        on: bool | None = None,
        fade_s: float = 0.0,
    ) -> None:
        """As `backlight set`. What is left out stays as it is."""
        xy = None if white is None else parse_white(white)
        changes = {"brightness": brightness, "white": xy, "on": on, "fade_s": fade_s}
        given = {key: value for key, value in changes.items() if value is not None}
        with self._buses():
            command = replace(self._loop.command, **given)
            command.__post_init__()  # Older releases of msgspec do not check a replacement.
            self._loop.command = command
            self._tick()

    def wait(self, duration_s: float) -> None:
        with self._buses():
            end_s = self._clock.now_s() + duration_s
            while self._clock.now_s() < end_s:
                self._sleep_until(min(self._tick(), end_s))

    def measure(self) -> Light:
        """One whole round of every colour sensor, begun now."""
        if not self.board.sensors:
            raise HardwareError(f"Board {self.board.name!r} has no colour sensor to measure with.")
        with self._buses():
            self._hardware.restart_sensors()
            self._samples.clear()
            deadline_s = self._clock.now_s() + _TIMEOUT_S
            due_s = self._tick()
            while silent := self._silent_sensors():
                if self._clock.now_s() > deadline_s:
                    raise HardwareError(
                        f"Sensor {silent[0]} gives no sound reading. Run `backlight check --probe`."
                    )
                self._sleep_until(due_s)
                due_s = self._tick()
            status = self._loop.controller.status()
            return seen(self.config, status, list(self._samples.values()), self._dark)

    def disturb(self, group: str, share: float) -> None:
        """Put a group's light out by this share behind the controller's back, as ageing would."""
        names = list(self.board.groups)
        if group not in names:
            raise ValueError(f"group is {group!r}, but must be one of {', '.join(names)}")
        with self._buses():
            pairs = zip(names, self._loop.controller.learnt.trims)
            trims = tuple(trim * (1 + share * (name == group)) for name, trim in pairs)
            self._loop.controller = self._loop.controller.reconfigured(self.config, trims)
            self._tick()

    @contextmanager
    def stalled(self) -> Iterator[None]:
        """Inside this the drivers hear nothing, as if the loop had hung. `measure` still works."""
        with self._buses():
            self._stalled = True
        try:
            yield
        finally:
            self._stalled = False

    @contextmanager
    def _buses(self) -> Iterator[None]:
        with self._lock:
            if self._crash:
                raise self._crash
            yield

    def _tick(self) -> float:
        if not self._stalled:
            return self._loop.tick()
        self._collect(self._hardware.read())
        return self._clock.now_s() + _STALLED_POLL_S

    def _collect(self, readings: Readings, *_: Command | float | Drive) -> None:
        self._samples |= {s.sensor: s for s in readings.samples if not s.problem}

    def _collect_dark(self, readings: Readings, _: Command, now_s: float, drive: Drive) -> None:
        """Keep each sensor's view of the room from before the panel was first lit.

        Later dark samples are not used, so a panel that glows when it is off still shows.
        """
        for sample in () if self._lit else readings.samples:
            if not sample.problem:
                self._dark[sample.sensor] = sample
        self._lit = self._lit or any(drive.duties)

    def _silent_sensors(self) -> list[str]:
        return [name for index, name in enumerate(self.board.sensors) if index not in self._samples]

    def _sleep_until(self, time_s: float) -> None:
        self._clock.sleep(max(time_s - self._clock.now_s(), 1e-6))

    def _keep_ticking(self) -> None:
        wait_s = 0.0
        while not self._stopping.wait(wait_s):
            with self._lock:
                if self._stopping.is_set():
                    return
                try:
                    wait_s = max(self._tick() - self._clock.now_s(), 1e-3)
                except Exception as error:
                    self._crash = error  # The test's next call raises it.
                    self._hardware.stop()
                    return

"""A whole board on any buses: readings in, a drive out."""

import contextlib
import math
from collections.abc import Iterator, Sequence

from boards.driver import driver_of
from boards.schema import Board
from controller.values import Drive, Fault, GroupDrive, Readings, Sample, Windows
from hal.adc_scanner import AdcScanner
from hal.bus import Buses, HardwareError, I2c
from hal.chips.auto_range import Light
from hal.chips.opt4048 import LUX_PER_CODE, Opt4048
from hal.devices import Thermometer, colour_sensor, digital_thermometer, led_driver
from hal.pulse_height import PulseHeights
from hal.retrying import RetryingI2c
from hal.sensor_poller import SensorPoller

TICK_S = 0.105
"""`write` must be called this often: the heartbeat lasts about 0.25 s."""

_STALLED_S = 0.24
_RESTART_EVERY_S = 0.5
_COARSE = 0.02
"""A room reading with steps above this share of it is left for the next, on a better range."""
_STALL = Fault("loop-stall")


class Hardware:
    """`guard_i2c` is a second bus with a real ADC on it, for when the usual one is simulated."""

    def __init__(self, board: Board, buses: Buses, guard_i2c: I2c | None = None) -> None:
        self._board, self._clock = board, buses.clock
        clock = buses.clock
        self._i2c = i2c = RetryingI2c(buses.i2c, clock)
        self._adc = AdcScanner(board, buses, i2c)
        self._guard = guard_i2c and AdcScanner(board, buses, RetryingI2c(guard_i2c, clock))
        digital = digital_thermometer(board, i2c)
        self._thermometers: list[Thermometer] = [self._adc, digital] if digital else [self._adc]
        self._driver = led_driver(board, buses, i2c, self._adc)
        self._has_heartbeat = driver_of(board).heartbeat
        self._sensors = [
            SensorPoller(colour_sensor(sensor, i2c, clock, index), index)
            for index, sensor in enumerate(board.sensors.values())
        ]
        self._pulse_heights = PulseHeights(board)
        self._groups: tuple[GroupDrive, ...] = ()
        self._dark_samples: list[Sample] = []
        self._room = board.ambient and SensorPoller(
            Opt4048(i2c, clock, board.ambient.address, 0, False), 0
        )
        self._pico = buses.pico if driver_of(board).strobes else None
        self._windows: Windows | None = None
        self._fan = buses.outputs.get("fan")
        self._fan_on: bool | None = None
        self._guard_ohms: tuple[float, ...] = (math.inf,)
        self._guarded_s = self._restart_s = 0.0
        self._written_s: float | None = None
        self._lost: Fault | None = None

    @property
    def due_s(self) -> float:
        """When `read` or `write` next has something to do."""
        due_s = (self._written_s or 0.0) + TICK_S
        for poller in self._sensors:
            if poller.due_s < due_s:
                due_s = poller.due_s
        return due_s

    def start(self) -> None:
        """Set every chip up and leave the light off. The first `read` has a sample of the dark."""
        try:
            self._driver.start((0,) * len(self._board.groups))
        except OSError as error:
            raise HardwareError(
                f"The LED drivers cannot be set up: {error.strerror or error}. "
                "Run `backlight check --probe` to find the wire."
            ) from error
        self.sample_the_dark()

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            self._driver.stop()
        if self._fan:
            with contextlib.suppress(OSError):
                self._fan.set(False)

    def ignore_sensors(self) -> None:
        """Stop reading the colour sensors, for a run in which nothing looks at their samples."""
        self._sensors = []

    def restart_sensors(self) -> None:
        """Make the next samples begin after this instant."""
        self._dark_samples = []
        for poller in self._sensors:
            poller.restart()

    def hurry_sensors(self, hurried: bool) -> None:
        """Keep the rounds short in faint light too, as light that changes calls for."""
        for poller in self._sensors:
            poller.auto_range.hurried = hurried

    @property
    def ranges(self) -> list[int]:
        return [poller.auto_range.index for poller in self._sensors]

    @contextlib.contextmanager
    def ranges_at_least(self, ranges: Sequence[int]) -> Iterator[None]:
        """Keep each sensor off the ranges that are more sensitive than these."""
        for poller, lowest in zip(self._sensors, ranges):
            poller.auto_range.lowest = lowest
        try:
            yield
        finally:
            for poller in self._sensors:
                poller.auto_range.lowest = 0

    def read(self, room: bool = False, vsync: bool = False) -> Readings:
        """Whatever is new. The `room`'s sensor and `vsync` are read only when asked for."""
        now_s, driver, adc = self._clock.now_s(), self._driver, self._adc
        for thermometer in self._thermometers:
            thermometer.poll(now_s)
        vsync_hz = self._read_vsync() if vsync else None
        samples = [sample for poller in self._sensors if (sample := poller.poll(now_s))]
        if self._dark_samples:
            samples, self._dark_samples = self._dark_samples + samples, []
        faults, interrupted = driver.faults, driver.interrupted
        driver.faults, driver.interrupted = [], False
        # The clock is read anew, since the stall may have been in one of those transfers.
        if self._written_s is not None and self._clock.now_s() - self._written_s > _STALLED_S:
            faults.append(_STALL)
            interrupted = interrupted or self._has_heartbeat
        if self._lost:
            faults.append(self._lost)
            interrupted = True
        if bus_fault := self._i2c.fault(now_s):
            faults.append(bus_fault)
        ambient_lux = None
        if room and self._room and (sample := self._room.poll(now_s)):
            if sample.problem:
                faults.append(Fault("ambient-sensor", sample.problem))
            elif not sample.range or sample.resolution < _COARSE * sample.counts[1]:
                ambient_lux = sample.counts[1] * LUX_PER_CODE
        return Readings(
            ntc_ohms=adc.ntc_ohms,
            board_c=self._thermometers[-1].board_c,
            guard_ohms=self._read_guard(self._guard, now_s) if self._guard else (),
            samples=tuple(samples),
            supply_v=adc.supply_v,
            ambient_lux=ambient_lux,
            vsync_hz=vsync_hz,
            open_outputs=driver.open_outputs,
            faults=tuple(faults),
            interrupted=interrupted,
            max_every=getattr(driver, "max_every", None),
        )

    def write(self, drive: Drive) -> None:
        """If the drivers stop answering, keep trying to set them up again, and say so in `read`."""
        self._written_s = now_s = self._clock.now_s()
        if drive.windows != self._windows:
            self._windows = drive.windows
            for poller in self._sensors:
                poller.follow(drive.windows, drive.lit_share)
        if drive.groups != self._groups:
            self._groups = drive.groups
            for poller, light in zip(self._sensors, self._pulse_heights.predict(drive)):
                poller.expect(light, now_s)
        try:
            if self._lost:
                if now_s < self._restart_s:
                    return
                self._driver.start(drive.phases)
                self._lost = self._fan_on = None
            self._driver.write(drive, now_s)
            if self._fan and drive.fan != self._fan_on:
                self._fan.set(drive.fan)
                self._fan_on = drive.fan
        except (OSError, HardwareError):
            self._lost, self._restart_s = Fault("drivers-lost"), now_s + _RESTART_EVERY_S

    def sample_the_dark(self) -> None:
        """With the light off, take one short round of each sensor for the next `read`."""
        clock, self._groups = self._clock, ()
        for poller in self._sensors:
            poller.expect(Light(), clock.now_s())
        due_s = max([poller.start_dark() for poller in self._sensors], default=-math.inf)
        if (wait_s := due_s - clock.now_s()) > 0:
            clock.sleep(wait_s)
        samples = [poller.finish_dark(clock.now_s()) for poller in self._sensors]
        self._dark_samples = [sample for sample in samples if sample]

    def _read_vsync(self) -> float | None:
        """The sensors' rounds are timed by the latest frame rate, and void without one."""
        try:
            vsync_hz = self._pico.read_vsync_hz() if self._pico else 0.0
        except OSError:
            return None
        for poller in self._sensors if self._windows else ():
            if vsync_hz:
                poller.frame_s = 1 / vsync_hz
            else:
                poller.restart()
        return vsync_hz

    def _read_guard(self, guard: AdcScanner, now_s: float) -> tuple[float, ...]:
        """A guard that falls silent reads as open, so that the core knows it has lost it."""
        guard.poll(now_s)
        if guard.ntc_ohms:
            self._guard_ohms, self._guarded_s = guard.ntc_ohms, now_s
        return self._guard_ohms if now_s - self._guarded_s < 1 else (math.inf,)

"""The loop on real deadlines, and all that other threads may do to it.

The thread that calls `run` owns the buses. It shares only frozen values and a queue with the
others, and takes no lock that they could be holding while they wait for a disk or a socket.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from msgspec import UNSET
from msgspec.structs import replace

from backlight.daemon.problems import has_hung
from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.reporter import Reporter
from backlight.daemon.setting import Change, Setting, apply, has_white_share, read_change
from backlight.daemon.snapshot import Snapshot, Timing
from backlight.daemon.state.ageing import AgeingLog
from backlight.daemon.state.history import History
from backlight.daemon.state.presets import Presets
from backlight.hil.buses import Connection
from backlight.loop import Loop
from backlight.storage import AGEING, HISTORY, PRESETS
from boards.errors import InputError
from boards.schema import Board
from controller import Command, Controller
from controller.config import Mode
from controller.setpoint.fade import Setpoint
from hal.hardware import TICK_S, Hardware

T = TypeVar("T")

FADE_IN_S, FADE_OUT_S = 0.3, 0.5
CHANGES_PER_S, CHANGES_AT_ONCE = 250, 1000
_MAX_CALLS_WAITING = 256
_QUIET_S, _PAUSE_S, _MAX_PAUSES = 0.002, 0.001, 5


class BusyError(InputError):
    """Nothing is wrong with the request, but there are too many."""


class Daemon:
    """Every method but `run` may be called from any thread."""

    def __init__(
        self,
        board: Board,
        connection: Connection,
        controller: Controller,
        setting: Setting,
        folder: Path | None = None,
    ) -> None:
        """The presets, the history and the log of ageing are kept in `folder`."""
        self.presets = Presets(folder and folder / PRESETS, has_white_share(board))
        self.ageing = AgeingLog(folder and folder / AGEING)
        self.history = History(board.groups, folder and folder / HISTORY)
        self.board, self.connection, self.setting = board, connection, setting
        buses = connection.buses
        hardware = Hardware(board, buses, connection.guard_i2c)
        self.loop = Loop(controller, hardware, buses.clock, setting.command(FADE_IN_S))
        connection.attach(self.loop)
        self.timing = Timing()
        self._reporter = Reporter(board, connection, self.loop, self.timing)
        self.gamut = self._reporter.gamut
        self.listeners: list[Callable[[], None]] = []
        """Each is called on the loop's thread after a tick that brought news. None may block."""
        self.stalled = False
        """The plant's `loop-stall` fault: calls are served, but the loop does not tick."""
        self._command = self.loop.command
        self._changing = threading.Lock()
        self._rate_limits: dict[str, TokenBucket] = {}
        self._inbox: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._warnings: dict[str, str] = {}
        self._status, self._news = controller.status(), object()
        self._ticked_s = self._clock_offset_s = self._deadline_s = self._busy_s = 0.0
        self._stop_s: float | None = None
        self._followed: Setpoint | None = None
        """In automatic mode, what the room last asked of the light while it was on."""
        self._warn_of_files()

    @property
    def seen_setting(self) -> Setting:
        """The setting as the user sees it: in automatic mode, at the room's brightness."""
        setting, asked, room = self.setting, self._command, self._followed
        if not (setting.auto and room and room.command):
            return setting
        # A brightness that has just been set by hand stands, until the loop has seen it.
        counts = [(each.brightness, each.override_count) for each in (asked, room.command)]
        return replace(setting, brightness=room.level) if counts[0] == counts[1] else setting

    def change(self, document: object, route: str, coalesce: bool = False) -> None:
        """The one command path. Raises `InputError`, and changes nothing, if any part is wrong.

        Each `route` has a rate limit of its own, so a flood on one leaves the others usable.
        A change past the limit is refused. With `coalesce`, for a sender that may never see a
        refusal, it is merged with the others instead, and acts on the loop's next regular tick.
        """
        change = read_change(document)
        if isinstance(change.preset, str):
            assert isinstance(document, dict)
            change = read_change(self.presets.change_for(change.preset) | document)
        with self._changing:
            leaves_auto = self.setting.auto and change.auto is False
            before = self.seen_setting if leaves_auto or change.brightness == 0 else self.setting
            setting = apply(change, before, self.board)
            if route not in self._rate_limits:
                self._rate_limits[route] = TokenBucket(CHANGES_PER_S, CHANGES_AT_ONCE)
            within_limit = self._rate_limits[route].take()
            if not (within_limit or coalesce):
                raise BusyError(f"Too many changes. Send at most {CHANGES_PER_S} a second.")
            if change.auto_shift is not UNSET:
                self.reconfigure(shift=change.auto_shift)
            self._command = self._command_after(change, setting.brightness)
            self.setting = setting
        if within_limit:
            self._wake()

    def call(self, action: Callable[[], T]) -> Future[T]:
        """Run a brief `action` on the loop's thread. The result comes after the next tick."""
        if self._inbox.qsize() >= _MAX_CALLS_WAITING:
            raise BusyError("The loop has too much waiting for it. Try again shortly.")
        future: Future[T] = Future()
        self._busy_s = time.perf_counter()
        self._inbox.put((action, future))
        return future

    def reconfigure(self, mode: Mode | None = None, shift: float | None = None) -> Future[None]:
        """Carry on in another mode, or with another shift of the automatic curve."""

        def switch() -> None:
            old = self.loop.controller
            config = replace(old.config, mode=mode or old.config.mode)
            self.loop.controller = old.reconfigured(config, curve_shift=shift)

        return self.call(switch)

    def warn(self, name: str, cause: str | None) -> None:
        """Raise one of the daemon's own warnings or, with None, take it back."""
        with self._changing:
            if self._warnings.get(name) == cause:
                return
            others = {key: text for key, text in self._warnings.items() if key != name}
            self._warnings = others if cause is None else others | {name: cause}
        self._wake()

    def snapshot(self) -> Snapshot:
        """Never waits for the loop, so it can tell that the loop has stopped."""
        status, now_s = self._status, time.perf_counter()
        if now_s - self._ticked_s > 2 * TICK_S:
            status = self.loop.status(now_s + self._clock_offset_s)
        setting, presets = self.seen_setting, self.presets
        taken = self._reporter.snapshot(setting, status, self._warnings)
        return replace(taken, presets=tuple(presets.by_name), preset=presets.showing(setting))

    def keep_files(self, last_chance: bool = False) -> None:
        """Write the history and the ageing if they are due. This may wait for the disk."""
        self.history.keep(last_chance)
        self.ageing.keep(last_chance)
        self._warn_of_files()

    def give_way(self) -> None:
        """Pause the calling thread if a tick is near or under way, for a few ms at most.

        Priority does not reach inside the interpreter: the loop waits for whoever holds its lock.
        """
        for _ in range(_MAX_PAUSES):
            left_s = self._busy_s - time.perf_counter()
            if not -TICK_S < left_s < _QUIET_S:
                return
            time.sleep(max(left_s, 0.0) + _PAUSE_S)

    def stop(self) -> None:
        """Fade out and end `run`; at once, if asked twice. Safe in a signal handler."""
        self._stop_s = time.perf_counter() + (FADE_OUT_S if self._stop_s is None else 0.0)
        self._wake()

    def run(self) -> None:
        """Light up and keep on until stopped. However it ends, the chips are left dark."""
        try:
            self.loop.hardware.start()
            self._tick()
            while self._stop_s is None or (
                self._status.level > 0 and time.perf_counter() < self._stop_s
            ):
                self._serve(self._wait())
        finally:
            self.loop.hardware.stop()

    def _command_after(self, change: Change, brightness: float) -> Command:
        command, named = self._command, change.named()
        if change.auto is False and not named.keys() & {"brightness", "on"}:
            # The light stays where the room had put it, and any fade of its level runs on.
            del named["auto"]
            if command.auto:
                fade_s = max(change.fade_s, self._reporter.fade_left_s(level_only=True))
                command = command.updated(auto=False, brightness=brightness, fade_s=fade_s)
        elif brightness != command.brightness:
            named["brightness"] = brightness
        return command.updated(fade_s=change.fade_s, **named)

    def _warn_of_files(self) -> None:
        self.warn("presets-damaged", self.presets.file.damage)
        for name, file in (("ageing", self.ageing.file), ("history", self.history.file)):
            self.warn(f"{name}-damaged", file.damage)
            self.warn(f"{name}-unsaved", file.unsaved)

    def _wake(self) -> None:
        self._busy_s = time.perf_counter()
        if self._inbox.empty():
            self._inbox.put(None)

    def _wait(self) -> list[tuple[Callable[[], Any], Future[Any]]]:
        """Sleep until the deadline or until woken, and give the calls that have come."""
        inbox, timing = self._inbox, self.timing
        try:
            first = inbox.get(timeout=max(self._deadline_s - time.perf_counter(), 0.0))
        except Empty:
            first = None
        self._busy_s = time.perf_counter()
        late_s = self._busy_s - self._deadline_s
        timing.overruns += late_s > self.loop.fast_tick_s
        timing.worst_late_s = max(timing.worst_late_s, late_s)
        items = [first, *(inbox.get() for _ in range(inbox.qsize()))]
        return [item for item in items if item and item[1].set_running_or_notify_cancel()]

    def _serve(self, calls: list[tuple[Callable[[], Any], Future[Any]]]) -> None:
        results = []
        if calls:
            self.loop.clock.now_s()  # Brings a plant up to the present.
        for action, future in calls:
            try:
                results.append((future, action()))
            except Exception as error:
                future.set_exception(error)
        if self.stalled and self._stop_s is None:
            self.loop.clock.now_s()
            self._busy_s = self._deadline_s = time.perf_counter() + TICK_S
        else:
            self._tick()
        for future, result in results:
            future.set_result(result)

    def _tick(self) -> None:
        loop, command = self.loop, self._command
        if any(map(has_hung, self._status.faults)):
            command = command.updated(on=False)  # Its thread may still be running, and do anything.
        elif self._stop_s is not None:
            command = command.updated(on=False, fade_s=FADE_OUT_S)
        loop.command = command
        began_s = loop.clock.now_s()
        due_s = max(loop.tick(), began_s)  # A part that wants a tick at once is due at −∞.
        now_s, self._ticked_s = loop.clock.now_s(), time.perf_counter()
        self._clock_offset_s = now_s - self._ticked_s
        self._status = status = loop.status(now_s)
        self.timing.ticks += 1
        if not command.auto:
            self._followed = None
        elif command.on:
            setpoint = loop.controller.telemetry().setpoint
            self._followed = setpoint if setpoint and setpoint.level > 0 else None
        news = (
            (command, loop.controller, self._warnings),
            (status.state, status.faults, status.warnings),
            (status.clipping, status.derating, status.in_gamut),
        )
        if news != self._news:
            self._news = news
            for listener in self.listeners:
                listener()
        if self.connection.lockstep:
            loop.clock.sleep(max(due_s - now_s, 1e-6))
            due_s = now_s
        self._busy_s = self._deadline_s = due_s - self._clock_offset_s

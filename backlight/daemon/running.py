"""`backlight run`, from start to finish. Whatever first light does not need comes after it."""

import contextlib
import faulthandler
import gc
import logging
import os
import signal
import socket
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from backlight import storage
from backlight.calibration.data.files import (
    MAX_BYTES,
    fingerprint,
    load_calibration,
    save_calibration,
)
from backlight.calibration.data.provenance import renewable, vetted
from backlight.calibration.data.stored import VERSION, Calibration
from backlight.configure import build_controller
from backlight.daemon.address import check_exposure, listen
from backlight.daemon.core import Daemon
from backlight.daemon.housekeeping import Monitor, repeating
from backlight.daemon.journal import logging_to_stderr
from backlight.daemon.options import PRIORITY, Options
from backlight.daemon.state.file import read_file
from backlight.daemon.state.store import StateStore
from backlight.daemon.systemd.notify import SystemdNotifier
from backlight.hil.buses import connect
from backlight.recording.recorder import Recorder
from backlight.simulation.own_regulator import supervised
from boards.errors import InputError
from boards.load import load_board
from boards.schema import Board, Group

log = logging.getLogger(__name__)

AddRoutes = Callable[[Any, Daemon], None]
"""Adds routes, such as the dashboard's, to the aiohttp application. Called after first light."""

_SWITCH_INTERVAL_S = 0.0002
"""How long another thread may keep the interpreter from the loop. Python's own is 5 ms."""
_REGULATOR_WAIT_S, _FROZEN_S = 1.0, 10.0


def run(options: Options, add_routes: AddRoutes) -> None:
    check_exposure(options.listen, options.token)
    board, notifier = load_board(options.board), SystemdNotifier()
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        enter(logging_to_stderr())
        connection = enter(connect(board, options.bus, options.seed, simulate=options.simulate))
        folder = storage.state_dir(options.state_dir, options.bus, board.name, connection.unit)
        enter(storage.claim(folder))
        listener = enter(listen(options.listen))
        calibration, doubts = _calibration(folder, board, connection.unit, options)
        store = StateStore(folder, board, _checksum(calibration or board.groups))
        # A plant is new at every start, so what was learnt of the last one's age is of no use.
        learnt = store.learnt(with_trims=connection.unit is None)
        regulator = options.regulator and supervised(options.regulator, _REGULATOR_WAIT_S)
        controller = build_controller(board, calibration, learnt, regulator=regulator)
        daemon = Daemon(
            board, connection, controller, store.setting, None if options.simulate else folder
        )
        for name, reason in doubts.items():
            daemon.warn(name, reason)
        daemon.warn("state-damaged", store.file.damage)
        daemon.warn("setting-dropped", store.dropped)
        daemon.loop.watchers.append(notifier.feed_watchdog)
        recorder = enter(Recorder(daemon.loop, board, folder / storage.FAULTS, options.record))
        log.info("Board %s on bus %s, with its state in %s.", board.name, options.bus, folder)

        enter(repeating("lookout", Monitor(daemon, recorder).look))
        if not options.simulate:  # What is learnt from a pretence must not steer the real thing.
            enter(repeating("store", partial(store.keep, daemon)))
        if regulator is not options.regulator:
            _postpone_the_end(last_chance=False)
            enter(repeating("watchdog", _postpone_the_end))
        enter(_routes(daemon, listener, options, add_routes, notifier))
        _stop_on_signals(daemon)
        gc.freeze()  # Loading the routes will set off collections, while the loop is running.
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        daemon.timing.real_time = not connection.lockstep and _ask_for_real_time()
        stack.callback(notifier.send, "STOPPING=1")
        daemon.run()


def _calibration(
    folder: Path, board: Board, unit: int | None, options: Options
) -> tuple[Calibration | None, dict[str, str]]:
    """Also give a warning if the file is not this unit's. Light of a rough white beats none."""
    path = folder / storage.CALIBRATION
    # With a simulated sensor among real parts, the folder's calibration is of another sensor.
    ours = unit is None or options.bus == "sim" or not options.simulate
    if ours and os.path.lexists(path):
        try:
            calibration, reason = vetted(load_calibration(path, board), board, unit)
            found: Calibration | None = calibration
        except InputError as error:
            found, reason = None, str(error)
        if not (reason and _is_renewable(path, unit)):
            warning = "calibration-mismatch" if found else "calibration-unusable"
            return found, {warning: reason} if reason else {}
        log.info("%s", reason)
    if unit is None:
        return None, {}
    from backlight.simulation.calibration_cache import calibration_of

    log.info("Calibrating simulated unit %d.", unit)
    calibration = calibration_of(board, unit)
    if ours:
        with contextlib.suppress(OSError):  # The store reports a folder that cannot be written.
            save_calibration(path, calibration)
    return calibration, {}


def _is_renewable(path: Path, unit: int | None) -> bool:
    """It is read without the board, since it may be a simulated unit's of another board."""
    try:
        return renewable(read_file(path, Calibration, VERSION, MAX_BYTES), unit)
    except InputError:
        return False


def _checksum(value: Calibration | dict[str, Group]) -> str:
    data = fingerprint(value)
    return f"{zlib.crc32(data):08x}"


def _postpone_the_end(last_chance: bool) -> None:
    """A regulator that hangs inside a C function can stop every thread, and signals' handlers."""
    if last_chance:
        faulthandler.cancel_dump_traceback_later()
    else:
        faulthandler.dump_traceback_later(_FROZEN_S, exit=True)


def _stop_on_signals(daemon: Daemon) -> None:
    numbers = [signal.SIGTERM, signal.SIGINT]
    # A closed terminal must not leave the LEDs lit and unwatched; `nohup` asks to carry on.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda *_: daemon.stop())


def _ask_for_real_time() -> bool:
    """Ask for real-time priority for this thread, and return whether it was granted."""
    try:
        policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        os.sched_setscheduler(0, policy, os.sched_param(PRIORITY))
    except (OSError, AttributeError):
        log.info("Real-time priority was refused; running without it.")
        return False
    return True


@contextlib.contextmanager
def _routes(
    daemon: Daemon,
    listener: socket.socket,
    options: Options,
    add_routes: AddRoutes,
    notifier: SystemdNotifier,
) -> Iterator[None]:
    """Start them once there is light. If they fail, so does the daemon, to be restarted."""
    lit, ending = threading.Event(), threading.Event()
    failures: list[Exception] = []

    def look_for_light() -> None:
        if not lit.is_set() and daemon.loop.controller.telemetry().condition != "starting":
            lit.set()

    def serve() -> None:
        lit.wait()
        try:
            if not ending.is_set():
                from backlight.daemon.serving import serve

                ready = partial(notifier.send, "READY=1")
                serve(daemon, listener, options, add_routes, ready, ending)
        except Exception as error:
            failures.append(error)
            daemon.stop()

    daemon.listeners.append(look_for_light)
    thread = threading.Thread(target=serve, name="routes", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ending.set()
        lit.set()
        thread.join(3.0)
    if failures:
        raise failures[0]

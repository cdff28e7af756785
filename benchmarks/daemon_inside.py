"""Stopwatches inside a daemon's process. At its exit they print what they saw, as one line."""

import atexit
import json
import sys
import time
from typing import Any

from backlight.daemon.core import Daemon
from backlight.simulation.paced import PacedClock
from sim.tlc5940_board import Tlc5940Board


def watch() -> None:
    late: list[tuple[float, float]] = []
    written_s: dict[float, float] = {}
    daemons: list[Daemon] = []
    wait, transfer = Daemon._wait, Tlc5940Board.transfer

    def timed_wait(daemon: Daemon) -> Any:
        daemons[:] = [daemon]
        deadline_s = daemon._deadline_s
        calls = wait(daemon)
        if (now_s := time.perf_counter()) >= deadline_s:  # Or else a command woke it early.
            late.append((now_s, now_s - deadline_s))
        return calls

    def timed_transfer(spi: Tlc5940Board, data: bytes) -> bytes:
        reply = transfer(spi, data)
        for daemon in daemons:
            written_s.setdefault(daemon.loop.command.brightness, time.perf_counter())
        return reply

    Daemon._wait, Tlc5940Board.transfer = timed_wait, timed_transfer  # type: ignore[method-assign, assignment]
    atexit.register(
        lambda: print("timed:", json.dumps([late, list(written_s.items())]), file=sys.stderr)
    )


def hurry() -> None:
    """Move the plant on to each deadline, where the daemon would wait for it."""
    wait = Daemon._wait

    def skip_wait(daemon: Daemon) -> Any:
        assert daemon.connection.rig is not None
        daemon.connection.rig.timeline.sleep(daemon._deadline_s - time.perf_counter())
        daemon._deadline_s = time.perf_counter()
        return wait(daemon)

    Daemon._wait = skip_wait  # type: ignore[method-assign, assignment]
    PacedClock.sleep = lambda clock, duration_s: clock._timeline.sleep(duration_s)  # type: ignore[method-assign, assignment]

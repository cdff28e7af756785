"""The serial link between two processes: its round-trip time, and the fastest loop it carries.

The cable is a pair of pseudo-terminals, paced to the baud rate. A USB adapter adds its own latency.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, nullcontext
from itertools import pairwise
from pathlib import Path

from backlight.configure import build_controller
from backlight.hil.buses import Connection, connect
from backlight.loop import Loop
from benchmarks import Figure
from benchmarks.cable import Cable
from boards.load import load_board
from boards.schema import Board
from controller import Command
from hal.hardware import Hardware
from hal.link.client import BITS_PER_BYTE
from hal.link.framing import wire_size
from hal.link.messages import OPERATION_OVERHEAD, RESULTS_OVERHEAD

_FRAME = bytes(73)
_FRAME_TRIP = wire_size(OPERATION_OVERHEAD + len(_FRAME)) + wire_size(
    RESULTS_OVERHEAD + len(_FRAME)
)
_TIMING_S, _SETTLING_S = 2.0, 3.0
_D65 = 0.3127, 0.3290


def measure() -> list[Figure]:
    return [figure for baud in (115_200, 921_600) for figure in _at(baud)]


def _at(baud: int) -> list[Figure]:
    board, program = load_board("reference"), Path(sys.executable).with_name("backlight")
    with tempfile.TemporaryDirectory() as folder, closing(Cable(Path(folder), baud)) as cable:
        host, plant = (f"{end}@{baud}" for end in cable.ends)
        arguments = [str(program), "hil", "serve", "--port", plant]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE) as server:
            try:
                assert server.stdout is not None
                server.stdout.readline()
                with connect(board, f"serial:{host}") as connection:
                    trip_s = _median_s(lambda: connection.buses.spi.transfer(_FRAME))
                    trips, rate_hz = _loop(board, connection, batched=True)
                    plain_trips, plain_hz = _loop(board, connection, batched=False)
            finally:
                server.kill()
    at, wire_ms = f"at {baud:,} baud", 1000 * _FRAME_TRIP * BITS_PER_BYTE / baud
    return [
        (f"Round trip of a frame {at}, against its bytes alone", trip_s * 1000, "ms", wire_ms, ""),
        (f"Highest loop rate in a fade {at}, against no batching", rate_hz, "Hz", plain_hz, "≥ 10"),
        (f"Round trips in a steady tick {at}, against no batching", trips, "", plain_trips, ""),
    ]


def _loop(board: Board, connection: Connection, batched: bool) -> tuple[float, float]:
    """The mean round trips of a steady tick, and the rate of ticks that each send a frame."""
    assert connection.link is not None
    client, clock = connection.link.client, connection.buses.clock
    hardware = Hardware(board, connection.buses)
    loop = Loop(build_controller(board), hardware, clock, Command(brightness=0.1, white=_D65))
    connection.attach(loop)
    if not batched:
        loop.around_tick = nullcontext
    hardware.start()
    loop.run_until(clock.now_s() + _SETTLING_S)

    counts: list[int] = []
    loop.watchers.append(lambda *_: counts.append(client.round_trips))
    loop.run_until(clock.now_s() + _TIMING_S)
    trips = (counts[-1] - counts[0]) / (len(counts) - 1)

    loop.command = Command(brightness=1.0, white=_D65, fade_s=_TIMING_S)
    started_s, ticks = clock.now_s(), 0
    while clock.now_s() < started_s + _TIMING_S:
        drive = loop.controller.telemetry().drive
        loop.tick()
        ticks += loop.controller.telemetry().drive.groups != drive.groups
    return trips, ticks / (clock.now_s() - started_s)


def _median_s(action: Callable[[], object]) -> float:
    times_s = [time.perf_counter()]
    while times_s[-1] < times_s[0] + _TIMING_S:
        action()
        times_s.append(time.perf_counter())
    return statistics.median(after - before for before, after in pairwise(times_s))

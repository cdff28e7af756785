"""How fast a link is, and how fast a loop that allows."""

import math
from typing import NamedTuple

from boards.driver import driver_of
from boards.schema import Board
from hal.bus import Clock, HardwareError
from hal.link.buses import usual_reads
from hal.link.client import BITS_PER_BYTE, Client
from hal.link.framing import wire_size
from hal.link.messages import OPERATION_OVERHEAD, RESULTS_OVERHEAD, Code, Operation

SLOWEST_TICK_S = 0.1

_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600, 2_000_000, 3_000_000)
_EMPTY_TRIP = wire_size(0) + wire_size(RESULTS_OVERHEAD)
_ECHO = Operation(Code.ECHO, bytes(64))
"""A dark frame is all zeros, and those cost a Pico the most to stuff."""
_FEWEST_TRIES, _MAX_TRIES, _TRYING_S = 4, 40, 3.0
_SHORT_WRITE = OPERATION_OVERHEAD + 3


class Traffic(NamedTuple):
    round_trips: int
    size: int
    """Bytes, both ways together."""


class Speed(NamedTuple):
    turnaround_s: float
    """What a round trip costs besides its bytes."""
    byte_s: float

    def time_s(self, traffic: Traffic) -> float:
        return traffic.round_trips * self.turnaround_s + traffic.size * self.byte_s


def fading_tick(board: Board) -> Traffic:
    """The usual reads; then the ADC's start, the heartbeat and a frame; then the latch."""
    reads = sum(OPERATION_OVERHEAD + len(r.data) + r.answer_size for r in usual_reads(board))
    return Traffic(3, 3 * _EMPTY_TRIP + reads + 6 * _SHORT_WRITE + 2 * _frame_size(board))


def busiest_tick(board: Board) -> Traffic:
    """The same, when every sensor starts a round, the frame is echoed and XERR is read.

    Moving the pulses, or a new dot correction, takes longer, but seldom and within the heartbeat.
    So does an OPT4048's overload flag, which clears when read and so cannot be fetched ahead.
    """
    usual = fading_tick(board)
    more = 2 + sum(1 if sensor.chip == "opt4048" else 4 for sensor in board.sensors.values())
    size = more * (_EMPTY_TRIP + _SHORT_WRITE) + _SHORT_WRITE + 2 * _frame_size(board)
    return Traffic(usual.round_trips + more, usual.size + size)


def _frame_size(board: Board) -> int:
    return max(driver_of(board).frame_bytes, 1)


def baud_needed(board: Board, turnaround_s: float = 0.001) -> int | None:
    """The lowest usual rate that carries every tick at 10 Hz; None if none does."""
    busiest = busiest_tick(board)
    speeds = {baud: Speed(turnaround_s, BITS_PER_BYTE / baud) for baud in _BAUDS}
    return next((b for b, speed in speeds.items() if speed.time_s(busiest) <= SLOWEST_TICK_S), None)


def measure(client: Client, clock: Clock, board: Board) -> Speed:
    """Time a short and a long echo, since the rate that a port is set to need not be the wire's.

    A busy machine only ever adds time, so the best of several counts, and a link that seems too
    slow gets more tries.
    """
    best_s = [math.inf, math.inf]
    stop_s = clock.now_s() + _TRYING_S
    for tries in range(1, _MAX_TRIES + 1):
        for index, operations in enumerate(([], [_ECHO])):
            started_s = clock.now_s()
            client.run(operations, patience_s=_TRYING_S)
            best_s[index] = min(best_s[index], clock.now_s() - started_s)
        byte_s = max(best_s[1] - best_s[0], 0.0) / (OPERATION_OVERHEAD + 2 * len(_ECHO.data))
        speed = Speed(max(best_s[0] - _EMPTY_TRIP * byte_s, 0.0), byte_s)
        client.byte_s = max(byte_s, BITS_PER_BYTE / client.baud)
        enough = speed.time_s(busiest_tick(board)) <= SLOWEST_TICK_S
        if (enough and tries >= _FEWEST_TRIES) or clock.now_s() > stop_s:
            break
    return speed


def check(name: str, board: Board, speed: Speed) -> None:
    """Refuse a link that cannot carry the loop at 10 Hz."""
    busiest = busiest_tick(board)
    if (tick_s := speed.time_s(busiest)) <= SLOWEST_TICK_S:
        return
    baud = BITS_PER_BYTE / max(speed.byte_s, 1e-7)
    needed = baud_needed(board, max(speed.turnaround_s, 0.001))
    problem = f"the loop would run at {1 / tick_s:.2g} Hz, and it needs {1 / SLOWEST_TICK_S:.0f}"
    if needed is None or needed <= baud:
        raise HardwareError(
            f"{name}: each reply takes {speed.turnaround_s * 1000:.0f} ms to begin, so {problem}. "
            f"Use an adapter with less latency, at {baud_needed(board)} baud or more."
        )
    raise HardwareError(
        f"{name}: at about {baud:.0f} baud {problem}. Board {board.name!r} needs {needed} baud or "
        f"more: write PORT@{needed} at both ends."
    )

"""Lighting one group at a time, faintly, and taking what the sensors see."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from boards.driver import driver_of, timing_of
from boards.schema import Board
from controller import Drive, GroupDrive
from hal.bus import Buses
from hal.hardware import Hardware

POWER = 1 / 32
"""The share of its full power at which a group is lit."""
_CURRENT = 0.25
"""Of full current, so that even an output that stays on can do no harm."""
_LAMP_MARGIN = 1.25
"""The factor above the least current that keeps a lamp struck."""
_SETTLE_S = 0.15
_ROUNDS = 2
"""The sensor rounds to take. The first only finds the range."""
_TIMEOUT_S = 6.0
_MIN_LIT_S = 0.6
"""Long enough to see, and for the drivers to look for open strings."""


@dataclass
class LedTest:
    duty: float = 0.0
    current: float = 1.0
    counts: dict[str, tuple[float, ...]] = field(default_factory=dict)
    resolutions: dict[str, float] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """For each sensor that gave no counts, the reason."""
    faults: set[str] = field(default_factory=set)
    open_outputs: set[int] = field(default_factory=set)
    darks: list["LedTest"] = field(default_factory=list)
    """Taken before and after it, so that they show the room's light and how steady that was."""


def take(board: Board, buses: Buses, groups: Iterable[str]) -> dict[str, LedTest]:
    darks = [_take(board, buses, None)]
    lit = {name: _take(board, buses, name) for name in groups}
    darks.append(_take(board, buses, None))
    for test in lit.values():
        test.darks = darks
    return lit


def _take(board: Board, buses: Buses, lit: str | None) -> LedTest:
    """Light the group of that name, or none. It ends dark, whatever happens."""
    timing, test = timing_of(board), LedTest()
    steps = driver_of(board).current_steps
    currents = (round(_CURRENT * steps),) if steps else ()
    test.current = driver_of(board).current_share(currents)
    counts = round(POWER / test.current * timing.period_counts)
    counts = min(max(counts, round(timing.min_counts * _LAMP_MARGIN)), timing.max_counts)
    test.duty = (counts + timing.on_time_error) / timing.period_counts
    groups = [
        GroupDrive((counts * (name == lit),) * group.outputs, currents * group.outputs, 0.0)
        for name, group in board.groups.items()
    ]
    hardware = Hardware(board, buses)
    try:
        hardware.start()
        _watch(board, buses, hardware, Drive(tuple(groups), (0,) * len(groups)), test)
    finally:
        hardware.stop()
    return test


def _watch(board: Board, buses: Buses, hardware: Hardware, drive: Drive, test: LedTest) -> None:
    clock, names = buses.clock, list(board.sensors)
    strike_s = driver_of(board).start_s
    steady_s = started_s = clock.now_s()
    rounds: list[int] = []
    hardware.write(drive)
    while (now_s := clock.now_s()) < started_s + strike_s + _TIMEOUT_S:
        if not rounds and now_s >= steady_s + _SETTLE_S:
            hardware.restart_sensors()
            rounds = [0] * len(names)
        readings = hardware.read()
        hardware.write(drive)
        test.faults.update(fault.name for fault in readings.faults)
        test.open_outputs.update(output for _, output in readings.open_outputs or ())
        if any(fault.fatal for fault in readings.faults):
            return
        if readings.interrupted:  # A lamp is striking, or open strings were looked for.
            steady_s, rounds = now_s, []
        for sample in readings.samples if rounds else ():
            name = names[sample.sensor]
            rounds[sample.sensor] += 1
            if sample.problem:
                test.problems[name] = sample.problem
            else:
                test.counts[name], test.resolutions[name] = sample.counts, sample.resolution
        if now_s > steady_s + _MIN_LIT_S and (not names or min(rounds, default=0) >= _ROUNDS):
            return
        clock.sleep(max(hardware.due_s - clock.now_s(), 1e-4))

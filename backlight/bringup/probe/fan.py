"""Tests the fan. It has no tachometer, so only its effect on a warm heat sink can prove it."""

import numpy as np

from backlight.bringup.probe.findings import Finding, failed, ok, skipped, wire
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.session import powered
from boards.schema import Board
from hal.bus import Buses

_SPIN_S = 2.0
_POWER, _WARM_S, _WARM_K = 0.7, 60.0, 15.0
_REST_S, _SETTLE_S, _MEASURE_S = 30.0, 20.0, 10.0
"""After each change, the NTC is given time to catch up before its slope is taken."""
_MIN_K_PER_S, _MIN_RATIO = 0.003, 1.15


def spin(board: Board, buses: Buses) -> Finding:
    """Run it for a moment, for the user to see."""
    pin = buses.outputs["fan"]
    try:
        pin.set(True)
        buses.clock.sleep(_SPIN_S)
    finally:
        pin.set(False)
    return skipped(
        "fan",
        f"GPIO {board.pins.fan} ran it for {_SPIN_S:g} s: it should have turned. "
        "Add --heat to measure its cooling.",
    )


def measure_cooling(board: Board, buses: Buses) -> Finding:
    """Warm the board, and let it cool in the dark with the fan off, on, and off again."""
    bench = Bench(board, buses)
    share = min(board.supply.max_w / sum(map(board.power_w, board.groups.values())), _POWER)
    counts = round(share * bench.timing.max_counts)
    lit = [bench.codes([counts] * len(dark.greyscale), dark.dot_correction) for dark in bench.dark]
    with powered(bench):
        bench.show({}, 1.0)
        enough_c, end_s = bench.board_c + _WARM_K, bench.clock.now_s() + _WARM_S
        while bench.board_c < enough_c and bench.clock.now_s() < end_s:
            bench.show(dict(enumerate(lit)), 1.0)
        bench.show({}, _REST_S)
        before, running, after = (_cooling_k_per_s(bench, fan) for fan in (False, True, False))
    if min(before, after) < _MIN_K_PER_S:
        return skipped("fan", "The board did not warm and cool enough for the fan to show.")
    ratio = 2 * running / (before + after)
    if ratio > _MIN_RATIO:
        return ok("fan", f"The board cools {ratio:.1f} times as fast with it running")
    message = "The board cools no faster with it running."
    return failed("fan", "fan-stalled", message, "its blades", wire(board, "fan"), "its supply")


def _cooling_k_per_s(bench: Bench, fan: bool) -> float:
    bench.show({}, _SETTLE_S, fan)
    first = len(bench.log.ntc_c)
    bench.wait(_MEASURE_S)
    times_s, ntc_c = np.array(bench.log.ntc_c[first:]).T
    return -float(np.polyfit(times_s - times_s[0], ntc_c, 1)[0])

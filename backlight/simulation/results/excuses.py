"""When the plant itself shows why there is less light than was asked for.

Nothing here asks the controller. The margins allow for its thermometer, which never reads the
true temperature.
"""

import math

from boards.driver import timing_of
from sim.faults import Faults
from sim.physics.plant import Plant

RECOVERY_S = 15.0
"""An injected fault still excuses a shortfall for this long after it has ended."""
_AT_CEILING, _AT_POWER_LIMIT = 0.97, 0.9
_FULL_CURRENT = 0.91
"""A driver at its highest code may give this share of the nominal current, by its tolerances."""
_MATCHED_CURRENT = 0.7
"""Matching a group's outputs leaves at least this share of its current."""
_BOARD_BAND_K, _JUNCTION_BAND_K = 5.0, 8.0
"""The derating range lies under each limit, and is this wide unless the board file widens it."""
_BOARD_DOUBT_K, _JUNCTION_DOUBT_K = 5.0, 8.0
_COOL_BY_K = 10.0
"""A light that has tripped may stay off until it is this much cooler."""
_LEAVE_IT_LIT = ("sensor-", "stray-light", "i2c-errors", "fan-stalled")
"""These faults are no reason to go dark."""


class Excuses:
    """Call `update` whenever the plant has changed, and then ask `cause`."""

    def __init__(self, plant: Plant, faults: Faults) -> None:
        self._plant, self._faults, board = plant, faults, plant.board
        timing, tuning = timing_of(board), board.control.tuning
        self._ceiling = _AT_CEILING * timing.max_counts / timing.period_counts
        self._full_w = [board.power_w(group) for group in board.groups.values()]
        self._limit_w = _AT_POWER_LIMIT * board.supply.max_w
        self._board_trips_c = board.thermal.board_max_c - _BOARD_DOUBT_K
        self._junction_trips_c = board.thermal.junction_max_c - _JUNCTION_DOUBT_K
        self._board_band_k = max(tuning.board_band_k or 0, _BOARD_BAND_K)
        self._junction_band_k = max(tuning.junction_band_k or 0, _JUNCTION_BAND_K)
        self._derating = self._tripped = False
        self._active = faults.active
        self._dim_until_s = self._dark_until_s = -math.inf

    def update(self, board_c: float, junction_c: float) -> None:
        board_k, junction_k = self._board_trips_c - board_c, self._junction_trips_c - junction_c
        self._derating = board_k <= self._board_band_k or junction_k <= self._junction_band_k
        margin_k = _COOL_BY_K if self._tripped else 0.0
        self._tripped = board_k <= margin_k or junction_k <= margin_k
        if seen := self._active or self._faults.active:
            self._dim_until_s = self._plant.timeline.time_s + RECOVERY_S
            if not all(name.startswith(_LEAVE_IT_LIT) for name in seen | self._faults.active):
                self._dark_until_s = self._dim_until_s
            self._active = self._faults.active

    def cause(self, dark: bool, strobing: bool) -> str:
        """Why the light may be short now: "ceiling", "power", "heat", "fault" or nothing."""
        power_w = 0.0
        for leds, full_w in zip(self._plant.groups, self._full_w):
            pulses = leds.pulses
            ceiling = self._ceiling * (pulses.lit_share if strobing and pulses.window else 1.0)
            # Long pulses of a lowered current would be no ceiling, but a choice.
            full = leds.load >= _MATCHED_CURRENT * leds.duty
            if leds.duty >= ceiling > 0 and full and max(pulses.currents) >= _FULL_CURRENT:
                return "ceiling"
            power_w += leds.load * full_w
        if power_w >= self._limit_w:
            return "power"
        if self._tripped if dark else self._derating:
            return "heat"
        until_s = self._dark_until_s if dark else self._dim_until_s
        return "fault" if self._plant.timeline.time_s < until_s else ""

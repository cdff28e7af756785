"""The fan's thermostat, and a stall detector that needs no tachometer and never stops the fan.

Every 10 s the heat sink's temperature, slope and power imply one air temperature if the fan is
running and another if it is not. After a stall, the second stays where the air was before, while
the first jumps and keeps climbing. A room that warms, in a step or a ramp, does not do both.
"""

from itertools import pairwise
from statistics import median, median_high

from msgspec import Struct

from controller.config import Thermal
from controller.sensing.thermal import ThermalEstimate

_INTERVAL_S = 10.0
_BEFORE, _ONSET = 4, 2
"""The intervals that give the air's temperature, and those within which the fan stops."""
_AFTER, _AFTER_A_CHANGE = 8, 30
"""The intervals that show the effect. If the power or the thermostat changed at the onset, a
warming room can look the same for a while, so more are needed."""
_STEADY = 0.15
_MIN_FAN_EFFECT_K = 4.0
_TOLERANCE = 0.25
"""How far the implied air may stray, as a share of the fan's effect on the heat sink."""
_MIN_CLIMB = 0.5
"""The least share that must be seen of the climb that a stall would cause."""
_MIN_EXCESS = 0.35
"""The same of its whole effect, beyond a room that goes on warming as it was."""
_RECOVERY_INTERVALS = 4


class Interval(Struct, frozen=True):
    sink_c: float
    air_c: float
    """The air temperature that would explain it, if the fan did as it was told."""
    still_air_c: float
    """The same with no fan."""
    fan_effect_k: float


class Fan(Struct, frozen=True):
    on: bool = False
    stalled: bool = False
    intervals: tuple[Interval, ...] = ()
    elapsed_s: float = 0.0
    """The time, energy and starting temperature of the interval under way."""
    energy_j: float = 0.0
    start_c: float = 0.0


def run_fan(
    thermal: Thermal, fan: Fan, estimate: ThermalEstimate, hottest_c: float | None, dt_s: float
) -> Fan:
    if thermal.fan_k_per_w is None:
        return fan
    if hottest_c is None:
        return Fan(on=True)
    sink_c = estimate.ambient_c + estimate.sink_rise_k
    if not fan.intervals:
        at_rest = Interval(sink_c, estimate.ambient_c, estimate.ambient_c, 0.0)
        fan = Fan(fan.on, intervals=(at_rest,) * _BEFORE, start_c=sink_c)
    on = hottest_c > (thermal.fan_off_c if fan.on else thermal.fan_on_c)
    elapsed_s, energy_j = fan.elapsed_s + dt_s, fan.energy_j + estimate.power_w * dt_s
    if elapsed_s < _INTERVAL_S:
        return Fan(on, on and fan.stalled, fan.intervals, elapsed_s, energy_j, fan.start_c)

    mean_c, power_w = (fan.start_c + sink_c) / 2, energy_j / elapsed_s
    lost_w = power_w - thermal.sink_j_per_k * (sink_c - fan.start_c) / elapsed_s
    k_per_w = thermal.fan_k_per_w if fan.on else thermal.still_k_per_w
    interval = Interval(
        sink_c=mean_c,
        air_c=mean_c - lost_w * k_per_w,
        still_air_c=mean_c - lost_w * thermal.still_k_per_w,
        fan_effect_k=power_w * (thermal.still_k_per_w - k_per_w),
    )
    intervals = (*fan.intervals, interval)[-_BEFORE - _ONSET - _AFTER_A_CHANGE :]
    fan_share = 1 - thermal.fan_k_per_w / thermal.still_k_per_w
    if fan.stalled:
        stalled = not _has_recovered(intervals)
    else:
        stalled = any(_has_stalled(intervals, n, fan_share) for n in (_AFTER, _AFTER_A_CHANGE))
    return Fan(on, on and stalled, intervals, start_c=sink_c)


def _has_stalled(intervals: tuple[Interval, ...], count: int, fan_share: float) -> bool:
    """Judge by the last `count` intervals. A running fan carries `fan_share` of the heat away."""
    if len(intervals) < _BEFORE + _ONSET + count:
        return False
    before, after = intervals[-_BEFORE - _ONSET - count : -_ONSET - count], intervals[-count:]
    effects_k = [each.fan_effect_k for each in (*before, after[0])]
    if count < _AFTER_A_CHANGE and min(effects_k) < (1 - _STEADY) * max(effects_k):
        return False
    # Medians, because a change of power upsets the interval or two in which it falls.
    air_before_c = median_high(each.air_c for each in before)
    room_rises_k = [b.air_c - a.air_c for a, b in pairwise(before)]
    if not all(
        each.fan_effect_k > _MIN_FAN_EFFECT_K
        and abs(each.still_air_c - air_before_c) < _TOLERANCE * each.fan_effect_k
        for each in after
    ):
        return False
    first, last = after[count // 4], after[-1]
    climb_k = last.air_c - first.air_c
    if count == _AFTER:
        climb_k -= max(0.0, *room_rises_k) * (count - 1 - count // 4)
    # That median is of the air in the middle of the intervals before.
    room_c = air_before_c + max(0.0, median(room_rises_k)) * (_BEFORE / 2 + _ONSET + count)
    return (
        last.air_c - room_c > _MIN_EXCESS * fan_share * (last.sink_c - air_before_c)
        and climb_k > _MIN_CLIMB * fan_share * (last.sink_c - first.sink_c) > 0
    )


def _has_recovered(intervals: tuple[Interval, ...]) -> bool:
    """With the fan back, the heat sink cools far faster than still air could make it."""
    before, last = intervals[-1 - _RECOVERY_INTERVALS], intervals[-1]
    effect_k = max(last.fan_effect_k, _MIN_FAN_EFFECT_K)
    return before.still_air_c - last.still_air_c > 2 * _TOLERANCE * effect_k

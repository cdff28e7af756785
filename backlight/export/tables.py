"""Everything that the C firmware knows of one unit. `project/tables.h.in` explains each figure.

A float becomes a fixed-point number in C, and an int or a bool stays as it is.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from boards import timing
from boards.chips.switches import Pca9685Settings
from boards.driver import channels_of, settings_of, thermometer_address, timing_of
from boards.ntc import ohms_at
from boards.schema import OUTPUTS_PER_CHIP, Board
from controller.config import REFERENCE_C, SLOW_LAGS_S, Config, Table
from controller.sensing.thermal import SENSOR_COUPLING, SENSOR_LAG_S
from hal.chips.opt4048 import FULL_SCALES, TOP_RANGE
from hal.link.messages import Greeting

FRACTION_BITS = 20
Figures = dict[str, Any]

_COLD_C, _RANGE_HEADROOM = 0.0, 1.25
"""The sensor's range holds every group at once, at this temperature and with this to spare."""
_SENSOR_STEPS_PER_RANGE, _MEASURABLE_STEPS = 2**17, 100
"""A window of 100 ms has so many steps. A group is measured once it is worth so many of them."""
_LOWEST_COUNTS, _LOWEST_COUNTS_EACH = 96, 8
"""The white holds to about 0.003 with so many counts in all, and so many on the mean output."""
_NTC_FIRST_C, _NTC_STEP_K, _NTC_ROWS = -55.0, 2.5, 85
_SHORTEST_LAG_S = 0.01


def tables_of(board: Board, config: Config) -> Figures:
    tuning = config.tuning
    unit_cd_m2 = sum(group.xyz.at(REFERENCE_C)[1] for group in config.groups)
    xyz = [np.array(group.xyz.rows) / unit_cd_m2 for group in config.groups]
    return {
        "luminance_unit_cd_m2": unit_cd_m2,
        "tff_xyz": _table_like(config.groups[0].xyz, np.hstack(xyz)),
        "rated_luminance": config.rated_luminance / unit_cd_m2,
        # The core's gain moves between its two ends with the error. The firmware's is halfway.
        "integral_gain": tuning.integral_gain + tuning.gain_boost / 2,
        "rate_limit": float(tuning.rate_limit),
        "acquiring_rate_limit": float(tuning.acquiring_rate_limit),
        "trim_min": float(tuning.trim_min),
        "trim_max": float(tuning.trim_max),
        "surprising_error": float(tuning.residual_threshold),
        **_sensor(board, config),
        **_heat(config),
        **_thermometers(board, config),
        **_pulses(config),
        **_wiring(board, config),
        "greeting": list(Greeting.of(board).pack()),
    }


def _table_like(table: Table, rows: Iterable[Sequence[float]], shift: float = 0.0) -> Table:
    return Table(table.first + shift, table.step, tuple(tuple(map(float, row)) for row in rows))


def _sensor(board: Board, config: Config) -> Figures:
    (sensor,), (wiring,) = config.sensors, board.sensors.values()
    full = [
        _table_like(response, np.array(response.rows) * np.array(group.xyz.rows)[:, 1:2])
        for group, response in zip(config.groups, sensor.response)
    ]
    cold, usual = (np.array([each.at(at_c) for each in full]) for at_c in (_COLD_C, REFERENCE_C))
    peak, scales = _RANGE_HEADROOM * cold.sum(axis=0).max(), np.floor(usual.sum(axis=0)) + 1
    chosen = next((index for index, most in enumerate(FULL_SCALES) if most > peak), TOP_RANGE)
    duty_per_count = np.linalg.norm(np.linalg.pinv(usual[:, :3]), axis=0)
    least_counts = _MEASURABLE_STEPS * FULL_SCALES[chosen] / _SENSOR_STEPS_PER_RANGE
    linearity = np.array(sensor.linearity.rows) * sensor.range_gains[chosen]
    return {
        "sensor_address": wiring.address,
        "sensor_range": chosen,
        "sensor_dark": [round(counts) for counts in sensor.dark],
        "sensor_scales": [int(counts) for counts in scales],
        "measurable_duties": np.minimum(least_counts * duty_per_count, 1).tolist(),
        "sensor_response": _table_like(full[0], np.hstack([each.rows / scales for each in full])),
        "sensor_drift": _table_like(sensor.drift, sensor.drift.rows),
        "sensor_linearity": _table_like(sensor.linearity, linearity, -FRACTION_BITS),
    }


def _heat(config: Config) -> Figures:
    thermal, groups = config.thermal, config.groups
    power_w = sum(group.power_w for group in groups)
    sinks_k_per_w = thermal.still_k_per_w, thermal.fan_k_per_w or thermal.still_k_per_w
    limits = {
        "board_max_c": thermal.board_max_c,
        "board_band_k": config.tuning.board_band_k,
        "junction_max_c": thermal.junction_max_c,
        "junction_band_k": config.tuning.junction_band_k,
        "fan_on_c": thermal.fan_on_c,
        "fan_off_c": thermal.fan_off_c,
    }
    return {
        "power_shares": [group.power_w / power_w for group in groups],
        "supply_power": min(config.supply.max_w / power_w, 1.0),
        "sink_rises_k": [power_w * each for each in sinks_k_per_w],
        "sink_rates_per_s": [_rate(each * thermal.sink_j_per_k) for each in sinks_k_per_w],
        "board_rise_k": power_w * thermal.board_k_per_w,
        "board_rate_per_s": _rate(thermal.board_lag_s),
        "thermometer_rise_k": power_w * thermal.ntc_k_per_w,
        "thermometer_rate_per_s": _rate(thermal.ntc_lag_s),
        "sensor_coupling": SENSOR_COUPLING,
        "sensor_rate_per_s": _rate(SENSOR_LAG_S),
        "junction_lags": 1 + len(SLOW_LAGS_S),
        "junction_rises_k": [[*map(float, (g.junction_rise_k, *g.slow_rises_k))] for g in groups],
        "junction_rates_per_s": [[*map(_rate, (g.junction_lag_s, *SLOW_LAGS_S))] for g in groups],
        **{name: float(value) for name, value in limits.items()},
    }


def _rate(lag_s: float) -> float:
    return 1 / max(lag_s, _SHORTEST_LAG_S)


def _thermometers(board: Board, config: Config) -> Figures:
    ntcs = len(board.ntc.adc_inputs) if board.ntc else 0
    figures: Figures = {
        "thermometers": ntcs + bool(board.thermometer),
        "tmp117_address": thermometer_address(board) if board.thermometer else 0,
        "ntcs": ntcs,
    }
    if board.ntc and (curve := config.steinhart_hart):
        ohms = [ohms_at(curve, _NTC_FIRST_C + _NTC_STEP_K * row) for row in range(_NTC_ROWS)]
        ratios = tuple((each / (each + board.ntc.series_ohm),) for each in ohms)
        figures |= {
            "adc_address": board.adc.address,
            "excitation_input": board.ntc.excitation_input,
            "ntc_inputs": list(board.ntc.adc_inputs),
            "ntc_ratios": Table(_NTC_FIRST_C, _NTC_STEP_K, ratios),
        }
    return figures


def _pulses(config: Config) -> Figures:
    period, outputs = config.period_counts, [len(group.flux) for group in config.groups]
    edges = [group.edge_errors or Table(0.0, 1.0, ((0.0,),)) for group in config.groups]
    longest = max(edges, key=lambda table: len(table.rows))
    octaves = longest.first + longest.step * np.arange(len(longest.rows))
    errors = [
        [(g.on_time_error + edge.at(octave)[0]) / period for g, edge in zip(config.groups, edges)]
        for octave in octaves
    ]
    power_w = sum(group.power_w for group in config.groups)
    own = [float(group.loss_per_duty) for group in config.groups]
    overlaps = [power_w * group.loss_per_overlap_w for group in config.groups]
    means = [power_w * group.loss_per_mean_w for group in config.groups]
    lowest_counts = max(_LOWEST_COUNTS / min(outputs), _LOWEST_COUNTS_EACH * len(outputs))
    return {
        "period_counts": round(period),
        "min_counts": config.min_counts,
        "max_counts": config.max_counts,
        "staggered": config.pulses != "aligned",
        "pulses_wrap": config.pulses_wrap,
        "last_phase": config.last_phase,
        "lowest_duty_sum": lowest_counts / period,
        "edge_errors": _table_like(longest, errors, -math.log2(period)),
        "outputs": outputs,
        "has_losses": any(own + overlaps + means),
        "own_losses": own,
        "overlap_losses": overlaps,
        "mean_losses": means,
    }


def _wiring(board: Board, config: Config) -> Figures:
    wired, chain = channels_of(board), board.tlc5940
    count = board.chips * OUTPUTS_PER_CHIP or max(map(max, wired)) + 1
    groups, turns, currents = [-1] * count, [0] * count, [timing.DOT_CORRECTION_STEPS] * count
    for index, (group, channels) in enumerate(zip(config.groups, wired)):
        for turn, output in enumerate(group.fill_order):
            groups[channels[output]], turns[channels[output]] = index, turn
        for channel, code in zip(channels, group.dot_correction):
            currents[channel] = code
    has_pca9685 = chain is None or chain.timing != "pi-pwm"
    figures: Figures = {
        "channels": count,
        "channel_groups": groups,
        "channel_turns": turns,
        "has_fan": board.pins.fan is not None,
        "has_oe": board.pins.oe is not None,
        "has_pca9685": has_pca9685,
        "pca9685_external_clock": chain is not None and chain.timing == "pca9685-extclk",
        "has_tlc5940": chain is not None,
    }
    if chain is None:
        chip = settings_of(board, Pca9685Settings)
        return figures | {"pca9685_address": chip.address, "pca9685_pre_scale": chip.prescale}
    return figures | {
        "pca9685_address": chain.pca9685_address,
        "pca9685_pre_scale": timing.prescale(chain) if has_pca9685 else 0,
        "has_arm": chain.latch == "one-shot",
        "has_heartbeat": chain.heartbeat,
        "gsclk_ns": round(1e9 / chain.gsclk_hz),
        "period_gsclks": round(chain.gsclk_hz / chain.blank_hz),
        "period_us": math.ceil(1e6 / timing_of(board).frequency_hz),
        "greyscale_step": timing.COUNTS // chain.levels,
        "dot_correction": currents,
    }

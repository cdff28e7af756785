"""From a board and its calibration to the core's configuration."""

import math
from itertools import accumulate
from pathlib import Path

from msgspec.structs import asdict, replace

from backlight.calibration.data import reference, stored
from backlight.calibration.data.files import load_for_board
from backlight.calibration.data.model import from_board_file, heat_share
from backlight.calibration.data.stored import Calibration
from boards import schema
from boards.driver import driver_of, timing_of
from boards.load import load_board
from boards.ntc import steinhart_hart
from boards.schema import Board
from boards.sensors import DRIFT_FIRST_C, DRIFT_STEP_K
from boards.white import parse_white
from controller import Controller, Regulator, State, config
from controller.config import Config, Table
from controller.safety.derating import keep_cool_unmeasured
from controller.sag import Sag
from controller.state import Learnt
from controller.tff import look_up
from controller.values import PHASE_STEPS

_ROOM_SHARE = {"lcd": 0.002, "bare": 0.01}
_USUAL_WHITES = ("2700K", "6500K")
_MODEL_MARGIN, _PRESET_MARGIN = 1.35, 2.4


def load_config(board: str | Path = "reference", calibration: str | Path | None = None) -> Config:
    """The configuration for a shipped board or a board file, with or without a calibration."""
    loaded = load_board(board)
    return configure(
        loaded, None if calibration is None else load_for_board(Path(calibration), loaded)
    )


def as_calibrated(board: Board, calibration: Calibration | None) -> Board:
    """The board with what calibration found in place of what its file only guessed."""
    panel, thermal = board.panel, board.thermal
    if calibration and calibration.held_cd_m2 and panel.rated_by_calibration:
        panel = replace(panel, rated_cd_m2=calibration.held_cd_m2)
    if calibration and calibration.heat_sink and thermal.preset:
        k_per_w, j_per_k = calibration.heat_sink
        scale = k_per_w / thermal.still_k_per_w
        thermal = replace(
            thermal,
            still_k_per_w=k_per_w,
            sink_j_per_k=j_per_k,
            board_k_per_w=thermal.board_k_per_w * scale,
            fan_k_per_w=thermal.fan_k_per_w and thermal.fan_k_per_w * scale,
        )
    return replace(board, panel=panel, thermal=thermal)


def held_luminance(board: Board, calibration: Calibration | None, ambient_c: float) -> float:
    """The most light of the board's own white that it can give for ever in air this warm.

    A board that gives all the white light it can is rated for the usual range of whites too, and
    without its spare groups, which would spoil its colour rendering.
    """
    config = replace(configure(board, calibration), mode="tff", clipping="keep-white")
    whites = [board.panel.white, *(_USUAL_WHITES if config.share_of(config.whites) == 1 else ())]
    return min(_held_luminance(config, parse_white(white), ambient_c) for white in whites)


def _held_luminance(config: Config, white: tuple[float, float], ambient_c: float) -> float:
    thermal, low, high = config.thermal, 0.0, 1e7
    k_per_w = thermal.board_k_per_w + (thermal.fan_k_per_w or thermal.still_k_per_w)
    while high > 1.002 * low + 0.01:
        luminance, junctions_c = (low + high) / 2, [ambient_c] * len(config.groups)
        sag, level = Sag(config, (0.0,) * len(config.groups)), luminance / config.rated_luminance
        for _ in range(6):
            rated = look_up(config, None, junctions_c, white, None).duties
            duties = [min(each * level * (1 + loss), 2) for each, loss in zip(rated, sag.state)]
            widths = [min(duty, 1) for duty in duties]
            sag.update(widths, [round(PHASE_STEPS * end) for end in accumulate([0.0, *widths])])
            power_w = sum(duty * group.power_w for duty, group in zip(duties, config.groups))
            board_c = ambient_c + k_per_w * power_w
            junctions_c = [
                board_c + duty * (g.junction_rise_k + sum(g.slow_rises_k))
                for duty, g in zip(duties, config.groups)
            ]
        fits = (
            max(duties) <= config.max_counts / config.period_counts
            and power_w <= config.supply.max_w
            and board_c < thermal.board_max_c - config.tuning.board_band_k
            and max(junctions_c) < thermal.junction_max_c - config.tuning.junction_band_k
            and (config.has_thermometer or keep_cool_unmeasured(config, duties) == duties)
        )
        low, high = (luminance, high) if fits else (low, luminance)
    return low


def build_controller(
    board: Board,
    calibration: Calibration | None = None,
    learnt: Learnt | None = None,
    junction_rises_k: tuple[float, ...] = (),
    regulator: Regulator | None = None,
) -> Controller:
    """Every command gets its controller here, except a replay, which restores a recorded one."""
    configured = configure(board, calibration)
    return Controller(
        configured, State.new(configured, learnt, junction_rises_k), regulator=regulator
    )


def configure(board: Board, calibration: Calibration | None = None) -> Config:
    calibration = calibration or from_board_file(board)
    board = as_calibrated(board, calibration)
    timing, control, supply = timing_of(board), board.control, board.supply
    return Config(
        groups=tuple(_group(board, name, calibration) for name in board.groups),
        sensors=tuple(_sensor(board, name, calibration.sensors[name]) for name in board.sensors),
        rated_luminance=board.panel.rated_cd_m2,
        calibrated=calibration.method != "board-file",
        calibrated_c=calibration.board_c or (config.REFERENCE_C,),
        reference_uv=reference.reference_of(board, calibration).floor_uv,
        period_counts=timing.period_counts,
        min_counts=timing.min_counts,
        max_counts=timing.max_counts,
        segments=timing.segments,
        pulses_wrap=driver_of(board).wraps,
        digital_thermometer=board.thermometer is not None,
        last_phase=driver_of(board).last_phase,
        strobe_period_s=1 / timing.frequency_hz if driver_of(board).strobes else None,
        skipping_hz=timing.frequency_hz if board.on_pico and not board.tlc5940 else None,
        dark_below_lowest=control.below_lowest_level == "dark",
        current_dimming=control.current_dimming,
        steinhart_hart=steinhart_hart(board.ntc) if board.ntc else None,
        thermal=_thermal(board, calibration),
        supply=config.Supply(max_w=supply.max_w, min_v=supply.min_v, max_v=supply.max_v),
        ambient=_ambient(board.ambient) if board.ambient else None,
        mode=control.mode,
        clipping=control.clipping,
        pulses=control.pulses,
        regulator=control.regulator,
        tuning=config.Tuning(**{k: v for k, v in asdict(control.tuning).items() if v is not None}),
    )


def _group(board: Board, name: str, calibration: Calibration) -> config.Group:
    figures, measured = board.groups[name], calibration.groups[name]
    current = driver_of(board).current_share(measured.dot_correction)
    nominal_k = figures.junction_rise_k * current
    fast_k, *slow_k = measured.junction_rises_k or (nominal_k, 0.0, 0.0)
    edges = tuple((error,) for error in measured.edge_errors)
    return config.Group(
        name=name,
        xyz=Table(stored.FIRST_C, stored.STEP_K, measured.xyz),
        power_w=board.power_w(figures) * current,
        junction_rise_k=fast_k,
        slow_rises_k=tuple(slow_k),
        junction_lag_s=figures.junction_lag_s,
        white=bool(figures.phosphors),
        share=figures.share,
        flux=measured.flux,
        fill_order=_farthest_point_order(board.positions(figures)),
        on_time_error=measured.on_time_error,
        on_time_offsets=measured.on_time_offsets,
        edge_errors=Table(stored.FIRST_EDGE_OCTAVE, stored.EDGE_OCTAVE_STEP, edges)
        if edges
        else None,
        edge_doubt=reference.edge_doubt(board, calibration, name),
        loss_per_overlap_w=measured.loss_per_overlap_w,
        loss_per_mean_w=measured.loss_per_mean_w,
        loss_per_duty=measured.loss_per_duty,
        doubts=reference.doubts(board, calibration, name),
        dot_correction=measured.dot_correction,
        current_exponent=measured.current_exponent,
        half_current_tint=measured.half_current_tint,
    )


def _farthest_point_order(positions: list[tuple[float, float]]) -> tuple[int, ...]:
    """Start in the middle; then always take the output farthest from those already taken."""
    gaps = {index: -math.dist(at, (0.5, 0.5)) for index, at in enumerate(positions)}
    order: list[int] = []
    while gaps:
        chosen = max(gaps, key=gaps.__getitem__)
        del gaps[chosen]
        for index in gaps:
            gap = math.dist(positions[index], positions[chosen])
            gaps[index] = min(gaps[index], gap) if order else gap
        order.append(chosen)
    return tuple(order)


def _sensor(board: Board, name: str, measured: stored.SensorCalibration) -> config.Sensor:
    datasheet, names = measured.datasheet(), list(board.groups)
    return config.Sensor(
        name=name,
        groups=tuple(names.index(group) for group in board.groups_seen_by(board.sensors[name])),
        response=tuple(Table(stored.FIRST_C, stored.STEP_K, measured.response[g]) for g in names),
        weights=tuple(measured.weights[group] for group in names),
        # Whatever calibration saw above the chip's own dark level was that day's room light.
        dark=tuple(min(counts, datasheet.noise_floor) for counts in measured.dark),
        drift=Table(DRIFT_FIRST_C, DRIFT_STEP_K, datasheet.drift),
        range_gains=measured.range_gains,
        linearity=Table(
            stored.FIRST_OCTAVE, stored.OCTAVE_STEP, tuple((g,) for g in measured.linearity)
        ),
        noise_floor=datasheet.noise_floor,
        room_share=_ROOM_SHARE[board.panel.optics],
    )


def _thermal(board: Board, calibration: Calibration) -> config.Thermal:
    thermal, heat = board.thermal, heat_share(board)
    return config.Thermal(
        board_k_per_w=thermal.board_k_per_w * heat,
        board_lag_s=thermal.board_lag_s,
        still_k_per_w=thermal.still_k_per_w * heat,
        fan_k_per_w=thermal.fan_k_per_w and thermal.fan_k_per_w * heat,
        sink_j_per_k=thermal.sink_j_per_k / heat,
        fan_on_c=thermal.fan_on_c,
        fan_off_c=thermal.fan_off_c,
        board_max_c=thermal.board_max_c,
        junction_max_c=thermal.junction_max_c,
        ambient_max_c=thermal.ambient_max_c,
        model_margin=_PRESET_MARGIN if thermal.preset else _MODEL_MARGIN,
        ntc_lag_s=calibration.ntc_lag_s,
        ntc_k_per_w=calibration.ntc_k_per_w,
    )


def _ambient(ambient: schema.Ambient) -> config.Ambient:
    return config.Ambient(
        curve=ambient.curve,
        hysteresis=ambient.hysteresis,
        brighten_after_s=ambient.brighten_after_s,
        darken_after_s=ambient.darken_after_s,
        slew_per_s=ambient.slew_per_s,
    )

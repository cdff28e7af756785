"""The closing check: the real controller holds a few whites, and the instrument reads them."""

import math
from functools import partial

from msgspec.structs import replace

from backlight.calibration.data.stored import Calibration, Check
from backlight.calibration.measuring.bench import Bench, Xyz
from backlight.calibration.measuring.instrument import ImplausibleError, Instrument, MeterReading
from backlight.configure import build_controller
from boards.schema import Board
from boards.white import White, parse_white
from controller import Command, Controller, Status
from controller.colorimetry import Point, uv_of_xy, uv_of_xyz, xy_of_xyz
from hal.bus import HardwareError

WORST_DELTA_UV = 0.01
"""A calibration whose check is out by this Δu'v', twice what the eye can see, is refused."""
SETTLE_S, MAX_REPEATS = 8.0, 3
_BRIGHT, _DIM = 0.5, 0.05
_WRONG_LUMINANCE = 1.25


def whites_to_check(board: Board) -> list[tuple[White, float]]:
    """The whites to check, each with its brightness."""
    own = board.panel.white
    others = ("D65", "4000K") if len(board.groups) > 1 else ()
    whites = [own, *(white for white in others if parse_white(white) != parse_white(own))]
    return [(white, _BRIGHT) for white in whites] + [(own, _DIM)]


def name_of(white: White) -> str:
    return white if isinstance(white, str) else "{:.4f},{:.4f}".format(*white)


def verify(
    bench: Bench, calibration: Calibration, instrument: Instrument | None, dark_xyz: Xyz
) -> tuple[Check, ...]:
    """With no instrument this only shows that the controller accepts its sensor's readings."""
    control = replace(bench.board.control, mode="ofb+tff", clipping="keep-white")
    board = replace(bench.board, control=control)
    whites = whites_to_check(bench.board)[: None if instrument else 1]
    commands = [Command(brightness=level, white=parse_white(white)) for white, level in whites]
    bench.show({}, 0.3)
    # A lamp is still warm from the last measurement, which a new controller would not know.
    rises_k = tuple(junction_c - bench.board_c for junction_c in bench.junctions_c)
    controller, checks = build_controller(board, calibration, junction_rises_k=rises_k), []
    bench.hardware.sample_the_dark()
    with bench.regulated(controller, commands[0]) as loop:
        for (white, brightness), loop.command in zip(whites, commands):
            status = _settle(bench, controller)
            if instrument is None or status.xy is None:
                continue
            # Fewer than three colours reach only the nearest white, which is then the target.
            target = loop.command.white if status.in_gamut else status.xy
            name = name_of(white)
            what = f"{name} at brightness {brightness:g}"
            judge = partial(_judge, what, target, status.luminance, dark_xyz)
            repeats = min(instrument.meter.repeats, MAX_REPEATS)
            meter_readings = [instrument.read(what, judge) for _ in range(repeats)]
            xyz = _mean(meter_readings, dark_xyz)
            x, y = xy_of_xyz(xyz)
            checks.append(
                Check(
                    white=name,
                    brightness=brightness,
                    x=round(x, 5),
                    y=round(y, 5),
                    luminance=round(xyz[1], 2),
                    delta_uv=round(math.dist(uv_of_xyz(xyz), uv_of_xy(target)), 5),
                    in_gamut=status.in_gamut,
                )
            )
    return tuple(checks)


def _settle(bench: Bench, controller: Controller) -> Status:
    for _ in range(3):
        bench.wait(SETTLE_S)
        status = controller.status()
        faults = [fault.name for fault in status.faults if fault.name != "loop-stall"]
        if not faults:
            return status
    raise HardwareError(
        f"With the new calibration the controller reports {', '.join(faults)}. Keep room light "
        "out, and run `backlight check --probe`."
    )


def _mean(meter_readings: list[MeterReading], dark_xyz: Xyz) -> list[float]:
    columns = zip(*(spot.xyz for spot in meter_readings))
    return [
        max(sum(each) / len(meter_readings) - dark, 1e-9) for each, dark in zip(columns, dark_xyz)
    ]


def _judge(what: str, target: Point, luminance: float, dark_xyz: Xyz, spot: MeterReading) -> None:
    xyz = _mean([spot], dark_xyz)
    delta_uv = math.dist(uv_of_xyz(xyz), uv_of_xy(target))
    if (
        delta_uv > WORST_DELTA_UV
        or not 1 / _WRONG_LUMINANCE < xyz[1] / luminance < _WRONG_LUMINANCE
    ):
        raise ImplausibleError(
            f"The check of {what} failed: it reads {xyz[1]:.4g} cd/m² for {luminance:.4g}, and is "
            f"Δu'v' {delta_uv:.4f} from its colour. This reading or an earlier one is wrong, or "
            "the meter has moved."
        )

"""Which unit a calibration was made for, and whether that is the unit in hand."""

import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from backlight.calibration.data.stored import Calibration, MadeFor
from boards.schema import Board

SIMULATED_METER = "simulated colorimeter"
_CHOICES = {
    *("version", "name", "control", "pins", "buses", "adc", "ambient", "address"),
    *("white", "rated_cd_m2", "rated_by_calibration", "share", "left_after_50000_h"),
    *("min_v", "max_v", "max_w", "adc_input", "divider", "pca9685_address", "heartbeat", "latch"),
    *("fan_on_c", "fan_off_c", "board_max_c", "junction_max_c", "ambient_max_c"),
}
"""The board file's keys that say how a unit is used and wired, and not what light it gives."""
_MAX_NAMED = 3


def made_for(board: Board, unit: int | None) -> MadeFor:
    """`unit` is the seed of a simulated unit, and None for real hardware."""
    figures = tuple(_figures(msgspec.to_builtins(board)))
    return MadeFor(seed=unit, simulator="" if unit is None else _simulator(), figures=figures)


def misfit(calibration: Calibration, board: Board, unit: int | None) -> str:
    """A sentence on why the calibration is not this unit's. It is empty if it is."""
    return another_unit(calibration, unit) or edited(calibration, board)


def edited(calibration: Calibration, board: Board) -> str:
    """The part of `misfit` that can be known with no unit in hand."""
    if calibration.made_for is None:
        return ""
    then, now = (
        {key: value for key, _, value in (line.partition(" = ") for line in each.figures)}
        for each in (calibration.made_for, made_for(board, None))
    )
    # A key that only one of two releases knows is no edit.
    edits = [
        f"{key} was {value[:40]} and is {now[key][:40]}"
        for key, value in then.items()
        if now.get(key, value) != value
    ]
    if not edits:
        return ""
    more = f"; and {len(edits) - _MAX_NAMED} more" if edits[_MAX_NAMED:] else ""
    return f"The board has changed since calibration: {'; '.join(edits[:_MAX_NAMED])}{more}."


def another_unit(calibration: Calibration, unit: int | None) -> str:
    """The same as `misfit`, but an edited board file still counts as the same unit."""
    then = calibration.made_for
    if then is None and unit is None and _is_simulated(calibration):
        return "The calibration was made for a simulated unit, but this is real hardware."
    if then is not None and then.seed != unit:
        return f"The calibration was made for {_named(then.seed)}, but this is {_named(unit)}."
    if unit is not None and (then is None or then.simulator != _simulator()):
        return "The calibration is from another release, whose simulated units differ from ours."
    return ""


def vetted(calibration: Calibration, board: Board, unit: int | None) -> tuple[Calibration, str]:
    """The calibration and its `misfit`. A misfit is marked, so that status claims no accuracy."""
    reason = misfit(calibration, board, unit)
    return replace(calibration, doubted=bool(reason)), reason


def renewable(calibration: Calibration, unit: int | None) -> bool:
    """Both units are simulated, so a new calibration may replace this one at no loss."""
    return unit is not None and _is_simulated(calibration)


def _is_simulated(calibration: Calibration) -> bool:
    if calibration.made_for is None:
        return calibration.instrument == SIMULATED_METER
    return calibration.made_for.seed is not None


def _named(unit: int | None) -> str:
    return "real hardware" if unit is None else f"simulated unit {unit}"


def _figures(table: dict[str, Any], path: str = "") -> Iterator[str]:
    """Each figure under its dotted key. A table has an entry too, so that adding one shows."""
    for key, value in table.items():
        if key in _CHOICES and path not in ("groups.", "sensors."):
            continue
        if isinstance(value, dict):
            yield f"{path}{key} = given"
            yield from _figures(value, f"{path}{key}.")
        else:
            yield f"{path}{key} = {_shown(value)}"


def _shown(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.5g}"  # Worked-out figures differ in their last bits between computers.
    return "left out" if value is None else str(value)


@cache
def _simulator() -> str:
    """A checksum of the code that draws a unit from its seed."""
    checksum = 0
    for file in sorted((Path(__file__).parents[3] / "sim").rglob("*.py"), key=Path.as_posix):
        checksum = zlib.crc32(file.read_text("utf-8").encode(), checksum)
    return f"{checksum:08x}"

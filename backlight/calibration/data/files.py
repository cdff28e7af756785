"""Reading and writing a calibration file."""

import json
import math
import re
import sys
from itertools import combinations, pairwise
from pathlib import Path

import msgspec
from msgspec.structs import replace

from backlight.calibration.data.provenance import edited
from backlight.calibration.data.stored import (
    EDGE_OCTAVE_STEP,
    FIRST_EDGE_OCTAVE,
    ROWS,
    VERSION,
    Calibration,
    GroupCalibration,
)
from backlight.storage import write_atomically
from boards.driver import Timing, driver_of
from boards.errors import InputError
from boards.reading.text import read_text
from boards.reading.validation import validate
from boards.schema import Board, Group
from boards.sensors import datasheet_of
from controller.colorimetry import uv_of_xyz

MAX_BYTES = 4_000_000
_SAME_COLOUR_UV = 0.002
_ADDED_SINCE_VERSION_1 = {
    *("touched_up", "spectral", "ntc_lag_s", "ntc_k_per_w"),
    *("on_time_offsets", "junction_rises_k", "drift_per_k"),
    *("held_cd_m2", "heat_sink", "strings", "channels", "preset", "cct_k"),
    *("edge_errors", "edge_doubt", "loss_per_overlap_w", "loss_per_mean_w", "loss_per_duty"),
    *("made_for", "doubted", "places"),
}
_VERSION_1_DRIFT_PER_K = (0.0002, 0.0002, 0.0005, 0.0005)


def load_calibration(path: Path, board: Board) -> Calibration:
    """Refuses one that was made for other hardware. The board's name and limits may change."""
    text = read_text(path, MAX_BYTES)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: line {error.lineno} is not valid JSON ({error.msg}). "
            "Restore the previous calibration, or run `backlight calibrate`."
        ) from None
    except ValueError:
        raise InputError(f"{path}: it holds a number too long to be read. Restore it.") from None
    except RecursionError:
        raise InputError(f"{path}: nested far too deep for a calibration.") from None
    calibration = _migrate(validate(document, Calibration, VERSION, path))
    theirs, ours = _hardware_of(calibration), _hardware_on(board)
    if sorted(theirs) != sorted(ours):
        raise InputError(
            f"{path}: made for board {calibration.board!r} with {', '.join(theirs)}, but board "
            f"{board.name!r} has {', '.join(ours)}. Give that board with --board, or run "
            "`backlight calibrate`."
        )
    if not _is_whole(calibration, board):
        raise InputError(
            f"{path}: its lists do not fit the board's outputs. Run `backlight calibrate`."
        )
    mixed = [
        (name, uv_of_xyz(group.xyz[ROWS // 2]))
        for name, group in calibration.groups.items()
        if board.groups[name].share is None
    ]
    for (one, first), (other, second) in combinations(mixed, 2):
        if math.dist(first, second) < _SAME_COLOUR_UV:
            raise InputError(
                f"{path}: it gives {one} and {other} the same colour, so they cannot be mixed. "
                "Run `backlight calibrate`."
            )
    # JSON promises no order, and the sensors are known by their place on the board.
    return replace(
        calibration,
        groups={name: calibration.groups[name] for name in board.groups},
        sensors={name: calibration.sensors[name] for name in board.sensors},
    )


def load_for_board(path: Path, board: Board) -> Calibration:
    """For where no unit is in hand. It warns if the board has been edited since."""
    calibration = load_calibration(path, board)
    if reason := edited(calibration, board):
        print(f"Warning: {path}: {reason}", file=sys.stderr)
    return replace(calibration, doubted=bool(reason))


def _migrate(calibration: Calibration) -> Calibration:
    """Version 1 assumed that an OPT4048 gains with heat, and a hot point made up for the mistake.

    Such tables are right only with the same assumption, so they carry it with them.
    """
    sensors = dict(calibration.sensors)
    if calibration.version == 1 and calibration.method == "two-point":
        for name, sensor in sensors.items():
            if sensor.chip == "opt4048":
                sensors[name] = replace(sensor, drift_per_k=_VERSION_1_DRIFT_PER_K)
    return replace(calibration, version=VERSION, sensors=sensors)


def fingerprint(known: Calibration | dict[str, Group]) -> bytes:
    """What a state file knows a calibration by, or without one the board's groups.

    It is the fields of version 1, as they were written, so that an upgrade keeps the trims.
    """
    if isinstance(known, Calibration):
        document = msgspec.to_builtins(replace(known, version=1))
        tables = [document, *document["groups"].values(), *document["sensors"].values()]
    else:
        document = msgspec.to_builtins(known)
        tables = list(document.values())
    for table in tables:
        for key in _ADDED_SINCE_VERSION_1 & table.keys():
            del table[key]
    return msgspec.json.encode(document)


def previous_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.previous{path.suffix}")


def encoded(calibration: Calibration) -> bytes:
    document = msgspec.to_builtins(calibration)
    del document["doubted"]
    text = json.dumps(document, indent=1, ensure_ascii=False)
    # One row of numbers to a line. No JSON string holds a raw newline, so none can match.
    text = re.sub(r"\[\n[\d\s,.eE+-]+\]", lambda row: f"[{' '.join(row[0][1:-1].split())}]", text)
    return text.encode() + b"\n"


def save_calibration(path: Path, calibration: Calibration) -> Path | None:
    """Say where the file that was there has been kept, if there was one."""
    previous = None
    if path.exists():
        previous = previous_path(path)
        write_atomically(previous, path.read_bytes())
    write_atomically(path, encoded(calibration))
    return previous


def _hardware_of(calibration: Calibration) -> list[str]:
    groups = [
        f"{len(g.flux)} {name} at {g.current_ma:g} mA" for name, g in calibration.groups.items()
    ]
    return groups + [f"sensor {name} ({s.chip})" for name, s in calibration.sensors.items()]


def _hardware_on(board: Board) -> list[str]:
    groups = [f"{g.outputs} {name} at {g.current_ma:g} mA" for name, g in board.groups.items()]
    return groups + [f"sensor {name} ({s.chip})" for name, s in board.sensors.items()]


def _is_whole(calibration: Calibration, board: Board) -> bool:
    driver = driver_of(board)
    outputs = {name: group.outputs for name, group in board.groups.items()}
    return all(
        len(group.dot_correction) == len(driver.full_currents(outputs[name]))
        and max(group.dot_correction, default=0) <= driver.current_steps
        and len(group.on_time_offsets) in (0, outputs[name])
        and (not driver.pulsed or _pulses_light(group, driver.timing))
        for name, group in calibration.groups.items()
    ) and all(
        {name: len(weights) for name, weights in sensor.weights.items()} == outputs
        and sensor.response.keys() == outputs.keys()
        and len(sensor.range_gains) == datasheet_of(sensor.chip).ranges
        for sensor in calibration.sensors.values()
    )


def _pulses_light(group: GroupCalibration, timing: Timing) -> bool:
    """Every pulse gives some light, and a longer one gives more."""
    if not group.edge_errors:
        least = group.on_time_error + min(group.on_time_offsets, default=0)
        return least > -timing.min_counts * timing.segments
    octaves = [FIRST_EDGE_OCTAVE + EDGE_OCTAVE_STEP * n for n in range(len(group.edge_errors))]
    lights = [2**n + group.on_time_error + edge for n, edge in zip(octaves, group.edge_errors)]
    rises = all(shorter < longer for shorter, longer in pairwise([0.0, *lights]))
    return rises and not group.edge_errors[-1] and abs(group.on_time_error) < timing.max_counts / 2

"""Calibrations of simulated units, kept between runs in the user's cache folder.

A file's name is a hash of everything that the calibration depends on, our own code included, so it
is never stale. The folder may be deleted at any time, and need not be writable.
"""

import contextlib
import hashlib
import os
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from backlight.calibration.data.stored import Calibration
from backlight.storage import cache_dir
from boards.schema import Board, Control, Tuning
from sim.physics.spectra import Shape

_FILES_KEPT = 256
_PACKAGES = ("backlight", "boards", "controller", "hal", "sim")


def calibration_of(
    board: Board,
    seed: int,
    two_point: bool = True,
    shapes: Mapping[str, Shape] | None = None,
    unit: Board | None = None,
    lifetime: bool = False,
) -> Calibration:
    """What `calibrate_unit` gives, which is run only if it has not been before."""
    # Of the control settings, only the derating bands bear on what calibration finds.
    tuning = board.control.tuning
    bands = Tuning(board_band_k=tuning.board_band_k, junction_band_k=tuning.junction_band_k)
    board = replace(board, control=Control(tuning=bands))
    unit = unit and replace(unit, control=board.control)
    spectra = [(name, np.array(shape).tobytes()) for name, shape in (shapes or {}).items()]
    inputs = (_code_stamp(), board, unit, str(seed), two_point, lifetime, spectra)
    path = cache_dir() / f"{hashlib.sha256(msgspec.msgpack.encode(inputs)).hexdigest()}.unit"
    with contextlib.suppress(OSError, msgspec.MsgspecError):
        return msgspec.msgpack.decode(path.read_bytes(), type=Calibration)

    from backlight.simulation.calibrating import calibrate_unit  # It loads scipy.

    calibration = calibrate_unit(board, seed, two_point, shapes, unit, lifetime)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        # Another process may read this half written, but then fails to decode it.
        path.write_bytes(msgspec.msgpack.encode(calibration))
        for old in sorted(path.parent.glob("*.unit"), key=os.path.getmtime)[:-_FILES_KEPT]:
            old.unlink()
    return calibration


@cache
def _code_stamp() -> str:
    """It changes whenever our code or its data files do."""
    root = Path(__file__).parents[2]
    files = [
        f for name in _PACKAGES for f in (root / name).rglob("*") if f.suffix in (".py", ".csv")
    ]
    stamps = [(str(file), file.stat().st_mtime_ns) for file in sorted(files)]
    return repr((sys.version, np.__version__, stamps))

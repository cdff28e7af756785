"""Saving a run's results, so that a full disk does not waste the run."""

import contextlib
import os
import tempfile
from pathlib import Path

from backlight.calibration.data.files import encoded, save_calibration
from backlight.calibration.data.model import from_board_file
from backlight.calibration.data.stored import Calibration
from boards.schema import Board
from hal.bus import HardwareError

_COPIES = 3
"""The new file, the one before it, and room for what a measured one adds."""


def check_room(path: Path, board: Board) -> None:
    try:
        with tempfile.TemporaryFile(dir=path.parent, buffering=0) as trial:
            for _ in range(_COPIES):
                trial.write(encoded(from_board_file(board)))
            os.fsync(trial.fileno())
    except OSError as error:
        raise HardwareError(
            f"{path}: cannot be written ({error.strerror}). Make room there, or give --output "
            "elsewhere."
        ) from None


def save(path: Path, calibration: Calibration) -> Path | None:
    """As `save_calibration`. If that fails, the temporary folder is tried."""
    try:
        return save_calibration(path, calibration)
    except OSError as error:
        cause, cure = error.strerror, "Make room there, and calibrate again."
    with (
        contextlib.suppress(OSError),
        tempfile.NamedTemporaryFile(prefix="calibration-", suffix=".json", delete=False) as spare,
    ):
        spare.write(encoded(calibration))
        spare.flush()
        cure = f"The new calibration is in {spare.name}: make room, and copy it there."
    raise HardwareError(f"{path}: cannot be written ({cause}), and is unchanged. {cure}")

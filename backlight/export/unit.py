"""The unit that is exported: which calibration is its own, and the tables that follow from it."""

from dataclasses import dataclass
from pathlib import Path

from backlight import storage
from backlight.calibration.data.files import load_calibration
from backlight.calibration.data.provenance import misfit
from backlight.configure import configure
from backlight.export.support import check_supported, ignored_settings
from backlight.export.tables import Figures, tables_of
from backlight.simulation.calibration_cache import calibration_of
from boards.errors import InputError
from boards.schema import Board


@dataclass(frozen=True)
class Unit:
    figures: Figures
    remarks: dict[str, str]
    """The board, the calibration and the groups, in words."""
    warnings: list[str]


def load_unit(board: Board, bus: str, seed: int, file: Path | None, state_dir: Path | None) -> Unit:
    """No bus is opened. It only says whose calibration to take, if no file is given."""
    check_supported(board)
    if bus not in ("linux", "sim") and not bus.startswith(("serial:", "tcp:")):
        raise InputError(f"--bus is {bus[:40]!r}, but must be linux, sim or serial:PORT.")
    simulated, warnings = bus == "sim", list(ignored_settings(board))
    if simulated and not (file or state_dir):
        calibration = calibration_of(board, seed)
    else:
        path = file or storage.state_dir(state_dir, bus, board.name) / storage.CALIBRATION
        if not (file or path.exists()):
            raise InputError(
                f"{path}: this unit has no calibration. Run `backlight calibrate`, give a file "
                "with --calibration, or export a simulated unit with --bus sim."
            )
        calibration = load_calibration(path, board)
        if reason := misfit(calibration, board, seed if simulated else None):
            warnings.append(f"{path}: {reason}")
    made_for = calibration.made_for
    whose = "" if made_for is None or made_for.seed is None else f", simulated unit {made_for.seed}"
    remarks = {
        "board": board.name,
        "calibration": calibration.method + (whose or f", {calibration.date}"),
        "groups": ", ".join(board.groups),
    }
    return Unit(tables_of(board, configure(board, calibration)), remarks, warnings)

"""Trying other settings on readings that were made under the recorded drives."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from backlight.calibration.data.files import load_for_board
from backlight.configure import configure
from boards.driver import driver_of
from boards.errors import InputError
from boards.schema import Board
from controller import Config

_CHOICES = ("mode", "clipping", "pulses", "regulator")
_CALIBRATED = ("groups", "sensors", "calibrated", "calibrated_c", "reference_uv")

CAVEAT = (
    "The readings were made under the recorded drives. The trial is told which light the sensor "
    "really saw, so its feedback works. Its temperatures are the recorded ones, though, so where "
    "it draws another power, its derating and its thermal faults are not to be trusted."
)


@dataclass(frozen=True)
class Settings:
    """What is to differ from the recording."""

    choices: Mapping[str, str]
    """Any of mode, clipping, pulses and regulator."""
    board: Board | None = None
    calibration: Path | None = None
    own_regulator: str | None = None
    """MODULE:CLASS, from the command line."""

    def apply(self, recorded: Config, recorded_board: Board) -> Config:
        config, board = recorded, self.board or recorded_board
        if _wiring(board) != _wiring(recorded_board):
            raise InputError(
                f"Board {board.name!r} has {_wiring(board)}, but the recording was made with "
                f"{_wiring(recorded_board)}. Give a board with the same groups and sensors."
            )
        if self.calibration:
            config = configure(board, load_for_board(self.calibration, board))
        elif self.board:
            config = configure(board)
            if recorded.calibrated:
                config = replace(
                    config,
                    thermal=replace(
                        config.thermal,
                        ntc_lag_s=recorded.thermal.ntc_lag_s,
                        ntc_k_per_w=recorded.thermal.ntc_k_per_w,
                    ),
                    **{name: getattr(recorded, name) for name in _CALIBRATED},
                )
        if not self.board:
            config = replace(config, **{name: getattr(recorded, name) for name in _CHOICES})
        return replace(config, **self.choices)


def _wiring(board: Board) -> str:
    groups = [f"{group.outputs} {name}" for name, group in board.groups.items()]
    fixed = [] if driver_of(board).current_steps else ["no dot correction"]
    return ", ".join(groups + fixed + [sensor.chip for sensor in board.sensors.values()])

"""What is simulated: a board and a scenario, from which each seed makes a calibrated unit."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from backlight.calibration.data.files import load_calibration
from backlight.calibration.data.provenance import vetted
from backlight.calibration.data.stored import Calibration
from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.firmware import MODE, Firmware, FirmwareRun
from backlight.simulation.own_regulator import make_regulator, supervised
from backlight.simulation.run import Run
from backlight.simulation.scenario import Scenario
from backlight.simulation.trial import Trial
from boards.errors import InputError
from boards.schema import Board
from controller import Regulator
from hal.link.messages import wiring
from sim.physics.spectra import Shape

METHODS = ("two-point", "one-point", "none")


@dataclass(frozen=True)
class Setup:
    board: Board
    scenario: Scenario
    calibration: Calibration | str = "two-point"
    """One for every unit, or the method by which each gets its own."""
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    unit: Board | None = None
    """What the plant is drawn from, if that is not what the controller is told."""
    regulator: str | Regulator | None = None
    """A name is built anew for each run, with `parameters`."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    firmware: Firmware | None = None

    def __post_init__(self) -> None:
        if self.unit and wiring(self.unit) != wiring(self.board):
            raise InputError("A `plant.` key cannot change the chips or pins. Leave out `plant.`.")

    def calibrate(self, seed: int, ours: bool = True) -> Calibration | None:
        """If our core is not to run, a calibration is needed only where it sets the rating."""
        if not isinstance(self.calibration, str):
            return self.calibration
        if self.calibration == "none" or not (ours or self.board.panel.rated_by_calibration):
            return None
        two_point, lifetime = self.calibration == "two-point", self.scenario.lifetime
        return calibration_of(self.board, seed, two_point, self.shapes, self.unit, lifetime)

    def start(self, seed: int, calibration: Calibration | None, mode: str | None = None) -> Run:
        board, named = with_control(self.board, mode=mode), self.regulator
        regulator = make_regulator(named, self.parameters) if isinstance(named, str) else named
        regulator = None if regulator is None else supervised(regulator)
        return Run(board, calibration, self.scenario, seed, self.shapes, self.unit, regulator)

    def trial(self, seed: int, calibration: Calibration | None, mode: str | None = None) -> Trial:
        """A run of the firmware, if there is one and `mode` is none of ours."""
        if not (self.firmware and mode in (None, MODE)):
            return self.start(seed, calibration, mode)
        unit = self.board, calibration, self.scenario, seed, self.shapes, self.unit
        return FirmwareRun(self.firmware, *unit)


def choose_calibration(how: str | Path, board: Board, seed: int) -> Calibration | str:
    if how in METHODS:
        return str(how)
    if not Path(how).exists():
        raise InputError(f"{how}: no such calibration file, nor {', '.join(METHODS)}.")
    return vetted_file(Path(how), board, seed)


def vetted_file(path: Path, board: Board, unit: int | None) -> Calibration:
    """It is used even if it was made for another unit, but with a warning."""
    calibration, reason = vetted(load_calibration(path, board), board, unit)
    if reason:
        print(f"Warning: {path}: {reason}", file=sys.stderr)
    return calibration


def with_control(board: Board, **settings: str | None) -> Board:
    """The board with those of these control settings that are given."""
    given = {key: value for key, value in settings.items() if value is not None}
    return replace(board, control=replace(board.control, **given))


def read_shapes(board: Board, options: Sequence[str]) -> tuple[dict[str, Shape], list[str]]:
    """The spectra that GROUP=FILE options name, and any doubts about them."""
    from backlight.instruments import read_spectrum

    shapes = {}
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        for option in options:
            name, _, file = option.partition("=")
            if name not in board.groups or not file or name in shapes:
                raise InputError(
                    f"--spectrum is {option[:80]!r}, but must be GROUP=FILE, once at most for "
                    f"each of: {', '.join(board.groups)}."
                )
            shapes[name] = read_spectrum(Path(file).expanduser())
    return shapes, [str(doubt.message) for doubt in doubts if doubt.category is UserWarning]

"""The groups' colours, from instrument files that were saved at some other time."""

from collections.abc import Callable, Sequence
from pathlib import Path

from backlight.calibration.measuring.bench import Xyz
from backlight.calibration.measuring.instrument import ImplausibleError
from backlight.calibration.measuring.measurements import Measurements
from backlight.calibration.steps.plausibility import PlausibilityCheck
from backlight.instruments import read_file, read_primaries
from boards.errors import InputError
from boards.schema import Board


def split_source(source: str, board: Board) -> tuple[str | None, Path]:
    """The group, if it names one, and the file of "FILE" or "GROUP=FILE"."""
    name, equals, rest = source.partition("=")
    if equals and name in board.groups:
        return name, Path(rest).expanduser()
    if equals and not Path(source).exists():
        raise InputError(
            f"--readings names the group {name[:40]!r}, but the board has "
            f"{', '.join(board.groups)}. Use one of those."
        )
    return None, Path(source)


def read_colours(
    sources: Sequence[str], board: Board, warn: Callable[[str], None]
) -> dict[str, Xyz]:
    """Each with a luminance of 1: a file does not say at what drive or temperature it was taken."""
    judge, colours = PlausibilityCheck(board, Measurements({})), {}
    for name, path in (split_source(source, board) for source in sources):
        measurement = read_file(path)
        for warning in measurement.warnings:
            warn(f"Warning: {warning}")
        if name is None:
            # A display's white is a mixture, and not the colour of a group of that name.
            found = {n: xyz for n, xyz in read_primaries(path).items() if n != "white"}
            found = {
                group: found[group.lower()] for group in board.groups if group.lower() in found
            }
            if not found:
                raise InputError(
                    f"{path}: it has red, green and blue, but the board has no group of those "
                    "names. Give a file for each group, as GROUP=FILE."
                )
        elif len(measurement.readings) == 1 and measurement.readings[0].xy:
            found = {name: measurement.readings[0].xyz}
        else:
            raise InputError(f"{path}: it is not one reading of a light. Give one of {name} alone.")
        for group, (x, y, z) in found.items():
            if group in colours:
                raise InputError(f"{path}: it is the second file for {group}. Give only one.")
            if y <= 0:
                raise InputError(f"{path}: its {group} is dark. Measure it again.")
            colours[group] = (max(x, 0) / y, 1.0, max(z, 0) / y)
            try:
                judge.colour(group, colours[group], "this file")
            except ImplausibleError as error:
                raise InputError(f"{path}: {error}") from None
    return colours

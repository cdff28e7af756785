"""Finding the regulator that `--regulator` names. No file or request ever reaches this."""

import importlib
import re
import sys
from pathlib import Path

from boards.errors import InputError
from controller import Regulator
from controller.regulators import REGULATORS


def make_regulator(name: str) -> Regulator:
    """A new one, by a shipped name or as MODULE:CLASS. The current folder is searched first."""
    if name in REGULATORS:
        return REGULATORS[name]()
    if not (match := re.fullmatch(r"(\w+(?:\.\w+)*?)(?:\.py)?:(\w+)", name)):
        raise InputError(
            f"--regulator is {name[:80]!r}, but must be {', '.join(REGULATORS)}, or MODULE:CLASS "
            "for a class in MODULE.py in this folder."
        )
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, folder)
    try:
        module = importlib.import_module(match[1])
        regulator: Regulator = getattr(module, match[2])()
    except Exception as error:  # It is the user's own code.
        raise InputError(f"--regulator {name}: {type(error).__name__}: {error}") from None
    if not callable(getattr(regulator, "update", None)):
        raise InputError(
            f"--regulator {name}: it needs a method update(trims, errors, noise, dt_s)."
        )
    return regulator

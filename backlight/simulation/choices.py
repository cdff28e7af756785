"""What `--set`, `--sweep` and their shorthands choose. Choices that contradict are refused."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from backlight.simulation.own_regulator import make_regulator, parameters_of
from boards.errors import InputError
from boards.settings import read_setting, read_sweep
from controller.regulators import REGULATORS

MAX_RUNS = 10_000
REGULATOR, PARAMETER = "control.regulator", "regulator."
Settings = dict[str, Any]


def read_choices(
    flags: Mapping[str, str | None], settings: Sequence[str], sweeps: Sequence[str], units: int
) -> tuple[Settings, list[Settings]]:
    """What every run has, and what each point of the sweep adds. `flags` are keys of `control`."""
    given = [(f"--{key}", f"control.{key}", [value]) for key, value in flags.items() if value]
    given += [("--set", key, [value]) for key, value in map(read_setting, settings)]
    swept = [("--sweep", *read_sweep(option)) for option in sweeps]
    first: dict[str, tuple[str, list[Any]]] = {}
    for flag, key, values in given + swept:
        other, others = first.setdefault(key, (flag, values))
        if others is not values and (others != values or flag == "--sweep"):
            both = (
                f"{flag} names {key} twice"
                if flag == other
                else f"{other} and {flag} both set {key}"
            )
            raise InputError(f"{both}. Keep one, or give all its values in one --sweep.")
        if (flag, key) == ("--set", REGULATOR) and values[0] not in tuple(REGULATORS):
            raise InputError(
                f"--set {key} must be {' or '.join(REGULATORS)}. Give your own with --regulator."
            )
    axes = {key: values for _, key, values in swept}
    if (runs := math.prod(map(len, axes.values())) * units) > MAX_RUNS and axes:
        raise InputError(f"--sweep asks for {runs} runs, and the limit is {MAX_RUNS}.")
    common = {key: values[0] for _, key, values in given}
    points = [dict(zip(axes, values)) for values in itertools.product(*axes.values())]
    return common, list(_distinct(common, points))


def split(settings: Settings) -> tuple[Settings, str | None, Settings]:
    """The board file's keys, the user's own regulator if there is one, and its parameters."""
    keys = {key: value for key, value in settings.items() if not key.startswith(PARAMETER)}
    if (name := str(keys.get(REGULATOR, "integral"))) in REGULATORS:
        return keys, None, {}
    del keys[REGULATOR]
    parameters = {
        k: settings[PARAMETER + k] for k in parameters_of(name) if PARAMETER + k in settings
    }
    make_regulator(name, parameters)  # Any mistake in it is better found before calibrating.
    return keys, name, parameters


def _distinct(common: Settings, points: list[Settings]) -> Iterator[Settings]:
    """A parameter goes to each regulator that has it. The others are run once, without it."""
    names = dict.fromkeys(str((common | point).get(REGULATOR, "integral")) for point in points)
    known = {name: {PARAMETER + key for key in parameters_of(name)} for name in names}
    for key in common | points[0]:
        if key.startswith(PARAMETER) and not any(key in each for each in known.values()):
            make_regulator(list(names)[-1], {key.removeprefix(PARAMETER): None})  # It says why not.
    seen = set()
    for point in points:
        has = known[str((common | point).get(REGULATOR, "integral"))]
        point = {k: v if k in has or not k.startswith(PARAMETER) else "-" for k, v in point.items()}
        if repr(point) not in seen:
            seen.add(repr(point))
            yield point

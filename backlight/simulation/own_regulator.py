"""Finding the regulator that `--regulator` names. No file or request ever reaches this."""

import ctypes
import importlib
import importlib.util
import inspect
import re
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from boards.errors import InputError
from controller import Regulator
from controller.regulators import REGULATORS

T = TypeVar("T")

TIMEOUT_S = 10.0
_LOADING_TIMEOUT_S = 60.0
_OF_THE_CORE = ("tuning", "acquiring", "state", "update")


def make_regulator(name: str, parameters: Mapping[str, Any] | None = None) -> Regulator:
    """A new one, by a shipped name or as MODULE:CLASS. The current folder is searched first.

    Each parameter is an argument of the class, or else an attribute that its instances have.
    """
    if name in REGULATORS and not parameters:
        return REGULATORS[name]()
    parameters = parameters or {}
    known = parameters_of(name) if parameters else set()
    for key in parameters.keys() - known:
        raise InputError(
            f"regulator.{key[:60]}: {name} has no such parameter. "
            + (f"It has {', '.join(sorted(known))}." if known else "It has none.")
        )

    def build() -> Regulator:
        kind = _find(name)
        arguments = {k: v for k, v in parameters.items() if k in _arguments(kind)}
        regulator: Regulator = kind(**arguments)
        for key in parameters.keys() - arguments.keys():
            setattr(regulator, key, parameters[key])
        return regulator

    return _checked(f"--regulator {name}", _users(name, build))


def instance_of(regulator: Regulator | type[Regulator] | str) -> Regulator:
    """From any of the forms that `Simulation` takes."""
    if isinstance(regulator, str):
        return make_regulator(regulator)
    made = _users(regulator.__name__, regulator) if isinstance(regulator, type) else regulator
    return _checked(f"regulator is {repr(regulator)[:80]}", made)


def _checked(place: str, regulator: Regulator) -> Regulator:
    if not callable(getattr(regulator, "update", None)):
        raise InputError(f"{place}: it needs a method update(trims, errors, noise, dt_s).")
    return regulator


def parameters_of(name: str) -> set[str]:
    """What `regulator.KEY` may set. The shipped ones take theirs from `control.tuning`."""

    def look() -> set[str]:
        kind = _find(name)
        arguments = _arguments(kind)
        optional = all(each.default is not each.empty for each in arguments.values())
        made = kind() if optional else kind
        names = {key for key in dir(made) if not callable(getattr(made, key, None))}
        return {key for key in names if key[0] != "_" and key not in _OF_THE_CORE} | {*arguments}

    return set() if name in REGULATORS else _users(name, look)


class Supervised:
    """A regulator whose `update` raises an error where it would have hung or ended the program."""

    def __init__(self, regulator: Regulator, timeout_s: float) -> None:
        self.__dict__.update(_regulator=regulator, _timeout_s=timeout_s)

    def update(
        self, trims: Sequence[float], errors: Sequence[float], noise: Sequence[float], dt_s: float
    ) -> Sequence[float]:
        update = self._regulator.update
        return _within(self._timeout_s, lambda: [*update(trims, errors, noise, dt_s)])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._regulator, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._regulator, name, value)


def supervised(regulator: Regulator, timeout_s: float = TIMEOUT_S) -> Regulator:
    shipped = type(regulator) in REGULATORS.values()
    return regulator if shipped else Supervised(regulator, timeout_s)


def _within(timeout_s: float, work: Callable[[], T]) -> T:
    """Under a debugger there is no limit, since a breakpoint looks like a hang."""
    results: list[T] = []
    errors: list[Exception] = []

    def attempt() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)
        except BaseException as error:
            errors.append(RuntimeError(f"it raised {error!r}"))

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(timeout_s)
    if {"pdb", "pydevd"} & sys.modules.keys() and sys.gettrace() is not None:
        thread.join()
    if not (results or errors):
        # A thread cannot be killed, but one that spins in Python can be made to raise.
        stop = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(*stop)
        raise TimeoutError(f"it hung, and gave no answer in {timeout_s:g} s of real time")
    if errors:
        raise errors[0]
    return results[0]


def _users(name: str, work: Callable[[], T]) -> T:
    """Run the user's own code, whose every error is one of input."""
    try:
        return _within(_LOADING_TIMEOUT_S, work)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"--regulator {name}: {type(error).__name__}: {error}") from None


def _find(name: str) -> Any:
    if not (match := re.fullmatch(r"([^:]+?)(\.py)?:(\w+)", name)):
        raise InputError(
            f"--regulator is {name[:80]!r}, but must be {', '.join(REGULATORS)}, or MODULE:CLASS "
            "for a class in MODULE.py in this folder."
        )
    path = Path(f"{match[1]}.py").resolve()
    # Its folder comes last, so that its neighbours can be imported and hide nothing of ours.
    if (folder := str(path.parent if path.is_file() else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    return getattr(_load(path) if path.is_file() else importlib.import_module(match[1]), match[3])


def _load(path: Path) -> ModuleType:
    """Under a name of its own, for the file may be called controller.py or signal.py."""
    name = f"regulator:{path}".replace(".", "_")
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec
        assert spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _arguments(kind: Any) -> dict[str, inspect.Parameter]:
    found = inspect.signature(kind).parameters.items()
    return {k: p for k, p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}

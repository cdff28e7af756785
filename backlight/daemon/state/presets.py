"""Named lights, which any route can recall."""

import math
import threading
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct

from backlight.daemon.setting import Setting
from backlight.daemon.state.file import KeptFile, read_file
from backlight.daemon.status_text import printable
from boards.errors import InputError
from boards.schema import Fraction
from boards.white import MAX_KELVIN, MIN_KELVIN

VERSION, MAX_PRESETS = 1, 32
_MAX_LETTERS, _MAX_CODE_POINTS = 40, 160
"""Accents, vowel signs and joiners count only towards the second."""


class Preset(Struct, frozen=True, kw_only=True):
    brightness: Fraction
    white: tuple[Fraction, Fraction]
    white_k: Annotated[float, Meta(ge=MIN_KELVIN, le=MAX_KELVIN)] | None = None
    white_share: Fraction | None = None

    @classmethod
    def of(cls, setting: Setting) -> "Preset":
        return cls(**{name: getattr(setting, name) for name in cls.__struct_fields__})


class SavedPresets(Struct, frozen=True, kw_only=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)] = VERSION
    presets: Annotated[tuple[tuple[str, Preset], ...], Meta(max_length=MAX_PRESETS)] = ()
    """Each after its name."""


class Presets:
    """`by_name` is replaced and never changed, so any thread may read it. No path, no file."""

    def __init__(self, path: Path | None = None, has_white_share: bool = True) -> None:
        self.file, self._writing = KeptFile(path), threading.Lock()
        saved = self.file.load(lambda path: read_file(path, SavedPresets, VERSION))
        self.by_name = dict(saved.presets if saved else ())
        self._has_white_share = has_white_share

    def change_for(self, name: str) -> dict[str, Any]:
        """The request that shows this preset."""
        presets = self.by_name
        preset = presets[_find(name, presets)]
        white = f"{preset.white_k:.2f}K" if preset.white_k else list(preset.white)
        level = {"on": True, "auto": False, "brightness": preset.brightness}
        return level | {"white": white, "white_share": self._share(preset)}

    def showing(self, setting: Setting) -> str | None:
        for name, preset in self.by_name.items() if setting.on and not setting.auto else ():
            levels = preset.brightness, self._share(preset)
            same_white = math.dist(preset.white, setting.white) < 1e-6
            if same_white and levels == (setting.brightness, setting.white_share):
                return name
        return None

    def save(self, name: str, setting: Setting) -> None:
        with self._writing:
            if (known := match_name(name, self.by_name)) is None:
                _check_name(_tidy(name))
                if len(self.by_name) >= MAX_PRESETS:
                    raise InputError(f"There are {MAX_PRESETS} presets already. Delete one first.")
            self._keep(self.by_name | {known or _tidy(name): Preset.of(setting)})

    def delete(self, name: str) -> None:
        with self._writing:
            name = _find(name, self.by_name)
            self._keep({key: preset for key, preset in self.by_name.items() if key != name})

    def _share(self, preset: Preset) -> float | None:
        """A share that was saved on another board stays in the file, but has no use here."""
        return preset.white_share if self._has_white_share else None

    def _keep(self, presets: dict[str, Preset]) -> None:
        if not self.file.save(SavedPresets(presets=tuple(presets.items()))):
            raise InputError(f"{self.file.unsaved}. The presets are unchanged.")
        self.by_name = presets


def match_name(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that reads the same, however its accents were typed."""
    return next((each for each in names if _tidy(each) == _tidy(name)), None)


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip(" ")


def _find(name: str, names: Collection[str]) -> str:
    if (known := match_name(name, names)) is None:
        listed = ", ".join(names) or "none yet"
        raise InputError(f"There is no preset {name[:50]!r}. The presets are: {listed}.")
    return known


def _check_name(name: str) -> None:
    letters = [each for each in name if not unicodedata.category(each).startswith(("M", "Cf"))]
    if len(letters) > _MAX_LETTERS or len(name) > _MAX_CODE_POINTS:
        cure = f"Use at most {_MAX_LETTERS} characters"
    elif printable(name) != name or {"<", ">"} & set(name):
        cure = "Leave out <, > and control characters"
    elif all(each == "." or each.isspace() for each in letters):  # A URL cannot end in . or ..
        cure = "Use more than dots and spaces"
    else:
        return
    raise InputError(f"A preset cannot be called {name[:50]!r}. {cure}.")

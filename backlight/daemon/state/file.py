"""A file of the state folder. One that cannot be read is reported, and never overwritten."""

import contextlib
import itertools
import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import msgspec

from backlight.storage import write_atomically
from boards.errors import InputError
from boards.reading.text import read_text
from boards.reading.validation import validate

T = TypeVar("T")

_RETRY_S = 1.0


class KeptFile:
    """With no path, nothing is read or written."""

    def __init__(self, path: Path | None, now_s: Callable[[], float] = time.monotonic) -> None:
        self._path, self._now_s = path, now_s
        self.damage: str | None = None
        """Why the file could not be read, and where it has been kept."""
        self.unsaved: str | None = None
        """Why the last save failed."""
        self._in_the_way, self._tried_s = False, 0.0

    def load(self, read: Callable[[Path], T]) -> T | None:
        """None if there is no file, or if `read` refuses it."""
        if self._path is None or not os.path.lexists(self._path):
            return None
        try:
            return read(self._path)
        except InputError as error:
            self.damage, self._in_the_way = str(error), True
        with contextlib.suppress(OSError):  # Each save tries again, before it writes.
            self._set_aside(self._path)
        return None

    def save(self, content: msgspec.Struct | bytes, append: bool = False) -> bool:
        """Say whether it was done. If it was not, `unsaved` says why."""
        if not isinstance(content, bytes):
            content = msgspec.json.format(msgspec.json.encode(content)) + b"\n"
        try:
            if self._path:
                self._write(self._path, content, append)
        except OSError as error:
            self.unsaved, self._tried_s = f"{self._path}: {error.strerror}", self._now_s()
            return False
        self.unsaved = None
        return True

    def retry_due(self) -> bool:
        return self.unsaved is not None and self._now_s() - self._tried_s >= _RETRY_S

    def _write(self, path: Path, content: bytes, append: bool) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        if self._in_the_way and os.path.lexists(path):
            self._set_aside(path)
        self._in_the_way = False
        if append:
            with path.open("r+b") as file:  # If it has been deleted, this fails.
                file.seek(0, os.SEEK_END)
                file.write(content)
        else:
            write_atomically(path, content)

    def _set_aside(self, path: Path) -> None:
        names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        self.damage, self._in_the_way = f"{self.damage} It is kept as {kept.name}.", False


def read_file(path: Path, kind: type[T], version: int, max_bytes: int = 65_536) -> T:
    return parse(read_text(path, max_bytes), kind, version, path)


def parse(text: str, kind: type[T], version: int, path: Path) -> T:
    try:
        return validate(json.loads(text), kind, version, path)
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not valid JSON.") from None

"""Writes the C project into a folder, and leaves alone whatever its user has edited there."""

import hashlib
import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template
from typing import Any

from backlight.export.tables import FRACTION_BITS, Figures
from backlight.storage import write_atomically
from boards.errors import InputError
from boards.reading.text import read_text
from controller.config import Table

TABLES = "tables.h"
_PROJECT = Path(__file__).with_name("project")
_RECORD, _RECORD_VERSION, _RECORD_MAX_BYTES = ".exported.json", 1, 100_000
"""It holds a checksum of each file as it was exported, by which an edit shows."""
_LIMIT = 2**29
_SHORT_LIST, _LINE = 40, 96


def header_of(figures: Figures, remarks: Mapping[str, str]) -> str:
    """`remarks` go into a comment, so they lose every character that could end one."""
    fields: dict[str, str] = defaultdict(lambda: "/* This board has none. */")
    for name, text in remarks.items():
        fields[name] = re.sub(r"[^\w ,.:()+-]", "_", text, flags=re.ASCII)
    for name, value in figures.items():
        fields[name] = f"{value:.5g}" if name.endswith("cd_m2") else _definition(name, value)
    return Template((_PROJECT / f"{TABLES}.in").read_text("utf-8")).substitute(fields)


def _definition(name: str, value: Any) -> str:
    """A figure as it stands in the header, laid out and with its value in a comment."""
    if isinstance(value, Table):
        first, step, rows = value.first, value.step, value.rows
        lines = [
            f".first = {_definition(name, first)}, .step = {_definition(name, step)},",
            f".rows = {len(rows)}, .columns = {len(rows[0])}, .values = (const fixed[]){{",
            *(f"/* {first + step * n:5.4g} */ {_items(name, row)}," for n, row in enumerate(rows)),
        ]
        return "{\n    " + "\n    ".join(lines) + "\n}}"
    if isinstance(value, list) and len(items := _items(name, value)) > _SHORT_LIST:
        return "{\n    " + "\n    ".join(textwrap.wrap(items, _LINE)) + ",\n}"
    if isinstance(value, float):
        return f"({_literal(name, value)}) /* {value:.4g} */"
    return _literal(name, value)


def _items(name: str, values: Iterable[Any]) -> str:
    return ", ".join(_literal(name, value) for value in values)


def _literal(name: str, value: Any) -> str:
    if isinstance(value, list):
        return f"{{{_items(name, value)}}}"
    scale = 2**FRACTION_BITS if isinstance(value, float) else 1
    if not abs(value) * scale < _LIMIT:
        raise InputError(
            f"This unit cannot be exported: its {name} holds {value:.4g}, and the C firmware's "
            f"numbers end at {_LIMIT / scale:.4g}. Check the board file and the calibration."
        )
    return f"0x{value:02X}" if name.endswith(("address", "greeting")) else str(round(value * scale))


def write_project(folder: Path, header: str, tables_only: bool) -> list[str]:
    """Return the names of the files that were left as their user has them."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is not a folder. Give a folder's name.")
    if tables_only and not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Leave out --tables-only to make it.")
    files = {} if tables_only else _sources()
    files[TABLES], record, kept = header.encode(), _read_record(folder / _RECORD), []
    for name, data in files.items():
        path = folder / name
        if path.exists() and _checksum(path.read_bytes()) not in (
            record.get(name),
            _checksum(data),
        ):
            kept.append(name)
    if TABLES in kept:
        raise InputError(
            f"{folder / TABLES}: it is not as it was exported, so nothing was written. Move it "
            "aside to get a new one, or export to another folder."
        )
    for name, data in files.items():
        if name not in kept:
            path, record[name] = folder / name, _checksum(data)
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists() or _checksum(path.read_bytes()) != record[name]:
                write_atomically(path, data)  # Only if it differs, so that `make` has less to do.
    document = {"version": _RECORD_VERSION, "sha256": record}
    write_atomically(folder / _RECORD, json.dumps(document, indent=1).encode())
    return kept


def _sources() -> dict[str, bytes]:
    paths = sorted(path for path in _PROJECT.rglob("*") if path.is_file() and path.suffix != ".in")
    return {path.relative_to(_PROJECT).as_posix(): path.read_bytes() for path in paths}


def _checksum(data: bytes) -> str:
    """A checkout that changes the line ends has made no edit."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _read_record(path: Path) -> dict[str, str]:
    """Without a sound record, any file that differs counts as edited."""
    try:
        document = json.loads(read_text(path, _RECORD_MAX_BYTES))
        return dict(document["sha256"]) if document["version"] == _RECORD_VERSION else {}
    except (ValueError, LookupError, TypeError, RecursionError):
        return {}

"""Writes the C project into a folder, and leaves alone whatever its user has edited there."""

import hashlib
import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from string import Template

from backlight.export.tables import FRACTION_BITS, Figures
from backlight.storage import write_atomically
from boards.errors import InputError
from boards.reading.text import read_text
from controller.config import Table

TABLES = "tables.h"
_PROJECT = Path(__file__).with_name("project")
_RECORD, _RECORD_VERSION, _RECORD_MAX_BYTES = ".exported.json", 1, 100_000
"""It holds a checksum of each file as it was exported, by which an edit shows."""
_FIXED_LIMIT = 512
_UNIT = "luminance_unit_cd_m2"


def header_of(figures: Figures, remarks: Mapping[str, str]) -> str:
    """`remarks` go into a comment, so they lose every character that could end one."""
    fields: dict[str, str] = defaultdict(lambda: "/* This board has none. */")
    fields |= {
        name: re.sub(r"[^\w ,.:()+-]", "_", text, flags=re.A) for name, text in remarks.items()
    }
    fields |= {name: _in_c(name, value) for name, value in figures.items() if name != _UNIT}
    fields[_UNIT] = f"{figures[_UNIT]:.5g}"
    return Template((_PROJECT / f"{TABLES}.in").read_text("utf-8")).substitute(fields)


def _in_c(name: str, value: object, top: bool = True) -> str:
    match value:
        case Table(first, step, rows):
            head = f".first = {_in_c(name, first)}, .step = {_in_c(name, step)}"
            lines = [
                f"    /* {first + step * index:5.4g} */ {_in_c(name, list(row), False)[1:-1]},\n"
                for index, row in enumerate(rows)
            ]
            head += f", .rows = {len(rows)}, .columns = {len(rows[0])}"
            return f"{{\n    {head},\n    .values = (const fixed[]){{\n{''.join(lines)}}}}}"
        case list():
            items = ", ".join(_in_c(name, each, False) for each in value)
            if top and len(items) > 40:
                items = "\n    " + "\n    ".join(textwrap.wrap(items, 96)) + ",\n"
            return f"{{{items}}}"
        case float():
            if not abs(value) < _FIXED_LIMIT:
                raise InputError(
                    f"This board cannot be exported: its {name} holds {value:.4g}, and the C "
                    f"firmware's numbers end at {_FIXED_LIMIT}. Check the board file's figures."
                )
            number = round(value * 2**FRACTION_BITS)
            return f"({number}) /* {value:.4g} */" if top else str(number)
        case int():
            return f"0x{value:02X}" if name.endswith(("address", "greeting")) else str(int(value))
    raise TypeError(f"{name} is {value!r}")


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

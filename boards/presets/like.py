"""A board file that is `like` a shipped board, and says only what differs."""

import re
from collections.abc import MutableMapping
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct

from boards.errors import InputError
from boards.reading.text import read_text
from boards.reading.validation import MAX_BYTES, parse_toml, problems_in, shipped_names

SHIPPED = Path(__file__).parents[1] / "shipped"
_OPENING_COMMENT = re.compile(r"(?:#.*\n|\s*\n)*")

Table = MutableMapping[str, Any]


class Likeness(Struct, kw_only=True):
    like: str | None = None
    without: Annotated[tuple[str, ...], Meta(max_length=100)] = ()


def inherited(document: dict[str, Any]) -> dict[str, Any]:
    """The document laid over the board that it is like, if it names one."""
    own = {key: document[key] for key in Likeness.__struct_fields__ if key in document}
    if not own:
        return document
    if problems := problems_in(own, Likeness, ""):
        raise InputError("\n".join(problems))
    if own.get("like") not in (names := shipped_names(SHIPPED)):
        raise InputError(f"like must name a shipped board, one of: {', '.join(names)}.")
    base = inherited(parse_toml(SHIPPED / f"{own['like']}.toml"))
    _lay_over(base, document)
    return base


def whole_text(path: Path) -> str:
    """A valid board file's text, with all that it inherits written out and its comments kept."""
    text = read_text(path, MAX_BYTES)
    if "like" not in parse_toml(path):
        return text
    import tomlkit  # It keeps comments, but is too slow to read every board with.

    comment, own = _opening_comment(text)
    document = tomlkit.parse(own)
    base = tomlkit.parse(_opening_comment(whole_text(SHIPPED / f"{document['like']}.toml"))[1])
    _lay_over(base, document)
    return comment + tomlkit.dumps(base)


def _opening_comment(text: str) -> tuple[str, str]:
    rest = _OPENING_COMMENT.sub("", text, count=1)
    return text.removesuffix(rest), rest


def _lay_over(base: Table, document: Table) -> None:
    for key in document.get("without", ()):
        *names, last = key.split(".")
        table: Any = base
        try:
            for name in names:
                table = table[name]
            del table[last]
        except (KeyError, TypeError):
            raise InputError(
                f"without names {key[:80]!r}, which {document['like']} does not have. Take it out."
            ) from None
    _merge(base, {k: v for k, v in document.items() if k not in Likeness.__struct_fields__})


def _merge(base: Table, own: Table) -> None:
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            _merge(base[key], value)
        else:
            base[key] = value

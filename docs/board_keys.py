"""Rewrites the table that ends boards.md from the schema: `python docs/board_keys.py`.

The meanings are written in that page and are kept. Every other column is generated.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import msgspec
from msgspec import inspect

from boards.chips.switches import Pca9685Settings
from boards.presets.expand import Leds, Mounted, Shorthand
from boards.presets.like import Likeness
from boards.schema import Board
from controller import Tuning

PAGE = Path(__file__).with_name("boards.md")
_HEADING = "| Key | Unit | Values | Default | Meaning |\n|---|---|---|---|---|\n"
# These tables are expanded, or read by a driver, before the schema sees them.
_ALSO = {"": Likeness, "groups.NAME.": Shorthand, "thermal.": Mounted}
_UNITS = {
    **{"cd_m2_per_lm": "cd/m² per lm", "lux_per_cd_m2": "lux per cd/m²", "cd_m2": "cd/m²"},
    **{"mv_per_k": "mV/K", "pct_per_k": "%/K", "nm_per_k": "nm/K", "nm_per_decade": "nm"},
    **{"k_per_w": "K/W", "j_per_k": "J/K", "v_per_ma": "V/mA", "per_s": "1/s", "ohm": "Ω"},
    **{"ma": "mA", "mw": "mW", "nm": "nm", "hz": "Hz", "deg": "°", "lumens": "lm"},
    **{"candelas": "cd", "c": "°C", "k": "K", "s": "s", "v": "V", "w": "W"},
}


def _known(kind: inspect.Type) -> list[inspect.Type]:
    kinds = kind.types if isinstance(kind, inspect.UnionType) else [kind]
    return [each for each in kinds if not isinstance(each, inspect.NoneType)]


def _fields(table: inspect.StructType, prefix: str) -> Iterator[tuple[str, inspect.Field]]:
    also = inspect.type_info(_ALSO[prefix]).fields if prefix in _ALSO else ()
    for field in {each.name: each for each in (*also, *table.fields)}.values():
        key, kind = prefix + field.name, _known(field.type)[0]
        if key == "driver":
            kind = inspect.type_info(Pca9685Settings)  # It has every key of the other drivers.
        if key == "groups":
            yield from _fields(inspect.type_info(Leds), "leds.")
        if isinstance(kind, inspect.DictType):
            key, kind = f"{key}.NAME", kind.value_type
        if isinstance(kind, inspect.StructType):
            yield from _fields(kind, f"{key}.")
        else:
            yield key, field


def _values(key: str, kind: inspect.Type) -> str:
    if isinstance(kind, inspect.LiteralType):
        return ", ".join(f"`{value}`" for value in kind.values)
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        low = kind.gt if kind.ge is None else kind.ge
        form = "#04x" if key.endswith("address") else ",.10g"
        above = "over " * (kind.ge is None)
        return "a number" if low is None else f"{above}{low:{form}} to {kind.le:{form}}"
    return {inspect.BoolType: "`true`, `false`", inspect.StrType: "text"}.get(type(kind), "a list")


def _default(key: str, field: inspect.Field) -> str:
    tuned = key.startswith("control.tuning.")
    value = getattr(Tuning(), field.name) if tuned else field.default
    if field.required or value in (None, ()):
        return "required" * field.required
    return (
        f"`{value:#x}`" if key.endswith("address") else f"`{msgspec.json.encode(value).decode()}`"
    )


def rewritten(page: str) -> str:
    prose, _, old = page.partition(_HEADING)
    meanings, rows = dict(re.findall(r"^\| `(\S+)` \|.*\| (.*) \|$", old, re.M)), []
    for key, field in _fields(inspect.type_info(Board), ""):
        unit = next((u for end, u in _UNITS.items() if f"_{field.name}".endswith(f"_{end}")), "")
        values = " or ".join(_values(key, kind) for kind in _known(field.type))
        cells = f"`{key}`", unit, values, _default(key, field), meanings.get(key, "")
        rows.append(f"| {' | '.join(cells)} |\n")
    return prose + _HEADING + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text("utf-8")), "utf-8")

"""Editing TOML files as a user would, key by key."""

import json
import tomllib

from hypothesis import strategies as st
from msgspec import inspect as types

from boards.load import SHIPPED
from boards.presets.like import whole_text

GONE = object()
ODD_VALUES = [GONE, 0, -1, 0.5, 1e300, 10**30, float("nan"), "", "x\0", True, [], [1, 2], {}]


def shipped(name):
    return tomllib.loads(whole_text(SHIPPED / f"{name}.toml"))


def edited(path, document, edits):
    """Write the document with each dotted key set to its value, or removed for `GONE`."""
    for key, value in edits.items():
        *parents, last = key.split(".")
        table = document
        for parent in parents:
            table = table.setdefault(parent, {}) if isinstance(table, dict) else {}
        if isinstance(table, dict):
            table.pop(last, None) if value is GONE else table.update({last: value})
    lines = [f"{json.dumps(key)} = {_inline(value)}\n" for key, value in document.items()]
    path.write_text("".join(lines), "utf-8")
    return path


def edits_of(document, schema):
    """A few keys, each at one end of what the schema allows, or set to nonsense."""
    keys = dict(_keys(document, types.type_info(schema), ""))
    edges = [(key, value) for key, kind in keys.items() for value in _edges(kind)]
    odd = st.tuples(st.sampled_from(list(keys)), st.sampled_from(ODD_VALUES).map(_fresh))
    edge = st.sampled_from(edges)
    return st.lists(edge, min_size=1, max_size=3).map(dict) | st.lists(odd, max_size=1).map(dict)


def _fresh(value):
    return type(value)(value) if isinstance(value, list | dict) else value


def _inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def _options(kind):
    return kind.types if isinstance(kind, types.UnionType) else [kind]


def _keys(value, kind, prefix):
    for option in _options(kind) if isinstance(value, dict) else ():
        inner = {field.name: field.type for field in getattr(option, "fields", ())}
        if isinstance(option, types.DictType):
            inner = dict.fromkeys(value, option.value_type)
        for name, inner_kind in inner.items():
            yield prefix + name, inner_kind
            yield from _keys(value.get(name), inner_kind, f"{prefix}{name}.")


def _edges(kind):
    for option in _options(kind):
        match option:
            case types.IntType() | types.FloatType():
                yield from (-1e17, 1e17) if option.ge is None else (option.ge, option.le)
            case types.LiteralType():
                yield from option.values
            case types.BoolType():
                yield from (True, False)
            case types.TupleType():
                lows, highs = map(list, zip(*map(_edges, option.item_types)))
                yield from (lows, highs, [lows[0], *highs[1:]])
            case types.NoneType():
                yield GONE

"""Fills a short board file out to a whole one. A key that the file gives is never replaced."""

import math
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from boards.chips import pico
from boards.errors import InputError
from boards.parts import SENSORS
from boards.presets import leds
from boards.presets.like import inherited
from boards.reading.validation import problems_in
from boards.schema import Kelvin, Volts
from boards.sensors import datasheet_of

Table = dict[str, Any]
PartName = Literal["5050-strip", "5mm", "1w", "3w"]
Colours = Literal["rgb", "rgbw", "rgb+cct", "tunable-white", "white"]
Mounting = Literal["free-air", "aluminium-channel", "heat-sink", "breadboard"]

GROUPS = {
    "rgb": ("red", "green", "blue"),
    "rgbw": ("red", "green", "blue", "white"),
    "rgb+cct": ("red", "green", "blue", "warm", "cool"),
    "tunable-white": ("warm", "cool"),
    "white": ("white",),
}
_MOUNTINGS = {
    "free-air": (35.0, 90.0),
    "aluminium-channel": (25.0, 200.0),
    "heat-sink": (30.0, 250.0),
    "breadboard": (20.0, 120.0),
}
"""The rise in kelvin at full power, and the time constant in seconds. Assumed."""
SWITCHED = ("pca9685", "pwm", "pico")
"""The drivers that switch a whole group with one MOSFET."""
_FULL_CD_M2 = 600.0
_FULL_LUX = {True: 9000.0, False: 3000.0}
"""The light that is assumed at an XYZ sensor and at any other, with every group at full duty."""
_WHITE_SHARE = 0.4
"""What `rgbw` means in a file of version 1 or 2. From version 3 the mixer chooses the share."""
_NTC = {
    "adc_inputs": [0],
    "excitation_input": 1,
    "series_ohm": 10_000,
    "steinhart_hart": [8.711849e-4, 2.542367e-4, 1.811949e-7],
}


class Leds(Struct, kw_only=True):
    """`[leds]` makes one group for each colour, and wires them to the driver."""

    part: PartName
    colours: Colours = "rgb"
    count: Annotated[int, Meta(ge=1, le=10_000)]
    """Of each colour."""


class Shorthand(Struct, kw_only=True):
    """The keys of a group that stand for others."""

    part: PartName | None = None
    colour: Literal["red", "green", "blue", "white", "warm", "cool"] | None = None
    lumens: Annotated[float, Meta(ge=0.001, le=20_000)] | None = None
    candelas: Annotated[float, Meta(ge=0.001, le=20_000)] | None = None
    beam_deg: Annotated[float, Meta(ge=5, le=170)] | None = None
    dominant_nm: Annotated[float, Meta(ge=430, le=650)] | None = None
    cct_k: Kelvin | None = None


class Mounted(Struct, kw_only=True):
    mounting: Mounting | None = None


class Powered(Struct, kw_only=True):
    voltage_v: Volts


def expand(document: Table) -> Table:
    """A table of the wrong type is left for validation to name."""
    document = inherited(document)
    tables = ("leds", "groups", "supply", "thermal", "panel", "sensors", "control", "ntc", "driver")
    if not all(isinstance(document.get(key, {}), dict) for key in tables):
        return document
    board = dict(document)
    groups = board.get("groups", {})
    if not all(
        isinstance(each, dict) for each in (*groups.values(), *board.get("sensors", {}).values())
    ):
        return document
    _fill_in_a_pico(board)
    if "leds" in board:
        groups = _groups_of_leds(board, groups)
        del board["leds"]
    if groups:
        board["groups"] = {name: _expand_group(name, keys) for name, keys in groups.items()}
    if (
        "leds" in document
        or "mounting" in board.get("thermal", {})
        or any("part" in keys for keys in groups.values())
    ):
        _fill_in_the_rest(board, groups)
    return board


def series_length(driver: str, volts: float) -> int:
    """How many LEDs are in series: three to 12 V on a strip, and on a sink as many as fit."""
    return max(int(volts / 4 if driver in SWITCHED else (volts - 0.7) / 3.4), 1)


def _read(table: Table, kind: type[Any], place: str, only_its_keys: bool = True) -> Any:
    own = {key: value for key, value in table.items() if key in kind.__struct_fields__}
    if problems := problems_in(own if only_its_keys else table, kind, place):
        raise InputError("\n".join(problems))
    return msgspec.convert(own, kind)


def _driver_of(board: Table) -> str:
    return str(board.get("driver", {}).get("chip", "tlc5940"))


def _groups_of_leds(board: Table, given: Table) -> Table:
    figures = _read(board["leds"], Leds, "leds", only_its_keys=False)
    volts, names = (
        _read(board.get("supply", {}), Powered, "supply").voltage_v,
        GROUPS[figures.colours],
    )
    switched, groups = _driver_of(board) in SWITCHED, {}
    series = min(series_length(_driver_of(board), volts), figures.count)
    strings = math.ceil(figures.count / series)
    fixed_share = figures.colours == "rgbw" and board.get("version", 1) in (1, 2)
    for index, name in enumerate(names):
        keys: Table = {"part": figures.part, "leds_per_output": series}
        keys |= {"outputs": 1, "strings": strings} if switched else {"outputs": strings}
        keys |= {"share": _WHITE_SHARE} if name == "white" and fixed_share else {}
        groups[name] = keys = keys | given.get(name, {})
        if not switched and isinstance(keys["outputs"], int) and keys["outputs"] <= 1024:
            channels = range(index, keys["outputs"] * len(names), len(names))
            keys.setdefault("channels", list(channels))
    return groups | {name: keys for name, keys in given.items() if name not in groups}


def _expand_group(name: str, given: Table) -> Table:
    place = f"groups.{name}"
    short, keys = _read(given, Shorthand, place), dict(given)
    if short.part:
        if (colour := short.colour or name) not in leds.COLOURS:
            raise InputError(f"{place}.colour is missing. Give one of {', '.join(leds.COLOURS)}.")
        keys = leds.named_part(short.part, colour) | {"preset": True} | keys
        if "lumens" not in given and isinstance(current_ma := keys["current_ma"], int | float):
            keys["lumens"] *= min(max(current_ma / leds.PACKAGES[short.part].current_ma, 0.01), 10)
        short = _read(keys, Shorthand, place)
    keys = {key: value for key, value in keys.items() if key not in Shorthand.__struct_fields__}
    try:
        if short.dominant_nm and "peak_nm" not in given:
            keys["peak_nm"] = leds.peak_of_dominant(keys, short.dominant_nm)
        if short.cct_k and "phosphors" not in given:
            keys = {"peak_nm": 450, "width_nm": 20, "cct_k": short.cct_k} | keys
            keys["phosphors"] = leds.phosphors_of_cct(keys, short.cct_k, place)
        lumens = short.lumens
        if short.candelas:
            lumens = leds.lumens_of_candelas(short.candelas, short.beam_deg or 120)
        if lumens and "radiant_mw" not in given:
            keys["radiant_mw"] = lumens / leds.lumens_per_mw(keys)
    except msgspec.ValidationError:
        pass  # The peak or the width is missing or wrong, which validation will say.
    return keys


def _fill_in_a_pico(board: Table) -> None:
    chain = board.get("tlc5940")
    timed = isinstance(chain, dict) and chain.get("timing") == "pico"
    if not (timed or _driver_of(board) == "pico"):
        return
    board.setdefault("pins", pico.pins_of(timed, "fan_k_per_w" in board.get("thermal", {})))
    if "ntc" in board:
        board["ntc"] = {"excitation_input": pico.RAIL_INPUT} | board["ntc"]
    if isinstance(chain, dict) and timed:
        keys: Table = {"latch": "one-shot", "heartbeat": True, "blank_hz": 1526} | chain
        sound = isinstance(keys["blank_hz"], int | float) and 1 < keys["blank_hz"] < 1e9
        divider = pico.divider_for(keys["blank_hz"]) if sound else 1
        board["tlc5940"] = keys | {"gsclk_hz": pico.FASTEST_GSCLK_HZ / divider}


def _fill_in_the_rest(board: Table, given: Table) -> None:
    """`given` holds the groups as they were before their parts were expanded."""
    volts = _read(board.get("supply", {}), Powered, "supply").voltage_v
    thermal = dict(board.get("thermal", {}))
    rise_k, lag_s = _MOUNTINGS[_read(thermal, Mounted, "thermal").mounting or "free-air"]
    on_breadboard = thermal.pop("mounting", None) == "breadboard"
    power_w, lumens = _totals(board.get("groups", {}), volts)

    k_per_w = min(max(rise_k / power_w, 0.01), 900)
    physics = {
        "board_k_per_w": k_per_w / 10,
        "still_k_per_w": k_per_w,
        "sink_j_per_k": max(lag_s / k_per_w, 1),
    }
    limits = {"board_max_c": 90, "junction_max_c": 110, "ambient_max_c": 40}
    board["thermal"] = physics | limits | {"preset": "still_k_per_w" not in thermal} | thermal
    board["supply"] = {"min_v": 0.9 * volts, "max_v": 1.1 * volts, "max_w": 1.01 * power_w} | board[
        "supply"
    ]
    panel = {"cd_m2_per_lm": min(max(_FULL_CD_M2 / lumens, 0.001), 1000)} | board.get("panel", {})
    full_cd_m2 = (
        lumens * panel["cd_m2_per_lm"]
        if isinstance(panel["cd_m2_per_lm"], int | float)
        else _FULL_CD_M2
    )
    if "rated_cd_m2" not in panel:
        panel |= {"rated_cd_m2": max(round(full_cd_m2 / 3), 1), "rated_by_calibration": True}
    parts = [keys.get("part") for keys in given.values()]
    panel.setdefault("optics", "bare" if "5050-strip" in parts or on_breadboard else "lcd")
    board["panel"] = {"white": "D65" if len(board.get("groups", ())) > 2 else "4000K"} | panel
    board.setdefault("pins", {})
    if "ntc" in board:
        curve = {
            key: _NTC[key] for key in _NTC if key != "steinhart_hart" or "table" not in board["ntc"]
        }
        board["ntc"] = curve | board["ntc"]
    board["sensors"] = {
        name: _sensor(keys, board.get("groups", {}), full_cd_m2)
        for name, keys in board.get("sensors", {}).items()
    }
    if _driver_of(board) not in ("pca9685", "pico") and _shares_one_phase(board):
        board["control"] = {"pulses": "aligned"} | board.get("control", {})


def _shares_one_phase(board: Table) -> bool:
    """Only a PCA9685, or TLC5940s with a chip and a BLANK for each group, can stagger."""
    chain = board.get("tlc5940")
    mapped = any("channels" in keys for keys in board.get("groups", {}).values())
    return mapped or not isinstance(chain, dict) or chain.get("timing") == "pi-pwm"


def _totals(groups: Table, volts: float) -> tuple[float, float]:
    """The watts and the lumens of all groups; 1 of each if a key is missing or wrong."""
    power_w = lumens = 0.0
    try:
        for keys in groups.values():
            strings = float(keys["outputs"]) * float(keys.get("strings", 1))
            power_w += strings * volts * float(keys["current_ma"]) / 1000
            lumens += (
                strings * keys["leds_per_output"] * keys["radiant_mw"] * leds.lumens_per_mw(keys)
            )
    except (KeyError, TypeError, ValueError, OverflowError, msgspec.ValidationError):
        return 1.0, 1.0
    return (power_w, lumens) if 0 < power_w < 1e9 and 0 < lumens < 1e12 else (1.0, 1.0)


def _sensor(given: Table, groups: Table, full_cd_m2: float) -> Table:
    if given.get("chip") not in list(SENSORS) or not 0 < full_cd_m2 < math.inf:
        return given
    datasheet = datasheet_of(given["chip"])
    keys: Table = {
        "address": datasheet.addresses[0],
        "lux_per_cd_m2": _FULL_LUX[datasheet.sees_xyz] / full_cd_m2,
    }
    if any("share" in each for each in groups.values()) and "groups" not in given:
        keys |= {
            "groups": [name for name, each in groups.items() if "share" not in each],
            "baffled": False,
        }
    return keys | given

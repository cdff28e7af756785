"""The light in the words of Home Assistant's MQTT JSON schema."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from importlib.metadata import version
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from backlight.daemon.gamut import Gamut
from backlight.daemon.setting import Setting, checked
from backlight.daemon.snapshot import Snapshot
from boards.errors import InputError
from boards.schema import Board
from boards.white import MAX_KELVIN, MIN_KELVIN, cct_duv
from controller.values import MAX_FADE_S

_FULL = 255
_COOLEST_K = 12_000
"""Home Assistant's slider is linear in kelvin, so a longer one would crowd the useful whites."""
_NO_PRESET = "off"
"""Home Assistant's own word for no effect."""
_SENSORS = {
    "temperature": {"device_class": "temperature", "unit_of_measurement": "°C"},
    "power": {"device_class": "power", "unit_of_measurement": "W"},
    "luminance": {"name": "Luminance", "unit_of_measurement": "cd/m²"},
    "uncertainty": {"name": "Colour uncertainty", "entity_category": "diagnostic"},
}


class _Colour(Struct):
    x: float
    y: float


class _Order(Struct):
    state: Literal["ON", "OFF"] | None = None
    brightness: Annotated[int, Meta(ge=0, le=_FULL)] | None = None
    color: _Colour | None = None
    color_temp: Annotated[float, Meta(ge=MIN_KELVIN, le=MAX_KELVIN)] | None = None
    """In kelvin, because of the flag `color_temp_kelvin`. The key keeps its old name."""
    effect: str | None = None
    auto: bool | None = None
    auto_shift: float | None = None
    """This and `auto` are ours, for the switch and the button."""
    transition: Annotated[float, Meta(ge=0, le=MAX_FADE_S)] = 0.0


def discovery(
    board: Board, gamut: Gamut, name: str, base: str, presets: Sequence[str] = ()
) -> dict[str, dict[str, Any] | None]:
    """Each entity's configuration, by the topic where Home Assistant looks for it.

    An entity that this board lacks has None, since an earlier board may have left it retained.
    """
    identity = f"backlight_{name}"
    effects = [preset for preset in presets if preset != _NO_PRESET]
    modes = ["color_temp"] * bool(gamut.kelvins) + ["xy"] * gamut.has_colours
    shared = {
        "availability_topic": f"{base}/availability",
        "device": {"identifiers": [identity], "name": f"Backlight {name}", "model": board.name},
        "origin": {"name": "backlight-controller", "sw_version": version("backlight-controller")},
    }
    light = {
        "name": None,
        "unique_id": identity,
        "schema": "json",
        "command_topic": f"{base}/set",
        "state_topic": f"{base}/state",
        "brightness": True,
        "brightness_scale": _FULL,
        "supported_color_modes": modes or ["brightness"],
        "color_temp_kelvin": True,
        "flash": False,
        "effect": bool(effects),
        "effect_list": effects,
        "transition": True,
    }
    if gamut.kelvins:
        light |= {"min_kelvin": gamut.kelvins[0], "max_kelvin": min(gamut.kelvins[1], _COOLEST_K)}
    problem = {
        "unique_id": f"{identity}_problem",
        "state_topic": f"{base}/problem",
        "device_class": "problem",
        "entity_category": "diagnostic",
    }

    def sensor(key: str, **own: str) -> dict[str, str]:
        template = f"{{{{ value_json.{key} }}}}"
        reading = {"state_topic": f"{base}/readings", "value_template": template}
        return {**reading, **own, "state_class": "measurement"}

    for_a_room_sensor = {
        f"switch/{identity}_auto": {
            "name": "Automatic brightness",
            "command_topic": f"{base}/set",
            "state_topic": f"{base}/auto",
            **{"payload_on": '{"auto":true}', "payload_off": '{"auto":false}'},
            **{"state_on": "ON", "state_off": "OFF"},
        },
        f"sensor/{identity}_auto_shift": sensor(
            "auto_shift", name="Automatic brightness shift", entity_category="diagnostic"
        ),
        f"button/{identity}_auto_reset": {
            "name": "Reset automatic brightness",
            "command_topic": f"{base}/set",
            "payload_press": '{"auto_shift":1}',
            "entity_category": "config",
        },
    }
    entities: dict[str, dict[str, Any] | None] = {
        f"light/{identity}": light,
        f"binary_sensor/{identity}": problem,
        **{f"sensor/{identity}_{key}": sensor(key, **own) for key, own in _SENSORS.items()},
        f"sensor/{identity}_fault": {"name": "Fault", "state_topic": f"{base}/fault"},
        **(for_a_room_sensor if board.ambient else dict.fromkeys(for_a_room_sensor)),
    }
    return {
        f"homeassistant/{topic}/config": (
            entity and shared | {"unique_id": topic.partition("/")[2]} | entity
        )
        for topic, entity in entities.items()
    }


def readings_of(status: Snapshot) -> dict[str, float | None]:
    """While the loop stands still they are None, which Home Assistant shows as unknown."""
    readings: dict[str, float | None] = {
        "temperature": round(status.board_c, 1),
        "power": round(status.power_w, 2),
        "luminance": float(f"{status.luminance:.3g}"),
        "uncertainty": status.uncertainty_uv and round(status.uncertainty_uv, 4),
        "auto_shift": float(f"{status.auto_shift:.3g}"),
    }
    return dict.fromkeys(readings) if status.stale else readings


def _luminance(lightness: float) -> float:
    """From CIE 1976 L*, with both from 0 to 1."""
    return ((lightness + 0.16) / 1.16) ** 3 if lightness > 0.08 else lightness * 27 / 243.89


def _brightnesses(lowest: float, perceptual: bool) -> list[float]:
    """The brightness of each step from 1, which is the board's `lowest` once that is known.

    Steps that would be near or below that are spread out above it, so that each does something.
    """
    steps = [step / _FULL for step in range(1, _FULL + 1)]
    steps = [min(_luminance(step), 1.0) for step in steps] if perceptual else steps
    if not 0 < lowest < 1:
        return steps
    knee = min(max(bisect_left(steps, 2 * lowest), 1), _FULL - 1)
    return [lowest + (steps[knee] - lowest) * step / knee for step in range(knee)] + steps[knee:]


def state_of(status: Snapshot, gamut: Gamut, perceptual: bool = False) -> dict[str, Any]:
    # Home Assistant ignores a brightness of 0, and would go on showing the last one.
    errors = [
        abs(each - status.brightness) for each in _brightnesses(status.lowest_level, perceptual)
    ]
    lit = status.on and status.brightness > 0
    state = {"state": "ON" if lit else "OFF", "brightness": 1 + errors.index(min(errors))}
    if status.presets:
        state["effect"] = status.preset or _NO_PRESET
    white, kelvin = status.nearest_white or status.white, status.white_k
    if gamut.kelvins and not gamut.has_colours:
        kelvin = kelvin or (cct_duv(white) or gamut.kelvins)[0]
        kelvin = min(max(kelvin, gamut.kelvins[0]), gamut.kelvins[1])
    if gamut.kelvins and kelvin and not (gamut.has_colours and status.nearest_white):
        return state | {"color_mode": "color_temp", "color_temp": round(kelvin)}
    if gamut.has_colours:
        return state | {
            "color_mode": "xy",
            "color": {"x": round(white[0], 4), "y": round(white[1], 4)},
        }
    return state | {"color_mode": "brightness"}


def change_of(
    message: object,
    setting: Setting,
    perceptual: bool = False,
    lowest: float = 0.0,
    presets: Collection[str] = (),
) -> dict[str, Any]:
    """The change that a message on the command topic asks of the present `setting`."""
    order = checked(message, _Order)
    effect = order.effect or _NO_PRESET  # Scenes also have "None", from other lights or by hand.
    if effect == _NO_PRESET or (effect.lower() in ("none", "off") and effect not in presets):
        order.effect = None
    change: dict[str, Any] = {"fade_s": order.transition, **_level_change(order, setting)}
    if order.brightness:
        change["brightness"] = _brightnesses(lowest, perceptual)[order.brightness - 1]
    ours = {"preset": order.effect, "auto": order.auto, "auto_shift": order.auto_shift}
    change |= {key: value for key, value in ours.items() if value is not None}
    if order.color is not None and order.color_temp is not None:
        raise InputError("Give color or color_temp, not both.")
    if order.color is not None:
        change["white"] = [order.color.x, order.color.y]
    if order.color_temp is not None:
        change["white"] = f"{order.color_temp:.0f}K"
    return change


def _level_change(order: _Order, setting: Setting) -> dict[str, Any]:
    if order.brightness == 0 and (order.state == "OFF" or setting.auto):
        return {"on": False}  # The brightness stays, so that switching on by any route lights.
    change: dict[str, Any] = {} if order.state is None else {"on": order.state == "ON"}
    if order.brightness is not None:
        return change | {"brightness": order.brightness / _FULL}
    if order.state == "ON" and setting.brightness == 0 and not order.effect:
        return change | {"brightness": setting.lit_brightness}
    if order.state == "ON" and setting.on and (order.color or order.color_temp):
        return {}  # Home Assistant sends ON with every colour, which must not end a fade of level.
    return change

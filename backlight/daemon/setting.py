"""The light that the user asks for, and the one place where a change to it is checked."""

import sys
from pathlib import Path
from typing import Annotated, Any, TypeVar

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import asdict, replace

from boards.driver import driver_of
from boards.errors import InputError
from boards.reading.validation import validate
from boards.schema import Board, Fraction
from boards.white import MAX_KELVIN, MIN_KELVIN, parse_white
from controller.setpoint.auto_brightness import MAX_SHIFT
from controller.values import MAX_FADE_S, Command, StrobeMode

T = TypeVar("T")

_FIRST_BRIGHTNESS = 0.5


class Setting(Struct, frozen=True, kw_only=True):
    on: bool = True
    brightness: Fraction
    white: tuple[Fraction, Fraction]
    white_k: Annotated[float, Meta(ge=MIN_KELVIN, le=MAX_KELVIN)] | None = None
    """The temperature that the white was given as, if it was."""
    white_share: Fraction | None = None
    auto: bool = False
    strobe: StrobeMode = "off"
    persistence: Fraction = 0.5
    strobe_delay_s: Fraction = 0.0
    lit_brightness: Annotated[float, Meta(gt=0, le=1)] = _FIRST_BRIGHTNESS
    """What the brightness was before it was last set to 0."""

    def command(self, fade_s: float) -> Command:
        return Command(
            brightness=self.brightness,
            white=self.white,
            on=self.on,
            fade_s=fade_s,
            white_share=self.white_share,
            auto=self.auto,
            strobe=self.strobe,
            persistence=self.persistence,
            strobe_delay_s=self.strobe_delay_s,
        )


class Change(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Whatever is left out stays as it is. `fade_s` is for this change alone."""

    on: bool | UnsetType = UNSET
    brightness: Fraction | UnsetType = UNSET
    white: str | tuple[float, float] | UnsetType = UNSET
    white_share: Fraction | UnsetType | None = UNSET
    auto: bool | UnsetType = UNSET
    auto_shift: Annotated[float, Meta(ge=1 / MAX_SHIFT, le=MAX_SHIFT)] | UnsetType = UNSET
    """What the automatic curve is multiplied by. 1 forgets what was learnt from the user."""
    strobe: StrobeMode | UnsetType = UNSET
    persistence: Fraction | UnsetType = UNSET
    strobe_delay_s: Fraction | UnsetType = UNSET
    preset: str | UnsetType = UNSET
    """Recalls a preset. The other keys then change it."""
    fade_s: Annotated[float, Meta(ge=0, le=MAX_FADE_S)] = 0.0

    def named(self) -> dict[str, Any]:
        """The fields of the setting that this change gives, with the white as x, y."""
        named = {key: value for key, value in asdict(self).items() if value is not UNSET}
        named = {key: value for key, value in named.items() if key in Setting.__struct_fields__}
        return named if self.white is UNSET else named | {"white": parse_white(self.white)}


def first_setting(board: Board) -> Setting:
    white = board.panel.white
    return Setting(brightness=_FIRST_BRIGHTNESS, white=parse_white(white), white_k=_kelvin(white))


def checked(document: object, kind: type[T]) -> T:
    """A request as its Struct, or an `InputError` that names the key, the cause and the cure."""
    if not isinstance(document, dict):
        raise InputError("A request must be a JSON object, in { and }.")
    try:
        return validate(document, kind, sys.maxsize, Path("request"))
    except InputError as error:
        raise InputError(str(error).removeprefix("request: ")) from None


def read_change(document: object) -> Change:
    """Check all that can be checked without knowing the board."""
    change = checked(document, Change)
    if change.white is not UNSET:
        parse_white(change.white)
    return change


def apply(change: Change, setting: Setting, board: Board) -> Setting:
    given = change.named()
    if change.white is not UNSET:
        given["white_k"] = _kelvin(change.white)
    if change.brightness == 0 and setting.brightness > 0:
        given["lit_brightness"] = setting.brightness
    setting = replace(setting, **given)
    for key, part in unsupported(setting, board).items():
        raise InputError(f"{key} needs {part}.")
    return setting


def unsupported(setting: Setting, board: Board) -> dict[str, str]:
    """The keys of the setting that this board cannot obey, each with what it would need."""
    needs = {}
    if setting.auto and board.ambient is None:
        needs["auto"] = "a sensor of the room's light. Add [ambient] to the board file"
    if setting.strobe != "off" and not driver_of(board).strobes:
        needs["strobe"] = "a board that can follow vsync, such as pico"
    if setting.white_share is not None and not has_white_share(board):
        needs["white_share"] = "white LEDs beside red, green and blue ones, which this board lacks"
    return needs


def has_white_share(board: Board) -> bool:
    """With three groups or fewer, the white that is set leaves the mix no choice."""
    groups = board.groups.values()
    return len(groups) > 3 and any(group.phosphors or group.share is not None for group in groups)


def read_fraction(text: str, place: str) -> float:
    """A fraction as a person types it: 0.4 or 40%."""
    number = text.strip().removesuffix("%")
    try:
        value = float(number.replace(",", ".")) / (100 if "%" in text else 1)
    except ValueError:
        value = -1.0
    if not 0 <= value <= 1:
        raise InputError(f"{place} is {text[:40]!r}, but must be from 0 to 1, or from 0% to 100%.")
    return value


def _kelvin(white: str | tuple[float, float]) -> float | None:
    text = white.strip().upper() if isinstance(white, str) else ""
    return float(text[:-1]) if text.endswith("K") else None

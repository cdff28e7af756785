"""The status that every route shows."""

import math
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace

from backlight.daemon.problems import Problem
from controller.config import Mode
from controller.safety.supervisor import Condition
from controller.status import GroupStatus
from controller.values import StrobeMode

T = TypeVar("T")


class Timing(Struct, kw_only=True):
    ticks: int = 0
    overruns: int = 0
    worst_late_s: float = 0.0
    real_time: bool = False


class Snapshot(Struct, frozen=True, kw_only=True):
    """The setting, and what the controller makes of it.

    A key that the first release lacked has a default, so that its daemon's status can be read.
    """

    board: str
    state: Condition
    stale: bool = False
    """The loop is standing still, so the figures are the last that it gave."""
    on: bool
    brightness: float
    """In automatic mode, the one that the room asks for."""
    white: tuple[float, float]
    white_k: float | None = None
    white_share: float | None = None
    auto: bool
    auto_shift: float = 1.0
    """What a brightness set by hand has multiplied the automatic curve by."""
    strobe: StrobeMode = "off"
    persistence: float = 0.5
    strobe_delay_s: float = 0.0
    mode: Mode
    level: float
    lowest_level: float = 0.0
    fade_left_s: float = 0.0
    flashing: bool = False
    luminance: float
    rated_luminance: float
    xy: tuple[float, float] | None = None
    cct_k: float | None = None
    duv: float | None = None
    uncertainty_uv: float | None = None
    nearest_white: tuple[float, float] | None = None
    """The colour that is shown in place of a white that the LEDs cannot make."""
    white_share_reached: float | None = None
    clipping: bool
    derating: bool
    in_gamut: bool
    board_c: float
    power_w: float
    fan: bool
    ambient_lux: float | None = None
    groups: tuple[GroupStatus, ...]
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    details: tuple[Problem, ...]
    loop: Timing
    presets: tuple[str, ...] = ()
    preset: str | None = None
    """The one that the setting matches."""


def finite(value: T) -> T:
    """The same with 0 for each infinity and NaN, which JSON would turn into null."""
    result: Any = value
    if isinstance(value, float) and not math.isfinite(value):
        result = 0.0
    elif isinstance(value, tuple):
        result = tuple(map(finite, value))
    elif isinstance(value, Struct):
        result = replace(value, **{key: finite(each) for key, each in asdict(value).items()})
    return result  # type: ignore[no-any-return]

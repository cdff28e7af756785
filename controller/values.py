"""What goes into a step and what comes out."""

from typing import Any, Literal, NamedTuple, get_args

from msgspec import Struct
from msgspec.structs import asdict

PHASE_STEPS = 4096
"""A phase is a whole number of these parts of the PWM period."""
LAST_PHASE = PHASE_STEPS - 5
"""By default no pulse starts later, which leaves a driver time to blank within the period."""

MAX_FADE_S = 86_400.0

StrobeMode = Literal["off", "blink", "sequential"]
_STROBE_MODES = get_args(StrobeMode)


class Command(Struct, frozen=True, kw_only=True):
    """The light that is asked for. Pass it at every step: only a change of it acts.

    A change takes `fade_s` from the step that first sees it. A change of `fade_s` alone gives
    the fades under way that much time to finish.
    """

    brightness: float
    """Linear, 0 to 1 of the rated luminance."""
    white: tuple[float, float]
    """CIE 1931 x, y."""
    on: bool = True
    fade_s: float = 0.0
    white_share: float | None = None
    """The share of the luminance that a white group gives; None for the board's own."""
    auto: bool = False
    """Follow the room's light. A change of `brightness` then shifts the curve."""
    level_fade_s: float | None = None
    """Replaces `fade_s` for the level. This field and the next two are kept by `updated`."""
    white_fade_s: float | None = None
    """Replaces `fade_s` for the white."""
    override_count: int = 0
    """How often the brightness has been set by hand in automatic mode, even to the same value."""
    strobe: StrobeMode = "off"
    """Follow the panel's vsync: flash all groups together in each frame, or one after another."""
    persistence: float = 0.5
    """The lit share of a frame, all colours together."""
    strobe_delay_s: float = 0.0
    """From vsync to the first light of a frame."""

    def __post_init__(self) -> None:
        try:
            x, y = self.white
            possible = x >= 0 and y >= 0.001 and x + y <= 1
        except (TypeError, ValueError):
            raise ValueError(
                f"white is {self.white!r}, but must be a CIE 1931 pair (x, y). "
                'For a name or a temperature, use boards.white.parse_white("6500K").'
            ) from None
        if not possible:
            raise ValueError(f"white is ({x}, {y}), but needs x ≥ 0, y ≥ 0.001 and x + y ≤ 1")
        _check_range("brightness", self.brightness, 1)
        _check_range("fade_s", self.fade_s, MAX_FADE_S)
        _check_range("persistence", self.persistence, 1)
        _check_range("strobe_delay_s", self.strobe_delay_s, 1)
        if self.strobe not in _STROBE_MODES:
            raise ValueError(f"strobe is {self.strobe!r}, but must be one of {_STROBE_MODES}")
        for name in ("level_fade_s", "white_fade_s", "white_share"):
            if (value := getattr(self, name)) is not None:
                _check_range(name, value, 1 if name == "white_share" else MAX_FADE_S)

    def updated(self, *, fade_s: float = 0.0, **changes: Any) -> "Command":
        """This command after a user's request that names only the fields in `changes`.

        `fade_s` applies to what is named, even if its value is the same, and to nothing else.
        The result includes every earlier request, so a loop need only see the latest.
        """
        fields: dict[str, Any] = asdict(self) | changes | {"fade_s": fade_s}
        if changes.keys() & {"brightness", "on", "auto"}:
            fields["level_fade_s"] = fade_s
        if changes.keys() & {"white", "white_share"}:
            fields["white_fade_s"] = fade_s
        if fields["level_fade_s"] is None and fields["white_fade_s"] is None:
            fields["fade_s"] = self.fade_s  # Nothing that fades is named, so none takes over.
        if self.auto and "brightness" in changes and "auto" not in changes:
            fields["override_count"] += 1
        return Command(**fields)


def _check_range(name: str, value: float, most: float) -> None:
    try:
        if 0 <= value <= most:
            return
    except TypeError:
        pass
    raise ValueError(f"{name} is {value!r}, but must be a number from 0 to {most:.0f}")


class Fault(Struct, frozen=True):
    name: str
    where: str = ""
    """The part or output, when the name leaves a choice."""
    fatal: bool = False
    """The light is off for as long as this lasts."""


class Sample(Struct, frozen=True, kw_only=True):
    """One round of a colour sensor: three colour channels, then a wideband one."""

    sensor: int = 0
    counts: tuple[float, ...] = ()
    """On one scale, whatever the range and the window."""
    windows_s: tuple[tuple[float, float], ...] = ()
    """When each channel began and ended its integration."""
    slack_s: float = 0.0
    """How far those times may be out."""
    range: int = 0
    resolution: float = 1.0
    """The smallest step of `counts` at this range and window."""
    ripple: float = 0.0
    """The standard error that a strobe adds to each of `counts`, as a share of it."""
    problem: str = ""
    """The name of a fault that the chip's counters, CRC or flags showed."""


class Readings(Struct, frozen=True, kw_only=True):
    """What has been measured since the last step. Leave out whatever is not new."""

    ntc_ohms: tuple[float, ...] = ()
    board_c: tuple[float, ...] = ()
    """From thermometers that give degrees."""
    guard_ohms: tuple[float, ...] = ()
    """Further NTCs that can derate and shut down, but do not steer the colour."""
    samples: tuple[Sample, ...] = ()
    supply_v: float | None = None
    ambient_lux: float | None = None
    vsync_hz: float | None = None
    """0 if there is no steady vsync."""
    open_outputs: tuple[tuple[int, int], ...] | None = None
    """Every (group, output) whose string is now known to be open."""
    faults: tuple[Fault, ...] = ()
    """What the drivers have noticed. Each is remembered for a few seconds."""
    interrupted: bool = False
    """For some of the time since the last step, the light was not what the drive said."""
    max_every: int | None = None
    """The largest `GroupDrive.every` that the driver can make. Until it says, that is 1."""


class GroupDrive(Struct, frozen=True):
    greyscale: tuple[int, ...]
    """On-time of each output, in PWM counts."""
    dot_correction: tuple[int, ...]
    """Current of each output, in 63rds; empty where the drivers have no such control."""
    duty: float
    """The light of those codes, as a share of every output lit all the time."""
    every: int = 1
    """The pulse comes in one PWM period of every so many. `duty` already allows for it."""


class Windows(NamedTuple):
    """When in each frame of the picture the groups may be lit."""

    frame_s: float
    periods: int
    """Each group is lit for this many PWM periods."""
    delays_s: tuple[float, ...]
    """From vsync to the start of each group's window."""


class Drive(Struct, frozen=True):
    groups: tuple[GroupDrive, ...]
    phases: tuple[int, ...]
    fan: bool = False
    moving: bool = False
    """A fade or a transient is under way: step again within about 10 ms."""
    windows: Windows | None = None
    """None for steady light."""
    lit_share: float = 1.0
    """The share of the time that each window takes. Every `duty` already allows for it."""

    @property
    def duties(self) -> tuple[float, ...]:
        return tuple(group.duty for group in self.groups)

"""The status that every route shows."""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import asdict

from backlight.daemon.fault_advice import ADVICE
from backlight.daemon.setting import Setting
from controller import Config, Status
from controller.config import Mode
from controller.safety.supervisor import Condition
from controller.status import GroupStatus
from controller.values import StrobeMode

_OWN_WARNINGS = {
    "zero-brightness": (
        "The light is switched on, but dark because its brightness is 0.",
        "Raise the brightness.",
    ),
    "below-lowest-level": (
        "The light is dark, because the board cannot hold this white at so low a level.",
        "Raise the brightness.",
    ),
    "derated-to-dark": (
        "The light is dark, because the board is too hot to be given any power.",
        "Check the heat sink, the fan and the air around them.",
    ),
    "state-unsaved": (
        "The light is as set, but a restart would lose the setting.",
        "Free some space, or make the state folder writable.",
    ),
    "state-damaged": (
        "The saved setting could not be read, so the light started at its default.",
        "Set the light again. The file has been kept.",
    ),
    "calibration-unusable": (
        "The calibration could not be used, so the white rests on the board file's values.",
        "Restore the file or run `backlight calibrate`, then restart.",
    ),
    "clock-jumped": (
        "The light is unaffected, but times in logs and file names jump.",
        "Nothing, if the clock has just been set.",
    ),
    "recording-failed": (
        "The light is unaffected, but a recording is cut short or missing.",
        "Free some space, or record to another folder.",
    ),
    "serial-lost": (
        "Commands on the serial port do not arrive.",
        "Check the cable and the port's permissions. It is tried again every second.",
    ),
    "mqtt-lost": (
        "Home Assistant shows the light as unavailable.",
        "Check the broker, its address and the password. It is tried again by itself.",
    ),
}


class Problem(Struct, frozen=True, kw_only=True):
    """A fault or a warning, in plain words."""

    name: str
    where: str
    fatal: bool
    seen: str
    cure: str


class Timing(Struct, kw_only=True):
    ticks: int = 0
    overruns: int = 0
    worst_late_s: float = 0.0
    real_time: bool = False


class Snapshot(Struct, frozen=True, kw_only=True):
    """The setting, and what the controller makes of it."""

    board: str
    state: Condition
    on: bool
    brightness: float
    white: tuple[float, float]
    white_k: float | None
    white_share: float | None
    auto: bool
    strobe: StrobeMode = "off"
    persistence: float = 0.5
    strobe_delay_s: float = 0.0
    mode: Mode
    level: float
    luminance: float
    rated_luminance: float
    xy: tuple[float, float] | None
    uncertainty_uv: float
    clipping: bool
    derating: bool
    in_gamut: bool
    board_c: float
    power_w: float
    fan: bool
    ambient_lux: float | None
    groups: tuple[GroupStatus, ...]
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    details: tuple[Problem, ...]
    loop: Timing
    presets: tuple[str, ...] = ()
    preset: str | None = None
    """The one that the setting matches."""


def take_snapshot(
    board: str,
    config: Config,
    setting: Setting,
    status: Status,
    warnings: Mapping[str, str],
    timing: Timing,
) -> Snapshot:
    """`warnings` are the daemon's own, each with its place or cause."""
    warnings = {**dict.fromkeys(status.warnings, ""), **warnings}
    details = [_explain(fault.name, fault.where, fault.fatal) for fault in status.faults]
    details += [_explain(name, where, False) for name, where in warnings.items()]
    return Snapshot(
        board=board,
        state=status.state,
        **{key: value for key, value in asdict(setting).items() if key != "lit_brightness"},
        mode=config.mode,
        level=status.level,
        luminance=status.luminance,
        rated_luminance=config.rated_luminance,
        xy=status.xy,
        uncertainty_uv=status.uncertainty_uv,
        clipping=status.clipping,
        derating=status.derating,
        in_gamut=status.in_gamut,
        board_c=status.board_c,
        power_w=status.power_w,
        fan=status.fan,
        ambient_lux=status.ambient_lux,
        groups=status.groups,
        faults=tuple(dict.fromkeys(fault.name for fault in status.faults)),
        warnings=tuple(warnings),
        details=tuple(details),
        loop=timing,
    )


def _explain(name: str, where: str, fatal: bool) -> Problem:
    advice = ADVICE.get(name)
    seen, cure = (advice.seen, advice.cure) if advice else _OWN_WARNINGS.get(name, ("", ""))
    return Problem(name=name, where=where, fatal=fatal, seen=seen, cure=cure)

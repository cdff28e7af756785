"""The faults and warnings as one account: causes first, and the light described as it really is."""

from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from backlight.daemon.fault_advice import ADVICE, Advice
from controller import Config, Fault, Status

_ON_I2C = ("sensor-missing", "ntc-missing", "ambient-sensor", "i2c-errors", "driver-reset")
_EFFECTS = {
    "i2c-dead": (*_ON_I2C, "drivers-lost"),
    "calibration-unusable": ("uncalibrated",),
    "state-unsaved": ("ageing-unsaved", "history-unsaved"),
}
_EFFECTS_WITH_NO_LINK = _EFFECTS | {
    "drivers-lost": (*_ON_I2C, "i2c-dead", "vsync-lost", "loop-stall"),
    "i2c-dead": (),
}
_ABOUT_THE_LIGHT = ("zero-brightness", "below-lowest-level", "derated-to-dark", "no-thermometer")
_WORN, _HOT_C = 0.09, 50.0


class Problem(Struct, frozen=True, kw_only=True):
    """A fault or a warning, in plain words."""

    name: str
    where: str
    fatal: bool
    seen: str
    cure: str
    cause: str = ""
    """The name of the problem that this one follows from."""


def explain(
    faults: Sequence[Fault],
    warnings: Mapping[str, str],
    light: str,
    cures: Mapping[str, str],
    link_lost: bool = False,
) -> tuple[Problem, ...]:
    """The first problem that bears on the light ends with `light`. `cures` replace the usual."""
    found = sorted(faults, key=lambda fault: not fault.fatal)
    found += [Fault(name, where) for name, where in warnings.items()]
    effects = _EFFECTS_WITH_NO_LINK if link_lost else _EFFECTS
    causes = {effect: each.name for each in found for effect in effects.get(each.name, ())}
    problems: dict[tuple[str, str], Problem] = {}
    for each in sorted(found, key=lambda each: each.name in causes):
        seen, cure = ADVICE.get(each.name, Advice("", ""))
        cause = causes.get(each.name, "")
        cure = f"This follows from {cause}." if cause else cures.get(each.name, cure)
        problem = Problem(
            name=each.name, where=each.where, fatal=each.fatal, seen=seen, cure=cure, cause=cause
        )
        if light and (each in faults or each.name in _ABOUT_THE_LIGHT):
            problem, light = replace(problem, seen=f"{seen} {light}"), ""
        problems.setdefault((each.name, each.where), problem)
    return tuple(problems.values())


def describe_light(config: Config, status: Status, sensing: bool, heartbeat: bool) -> str:
    """`sensing` is that of the core's telemetry, and `heartbeat` that of the board's driver."""
    names = {fault.name for fault in status.faults}
    if is_stalled(status) or "drivers-lost" in names:
        return f"The light {'has probably gone dark' if heartbeat else 'may be stuck as it was'}."
    if status.state == "off":
        return "The light is switched off."
    if status.luminance == 0:
        return "The light is dark."
    if "below-lowest-level" in status.warnings:
        return "The light stays at its lowest level."
    if sensing and config.has_feedback and "regulator-failed" not in names:
        holder = "held by the colour sensor"
    elif config.mode in ("open", "ofb"):
        holder = "not corrected"
    elif not config.has_thermometer or any(name.startswith(("ntc-", "i2c-dead")) for name in names):
        holder = "held by a model of its heat"
    else:
        holder = "held by its temperature and the ageing learnt so far"
    dimmed = ", dimmed to stay cool," if status.derating else ""
    return f"The light is on{dimmed} and {holder}."


def cure_for_headroom(status: Status, flashing: bool) -> str:
    group = min(status.groups, key=lambda group: group.headroom)
    if flashing:
        return "The strobe leaves little time for light. Raise its lit share, or dim the light."
    if group.ageing > _WORN:
        return f"Group {group.name} has lost {100 * group.ageing:.0f} % to wear, which limits it."
    if status.board_c > _HOT_C:
        return f"The board is at {status.board_c:.0f} °C. Cool it, or lower the brightness."
    other = f", or choose a white with less {group.name}" if len(status.groups) > 1 else ""
    return f"Lower the brightness{other}."


def has_hung(fault: Fault) -> bool:
    """The user's regulator gave no answer in time."""
    return fault.name == "regulator-failed" and fault.where.startswith("TimeoutError")


def is_stalled(status: Status) -> bool:
    """The loop is standing still at this moment, so the status is the last that it gave."""
    return Fault("loop-stall", fatal=True) in status.faults

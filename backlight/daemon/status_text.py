"""A status in words, for the log and the terminal."""

import math
import re

from backlight.daemon.problems import Problem
from backlight.daemon.snapshot import Snapshot
from controller.colorimetry import uv_of_xy

_ABOUT_THE_LEVEL = ("below-lowest-level", "white-not-held", "derated-to-dark", "old-firmware")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A name must not be able to forge a line or steer a terminal. Any script's joiners stay."""
    return _UNPRINTABLE.sub(" ", text)


def describe_setting(status: Snapshot) -> str:
    x, y = status.white
    white = f"{status.white_k:g} K" if status.white_k else f"x {x:.4f}, y {y:.4f}"
    parts = ["on" if status.on else "off", f"brightness {100 * status.brightness:.4g} %"]
    parts.append(f"white {white}" if len(status.groups) > 1 else "fixed colour")
    if status.white_share is not None:
        parts.append(f"white share {100 * status.white_share:.4g} %")
    if status.auto:
        shift = f" at {status.auto_shift:.3g} times its curve" if status.auto_shift != 1 else ""
        parts.append(f"following the room{shift}")
    if status.strobe != "off":
        parts.append(f"{status.strobe} for {100 * status.persistence:.4g} % of each frame")
    return ", ".join(parts)


def describe_problem(problem: Problem, status: Snapshot) -> str:
    kind = "Fault" if problem.name in status.faults else "Warning"
    where = f" ({problem.where.rstrip('.')})" if problem.where else ""
    return f"{kind}: {problem.name}{where}. {problem.seen} {problem.cure}".strip()


def describe_shortfalls(status: Snapshot) -> list[str]:
    """A sentence for each way in which the light is not what the setting says."""
    lines = []
    if status.nearest_white and len(status.groups) > 1:
        x, y = status.nearest_white
        away = math.dist(uv_of_xy((x, y)), uv_of_xy(status.white))
        lines.append(f"The LEDs come within Δu'v' {away:.4f} of this white: x {x:.4f}, y {y:.4f}.")
    asked, reached = status.white_share, status.white_share_reached
    if asked and reached is not None and reached < asked - 0.02 and not status.fade_left_s:
        lines.append(f"At this colour, the white LEDs give {100 * reached:.0f} % of the light.")
    if status.on and 0 < status.brightness < status.lowest_level:
        lines.append(f"The lowest brightness at this white is {100 * status.lowest_level:.3g} %.")
    return lines


def describe_change(status: Snapshot) -> str:
    """The answer to `set`: the new setting, and whatever keeps the light from it."""
    problems = [each for each in status.details if each.fatal or each.name in _ABOUT_THE_LEVEL]
    notes = [describe_problem(problem, status) for problem in problems]
    lines = [f"Set: {describe_setting(status)}.", *notes, *describe_shortfalls(status)]
    return "\n".join(map(printable, lines))


def describe(status: Snapshot) -> str:
    flags = {
        "figures as last seen": status.stale,
        "flashing": status.flashing,
        f"fading for another {status.fade_left_s:.0f} s": status.fade_left_s >= 1,
        "clipping": status.clipping,
        "derating": status.derating,
        "white out of gamut": not status.in_gamut and len(status.groups) > 1,
    }
    light = "dark"
    if status.xy:
        light = f"{status.luminance:.4g} cd/m² at x {status.xy[0]:.4f}, y {status.xy[1]:.4f}"
        if status.cct_k:
            light += f" ({status.cct_k:.0f} K, Duv {status.duv:+z.4f})"
        if status.uncertainty_uv:
            light += f", within Δu'v' {status.uncertainty_uv:.4f}"
        if status.white_share_reached is not None:
            light += f", {100 * status.white_share_reached:.0f} % from white LEDs"
    heat = f"{status.board_c:.1f} °C, {status.power_w:.1f} W" + (", fan on" if status.fan else "")
    width = max(len("Group"), *(len(group.name) for group in status.groups))
    lines = [
        f"{status.board}: " + ", ".join([status.state, *filter(flags.get, flags)]),
        f"  Setting  {describe_setting(status)}",
        *([f"  Presets  {', '.join(status.presets)}"] if status.presets else []),
        f"  Light    {light}",
        f"  Board    {heat}",
        *([f"  Room     {status.ambient_lux:.4g} lx"] if status.ambient_lux is not None else []),
        f"  Loop     {status.mode}, {status.loop.overruns} overruns in {status.loop.ticks} ticks",
        "",
        f"  {'Group':<{width}}       Duty     Temp.  Headroom   Ageing",
    ]
    lines += [
        f"  {group.name:<{width}}{100 * group.duty:9.4g} %{group.junction_c:7.1f} °C"
        f"{100 * group.headroom:8.1f} %{100 * group.ageing:z7.1f} %"
        for group in status.groups
    ]
    notes = [describe_problem(problem, status) for problem in status.details]
    if notes := notes + describe_shortfalls(status):
        lines += ["", *notes]
    return "\n".join(map(printable, lines))

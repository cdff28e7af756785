"""The status as Prometheus metrics, in base units."""

from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import get_args

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from backlight.daemon.snapshot import Snapshot
from controller.safety.supervisor import Condition

MEDIA = "text/plain; version=0.0.4; charset=utf-8"
_ESTIMATES = {
    f"backlight_{name}"
    for name in (
        *("chromaticity", "luminance_nits", "cct_kelvin", "duv", "power_watts", "duty_ratio"),
        *("board_temperature_celsius", "junction_temperature_celsius"),
    )
}


def exposition(status: Snapshot) -> bytes:
    """While the loop stands still, its estimates are left out, so that no graph shows them."""
    families = [
        each for each in _families(status) if not (status.stale and each.name in _ESTIMATES)
    ]
    return generate_latest(SimpleNamespace(collect=lambda: families))


def _families(s: Snapshot) -> Iterator[Metric]:
    yield _family("board_info", "The board's name.", {s.board: 1}, "board")
    states = {state: state == s.state for state in get_args(Condition)}
    yield _family("state", "1 for the supervisor's present state.", states, "state")
    yield _family("fault", "1 for each fault now present.", dict.fromkeys(s.faults, 1), "name")
    yield _family("warning", "1 for each warning.", dict.fromkeys(s.warnings, 1), "name")
    for name, text, xy in (
        ("target_chromaticity", "CIE 1931 x and y of the white that is set.", s.white),
        ("chromaticity", "CIE 1931 x and y as the controller estimates them.", s.xy),
    ):
        yield _family(name, text, dict(zip("xy", xy or ())), "axis")
    for name, text, value in (
        ("faults", "How many faults are present.", len(s.faults)),
        ("on", "1 if the light is switched on.", s.on),
        ("brightness_ratio", "The brightness that is set.", s.brightness),
        ("level_ratio", "The brightness wanted now, after fades and the room.", s.level),
        ("luminance_nits", "The controller's estimate, in cd/m2.", s.luminance),
        ("lowest_level_ratio", "The least brightness at this white.", s.lowest_level),
        ("cct_kelvin", "The estimated correlated colour temperature.", s.cct_k),
        ("duv", "The estimated distance above the black-body locus.", s.duv),
        ("white_share_ratio", "The share of the light from white LEDs.", s.white_share_reached),
        ("auto_shift_ratio", "What the automatic curve is multiplied by.", s.auto_shift),
        ("uncertainty_uv", "How far the true colour may be from the estimate.", s.uncertainty_uv),
        ("clipping", "1 while a limit holds the light back.", s.clipping),
        ("derating", "1 while heat holds the light back.", s.derating),
        ("in_gamut", "1 if the LEDs can make the white that is set.", s.in_gamut),
        ("board_temperature_celsius", "The LED board's temperature.", s.board_c),
        ("power_watts", "Estimated power drawn by the LEDs.", s.power_w),
        ("fan", "1 while the fan is on.", s.fan),
        ("ambient_lux", "The room's light, while it is followed.", s.ambient_lux),
        ("loop_ticks_total", "Ticks of the control loop.", s.loop.ticks),
        ("loop_overruns_total", "Ticks that began a whole fast period late.", s.loop.overruns),
        ("loop_worst_lateness_seconds", "The longest delay of any tick.", s.loop.worst_late_s),
    ):
        yield _family(name, text, {} if value is None else {"": value})
    for name, text, field in (
        ("duty_ratio", "Each group's share of its full drive.", "duty"),
        ("junction_temperature_celsius", "Estimated LED junction temperature.", "junction_c"),
        ("headroom_ratio", "Drive left at the rated luminance.", "headroom"),
        ("ageing_ratio", "Light lost since calibration.", "ageing"),
    ):
        yield _family(name, text, {g.name: getattr(g, field) for g in s.groups}, "group")


def _family(name: str, text: str, values: Mapping[str, float], label: str = "") -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"backlight_{name}", text, labels=[label] if label else [])
    for key, value in values.items():
        family.add_metric([key], value)
    return family

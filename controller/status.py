"""The core's state, put as a person would ask for it."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from controller.colorimetry import Point, xy_of_xyz
from controller.config import Config
from controller.safety.supervisor import Condition
from controller.safety.wear import light_lost
from controller.sensing.uncertainty import uncertainty_uv
from controller.setpoint.fade import Setpoint
from controller.state import State
from controller.values import PHASE_STEPS, Drive, Fault

_DARK_IN_A_FADE_S = 1.0
"""Every fade up begins below the lowest level. Only one that stays there this long is reported."""


class GroupStatus(Struct, frozen=True, kw_only=True):
    name: str
    duty: float
    phase: float
    """Where its pulse starts, as a share of the period."""
    junction_c: float
    headroom: float
    """The share of its drive that would be left at the rated luminance. Negative is too little."""
    ageing: float
    """The share of its light lost since calibration, as feedback has found it."""
    every: int = 1
    """Its pulse comes in one PWM period of every so many."""


class Status(Struct, frozen=True, kw_only=True):
    state: Condition
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...]
    level: float
    """The brightness wanted at this instant, after fades and the room's light."""
    luminance: float
    """The core's own estimate in cd/m², from the colour sensor where there is one to believe."""
    xy: Point | None
    """The core's estimate of the colour; None in the dark."""
    clipping: bool
    derating: bool
    in_gamut: bool
    board_c: float
    power_w: float
    fan: bool
    ambient_lux: float | None
    groups: tuple[GroupStatus, ...]
    uncertainty_uv: float = 0.0
    """The Δu'v' from `xy` within which the true colour should lie, 19 times in 20."""
    lowest_level: float = 0.0
    """The least brightness that the board can give at this white. It is 0 until that is known."""


class Telemetry(NamedTuple):
    """What the loop's watchers need at every step. It costs far less than a `Status`."""

    time_s: float | None
    condition: Condition
    faults: tuple[Fault, ...]
    clipping: bool
    setpoint: Setpoint | None
    drive: Drive
    ambient_c: float
    sensing: bool
    """A colour sensor that is believed measured some group in its last sample."""


def telemetry_of(state: State) -> Telemetry:
    return Telemetry(
        state.time_s,
        state.supervisor.condition,
        state.supervisor.faults,
        state.clipper.clipping,
        state.setpoint.setpoint,
        state.drive,
        state.thermal.ambient_c,
        any(each.health.signals and not each.health.fault for each in state.sensors),
    )


def _causes_of_darkness(state: State) -> dict[str, bool]:
    """Why a light that is switched on is dark, where its state and its faults do not say."""
    setpoint, now_s = state.setpoint.setpoint, state.time_s or 0.0
    if setpoint is None or setpoint.command is None or not setpoint.command.on:
        return {}
    if any(state.drive.duties) or state.supervisor.condition in ("starting", "fault"):
        return {}
    if setpoint.level == 0:
        return {"zero-brightness": setpoint.command.brightness == 0}
    fade = setpoint.lightness
    ready = state.thermometers is not None and state.thermometers.known
    settled = now_s >= min(fade.end_s, fade.start_s + _DARK_IN_A_FADE_S)
    return {
        "derated-to-dark": state.clipper.derating,
        "below-lowest-level": ready and settled and not state.clipper.derating,
    }


def describe(config: Config, state: State, ceilings: Sequence[float]) -> Status:
    lookup, drive, trims = state.lookup, state.drive, state.feedback.trims
    healths, setpoint = [each.health for each in state.sensors], state.setpoint.setpoint
    gains = {
        s.group: s.gain for health in healths if not health.fault_count for s in health.signals
    }
    groups, xyz = [], [0.0, 0.0, 0.0]
    for index, (group, codes, trim) in enumerate(zip(config.groups, drive.groups, trims)):
        junction_c = state.thermal.junctions_c[index]
        primary, light = group.xyz.at(junction_c), codes.duty / trim
        if lookup and index in gains:
            # A gain is against the lookup's luminance, which in open loop knows nothing of heat.
            light = codes.duty * gains[index] * lookup.primaries[index][1] / primary[1]
        xyz = [total + light * value for total, value in zip(xyz, primary)]
        groups.append(
            GroupStatus(
                name=group.name,
                duty=codes.duty,
                phase=drive.phases[index] / PHASE_STEPS,
                junction_c=junction_c,
                headroom=1 - (lookup.duties[index] * trim / ceilings[index] if lookup else 0.0),
                ageing=1 - 1 / trim,
                every=codes.every,
            )
        )
    warnings = {
        "uncalibrated": not config.calibrated,
        "low-headroom": state.wear.low_headroom,
        "touch-up-due": state.wear.touch_up_due and state.supervisor.condition != "off",
        "no-thermometer": not config.has_thermometer and state.clipper.derating,
        **_causes_of_darkness(state),
    }
    sensing = bool(healths) and not any(health.fault for health in healths)
    feedback = sensing and config.has_feedback and not state.feedback.failure
    lost = light_lost(config, trims)
    return Status(
        state=state.supervisor.condition,
        faults=state.supervisor.faults,
        warnings=tuple(name for name, applies in warnings.items() if applies),
        level=setpoint.level_at(state.time_s or 0.0) if setpoint else 0.0,
        luminance=xyz[1],
        xy=xy_of_xyz(xyz) if xyz[1] > 0 else None,
        clipping=state.clipper.clipping,
        derating=state.clipper.derating,
        in_gamut=lookup is None or lookup.in_gamut,
        board_c=state.thermal.board_c,
        power_w=state.thermal.power_w,
        fan=drive.fan,
        ambient_lux=state.setpoint.auto.lux,
        groups=tuple(groups),
        uncertainty_uv=uncertainty_uv(config, state.thermal.board_c, xyz[1], lost, feedback),
    )

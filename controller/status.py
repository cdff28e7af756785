"""The core's state, put as a person would ask for it."""

from typing import NamedTuple

from msgspec import Struct

from controller.colorimetry import Point, xy_of_xyz
from controller.config import Config
from controller.output.mixture import HELD_UV, Mixture
from controller.output.modulator import Modulator
from controller.output.quantiser import RELIGHT
from controller.safety.supervisor import Condition
from controller.safety.wear import light_lost
from controller.sensing.uncertainty import mix_uncertainty_uv, uncertainty_uv
from controller.setpoint.fade import Setpoint
from controller.state import State
from controller.tff import Corrections
from controller.values import PHASE_STEPS, Drive, Fault

_AT_LOWEST = 0.9
"""The lowest level drifts with heat. A slider's end that is within this share of it is not low."""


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


def _limits_of_dimming(state: State, mixture: Mixture, lowest_level: float) -> dict[str, bool]:
    """Why a light that is switched on is not as it was set, where state and faults do not say."""
    setpoint, now_s = state.setpoint.setpoint, state.time_s or 0.0
    if setpoint is None or setpoint.command is None or not setpoint.command.on:
        return {}
    if state.supervisor.condition in ("starting", "fault"):
        return {}
    lit = any(state.drive.duties)
    if setpoint.level == 0:
        return {"zero-brightness": not lit and setpoint.command.brightness == 0}
    steady = lit and not state.clipper.clipping and not setpoint.fading(now_s)
    return {
        "derated-to-dark": not lit and state.clipper.derating,
        "below-lowest-level": setpoint.level < lowest_level * (_AT_LOWEST if lit else RELIGHT),
        "white-not-held": steady and mixture.tint(state.drive.duties) > HELD_UV,
    }


def describe(config: Config, state: State, modulator: Modulator) -> Status:
    lookup, drive, trims = state.lookup, state.drive, state.feedback.trims
    healths, setpoint = [each.health for each in state.sensors], state.setpoint.setpoint
    ceilings, lowest, dimming = modulator.ceilings, 0.0, {}
    if lookup:
        applied = trims if config.has_feedback else (1.0,) * len(trims)
        mixture = Mixture(lookup, [duty * trim for duty, trim in zip(lookup.duties, applied)])
        lowest = modulator.lowest_level(mixture)
        dimming = _limits_of_dimming(state, mixture, lowest)
    gains = {
        s.group: s.gain for health in healths if not health.fault_count for s in health.signals
    }
    corrections = lookup.corrections if lookup else Corrections()
    primaries = corrections.primaries(config, state.thermal.junctions_c)
    groups, lights = [], []
    for index, (group, codes, trim) in enumerate(zip(config.groups, drive.groups, trims)):
        junction_c = state.thermal.junctions_c[index]
        primary, light = primaries[index], codes.duty / trim
        if lookup and index in gains:
            # A gain is against the lookup's luminance, which in open loop knows nothing of heat.
            light = codes.duty * gains[index] * lookup.primaries[index][1] / primary[1]
        lights.append([light * value for value in primary])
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
        "old-firmware": bool(lookup and config.skipping_hz)
        and state.modulator.quantiser.max_every == 1,
        **dimming,
    }
    sensing = bool(healths) and not any(health.fault for health in healths)
    feedback = sensing and config.has_feedback and not state.feedback.failure
    lost, mix_uv = light_lost(config, trims), mix_uncertainty_uv(config, lights, drive.groups)
    xyz = [sum(each) for each in zip(*lights)]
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
        uncertainty_uv=uncertainty_uv(
            config, state.thermal.board_c, xyz[1], lost, feedback, mix_uv
        ),
        lowest_level=lowest,
    )

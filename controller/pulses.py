"""Staggered pulses: when in the period each group's pulse starts."""

from collections.abc import Sequence
from operator import sub

from msgspec import Struct
from msgspec.structs import astuple

from controller.config import Pulses, Vector
from controller.setpoint.generator import Wanted
from controller.stage import Stage
from controller.tff import Lookup
from controller.values import LAST_PHASE, PHASE_STEPS, Drive, GroupDrive, Windows

Phases = tuple[int, ...]

_MIN_SPACING = 8
"""No two groups start closer than this, so that their inrush does not add."""
_GAP, _DEADBAND = 40, 26
"""Packed pulses leave a gap, give or take the deadband. Three of the widest fit in 5 %."""
_PACKABLE = 0.95
_MAX_STEP, _MIN_STEP = 64, 8
"""A move stretches or shortens one period by this much: 1.6 % at most, 0.2 % to follow a drift."""
_SETTLE_S = 0.1
"""Pulses are laid out for a new setpoint only once it has been still for this long."""


class StaggerState(Struct, frozen=True):
    layout: Phases
    """The phases that the pulses are moving to."""
    setpoint_changed_s: float | None = None
    """When the setpoint last moved, if the pulses have not been laid out since."""
    streaming: bool = False
    """It has kept moving, in a fade or with a picture."""


class Stagger(Stage[StaggerState]):
    def update(
        self,
        codes: tuple[GroupDrive, ...],
        last: Drive,
        lookup: Lookup,
        trims: Vector,
        wanted: Wanted,
        now_s: float,
    ) -> Phases:
        """Return the phases for these codes. A lit panel's pulses move in small steps."""
        layout, changed_s, streaming = astuple(self.state)
        if wanted.changing:
            changed_s, streaming = now_s, changed_s is not None
        settled = changed_s is not None and now_s - changed_s >= _SETTLE_S
        if settled:
            changed_s, streaming = None, False
        scheme, last_phase = self.config.pulses, self.config.last_phase
        new_codes, was_dark = codes != last.groups, not any(last.duties)
        # In a fade down the pulses close up. The groups then latch all but together, so that the
        # large last steps do not tint.
        falling = wanted.direction < 0
        if new_codes and streaming and not falling:
            layout = lay_out(scheme, widest(lookup.duties, trims), layout, last_phase)
        elif settled or (new_codes and (was_dark or falling or changed_s is None)):
            widths = [group.duty for group in codes]
            if self.config.skipping_hz:  # A rare pulse is far wider than its duty.
                widths = [group.greyscale[0] / self.config.period_counts for group in codes]
            layout = lay_out(scheme, widths, layout, last_phase)
            if falling and scheme == "packed" and max(widths) * PHASE_STEPS < _MIN_SPACING / 2:
                layout = tuple(index * _MIN_SPACING for index in range(len(widths)))
        if not self.config.pulses_wrap:
            latest = [
                PHASE_STEPS - 1 - max(group.greyscale) * PHASE_STEPS / self.config.period_counts
                for group in codes
            ]
            layout = tuple(min(phase, int(most)) for phase, most in zip(layout, latest))
        self.state = StaggerState(layout, changed_s, streaming)
        return layout if was_dark or last.phases == layout else approach(last.phases, layout)

    def is_moving(self, phases: Phases, windows: Windows | None) -> bool:
        """Within a strobe's `windows` the pulses never move to the layout."""
        on_the_way = phases != self.state.layout and not windows
        return self.state.setpoint_changed_s is not None or on_the_way


def lay_out(
    scheme: Pulses, duties: Sequence[float], last: Phases, last_phase: int = LAST_PHASE
) -> Phases:
    """Where the pulses belong. Each stays where it is for as long as that is near enough."""
    if scheme == "aligned":
        return (0,) * len(duties)
    phases = [0]
    for index in range(1, len(duties)):
        if scheme == "packed":
            ideal = (phases[-1] + int(duties[index - 1] * PHASE_STEPS) + _GAP) % PHASE_STEPS
        else:
            ideal = int((1 - duties[index]) * last_phase * index / (len(duties) - 1))
        phase = last[index] if _distance(ideal, last[index]) <= _DEADBAND else ideal
        while phase > last_phase or _crowded(phase, phases):
            phase = (phase + 1) % PHASE_STEPS
        phases.append(phase)
    return tuple(phases)


def widest(duties: Sequence[float], trims: Sequence[float]) -> list[float]:
    """The longest pulses of this white that can be packed. Their layout suits any lower level."""
    trimmed = [duty * trim for duty, trim in zip(duties, trims)]
    return [duty * _PACKABLE / sum(trimmed) for duty in trimmed]


def approach(phases: Phases, goal: Phases) -> Phases:
    """One small step towards the layout, never through the end of the period."""
    step = min(max(max(map(abs, map(sub, phases, goal))) // 4, _MIN_STEP), _MAX_STEP)
    return tuple([min(max(to, at - step), at + step) for at, to in zip(phases, goal)])


def _crowded(phase: int, taken: Sequence[int]) -> bool:
    return any(_distance(phase, other) < _MIN_SPACING for other in taken)


def _distance(first: int, second: int) -> int:
    ahead = (first - second) % PHASE_STEPS
    return min(ahead, PHASE_STEPS - ahead)

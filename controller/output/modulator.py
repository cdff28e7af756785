"""From each group's mean duty to a drive: strobe windows, PWM codes and the pulses' phases."""

from collections.abc import Sequence

from msgspec import Struct, field

from controller.config import Config, Vector
from controller.output.dither import dark
from controller.output.mixture import Mixture
from controller.output.quantiser import Quantiser, QuantiserState
from controller.output.strobe import Strobe, StrobeState
from controller.pulses import Stagger, StaggerState
from controller.setpoint.generator import Wanted
from controller.tff import Lookup
from controller.values import Command, Drive, Fault, Readings


class ModulatorState(Struct, frozen=True):
    stagger: StaggerState
    strobe: StrobeState = field(default_factory=StrobeState)
    quantiser: QuantiserState = field(default_factory=QuantiserState)


class Modulator:
    """Call `prepare` and then `modulate` at each step. The stages before it deal in mean duties."""

    def __init__(self, config: Config, state: ModulatorState, drive: Drive) -> None:
        self._quantiser = Quantiser(config, state.quantiser)
        self._stagger = Stagger(config, state.stagger)
        self._strobe = Strobe(config, state.strobe)
        self._last = drive

    @property
    def state(self) -> ModulatorState:
        return ModulatorState(self._stagger.state, self._strobe.state, self._quantiser.state)

    @property
    def faults(self) -> list[Fault]:
        return [*self._quantiser.faults, *self._strobe.faults]

    @property
    def ceilings(self) -> Sequence[float]:
        """The highest mean duty that each group can be given."""
        return self._strobe.limit(self._quantiser.ceilings)

    def lowest_level(self, rated: Mixture) -> float:
        """The least brightness at which the board is lit, given its duties at the rated one."""
        return self._quantiser.lowest_level(rated) * self._strobe.lit_share

    def prepare(self, readings: Readings, command: Command, showing: Drive) -> None:
        """Follow whatever changes the ceilings: the strobe's windows, and strings that are open."""
        self._last = self._strobe.update(command, readings.vsync_hz, showing)
        if self._quantiser.follow_driver(readings):
            self._last = Drive(tuple(map(dark, showing.groups)), showing.phases)

    def modulate(
        self,
        duties: Sequence[float],
        lookup: Lookup,
        trims: Vector,
        wanted: Wanted,
        now_s: float,
        *,
        fan: bool,
        settling: bool,
        derating: bool,
    ) -> Drive:
        """`settling` says that the junctions' temperatures are still racing after a step."""
        last, widths = self._last, self._strobe.widen(duties)
        codes = self._quantiser.quantise(widths, last.groups, lookup, wanted, derating)
        phases = self._stagger.update(codes, last, lookup, trims, wanted, now_s)
        moving = settling or self._stagger.is_moving(phases, self._strobe.state.windows)
        return self._strobe.apply(Drive(codes, phases, fan, moving))

"""The leads and tracks of LEDs that sit behind resistors, as on a strip.

Nothing regulates such an LED's current. It follows whatever voltage is left once the LEDs, the
leads and the supply have taken theirs.
"""

from collections.abc import Sequence

from sim.physics.leds import Leds
from sim.physics.pulses import shared_s
from sim.physics.unit import UnitLeads


class Wiring:
    def __init__(self, leads: UnitLeads, groups: Sequence[Leds]) -> None:
        self._leads, self._groups = leads, groups
        self._couplings: list[list[float]] = []
        """The volts that each group loses for each volt across each group's resistors."""
        self.follow_pulses()

    def follow_pulses(self) -> None:
        """Call this after any change to the pulses or the strings."""
        self._couplings = [
            [self._coupling(leds, other) for other in self._groups] if leds.light else []
            for leds in self._groups
        ]

    def _coupling(self, leds: Leds, other: Leds) -> float:
        """The leads carry `other`'s current while it is on, and the supply sags with its mean."""
        if not other.light:
            return 0.0
        together = 1.0
        if other is not leds:
            both_s = shared_s(leds.pulses, leds.lit_on_s, other.pulses, other.lit_on_s)
            together = both_s / leds.lit_on_s / other.pulses.every
        ohms = self._leads.shared_ohm * together / other.duty + self._leads.supply_ohm
        return ohms * other.load / other.ohm

    def drops_v(self, junctions_c: Sequence[float], supply_v: float) -> list[float]:
        """What each group loses of the supply's voltage, as the mean over its own pulse.

        This is Kirchhoff's law for one node, and is exact for pulses that coincide or never meet.
        """
        spare_v = [leds.spare_v(at_c, supply_v) for leds, at_c in zip(self._groups, junctions_c)]
        return [
            sum([share * volts for share, volts in zip(row, spare_v)]) / (1 + sum(row))
            for row in self._couplings
        ]

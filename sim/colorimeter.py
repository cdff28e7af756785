"""A colorimeter held to the simulated panel."""

import numpy as np

from sim.physics import filters
from sim.physics.plant import Plant
from sim.physics.unit import Unit

# Standard deviations of one reading, assumed for a good filter colorimeter.
_LUMINANCE_NOISE = 0.002
_CHANNEL_NOISE = 0.001
_DARK_NOISE_CD_M2 = 0.002


class Colorimeter:
    """It is true but for its noise, until it is given a `place` or is `uncorrect`ed."""

    def __init__(self, plant: Plant, unit: Unit) -> None:
        self._plant, self._unit, self._rng = plant, unit, unit.rng("colorimeter")
        self.place: float | None = None
        """Where along a bare light it is held, from 0 to 1, seeing a few LEDs. None sees all."""
        self.filters_nm: tuple[float, ...] = (0.0, 0.0, 0.0)
        """How far its X, Y and Z curves lie to one side."""

    def uncorrect(self) -> None:
        """Give it the errors of a colorimeter that has no correction for these LEDs."""
        self.filters_nm = self._unit.meter_shifts_nm

    @property
    def xyz(self) -> list[float]:
        """What it would read with no noise."""
        seen = self._unit.leds_seen_by(None if self.place is None else f"meter {self.place:.2f}")
        total = np.zeros(3)
        for spectrum, few in zip(self._plant.lit_spectra(), seen):
            if spectrum is not None:
                curves = filters.observer(tuple(nm - few.shift_nm for nm in self.filters_nm))
                total += few.gain * spectrum @ curves
        return list(map(float, total))

    def measure(self, what: str) -> tuple[float, float, float]:
        """X, Y, Z in cd/m²."""
        gauss = self._rng.gauss
        common = gauss(1, _LUMINANCE_NOISE)
        x, y, z = (
            value * common * gauss(1, _CHANNEL_NOISE) + gauss(0, _DARK_NOISE_CD_M2)
            for value in self.xyz
        )
        return x, y, z

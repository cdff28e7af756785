"""The shipped control laws. Each meets the `Regulator` protocol of `ofb.py`."""

import math
from collections.abc import Sequence

from controller.config import Tuning

_NOISE_SIGMAS = 2.0


class IntegralRegulator:
    """An integrator whose gain rises by `gain_boost` as the filtered error exceeds the noise."""

    def __init__(self) -> None:
        self.tuning, self.acquiring = Tuning(), False
        self.state: tuple[float, ...] = ()
        """Each group's filtered error."""

    def update(
        self, trims: Sequence[float], errors: Sequence[float], noise: Sequence[float], dt_s: float
    ) -> list[float]:
        self.state = tuple(
            old + self.tuning.error_filter * (error - old) if sigma < math.inf else old
            for old, error, sigma in zip(self.state or [0.0] * len(trims), errors, noise)
        )
        steps = map(self._step, errors, self.state, noise)
        return [trim * (1 + step) for trim, step in zip(trims, steps)]

    def _step(self, error: float, filtered_error: float, noise: float) -> float:
        """The share by which one group's trim should change."""
        if not error:
            return 0.0
        power = filtered_error**2
        significance = power / (power + (_NOISE_SIGMAS * noise) ** 2)
        return (self.tuning.integral_gain + self.tuning.gain_boost * significance) * error


class FixedStepRegulator(IntegralRegulator):
    """One small step towards the target for each sample, as in Honeywell's US 2005/0259439."""

    def _step(self, error: float, filtered_error: float, noise: float) -> float:
        if self.acquiring:
            return super()._step(error, filtered_error, noise)
        return math.copysign(self.tuning.fixed_step, error) if abs(error) > noise else 0.0


REGULATORS = {"integral": IntegralRegulator, "fixed-step": FixedStepRegulator}

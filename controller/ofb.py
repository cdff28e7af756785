"""Optical feedback: Dᵢ = L_C − Kᵢ·Sᵢ, which a regulator turns into a trim on each group's duty.

L_C is the commanded luminance, Sᵢ is the sensor's signal from group i, and Kᵢ is the factor that
makes Kᵢ·Sᵢ equal L_C when that group gives exactly its share of the white.
"""

import math
from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from controller.config import Config, Vector
from controller.regulators import REGULATORS
from controller.sensing.unmixing import Signal
from controller.stage import Stage
from controller.tff import Lookup
from controller.values import Fault


class Regulator(Protocol):
    """A control law. It is built with no arguments, and `update` is all that it needs.

    It may have three attributes, which the core then keeps up to date. `tuning` is the board's.
    `acquiring` is true until the loop has first been on target. `state` is a tuple of floats that
    is saved and restored with the controller's state.
    """

    def update(
        self, trims: Sequence[float], errors: Sequence[float], noise: Sequence[float], dt_s: float
    ) -> Sequence[float]:
        """Return each group's new trim. The core limits its range and its rate.

        An error is Dᵢ / L_C, and `noise` is its standard deviation. A group that was not measured
        has an error of 0 and infinite noise. `dt_s` is the time since the last call, or 0.
        """


class FeedbackState(Struct, frozen=True):
    trims: Vector
    """What each group's duty is multiplied by: the ageing that feedback has learnt."""
    regulator: Vector = ()
    updated_s: float | None = None
    errors: Vector = ()
    """Each group's Dᵢ / L_C when it was last measured."""
    failure: str = ""
    """What the regulator did wrong. It is not called again, and the trims stay as they are."""


class OpticalFeedback(Stage[FeedbackState]):
    def __init__(self, config: Config, state: FeedbackState, regulator: Regulator | None) -> None:
        super().__init__(config, state)
        self._regulator = REGULATORS[config.regulator]() if regulator is None else regulator
        self._offer("tuning", config.tuning)
        if state.regulator:
            self._offer("state", state.regulator)

    @property
    def trims(self) -> Vector:
        return self.state.trims

    @property
    def applied_trims(self) -> Vector:
        return self.trims if self.config.has_feedback else (1.0,) * len(self.trims)

    @property
    def faults(self) -> list[Fault]:
        return [Fault("regulator-failed", self.state.failure)] if self.state.failure else []

    def errors(self, signals: Sequence[Signal], lookup: Lookup | None) -> list[float]:
        """Dᵢ / L_C for each signal. With feedback off it is 0, so no sensor is judged by it."""
        if lookup is None or not self.config.has_feedback or self.state.failure:
            return [0.0] * len(signals)
        return differences(self.config, lookup, self.trims, signals)

    def update(
        self, signals: Sequence[Signal], errors: Sequence[float], acquiring: bool, now_s: float
    ) -> None:
        if not signals or not self.config.has_feedback or self.state.failure:
            return
        all_errors, noise = [0.0] * len(self.trims), [math.inf] * len(self.trims)
        for signal, error in zip(signals, errors):
            all_errors[signal.group], noise[signal.group] = error, signal.noise
        dt_s = 0.0 if self.state.updated_s is None else now_s - self.state.updated_s
        self._offer("acquiring", acquiring)
        try:
            proposed = [*map(float, self._regulator.update(self.trims, all_errors, noise, dt_s))]
            if len(proposed) != len(self.trims) or not all(map(math.isfinite, proposed)):
                raise ValueError(f"it returned {proposed}, and not {len(self.trims)} finite trims")
        except Exception as error:  # It may be anybody's code, and the light must carry on.
            self.state = replace(self.state, failure=f"{type(error).__name__}: {error}"[:200])
            return
        saved = getattr(self._regulator, "state", ())
        is_vector = isinstance(saved, tuple) and all(isinstance(each, float) for each in saved)
        known = zip(all_errors, noise, self.state.errors or all_errors)
        latest = tuple([new if sigma < math.inf else old for new, sigma, old in known])
        trims = self._limit(proposed, acquiring)
        self.state = FeedbackState(trims, saved if is_vector else (), now_s, latest)

    def _limit(self, proposed: Sequence[float], acquiring: bool) -> Vector:
        """Rate-limit all groups by one factor, which keeps the direction of the correction."""
        tuning = self.config.tuning
        steps = [min(max(new / old - 1, -1e6), 1e6) for new, old in zip(proposed, self.trims)]
        limit = tuning.acquiring_rate_limit if acquiring else tuning.rate_limit
        factor = limit / max(limit, *map(abs, steps))
        trims = [old * (1 + step * factor) for old, step in zip(self.trims, steps)]
        return tuple([min(max(trim, tuning.trim_min), tuning.trim_max) for trim in trims])

    def _offer(self, name: str, value: object) -> None:
        if hasattr(self._regulator, name):
            setattr(self._regulator, name, value)


def differences(
    config: Config, lookup: Lookup, trims: Vector, signals: Sequence[Signal]
) -> list[float]:
    """Dᵢ / L_C: the share of its light that each measured group lacks.

    A signal's gain is measured against the drive after clipping and rounding, so neither can wind
    a trim up. The level cancels in the ratio, so it is worked out at the rated luminance.
    """
    l_c, errors = config.rated_luminance, []
    for signal in signals:
        share, duty = lookup.shares[signal.group], lookup.duties[signal.group]
        driven = duty * trims[signal.group] * lookup.primaries[signal.group][1]
        s = signal.gain * (driven if share else l_c * trims[signal.group])
        k = 1 / share if share else 1.0
        errors.append((l_c - k * s) / l_c)
    return errors

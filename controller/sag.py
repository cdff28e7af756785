"""The light that LEDs behind resistors lose as they and the other groups draw current.

Nothing regulates a strip's current. Groups that are on together share the drop in the leads, and
the supply sags with the mean load. Feedback could make up for that only while the light is bright.
"""

import math
from collections.abc import Sequence

from controller.config import Config, Vector
from controller.stage import Stage
from controller.values import PHASE_STEPS

_STALE = 0.0005
"""A smaller change of the losses is not worth a new mix."""


class Sag(Stage[Vector]):
    """The state is each group's loss: its light is divided by 1 plus this."""

    def __init__(self, config: Config, state: Vector) -> None:
        super().__init__(config, state)
        self._applies = any(
            g.loss_per_overlap_w or g.loss_per_mean_w or g.loss_per_duty for g in config.groups
        )

    def update(self, duties: Sequence[float], phases: Sequence[int]) -> bool:
        """Return whether these pulses have changed the losses."""
        if not self._applies:
            return False
        groups, losses = self.config.groups, []
        for group, duty, phase in zip(groups, duties, phases):
            loss = group.loss_per_duty * duty
            for other, its_duty, its_phase in zip(groups, duties, phases):
                if duty and other is not group:
                    later = (its_phase - phase) % PHASE_STEPS / PHASE_STEPS
                    together = _overlap(duty, its_duty, later) / duty
                    per_w = group.loss_per_overlap_w * together + group.loss_per_mean_w * its_duty
                    loss += per_w * other.power_w
            losses.append(loss)
        if self.state and math.dist(losses, self.state) < _STALE:
            return False
        self.state = tuple(losses)
        return True


def _overlap(first: float, second: float, later: float) -> float:
    """The share of the period that two pulses have in common, if the second starts `later`."""
    return max(min(first - later, second), 0.0) + max(min(first, later + second - 1), 0.0)

"""How the colour and the luminance of a white change when its groups' duties are out."""

import math
from collections.abc import Sequence
from operator import mul

from controller.colorimetry import uv_of_xyz, weight_of
from controller.tff import Lookup

HELD_UV = 0.004
"""The white is held while it is tinted by less than this Δu'v', which just shows."""


class Mixture:
    """The `duties` that would give a lookup's white exactly, against which others are judged.

    Colours mix on the u'v' diagram in proportion to their weights, X + 15Y + 3Z.
    """

    def __init__(self, lookup: Lookup, duties: Sequence[float]) -> None:
        self.lookup, self.duties = lookup, duties
        self._luminances = [s / duty if duty else 0.0 for s, duty in zip(lookup.shares, duties)]
        weights = [
            y * weight_of(xyz) / xyz[1] for y, xyz in zip(self._luminances, lookup.primaries)
        ]
        total = sum(map(mul, weights, duties))
        self._weights = [weight / total for weight in weights]
        corners = [complex(*uv_of_xyz(xyz)) for xyz in lookup.primaries]
        white = sum(duty * w * uv for duty, w, uv in zip(duties, self._weights, corners))
        self.pulls = [weight * (uv - white) for weight, uv in zip(self._weights, corners)]
        """How far, as u' + iv', a unit of each group's duty moves the colour."""

    def luminance(self, duties: Sequence[float]) -> float:
        """As a share of what is wanted."""
        total: float = sum(map(mul, self._luminances, duties))
        return total

    def tint(self, duties: Sequence[float]) -> float:
        """The Δu'v' from the white. Darkness is infinitely far from it."""
        weight: float = sum(map(mul, self._weights, duties))
        pull: complex = sum(map(mul, self.pulls, duties))
        return abs(pull) / weight if weight > 0 else math.inf

    def floor(self, least: Sequence[float], allowed_uv: float) -> float:
        """The lowest multiple of the duties that leaves each group the `least` that it needs.

        The brightest group needs that much, and so does any whose loss would tint the white by
        more than `allowed_uv`. The need fades in over the last quarter of that, to avoid a jump.
        """
        shares, floor = self.lookup.shares, 0.0
        for index, duty in enumerate(self.duties):
            if duty > 0:
                loss_uv = self.tint([*self.duties[:index], 0.0, *self.duties[index + 1 :]])
                need = 1.0 if shares[index] == max(shares) else 4 * loss_uv / allowed_uv - 3
                floor = max(floor, min(need, 1.0) * least[index] / duty)
        return floor

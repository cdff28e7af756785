"""How the colour and the luminance of a white change when its groups are out."""

import math
from collections.abc import Sequence
from operator import mul

from controller.colorimetry import uv_of_xyz, weight_of
from controller.tff import Lookup

HELD_UV = 0.004
"""The white is held while it is tinted by less than this Δu'v', which just shows."""


class Mixture:
    """Colours mix on the u'v' diagram in proportion to their weights, X + 15Y + 3Z.

    A group's ratio is the light that it gives, over the light that the white wants of it.
    """

    def __init__(self, lookup: Lookup) -> None:
        self.lookup = lookup
        weights = [s * weight_of(xyz) / xyz[1] for s, xyz in zip(lookup.shares, lookup.primaries)]
        self._weights = [weight / sum(weights) for weight in weights]
        corners = [complex(*uv_of_xyz(xyz)) for xyz in lookup.primaries]
        white = sum(map(mul, self._weights, corners))
        self._pulls = [weight * (uv - white) for weight, uv in zip(self._weights, corners)]

    def luminance(self, ratios: Sequence[float]) -> float:
        """As a share of what is wanted."""
        total: float = sum(map(mul, self.lookup.shares, ratios))
        return total

    def tint(self, ratios: Sequence[float]) -> float:
        """The Δu'v' from the white. Darkness is infinitely far from it."""
        weight: float = sum(map(mul, self._weights, ratios))
        pull: complex = sum(map(mul, self._pulls, ratios))
        return abs(pull) / weight if weight > 0 else math.inf

    def least_counts(self, index: int) -> float:
        """With less light than this, rounding a group to whole counts may not hold the white."""
        return 0.5 * abs(self._pulls[index]) / HELD_UV

    def floor(self, lights: Sequence[float], least: Sequence[float], allowed_uv: float) -> float:
        """The lowest multiple of `lights` that leaves each group the `least` that it needs.

        The brightest group needs that much, and so does any whose loss would tint the white by
        more than `allowed_uv`. The need fades in over the last quarter, to avoid a jump.
        """
        shares, floor = self.lookup.shares, 0.0
        for index, (light, lowest) in enumerate(zip(lights, least)):
            if light > 0:
                loss_uv = self.tint([other != index for other in range(len(shares))])
                need = 1.0 if shares[index] == max(shares) else 4 * loss_uv / allowed_uv - 3
                floor = max(floor, min(need, 1.0) * lowest / light)
        return floor

"""The colours that this unit's LEDs can make, from its calibration."""

import math
from collections.abc import Sequence
from functools import cached_property

from msgspec.structs import replace

from boards.white import cct_duv, planckian_xy
from controller import Config
from controller.colorimetry import Point, uv_of_xy, uv_of_xyz, xy_of_xyz
from controller.tff import Lookup, look_up

KELVINS = (
    *range(1800, 5000, 100),
    *range(5000, 8000, 250),
    *range(8000, 12_000, 500),
    *range(12_000, 20_001, 1000),
)
"""The temperatures that a slider may offer. They lie about evenly on the u'v' diagram."""
_WARM_C = 40.0
"""The junction temperature at which the offer is worked out."""
_STILL_WHITE_UV = 0.012
"""A mix of two whites sags below the black-body locus, and their bins are off it, by up to this."""
_COLOURFUL_UV = 0.05
_LEAST_RANGE = 1.05


class Gamut:
    def __init__(self, config: Config) -> None:
        self._config = replace(config, mode="tff")
        self._warm_c = [_WARM_C] * len(config.groups)
        self._last: Lookup | None = None

    def nearest(self, white: Point, junctions_c: Sequence[float] = ()) -> Point:
        """That white or, if the LEDs cannot make it, the colour that they show for it."""
        self._last = lookup = look_up(
            self._config, self._last, junctions_c or self._warm_c, white, None
        )
        if lookup.in_gamut:
            return white
        lights = list(zip(lookup.shares, lookup.primaries))
        return xy_of_xyz([sum(share * xyz[n] / xyz[1] for share, xyz in lights) for n in range(3)])

    def corners(self, junctions_c: Sequence[float] = ()) -> list[Point]:
        """The outline of the gamut on the u'v' diagram, anticlockwise."""
        groups = zip(self._config.groups, junctions_c or self._warm_c)
        points = sorted(uv_of_xyz(group.xyz.at(at_c)) for group, at_c in groups)
        return [*_half_hull(points)[:-1], *_half_hull(points[::-1])[:-1]] or points

    @cached_property
    def kelvins(self) -> tuple[int, int] | None:
        """The range of colour temperature on offer; None if the light has no choice of whites."""
        offered = []
        for kelvin in KELVINS:
            white = planckian_xy(kelvin)
            shown = self.nearest(white)
            if _apart(shown, white) < _STILL_WHITE_UV and (cct := cct_duv(shown)):
                offered.append(kelvin if shown == white else int(round(cct[0], -1)))
        warmest, coolest = min(offered, default=0), max(offered, default=0)
        return (warmest, coolest) if coolest > _LEAST_RANGE * warmest else None

    @cached_property
    def has_colours(self) -> bool:
        """It is more than a tunable white or a lamp: there are colours to pick from."""
        corners = self.corners()
        if len(corners) < 3:
            return len(corners) == 2 and self.kelvins is None
        area = sum(_turn((0, 0), corners[n - 1], corner) for n, corner in enumerate(corners)) / 2
        return area > _COLOURFUL_UV**2


def _apart(a: Point, b: Point) -> float:
    return math.dist(uv_of_xy(a), uv_of_xy(b))


def _half_hull(points: Sequence[Point]) -> list[Point]:
    """One side of the convex hull of sorted points, by Andrew's monotone chain."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _turn(hull[-2], hull[-1], point) <= 0:
            hull.pop()
        hull.append(point)
    return hull


def _turn(a: Point, b: Point, c: Point) -> float:
    """Twice the area of the triangle, which is negative if it runs clockwise."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

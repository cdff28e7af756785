"""From a white point to each group's share of the luminance, for any number of groups.

More than three groups can make a white in many ways. The mix with the most light from the white
LEDs renders colours best, and finding it is a small linear programme. Its answer lights three
groups, and a further one for each that is at its ceiling.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, combinations_with_replacement
from operator import mul
from typing import NamedTuple

from controller.colorimetry import Point, uv_of_xy, uv_of_xyz, weight_of

Primaries = Sequence[Sequence[float]]

_ON_TARGET = 1e-4
"""A Δu'v' too small to call out of gamut."""
_TIE_BREAK = 1e-3
"""Of mixes with as much white light, the one whose groups lie nearest to the colour is taken."""
_TINY = 1e-9


class Pool(NamedTuple):
    """Groups that together give a share of the luminance, as far as the colour allows."""

    groups: Sequence[int]
    share: float = 1.0


def mix(
    primaries: Primaries, white: Point, pools: Sequence[Pool] = (), most: Sequence[float] = ()
) -> tuple[list[float], bool]:
    """Share out the luminance; also say whether the white is within the gamut.

    `most` is the largest share that each group can give. If no mix keeps within that, the result
    is the one that comes nearest. A colour outside the gamut gives way to the nearest inside.
    """
    pooled = {group for pool in pools for group in pool.groups}

    def favouring(groups: Sequence[int]) -> tuple[list[float], bool]:
        costs = [0 if g in groups else 2 if g in pooled else 1 for g in range(len(primaries))]
        return _cheapest_mix(primaries, white, costs, most or [math.inf] * len(primaries))

    if len(pools) == 1 and pools[0].share == 1:
        return favouring(pools[0].groups)
    # Every blend of two mixes has their colour, so a pool is blended in until it gives its share.
    least, in_gamut = favouring(())
    shares = least
    for pool in pools:
        changes = [new - old for new, old in zip(favouring(pool.groups)[0], least)]
        if (gained := sum(changes[group] for group in pool.groups)) > _TINY:
            wanted = max(pool.share - sum(least[group] for group in pool.groups), 0.0)
            rooms = [share / -change for share, change in zip(shares, changes) if change < -_TINY]
            part = min(wanted / gained, 1.0, *rooms)
            shares = [max(share + part * change, 0.0) for share, change in zip(shares, changes)]
    return shares, in_gamut


def exact_mix(primaries: Primaries, xyz: Sequence[float]) -> list[float]:
    """The luminance of each of three primaries that adds up to `xyz`."""
    return [own[1] * dot(row, xyz) for own, row in zip(primaries, invert(primaries))]


def invert(columns: Primaries) -> Primaries:
    """The rows of a 3 × 3 matrix's inverse, by cross products; zeros if it has none."""
    rows = [_cross(columns[index - 2], columns[index - 1]) for index in range(3)]
    determinant = dot(columns[0], rows[0])
    scale = 1 / determinant if determinant else 0.0
    return [[value * scale for value in row] for row in rows]


def dot(first: Iterable[float], second: Iterable[float]) -> float:
    total: float = sum(map(mul, first, second))
    return total


def _cross(a: Sequence[float], b: Sequence[float]) -> list[float]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _cheapest_mix(
    primaries: Primaries, white: Point, costs: Sequence[float], most: Sequence[float]
) -> tuple[list[float], bool]:
    """`costs` are for each unit of a group's luminance."""
    x, y = white
    xyz, uv = (x / y, 1.0, (1 - x - y) / y), uv_of_xy(white)
    candidates = []
    for three in combinations(range(len(primaries)), 3):
        shares = exact_mix([primaries[group] for group in three], xyz)
        if min(shares) >= 0 and any(shares):
            candidates.append(dict(zip(three, shares)))
    if not candidates:
        return _nearest_mix(primaries, uv)
    best = candidates[0]
    if len(primaries) > 3:
        costs = [
            cost + _TIE_BREAK * weight_of(own) / own[1] * math.dist(uv_of_xyz(own), uv) ** 2
            for cost, own in zip(costs, primaries)
        ]
        best = min(candidates, key=lambda mix: sum(costs[g] * share for g, share in mix.items()))
        if any(share > most[group] for group, share in best.items()):
            best = _use_spare_groups(primaries, xyz, costs, most, list(best))
    return [best.get(group, 0.0) for group in range(len(primaries))], True


def _use_spare_groups(
    primaries: Primaries,
    xyz: Sequence[float],
    costs: Sequence[float],
    most: Sequence[float],
    three: list[int],
) -> dict[int, float]:
    """Raise the level from 0 to 1, or as far as it will go: the parametric dual simplex method.

    Three groups follow the level, and each of the others is off or full. When one of the three
    becomes off or full too, the group that can take its place at the least cost does so.
    """
    colours = [[value / own[1] for value in own] for own in primaries]
    full: dict[int, float] = {}
    for _ in range(len(colours) ** 2):
        following = [colours[group] for group in three]
        rates = exact_mix(following, xyz)
        # How much of each of the three a unit of every other group's light takes the place of.
        swaps = {g: exact_mix(following, own) for g, own in enumerate(colours) if g not in three}
        given = [sum(share * swaps[g][row] for g, share in full.items()) for row in range(3)]
        level, row = min(
            ((given[row] + (most[three[row]] if rate > 0 else 0.0)) / rate, row)
            for row, rate in enumerate(rates)
            if abs(rate) > _TINY
        )
        level = min(max(level, _TINY), 1.0)
        lights = full | {g: max(level * r - part, 0.0) for g, r, part in zip(three, rates, given)}
        prices = {
            group: abs((costs[group] - dot([costs[g] for g in three], swap)) / swap[row])
            for group, swap in swaps.items()
            if swap[row] * rates[row] * (-1 if group in full else 1) > _TINY
        }
        if level == 1 or not prices:
            break
        if rates[row] > 0:
            full[three[row]] = most[three[row]]
        three[row] = min(prices, key=prices.__getitem__)
        full.pop(three[row], None)
    return {group: light / level for group, light in lights.items()}


def _nearest_mix(primaries: Primaries, uv: Point) -> tuple[list[float], bool]:
    corners = [uv_of_xyz(xyz) for xyz in primaries]
    distance, part, first, second = min(
        (*_nearest_on_edge(corners[i], corners[j], uv), i, j)
        for i, j in combinations_with_replacement(range(len(corners)), 2)
    )
    shares = [0.0] * len(corners)
    for index, pull in ((first, 1 - part), (second, part)):
        shares[index] += pull * primaries[index][1] / weight_of(primaries[index])
    total = sum(shares)
    return [share / total for share in shares], distance < _ON_TARGET


def _nearest_on_edge(start: Point, end: Point, point: Point) -> tuple[float, float]:
    """The distance to the edge, and how far along it the nearest point lies."""
    du, dv = end[0] - start[0], end[1] - start[1]
    along = (point[0] - start[0]) * du + (point[1] - start[1]) * dv
    part = min(max(along / (du * du + dv * dv), 0.0), 1.0) if along else 0.0
    return math.dist(point, (start[0] + part * du, start[1] + part * dv)), part

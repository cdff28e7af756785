"""Temperature feed-forward: from the NTC's resistance to the duty that each group needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from controller.colorimetry import Point
from controller.config import REFERENCE_C, Config, Vector
from controller.mixing import Pool, mix
from controller.setpoint.generator import Wanted
from controller.stage import Stage

_STALE_K = 0.08
"""The fastest LED loses about 1 % a kelvin, so a lookup this fresh is right to 0.08 %."""
_SPARE_FROM = 0.995
"""Spare groups take over at this share of a ceiling, so that drift within a lookup cannot clip."""


class Corrections(NamedTuple):
    """How the groups' light differs from their tables, apart from the trims."""

    tints: tuple[tuple[int, float, float], ...] = ()
    """A white group, and the shares by which feedback has found its X and its Z to be higher."""
    losses: Vector = ()
    """For each group, what the others' current takes from it. See `controller.sag`."""

    def primaries(self, config: Config, junctions_c: Sequence[float]) -> tuple[Vector, ...]:
        """X, Y, Z of each group at full duty."""
        found = [group.xyz.at(at_c) for group, at_c in zip(config.groups, junctions_c)]
        for group, x, z in self.tints:
            found[group][0] *= 1 + x
            found[group][2] *= 1 + z
        for group, loss in enumerate(self.losses):
            found[group] = [value / (1 + loss) for value in found[group]]
        return tuple(map(tuple, found))


_NONE = Corrections()


class Lookup(Struct, frozen=True):
    """What the tables say for one white at one set of junction temperatures."""

    junctions_c: Vector
    white: Point
    white_share: float | None
    primaries: tuple[Vector, ...]
    """X, Y, Z of each group at full duty."""
    shares: Vector
    """Each group's share of the luminance."""
    duties: Vector
    """Each group's duty at the rated luminance, before any trim."""
    in_gamut: bool
    most_duties: Vector = ()
    """The most that `duties` could be at the level in use, on a board with spare groups."""
    corrections: Corrections = _NONE


class FeedForward(Stage[Lookup | None]):
    def fresh(self, junctions_c: Vector) -> Lookup | None:
        """The last lookup, unless the temperatures have moved on since."""
        last = self.state
        return last if last and math.dist(junctions_c, last.junctions_c) < _STALE_K else None

    def update(
        self,
        junctions_c: Vector,
        wanted: Wanted,
        corrections: Corrections,
        trims: Vector,
        ceilings: Sequence[float],
    ) -> Lookup:
        most: Vector = ()
        if len(trims) > 3 and wanted.level:
            most = tuple([_SPARE_FROM * c / (wanted.level * t) for c, t in zip(ceilings, trims)])
        white, share = wanted.white, wanted.white_share
        self.state = look_up(self.config, self.state, junctions_c, white, share, most, corrections)
        return self.state


def look_up(
    config: Config,
    last: Lookup | None,
    junctions_c: Sequence[float],
    white: Point,
    white_share: float | None,
    most_duties: Vector = (),
    corrections: Corrections = _NONE,
) -> Lookup:
    """Heat moves each primary's colour as well as its flux, so the mix is solved anew."""
    cold_c = [REFERENCE_C] * len(config.groups)
    if config.mode == "open":
        junctions_c = cold_c
    if (
        last is not None
        and math.dist(junctions_c, last.junctions_c) < _STALE_K
        and (white, white_share) == (last.white, last.white_share)
        and (most_duties, corrections) == (last.most_duties, last.corrections)
    ):
        return last

    primaries = corrections.primaries(config, junctions_c)
    # With feedback alone, the flux that heat takes is left for the trims to find.
    assumed = corrections.primaries(config, cold_c) if config.mode == "ofb" else primaries
    rated = config.rated_luminance
    most = [duty * xyz[1] / rated for duty, xyz in zip(most_duties, assumed)]
    shares, in_gamut = mix(primaries, white, _pools(config, white_share), most)
    duties = tuple([rated * share / xyz[1] for share, xyz in zip(shares, assumed)])
    asked = tuple(junctions_c), white, white_share
    return Lookup(*asked, primaries, tuple(shares), duties, in_gamut, most_duties, corrections)


def _pools(config: Config, white_share: float | None) -> list[Pool]:
    """White groups pool their shares. Any other group that has a fixed share keeps its own."""
    groups = config.groups
    whites = [index for index in config.whites if groups[index].white]
    members = [whites, *([index] for index in config.whites if index not in whites)]
    return [
        Pool(pool, config.share_of(pool) if white_share is None else white_share)
        for pool in members
        if pool
    ]

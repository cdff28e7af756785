"""Temperature feed-forward: from the NTC's resistance to the duty that each group needs."""

import math
from collections.abc import Sequence

from msgspec import Struct

from controller.colorimetry import Point
from controller.config import REFERENCE_C, Config, Vector
from controller.mixing import Pool, mix
from controller.setpoint.generator import Wanted
from controller.stage import Stage

_KELVIN = 273.15
_STALE_K = 0.03
"""The fastest LED loses about 1 % a kelvin, so a lookup this fresh is right to 0.03 %."""
_SPARE_FROM = 0.995
"""Spare groups take over at this share of a ceiling, so that drift within a lookup cannot clip."""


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


class FeedForward(Stage[Lookup | None]):
    def update(
        self, junctions_c: Vector, wanted: Wanted, trims: Vector, ceilings: Sequence[float]
    ) -> Lookup:
        most: Vector = ()
        if len(trims) > 3 and wanted.level:
            most = tuple([_SPARE_FROM * c / (wanted.level * t) for c, t in zip(ceilings, trims)])
        white, share = wanted.white, wanted.white_share
        self.state = look_up(self.config, self.state, junctions_c, white, share, most)
        return self.state


def ntc_c(steinhart_hart: tuple[float, float, float], ohms: float) -> float:
    """An open NTC reads infinitely cold, and a shorted one infinitely hot."""
    if not ohms < 1e8:
        return -math.inf
    if ohms < 1:
        return math.inf
    a, b, c = steinhart_hart
    log_ohms = math.log(ohms)
    per_kelvin = a + b * log_ohms + c * log_ohms**3
    return 1 / per_kelvin - _KELVIN if per_kelvin > 0 else math.inf


def look_up(
    config: Config,
    last: Lookup | None,
    junctions_c: Sequence[float],
    white: Point,
    white_share: float | None,
    most_duties: Vector = (),
) -> Lookup:
    """Heat moves each primary's colour as well as its flux, so the mix is solved anew."""
    groups = config.groups
    if config.mode == "open":
        junctions_c = [REFERENCE_C] * len(groups)
    if (
        last is not None
        and math.dist(junctions_c, last.junctions_c) < _STALE_K
        and (white, white_share, most_duties) == (last.white, last.white_share, last.most_duties)
    ):
        return last

    primaries = tuple([tuple(g.xyz.at(at_c)) for g, at_c in zip(groups, junctions_c)])
    # With feedback alone, the flux that heat takes is left for the trims to find.
    assumed = [g.xyz.at(REFERENCE_C) for g in groups] if config.mode == "ofb" else primaries
    rated = config.rated_luminance
    most = [duty * xyz[1] / rated for duty, xyz in zip(most_duties, assumed)]
    shares, in_gamut = mix(primaries, white, _pools(config, white_share), most)
    duties = tuple([rated * share / xyz[1] for share, xyz in zip(shares, assumed)])
    asked = tuple(junctions_c), white, white_share
    return Lookup(*asked, primaries, tuple(shares), duties, in_gamut, most_duties)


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

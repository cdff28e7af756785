"""What gives way when the LEDs cannot do what is asked."""

from collections.abc import Sequence
from operator import mul, truediv

from msgspec import Struct

from controller.safety.derating import keep_cool_unmeasured
from controller.stage import Stage
from controller.tff import Lookup

Duties = Sequence[float]

_MAX_BOOST = 2.0
"""Without a bound, a group that a colour all but leaves out would jump from full to nothing."""


class ClipperState(Struct, frozen=True):
    clipping: bool = False
    """Some limit holds the light back."""
    derating: bool = False
    """That limit is heat."""


class Clipper(Stage[ClipperState]):
    def fit(
        self, duties: Duties, lookup: Lookup, ceilings: Duties, derating_factor: float | None
    ) -> Duties:
        """Bring the duties within the drivers' ceilings, the supply's power, and the derating."""
        fitted: Duties
        config, powers_w = self.config, [group.power_w for group in self.config.groups]
        if config.clipping == "keep-white":
            fitted = keep_white(duties, ceilings)
        else:
            fitted = keep_luminance(duties, ceilings, lookup.shares)
        cool = fitted = keep_power(fitted, powers_w, config.supply.max_w)
        if derating_factor is not None:
            cool = keep_power(cool, powers_w, derating_factor * sum(powers_w))
        if not config.has_thermometer:
            cool = keep_cool_unmeasured(config, cool)
        self.state = ClipperState(cool != duties, cool != fitted)
        return cool


def keep_white(duties: Duties, ceilings: Duties) -> Duties:
    """Scale all groups together until the busiest fits.

    The eye forgives a dimmer white far sooner than a tinted one.
    """
    busiest = max(map(truediv, duties, ceilings))
    return duties if busiest <= 1 else [duty / busiest for duty in duties]


def keep_luminance(duties: Duties, ceilings: Duties, shares: Sequence[float]) -> Duties:
    """Hold the groups that are at their ceiling there, and let the others make up the light."""
    if max(map(truediv, duties, ceilings)) <= 1:
        return duties
    rooms = [(c / duty, share) for duty, c, share in zip(duties, ceilings, shares) if duty > 0]
    scale, missing, free = 1.0, 1.0, sum(share for _, share in rooms)
    for room, share in sorted(rooms):
        scale = min(missing / free, room) if free > 0 else room
        if scale < room:
            break
        missing, free = missing - share * room, free - share
    return [min(duty * min(scale, _MAX_BOOST), ceiling) for duty, ceiling in zip(duties, ceilings)]


def keep_power(duties: Duties, powers_w: Sequence[float], allowed_w: float) -> Duties:
    """Scale all groups together until the power fits."""
    power_w = sum(map(mul, duties, powers_w))
    return duties if power_w <= allowed_w else [duty * allowed_w / power_w for duty in duties]

"""The two warnings that the trims give: little drive to spare, and a touch-up that is due."""

from collections.abc import Sequence

from msgspec import Struct

from controller.config import Config, Vector
from controller.stage import Stage
from controller.tff import Lookup

_LOW_HEADROOM, _HEADROOM_HYSTERESIS = 0.03, 0.02
_WORN_TRIM = 1.1
"""A trim above this is wear. A smaller one may be the error of calibration or feed-forward."""
_TOUCH_UP_LOSS, _TOUCH_UP_HYSTERESIS = 0.15, 0.03
"""By the time the LEDs have lost this share of their light, the optics may have aged too."""


class WearState(Struct, frozen=True):
    low_headroom: bool = False
    """The setting in use is close to clipping, or wear has brought the rated one close."""
    touch_up_due: bool = False


class WearMonitor(Stage[WearState]):
    def update(
        self, level: float, lookup: Lookup, trims: Vector, ceilings: Sequence[float]
    ) -> None:
        limit = 1 - _LOW_HEADROOM - _HEADROOM_HYSTERESIS * self.state.low_headroom
        low, shows_wear = False, _trims_show_wear(self.config)
        for duty, trim, ceiling in zip(lookup.duties, trims, ceilings):
            # Only a worn group is judged at the rated luminance, where even new ones may clip.
            worn = shows_wear and trim > _WORN_TRIM
            low = low or duty * trim * (1.0 if worn else level) > limit * ceiling
        due_at = _TOUCH_UP_LOSS - _TOUCH_UP_HYSTERESIS * self.state.touch_up_due
        self.state = WearState(low and level > 0, light_lost(self.config, trims) > due_at)


def light_lost(config: Config, trims: Vector) -> float:
    """The mean share of their light that the groups have lost since calibration, if it is known."""
    return max(1 - sum(1 / trim for trim in trims) / len(trims), 0.0) * _trims_show_wear(config)


def _trims_show_wear(config: Config) -> bool:
    """Without calibration the trims hold the parts' spread, and without feed-forward, the heat."""
    return config.calibrated and config.mode == "ofb+tff"

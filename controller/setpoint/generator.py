"""From the command, and in automatic mode the room's light, to what is wanted at this instant."""

from typing import NamedTuple

from msgspec import Struct

from controller.colorimetry import Point
from controller.setpoint import auto_brightness
from controller.setpoint.auto_brightness import AutoBrightness
from controller.setpoint.fade import Fade, Setpoint
from controller.stage import Stage
from controller.values import Command


class Wanted(NamedTuple):
    level: float
    white: Point
    goal: float
    """The level at the end of any fade."""
    direction: int
    """1 while the level fades up, −1 while it fades down, and 0 otherwise."""
    changing: bool
    """The level or the white has moved since the last step."""
    awaits_room: bool
    """The light is switched on, but is kept dark until the room has been read."""
    white_share: float | None = None


class SetpointState(Struct, frozen=True):
    auto: AutoBrightness
    setpoint: Setpoint | None = None
    share: Fade | None = None
    """The white groups' share on its way to the command's."""


class SetpointGenerator(Stage[SetpointState]):
    def update(self, command: Command, lux: float | None, now_s: float, dt_s: float) -> Wanted:
        auto, last = self.state.auto, self.state.setpoint or Setpoint.dark(command.white)
        curve, room_level = self.config.ambient, None
        if command.auto and curve is not None:
            dark = last.level == 0 and last.level_at(now_s) == 0
            auto = auto_brightness.follow(curve, auto, lux, command, dark, now_s, dt_s)
            room_level = auto.level
        else:
            auto = AutoBrightness(shift=auto.shift, override_count=command.override_count)
        setpoint = last.follow(command, now_s, room_level, dt_s)
        share = self._fade_share(last, command, now_s)
        self.state = SetpointState(auto, setpoint, share)
        moved = (setpoint.level, setpoint.white) != (last.level, last.white)
        return Wanted(
            setpoint.level_at(now_s),
            setpoint.white_at(now_s),
            setpoint.level,
            setpoint.direction(now_s),
            moved or last.fading(now_s) or share is not None,
            auto.waiting and command.on,
            share.at(now_s)[0] if share else command.white_share,
        )

    def _fade_share(self, last: Setpoint, command: Command, now_s: float) -> Fade | None:
        """A new share takes as long as a new white would. None while the share is still."""
        fade = self.state.share
        if last.command and last.command.white_share != command.white_share:
            own = self.config.share_of(self.config.whites)
            old, new = (
                (own if each.white_share is None else each.white_share,)
                for each in (last.command, command)
            )
            fade_s = command.fade_s if command.white_fade_s is None else command.white_fade_s
            fade = (fade or Fade(old, old)).towards(new, now_s, fade_s)
        return fade if fade and now_s < fade.end_s and last.level_at(now_s) else None

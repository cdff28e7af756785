"""Fades that look even: straight in the cube root of luminance and on the u'v' diagram."""

from msgspec import Struct
from msgspec.structs import replace

from controller.colorimetry import Point, uv_of_xy, xy_of_uv
from controller.values import Command

_FAINTEST = 1e-12
"""Far below any board's lowest level. Still less could underflow to darkness."""


class Fade(Struct, frozen=True):
    """One quantity on its way from one value to another."""

    origin: tuple[float, ...]
    goal: tuple[float, ...]
    start_s: float = 0.0
    end_s: float = 0.0

    def at(self, now_s: float) -> tuple[float, ...]:
        if now_s >= self.end_s or self.end_s <= self.start_s:
            return self.goal
        part = max(now_s - self.start_s, 0.0) / (self.end_s - self.start_s)
        return tuple([a + (b - a) * part for a, b in zip(self.origin, self.goal)])

    def towards(self, goal: tuple[float, ...], now_s: float, fade_s: float) -> "Fade":
        return Fade(self.at(now_s), goal, now_s, now_s + fade_s)


class Setpoint(Struct, frozen=True):
    """The light that is wanted. Level and white fade apart, so one never cuts the other short."""

    level: float
    white: Point
    lightness: Fade
    colour: Fade
    command: Command | None = None
    """The last command, against which the next shows what has been asked for anew."""

    @classmethod
    def dark(cls, white: Point) -> "Setpoint":
        uv = uv_of_xy(white)
        return cls(0.0, white, Fade((0.0,), (0.0,)), Fade(uv, uv))

    def follow(
        self, command: Command, now_s: float, room_level: float | None = None, slew_s: float = 0.0
    ) -> "Setpoint":
        """Start a fade of the level or of the white, if the command asks anew for it.

        In automatic mode `room_level` replaces the brightness, and each of its steps takes
        `slew_s`, which joins them into one smooth movement.
        """
        level = command.brightness if room_level is None else room_level
        level, white = max(level, _FAINTEST) if command.on and level else 0.0, command.white
        if command == self.command and level == self.level:
            return self
        asks_level, asks_white = _asked_anew(self.command or command, command)
        lightness, colour = self.lightness, self.colour
        if white != self.white or (asks_white and now_s < colour.end_s):
            fade_s = command.fade_s if command.white_fade_s is None else command.white_fade_s
            # Nobody saw the old white of a dark panel, so there is nothing to fade from.
            lit = self.level_at(now_s) > 0
            colour = colour.towards(uv_of_xy(white), now_s, fade_s if lit else 0.0)
        if level != self.level or (asks_level and now_s < lightness.end_s):
            fade_s = command.fade_s if command.level_fade_s is None else command.level_fade_s
            if room_level is not None and not asks_level and self.level > 0:
                fade_s = max(slew_s, lightness.end_s - now_s)  # The room cuts no fade short.
            lightness = lightness.towards((level ** (1 / 3),), now_s, fade_s)
        return Setpoint(level, white, lightness, colour, command)

    def level_at(self, now_s: float) -> float:
        return self.level if now_s >= self.lightness.end_s else self.lightness.at(now_s)[0] ** 3

    def white_at(self, now_s: float) -> Point:
        if now_s >= self.colour.end_s:
            return self.white
        u, v = self.colour.at(now_s)
        return xy_of_uv((u, v))

    def fading(self, now_s: float) -> bool:
        return now_s < self.lightness.end_s or now_s < self.colour.end_s

    def direction(self, now_s: float) -> int:
        """1 while the level fades up, −1 while it fades down, and 0 otherwise."""
        if now_s >= self.lightness.end_s:
            return 0
        return 1 if self.lightness.goal > self.lightness.origin else -1


def _asked_anew(last: Command, command: Command) -> tuple[bool, bool]:
    """Whether `command` asks for the level, and whether for the white, compared with `last`."""
    if command.fade_s != last.fade_s and replace(last, fade_s=command.fade_s) == command:
        fade_s_applies = command.level_fade_s is None and command.white_fade_s is None
        return fade_s_applies, fade_s_applies
    level_fields = ("brightness", "on", "auto", "level_fade_s", "override_count")
    return (
        any(getattr(command, name) != getattr(last, name) for name in level_fields),
        (command.white, command.white_fade_s) != (last.white, last.white_fade_s),
    )

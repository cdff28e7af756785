"""What surrounds the unit: the things that a scenario changes."""

from dataclasses import dataclass, field


@dataclass
class Ramp:
    origin: float
    goal: float
    start_s: float = 0.0
    end_s: float = 0.0

    def at(self, time_s: float) -> float:
        if time_s >= self.end_s:
            return self.goal
        part = (time_s - self.start_s) / (self.end_s - self.start_s)
        return self.origin + (self.goal - self.origin) * part

    def move(self, goal: float, now_s: float, over_s: float) -> None:
        self.origin, self.goal = self.at(now_s), goal
        self.start_s, self.end_s = now_s, now_s + over_s


@dataclass
class World:
    ambient_c: Ramp
    supply_v: float
    age_h: Ramp = field(default_factory=lambda: Ramp(0.0, 0.0))
    room_lux: Ramp = field(default_factory=lambda: Ramp(300.0, 300.0))
    room_flicker: float = 0.0
    """The depth, 0 to 1, of the room light's ripple at twice the mains frequency."""
    room_changes: bool = False
    """The room's light wanders about `room_lux` as a living room's does."""
    vsync_hz: float = 60.0
    vsync_since_s: float = -1.0
    """The time of the first edge at this rate."""
    fan_on: bool = False
    fan_stalled: bool = False

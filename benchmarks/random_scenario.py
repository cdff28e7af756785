"""Scenarios drawn by seed, so that a fleet's score is not tuned to any one of them."""

import math
from random import Random

from backlight.simulation.scenario import Event, Scenario

_DURATION_S = 900.0
_AIR_C = (0.0, 70.0)
_WHITE_K = (3000, 10_000)
_ROOM_LUX = (0.0, 500.0)
_AGEING_LEVEL = (0.1, 1.0)
"""Years pass in minutes here. At a lower level, so fast a loss looks like a room going dark."""


def draw_scenario(seed: int, lowest: float = 0.001, highest: float = 1.0) -> Scenario:
    """A ramp of the air, up to 50,000 hours of ageing, and changes of level, white and room light.

    Levels are spread evenly in their logarithm, and the last one is `lowest`.
    """
    rng = Random(f"{seed} scenario")

    def white() -> str:
        return f"{rng.randint(*_WHITE_K)}K"

    def level() -> float:
        return math.exp(rng.uniform(math.log(lowest), math.log(highest)))

    def fade_s() -> float:
        return rng.choice((0.0, rng.uniform(0.5, 5)))

    ageing_s = rng.uniform(200, 500)
    events = [
        Event(
            at_s=0,
            ambient_c=rng.uniform(*_AIR_C),
            ambient_lux=rng.uniform(*_ROOM_LUX),
            brightness=level(),
            white=white(),
        ),
        Event(
            at_s=rng.uniform(20, 200), over_s=rng.uniform(300, 600), ambient_c=rng.uniform(*_AIR_C)
        ),
        Event(at_s=rng.uniform(20, 880), over_s=fade_s(), ambient_lux=rng.uniform(*_ROOM_LUX)),
        Event(at_s=rng.uniform(20, 150), over_s=fade_s(), brightness=level()),
        Event(at_s=ageing_s - 20, over_s=fade_s(), brightness=rng.uniform(*_AGEING_LEVEL)),
        Event(at_s=ageing_s, over_s=200, age_h=rng.uniform(0, 50_000)),
        Event(at_s=ageing_s + 220, over_s=fade_s(), brightness=level()),
        Event(at_s=rng.uniform(20, 880), over_s=fade_s(), white=white()),
        Event(at_s=rng.uniform(780, 850), over_s=fade_s(), brightness=lowest),
    ]
    return Scenario(
        description=f"Drawn at random with seed {seed}", duration_s=_DURATION_S, event=tuple(events)
    )


def draw_held(seed: int, level: float) -> Scenario:
    """One level and one white, held while the air and the room's light change."""
    rng = Random(f"{seed} held")
    white, air_c, lux = f"{rng.randint(*_WHITE_K)}K", rng.uniform(*_AIR_C), rng.uniform(*_ROOM_LUX)
    events = (
        Event(at_s=0, ambient_c=air_c, ambient_lux=lux, brightness=level, white=white),
        Event(at_s=20, over_s=200, ambient_c=rng.uniform(*_AIR_C)),
        Event(at_s=rng.uniform(20, 280), ambient_lux=rng.uniform(*_ROOM_LUX)),
    )
    return Scenario(description=f"Drawn at random with seed {seed}", duration_s=300, event=events)

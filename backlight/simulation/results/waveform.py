"""One PWM period, or one frame of a strobe, of the plant's light and supply current."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from sim.physics import supply
from sim.physics.plant import Plant

_SHORTEST_S = 1e-9


class Train(NamedTuple):
    """A group's pulses."""

    every: int
    """They come in one period of every so many."""
    on_s: float
    luminance: float
    """The mean over all periods."""


@dataclass(frozen=True)
class Waveform:
    """Step functions: each value holds from its edge to the next. The last edge is the period.

    If groups skip periods, this is a period in which all of them have their pulse.
    """

    at_s: float
    edges_s: tuple[float, ...]
    lit: tuple[tuple[float, ...], ...]
    """For each group, the share of its outputs that are on."""
    luminance: tuple[float, ...]
    supply_ma: tuple[float, ...]
    is_frame: bool = False
    trains: tuple[Train, ...] = ()


def capture(plant: Plant) -> Waveform | None:
    """The period that starts with the first lit group's pulse, or a strobe's frame from vsync."""
    shining = [leds.pulses.unskipped for leds in plant.groups if leds.duty]
    if not shining:
        return None
    now_s, window = plant.timeline.time_s, shining[0].window
    origin_s, period_s = shining[0].starts_s(now_s)[0], shining[0].period_s
    if window:
        period_s = window.frame_s
        origin_s = now_s - (now_s - plant.world.vsync_since_s) % period_s
    edges = {0.0, period_s}
    for pulses in shining:
        for start_s in pulses.starts_s(origin_s + period_s - _SHORTEST_S):
            edges.update((start_s + on_s - origin_s) % period_s for on_s in {0.0, *pulses.on_s})
    edges_s = [a for a, b in pairwise(sorted(edges)) if b - a > _SHORTEST_S] + [period_s]
    middles_s = [origin_s + (a + b) / 2 for a, b in pairwise(edges_s)]

    lit, luminance = [], [0.0] * len(middles_s)
    for leds in plant.groups:
        pulses, lights, shares = leds.pulses.unskipped, leds.output_lights(), []
        for index, time_s in enumerate(middles_s):
            into_s = pulses.into_period_s(time_s)
            on = [output for output, on_s in enumerate(pulses.on_s) if into_s < on_s]
            shares.append(len(on) / len(lights))
            peak = sum(lights[o] * leds.pulses.period_s / pulses.on_s[o] for o in on)
            luminance[index] += peak * leds.per_light[1]
        lit.append(tuple(shares))
    supply_ma = tuple(supply.current_ma(plant, time_s) for time_s in middles_s)
    trains = tuple(
        Train(g.pulses.every, g.lit_on_s, g.light * g.per_light[1]) for g in plant.groups
    )
    steps = tuple(edges_s), tuple(lit), tuple(luminance), supply_ma
    return Waveform(now_s, *steps, bool(window), trains)

"""The room's own light, which reaches the ambient sensor and leaks onto the colour sensors."""

import math
from random import Random

import numpy as np

from boards.observer import Array
from sim.physics import filters
from sim.physics.world import World
from sim.timeline import Timeline

_MAINS_RIPPLE_HZ = 100
_OPT4048_LUX_PER_CODE = 2.15e-3

# A living room. All of it is assumed, and the shares are of its usual illuminance.
_LAMP_SHARE, _DAYLIGHT_SHARE, _SCREEN_SHARE = 0.4, 0.45, 0.1
_LAMP_SWITCHES_S, _SCENE_S, _CLOUD_S = 120.0, 3.0, 20.0
_CLOUD_SPREAD = 0.5
"""One standard deviation of the logarithm of the daylight."""


class LivingRoom:
    """Two lamps are switched, clouds pass a window, and a screen cuts from scene to scene."""

    def __init__(self, rng: Random) -> None:
        self._rng = rng
        lamps = [filters.draw_room_lamp(rng) for _ in range(2)]
        daylight = filters.thermal_lamp(rng.uniform(5000, 7500))
        self._sources = np.array([*lamps, daylight, *filters.screen_primaries()])
        self._lamps_on, self._cloud, self._scene = [True, False], 0.0, [1.0, 1.0, 1.0]

    def spectrum_after(self, step_s: float) -> Array:
        """W/m² per nm for each lux of the usual illuminance, once this long has passed."""
        rng = self._rng
        self._lamps_on = [on != (rng.random() < step_s / _LAMP_SWITCHES_S) for on in self._lamps_on]
        kept = math.exp(-step_s / _CLOUD_S)
        self._cloud = rng.gauss(kept * self._cloud, _CLOUD_SPREAD * math.sqrt(1 - kept**2))
        if rng.random() < step_s / _SCENE_S:
            self._scene = [rng.uniform(0, 2) for _ in self._scene]
        shares = [_LAMP_SHARE * on for on in self._lamps_on]
        shares += [_DAYLIGHT_SHARE * math.exp(self._cloud)]
        shares += [_SCREEN_SHARE * level for level in self._scene]
        return np.asarray(shares @ self._sources)


class RoomLight:
    """The `Photodiodes` of an OPT4048 that sees only the room."""

    def __init__(self, timeline: Timeline, world: World, lamp: Array) -> None:
        self._timeline, self._world = timeline, world
        curves = filters.sensor_curves("opt4048")
        self._curves = curves / (lamp @ curves)[1] / _OPT4048_LUX_PER_CODE
        self._lux_s = self._until_s = self._counted_lux_s = 0.0
        self._totals = self._per_lux = [0.0] * 4
        self.take_spectrum(lamp)

    def take_spectrum(self, spectrum: Array) -> None:
        """From this instant, each of the world's lux is this many W/m² per nm."""
        self._totals = [self.exposure(channel) for channel in range(4)]
        self._counted_lux_s, self._per_lux = self._lux_s, (spectrum @ self._curves).tolist()

    def lux_s(self) -> float:
        """The world's illuminance, integrated since time began. Call it before any change."""
        world, start_s, end_s = self._world, self._until_s, self._timeline.time_s
        lit_s = end_s - start_s
        if world.room_flicker:
            turn = math.tau * _MAINS_RIPPLE_HZ
            lit_s += world.room_flicker * (math.sin(turn * end_s) - math.sin(turn * start_s)) / turn
        self._lux_s += world.room_lux.at((start_s + end_s) / 2) * lit_s
        self._until_s = end_s
        return self._lux_s

    def lux(self) -> float:
        return self._world.room_lux.at(self._timeline.time_s)

    def exposure(self, channel: int) -> float:
        return self._totals[channel] + (self.lux_s() - self._counted_lux_s) * self._per_lux[channel]

    def overflow(self, channel: int, full_scale: float, absorbed_s: float) -> float:
        return 0.0

    def temperature_c(self) -> float:
        return self._world.ambient_c.at(self._timeline.time_s)

"""How the LEDs' light reaches the viewer and the colour sensors, and what a sensor gathers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boards.observer import Array
from boards.schema import Board, Group, Sensor
from sim.physics import filters
from sim.physics.heat import Heat
from sim.physics.leds import Leds
from sim.physics.pulses import excess, lead_s
from sim.physics.room import RoomLight
from sim.physics.spectra import spectra
from sim.physics.unit import Unit
from sim.timeline import Timeline

_REACH = 0.6
"""At this share of the panel's width, a sensor sees an output half as well as one beside it."""
_BAFFLE_LEAK = 0.02
"""What a sensor that is meant for some groups sees of the others."""
_TUNGSTEN_K = 2856


def nearness(board: Board, sensor: Sensor, group: Group) -> list[float]:
    weights = [
        1 / (1 + (math.dist(at, sensor.position) / _REACH) ** 2) for at in board.positions(group)
    ]
    return [weight * len(weights) / sum(weights) for weight in weights]


def covers(unit: Unit) -> tuple[Array, Array]:
    """From the LEDs' W/nm to the viewer's, in each m² and steradian: new, and 50,000 hours old."""
    # The panel's luminance for each lumen is that of all its LEDs together, when new.
    lumens = filters.observer()[:, 1] * sum(
        spectra(each.emitter, np.array([25.0]), 1.0)[0] for each in unit.groups
    )
    new = unit.cover / np.average(unit.cover, weights=lumens) * unit.board.panel.cd_m2_per_lm
    return new, new * filters.yellowed(unit.yellowing)


def responses(unit: Unit, group: int, cover: Array, aged: bool) -> Array:
    """From a group's W/nm to the viewer's X, Y, Z, and each sensor's four counts.

    A sensor behind an LCD sees the mixed light before any cover. One on a bare light looks through
    the diffuser as the viewer does, but at a few LEDs only.
    """
    board, columns = unit.board, [cover[:, None] * filters.observer()]
    for (name, sensor), drawn in zip(board.sensors.items(), unit.sensors):
        few = unit.leds_seen_by(f"sensor {name}")[group]
        seen = few.gain * (1 if board.in_view(sensor, list(board.groups)[group]) else _BAFFLE_LEAK)
        path = filters.sensor_aged(drawn.ageing * aged) * seen * sensor.lux_per_cd_m2
        path *= cover if unit.is_bare else board.panel.cd_m2_per_lm
        channels = [replace(each, shift_nm=each.shift_nm - few.shift_nm) for each in drawn.channels]
        columns.append(path[:, None] * filters.sensor_curves(sensor.chip, tuple(channels)))
    return np.column_stack(columns)


class CavityLight:
    """The `Photodiodes` of the sensor that is number `index` on the board."""

    def __init__(
        self,
        timeline: Timeline,
        unit: Unit,
        groups: Sequence[Leds],
        heat: Heat,
        room: RoomLight,
        index: int,
    ) -> None:
        self._timeline, self._groups, self._heat, self._room = timeline, groups, heat, room
        self._index, self._first = index, 3 + 4 * index
        drawn, chip = unit.sensors[index], list(unit.board.sensors.values())[index].chip
        self._curves = curves = filters.sensor_curves(chip, drawn.channels)
        self._per_room_lux: list[float] = (unit.room_lamp @ curves).tolist()
        self._per_stray_lux: list[float] = (filters.thermal_lamp(_TUNGSTEN_K) @ curves).tolist()
        self.room_leak = drawn.room_leak
        self.stray_lux = 0.0
        """Tungsten light from an open cavity, on top of what leaks in from the room."""
        self.uncovered = 1.0
        self._totals = [0.0] * 4
        self._until_s = self._room_lux_s = 0.0

    def take_room_spectrum(self, spectrum: Array) -> None:
        self.catch_up()
        self._per_room_lux = (spectrum @ self._curves).tolist()

    def catch_up(self) -> None:
        """Call this before anything changes the light."""
        elapsed_s = self._timeline.time_s - self._until_s
        if not elapsed_s:
            return
        self._until_s, lux_s = self._timeline.time_s, self._room.lux_s()
        room, self._room_lux_s = (lux_s - self._room_lux_s) * self.room_leak, lux_s
        stray = self.stray_lux * elapsed_s
        a, b, c, d = [p * room + q * stray for p, q in zip(self._per_room_lux, self._per_stray_lux)]
        index, first = self._index, self._first
        for leds in self._groups:
            seen, per_light = leds.seen[index] * elapsed_s, leds.per_light
            a += seen * per_light[first]
            b += seen * per_light[first + 1]
            c += seen * per_light[first + 2]
            d += seen * per_light[first + 3]
        share, (p, q, r, s) = self.uncovered, self._totals
        self._totals = [p + a * share, q + b * share, r + c * share, s + d * share]

    def exposure(self, channel: int) -> float:
        self.catch_up()
        ripple = 0.0
        for leds in self._groups:
            if leds.light:
                mean = leds.seen[self._index] * leds.per_light[self._first + channel]
                ripple += mean * lead_s(leds.pulses, leds.lit_on_s, self._until_s)
        return self._totals[channel] + ripple * self.uncovered

    def overflow(self, channel: int, full_scale: float, absorbed_s: float) -> float:
        lit = [leds for leds in self._groups if leds.light and leds.pulsed]
        heights = [
            leds.seen[self._index]
            * leds.per_light[self._first + channel]
            * (leds.pulses.period_s / leds.pulses.lit_share / leds.lit_on_s * self.uncovered)
            for leds in lit
        ]
        steady = self._room.lux() * self.room_leak * self._per_room_lux[channel]
        spare = full_scale - steady - self.stray_lux * self._per_stray_lux[channel]
        if not lit or sum(heights) <= spare:
            return 0.0
        trains = [(leds.pulses, leds.lit_on_s, height) for leds, height in zip(lit, heights)]
        return excess(trains, max(spare, 0.0), absorbed_s * full_scale)

    def temperature_c(self) -> float:
        return self._heat.sensors_c[self._index]

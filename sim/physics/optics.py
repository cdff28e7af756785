"""The light on a sensor, integrated over time: one in the cavity, and one that faces the room."""

import math
from collections.abc import Sequence

import numpy as np

from boards.observer import Array
from boards.schema import Board, Group, Sensor
from sim.physics import filters
from sim.physics.heat import Heat
from sim.physics.leds import Leds
from sim.physics.pulses import excess, lead_s
from sim.physics.spectra import spectra
from sim.physics.unit import Unit
from sim.physics.world import World
from sim.timeline import Timeline

_REACH = 0.6
"""At this share of the panel's width, a sensor sees an output half as well as one beside it."""
_BAFFLE_LEAK = 0.02
"""What a sensor that is meant for some groups sees of the others."""
_TUNGSTEN_K = 2856
_MAINS_RIPPLE_HZ = 100
_OPT4048_LUX_PER_CODE = 2.15e-3


def nearness(board: Board, sensor: Sensor, group: Group) -> list[float]:
    weights = [
        1 / (1 + (math.dist(at, sensor.position) / _REACH) ** 2) for at in board.positions(group)
    ]
    return [weight * len(weights) / sum(weights) for weight in weights]


def responses(unit: Unit, group: str, aged: bool) -> Array:
    """From a group's W/nm to the viewer's X, Y, Z, each sensor's four counts, and the meter's
    X, Y, Z. The viewer and the meter look through the diffuser and the LCD; a sensor does not."""
    board = unit.board
    # The panel's luminance for each lumen is that of all its LEDs together, when new.
    lumens = filters.observer()[:, 1] * sum(
        spectra(each.emitter, np.array([25.0]), 1.0)[0] for each in unit.groups
    )
    panel = unit.lcd / np.average(unit.lcd, weights=lumens) * board.panel.cd_m2_per_lm
    panel = (panel * filters.yellowed(unit.yellowing * aged))[:, None]
    columns = [panel * filters.observer()]
    for sensor, drawn in zip(board.sensors.values(), unit.sensors):
        seen = 1.0 if board.in_view(sensor, group) else _BAFFLE_LEAK
        per_m2 = seen * board.panel.cd_m2_per_lm * sensor.lux_per_cd_m2
        window = filters.sensor_aged(drawn.ageing * aged)[:, None]
        columns.append(per_m2 * window * filters.sensor_curves(sensor.chip, drawn.channels))
    return np.column_stack([*columns, panel * filters.observer(unit.meter_shifts_nm)])


class RoomLight:
    """The `Photodiodes` of an OPT4048 that sees only the room."""

    def __init__(self, timeline: Timeline, world: World, lamp: Array) -> None:
        self._timeline, self._world = timeline, world
        counts = (lamp @ filters.sensor_curves("opt4048")).tolist()
        self._per_lux: list[float] = [value / counts[1] / _OPT4048_LUX_PER_CODE for value in counts]
        self._lux_s = self._until_s = 0.0

    def lux_s(self) -> float:
        """The room's illuminance, integrated since time began. Call it before any change."""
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
        return self.lux_s() * self._per_lux[channel]

    def overflow(self, channel: int, full_scale: float, absorbed_s: float) -> float:
        return 0.0

    def temperature_c(self) -> float:
        return self._world.ambient_c.at(self._timeline.time_s)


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
        curves = filters.sensor_curves(chip, drawn.channels)
        self._per_room_lux: list[float] = (unit.room_lamp @ curves).tolist()
        self._per_stray_lux: list[float] = (filters.thermal_lamp(_TUNGSTEN_K) @ curves).tolist()
        self.room_leak = drawn.room_leak
        self.stray_lux = 0.0
        """Tungsten light from an open cavity, on top of what leaks in from the room."""
        self.uncovered = 1.0
        self._totals = [0.0] * 4
        self._until_s = self._room_lux_s = 0.0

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

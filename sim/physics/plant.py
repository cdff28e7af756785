"""The physics of one unit: LEDs, heat and optics, moved along by SimPy."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from operator import sub

import numpy as np
import simpy

from boards.observer import WAVELENGTHS_NM, Array
from sim.physics import optics
from sim.physics.heat import Heat
from sim.physics.leds import Leds
from sim.physics.pulses import Pulses
from sim.physics.room import LivingRoom, RoomLight
from sim.physics.spectra import Shape
from sim.physics.unit import Unit
from sim.physics.wiring import Wiring
from sim.physics.world import Ramp, World
from sim.timeline import Timeline

_STEP_S, _TRANSIENT_STEP_S = 0.1, 0.01
_LONGEST_STEP_S, _STEP_K = 0.5, 0.01
"""A step is longer only while no junction moves by more than this, which is 0.01 % of its light."""
_LIVING_ROOM_LUX, _ROOM_STEP_S = 200.0, (0.2, 0.8)


class Plant:
    """`xyz` is the truth: the panel's light in cd/m², averaged over it and over the period."""

    def __init__(self, timeline: Timeline, unit: Unit, ambient_c: float) -> None:
        self.board = board = unit.board
        self.timeline = timeline
        self.world = World(Ramp(ambient_c, ambient_c), board.supply.voltage_v)
        self.heat = Heat(unit, ambient_c)
        self._covers = new, old = optics.covers(unit)
        self.groups = [
            Leds(
                board,
                drawn,
                [
                    optics.responses(unit, index, new, False),
                    optics.responses(unit, index, old, True),
                ],
                [optics.nearness(board, sensor, group) for sensor in board.sensors.values()],
                unit.leads.henry if unit.leads else 0.0,
            )
            for index, (group, drawn) in enumerate(zip(board.groups.values(), unit.groups))
        ]
        self._wiring = Wiring(unit.leads, self.groups) if unit.leads else None
        self._measured = [drawn.emitter.shape is not None for drawn in unit.groups]
        self.room = RoomLight(timeline, self.world, unit.room_lamp)
        self.cavities = [
            optics.CavityLight(timeline, unit, self.groups, self.heat, self.room, index)
            for index in range(len(board.sensors))
        ]
        self.xyz = (0.0, 0.0, 0.0)
        self.watchers: list[Callable[[], None]] = []
        """Each is called whenever `xyz` has been worked out anew."""
        self.cycle_ripple: Callable[[], list[tuple[float, float]]] = list
        """The frequency and depth of any lines that a driver's longer cycle adds to the light."""
        self._heated_s = self._aged_h = 0.0
        self._in_transient = self._fast_stepping = False
        self._shine(self.groups)
        timeline.env.process(self._keep_pace())
        if unit.is_bare:
            self.world.room_changes = True
            self.world.room_lux = Ramp(_LIVING_ROOM_LUX, _LIVING_ROOM_LUX)
            timeline.env.process(self._live_in_the_room(unit))

    @property
    def junctions_c(self) -> list[float]:
        return [self.heat.board_c + leds.junction_rise_k for leds in self.groups]

    def lit_spectra(self) -> list[Array | None]:
        """Each group's spectral radiance as the viewer sees it, or None while it is dark."""
        new, old = self._covers
        return [
            leds.spectrum(junction_c) * (new + leds.lives * (old - new)) if leds.light else None
            for leds, junction_c in zip(self.groups, self.junctions_c)
        ]

    def spectrum(self) -> Shape:
        """The wavelengths, and the mixed light's spectral radiance in W/m² per sr and nm."""
        lit = [each for each in self.lit_spectra() if each is not None]
        return WAVELENGTHS_NM, np.maximum(sum(lit, np.zeros(len(WAVELENGTHS_NM))), 0)

    @property
    def spectrum_is_measured(self) -> bool:
        """Every group that is lit was given a measured spectrum."""
        return all(measured for measured, leds in zip(self._measured, self.groups) if leds.light)

    def drive(self, group: int, pulses: Pulses, load: float | None = None) -> None:
        self._drive([(self.groups[group], pulses)], load)

    def drive_together(self, pulses: Mapping[int, Pulses]) -> None:
        """Groups that a driver changes in the same instant. Those that stay alike cost nothing."""
        changes = [(self.groups[group], new) for group, new in pulses.items()]
        if changes := [(leds, new) for leds, new in changes if new != leds.pulses]:
            self._drive(changes)

    @contextmanager
    def changing(self) -> Iterator[World]:
        """Make any change to the world, the LEDs or the sensors' light inside this."""
        self._catch_up()
        self.room.lux_s()
        yield self.world
        if self._wiring:
            self._wiring.follow_pulses()
        self._shine(self.groups)

    def set_age(self, age_h: float, over_s: float = 0.0) -> None:
        """A ramp wears the LEDs at their temperature. A jump has none, and counts as 85 °C."""
        with self.changing() as world:
            world.age_h.move(age_h, self.timeline.time_s, over_s)
            if not over_s:
                self._age(age_h, at_temperature=False)

    def _drive(self, changes: Sequence[tuple[Leds, Pulses]], load: float | None = None) -> None:
        self._catch_up()
        jumped = False
        for leds, pulses in changes:
            before = leds.load
            leds.drive(pulses, load)
            jumped |= abs(leds.load - before) > 0.02
        if self._wiring:
            self._wiring.follow_pulses()
        self._shine([leds for leds, _ in changes])
        if jumped and not self._fast_stepping:
            self._in_transient = self._fast_stepping = True
            self.timeline.at(self.timeline.time_s + _TRANSIENT_STEP_S, self._fast_step)

    def _keep_pace(self) -> Generator[simpy.Event, None, None]:
        """Follow heat and age, in longer steps while both are nearly still."""
        step_s, before_c = _STEP_S, self.junctions_c
        while True:
            yield self.timeline.env.timeout(step_s)
            self._catch_up()
            age_h, now_c = self.world.age_h.at(self.timeline.time_s), self.junctions_c
            moved_k, before_c = max(map(abs, map(sub, now_c, before_c))), now_c
            step_s = min(max(step_s * _STEP_K / (moved_k or 1e-9), _STEP_S), _LONGEST_STEP_S)
            if age_h != self._aged_h:
                self._age(age_h, at_temperature=True)
                step_s = _STEP_S
            self._shine(self.groups)

    def _live_in_the_room(self, unit: Unit) -> Generator[simpy.Event, None, None]:
        rng = unit.rng("living room")
        room = LivingRoom(rng)
        while True:
            step_s = rng.uniform(*_ROOM_STEP_S)
            spectrum = room.spectrum_after(step_s) if self.world.room_changes else unit.room_lamp
            for cavity in self.cavities:
                cavity.take_room_spectrum(spectrum)
            self.room.take_spectrum(spectrum)
            yield self.timeline.env.timeout(step_s)

    def _fast_step(self) -> None:
        """Follow the junctions closely for as long as they race after a change of power."""
        self._catch_up()
        self._shine(self.groups)
        self._fast_stepping = self._in_transient
        if self._fast_stepping:
            self.timeline.at(self.timeline.time_s + _TRANSIENT_STEP_S, self._fast_step)

    def _age(self, age_h: float, at_temperature: bool) -> None:
        for leds, junction_c in zip(self.groups, self.junctions_c):
            leds.set_hours(age_h)
            if age_h < self._aged_h:
                leds.set_wear(leds.wear * age_h / self._aged_h)
            elif at_temperature:
                leds.age(age_h - self._aged_h, junction_c)
            else:
                leds.age(age_h - self._aged_h)
        self._aged_h = age_h

    def _catch_up(self) -> None:
        for cavity in self.cavities:
            cavity.catch_up()
        now_s, world = self.timeline.time_s, self.world
        if now_s > self._heated_s:
            ambient_c = world.ambient_c.at((self._heated_s + now_s) / 2)
            fan = world.fan_on and not world.fan_stalled
            self._in_transient = self.heat.step(self.groups, ambient_c, fan, now_s - self._heated_s)
            self._heated_s = now_s

    def _shine(self, changed: Sequence[Leds]) -> None:
        board_c, supply_v = self.heat.board_c, self.world.supply_v
        if self._wiring:  # A change to one group moves the others' currents too.
            junctions_c = self.junctions_c
            drops_v = self._wiring.drops_v(junctions_c, supply_v)
            for leds, junction_c, drop_v in zip(self.groups, junctions_c, drops_v):
                leds.shine(junction_c, supply_v, drop_v)
        else:
            for leds in changed:
                leds.shine(board_c + leds.junction_rise_k, supply_v)
        x = y = z = 0.0
        for leds in self.groups:
            light, per_light = leds.light, leds.per_light
            x += light * per_light[0]
            y += light * per_light[1]
            z += light * per_light[2]
        self.xyz = x, y, z
        for watcher in self.watchers:
            watcher()

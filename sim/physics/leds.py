"""One group of LEDs: its light at its temperature, current and age."""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from boards.driver import driver_of
from boards.observer import Array
from boards.schema import Board
from sim.physics.pulses import Pulses
from sim.physics.spectra import spectra
from sim.physics.unit import UnitGroup

_FIRST_C, _STEP_K, _STEPS = -60.0, 2.5, 104
_AGEING_H, _AGEING_C = 50_000, 85.0
_ACTIVATION_K = 0.3 / 8.617e-5
"""An activation energy of 0.3 eV, assumed, over Boltzmann's constant."""
_KELVIN = 273.15
_KNEE_V, _CUT_OFF_V = 0.4, 1.5
"""A driver holds its current with this much across it, and has lost it all this much lower."""
_SLOPE_SHARE = 0.1
"""The share of an LED's forward voltage that is in proportion to its current. Assumed."""
_DROOP_EASES = 0.2
"""Efficiency droop weakens at low currents, by about this share with each halving."""


class Leds:
    """`responses` turn W/nm into what the viewer and the sensors see, when new and after 50,000
    hours. `nearness` is how well each sensor sees each output. `henry` is the leads' inductance."""

    def __init__(
        self,
        board: Board,
        unit: UnitGroup,
        responses: Sequence[Array],
        nearness: Sequence[Sequence[float]],
        henry: float,
    ) -> None:
        self.figures = figures = unit.emitter.figures
        self._unit, self._nearness = unit, nearness
        self._direct, self._resistors = board.burns_supply, driver_of(board).resistors
        self._full_w = board.power_w(figures)
        self._nominal_v = board.supply.voltage_v
        self.pulsed = driver_of(board).pulsed
        self._slope_v = _SLOPE_SHARE * figures.string_v(25)
        self._nominal_spare_v = self.spare_v(25, self._nominal_v)
        self.ohm = self._nominal_spare_v * self._nominal_v / self._full_w
        """Of the whole group, if it is behind resistors. The LEDs' own slope is a part of it."""
        self._rise_s = henry and henry / self.ohm

        # A last column of ones gives the radiant power, which is heat that leaves as light.
        new, old = (np.column_stack([each, np.ones(len(each))]) for each in responses)
        junctions_c = _FIRST_C + _STEP_K * np.arange(_STEPS + 1)
        self._new = spectra(unit.emitter, junctions_c, 1.0) @ new
        self._per_halving = spectra(unit.emitter, junctions_c, 0.5) @ new - self._new
        self._per_life = spectra(unit.emitter, junctions_c, 1.0, aged=True) @ old - self._new
        self.lives = 0.0
        """Its age, as a share of 50,000 hours. It slows after that."""
        self._row_index = -1
        self._row: list[list[float]] = []

        self.full_rise_k = figures.junction_rise_k
        self.junction_rise_k = 0.0
        self.wear = 0.0
        """Hours of ageing, as a share of 50,000 at 85 °C."""
        self.open_outputs: frozenset[int] = frozenset()
        self.pulses = Pulses.dark(figures.outputs)
        self.duty = self.light = self.load = self.lit_on_s = 0.0
        self._halvings = self._shown_halvings = 0.0
        self.seen = [0.0] * len(nearness)
        """`light`, as each sensor weighs the outputs."""
        self.per_light = [0.0] * new.shape[1]
        """Each of `responses`, and the radiant watts, when `light` is 1."""
        self.power_w = 0.0
        self.sag = self._flux = 1.0
        """The share of its current, and of its light, that the supply's voltage allows."""
        self._take_currents()

    def drive(self, pulses: Pulses, load: float | None = None) -> None:
        """`load` is the share of full current, where that is not what the pulses say."""
        changed = self._rise_s or pulses.currents != self.pulses.currents
        self.pulses = pulses
        if changed:
            self._take_currents()
        else:
            self._add_up()
        if load is not None:
            self.duty = self.load = load

    def break_strings(self, outputs: frozenset[int]) -> None:
        self.open_outputs = outputs
        self._weigh()

    def age(self, hours: float, junction_c: float = _AGEING_C) -> None:
        per_k = 1 / (_AGEING_C + _KELVIN) - 1 / (junction_c + _KELVIN)
        self.set_wear(self.wear + hours / _AGEING_H * math.exp(_ACTIVATION_K * per_k))

    def set_wear(self, wear: float) -> None:
        self.wear = wear
        held = self.duty, self.load
        self._weigh()
        self.duty, self.load = held

    def set_hours(self, age_h: float) -> None:
        """Peaks move, and optics and sensors age, with the hours alone. After 50,000 they slow."""
        lives = age_h / _AGEING_H
        self.lives, self._row_index = lives if lives < 1 else 1 + math.log(lives), -1

    def shine(self, junction_c: float, supply_v: float, drop_v: float = 0.0) -> None:
        """Bring `per_light` and `power_w` up to date. `drop_v` is lost on the way to the LEDs."""
        position = (junction_c - _FIRST_C) / _STEP_K
        index = int(position) if 0 < position < _STEPS else 0 if position <= 0 else _STEPS - 1
        part, halvings, flux = position - index, self._halvings, 1.0
        if not 0 <= part <= 1:
            part = float(part > 1)
        if index != self._row_index:
            low, high = (
                self._new[index : index + 2] + self.lives * self._per_life[index : index + 2]
            )
            self._row_index = index
            self._row = np.array([low, high - low, self._per_halving[index]]).T.tolist()
        if self._resistors:
            self.sag = self.spare_v(junction_c, supply_v - drop_v) / self._nominal_spare_v
            flux = self.sag**self.figures.current_exponent
            halvings -= math.log2(max(self.sag, 0.01))
        elif self._direct:
            short_v = _KNEE_V - supply_v + self.figures.string_v(junction_c)
            self.sag = flux = 1.0 if short_v <= 0 else max(1 - short_v / _CUT_OFF_V, 0.0)
        self.per_light = [flux * (a + part * b + halvings * c) for a, b, c in self._row]
        self._flux, self._shown_halvings = flux, halvings
        self.power_w = self.load * self._full_w
        if self._direct:
            self.power_w *= supply_v / self._nominal_v * self.sag

    def spare_v(self, junction_c: float, supply_v: float) -> float:
        """The voltage across the resistors and the LEDs' own slope, which sets the current."""
        return max(supply_v - self.figures.string_v(junction_c) + self._slope_v, 0.0)

    def spectrum(self, junction_c: float) -> Array:
        """Its W/nm as of the last `shine`, averaged over time."""
        new, dimmed, aged = (
            spectra(self._unit.emitter, np.array([junction_c]), current, aged)[0]
            for current, aged in ((1.0, False), (0.5, False), (1.0, True))
        )
        shape = new + self._shown_halvings * (dimmed - new) + self.lives * (aged - new)
        return np.asarray(self.light * self._flux * shape)

    def output_lights(self) -> list[float]:
        """Each output's light, as the mean over a period that has a pulse."""
        return [w * on_s / self.pulses.period_s for w, on_s in zip(self._weights, self.pulses.on_s)]

    def _take_currents(self) -> None:
        """An LED is more efficient at a lower current, but less and less so."""
        currents, count = self.pulses.currents, self.figures.outputs
        if self._rise_s:
            currents = list(map(mul, currents, map(self._risen, self.pulses.on_s)))
        self._currents = currents
        droop = (1 - self.figures.current_exponent) * (1 + _DROOP_EASES / 2)
        self._dimmed = [-math.log2(current) if current else 0.0 for current in currents]
        self._unworn = [
            flux * current * 2 ** (droop * halvings / (1 + _DROOP_EASES / 2 * halvings)) / count
            for flux, current, halvings in zip(self._unit.output_flux, currents, self._dimmed)
        ]
        self._weigh()

    def _risen(self, on_s: float) -> float:
        """The mean current of a pulse that rises through the leads, as a share of the full one."""
        if not 0 < on_s < self.pulses.period_s:
            return 1.0
        return 1 + math.expm1(-on_s / self._rise_s) * self._rise_s / on_s

    def _weigh(self) -> None:
        """Work out what each output gives while it is on."""
        unit, figures = self._unit, self.figures
        loss = math.log(figures.left_after_50000_h) * self.wear
        self._weights = [
            new * math.exp(loss * ageing) for new, ageing in zip(self._unworn, unit.output_ageing)
        ]
        self._loads = [current / figures.outputs for current in self._currents]
        for output in self.open_outputs:
            self._loads[output] = self._weights[output] = 0.0
        self._add_up()

    def _add_up(self) -> None:
        on_s, period_s = self.pulses.on_s, self.pulses.period_s / self.pulses.lit_share
        lights = list(map(mul, self._weights, on_s))
        total = sum(lights)
        self.duty = sum(on_s) / period_s / len(on_s)
        self.load = sum(map(mul, self._loads, on_s)) / period_s
        self.light = total / period_s
        self.seen = [sum(map(mul, lights, nearness)) / period_s for nearness in self._nearness]
        self.lit_on_s = sum(map(mul, lights, on_s)) / total if total else 0.0
        self._halvings = sum(map(mul, lights, self._dimmed)) / total if total else 0.0

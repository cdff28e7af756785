"""One unit, drawn by seed from a board's datasheet values. Only the plant ever sees it.

Where a datasheet gives a limit, the draw covers all of it. The other spreads are assumed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from random import Random

from msgspec.structs import replace

from boards.driver import driver_of
from boards.schema import Board, Group, Thermal
from sim.physics import filters
from sim.physics.spectra import Emitter, Shape
from sim.physics.whites import draw_white

# One standard deviation of each normal spread.
_PEAK_NM = 2.0
_COEFFICIENT = 0.10
_GROUP_FLUX = _OUTPUT_FLUX = 0.05
_OUTPUT_AGEING = 0.03
_SENSOR_CURVE_NM = 2.0
_SENSOR_GAIN, _SENSOR_WIDTH = 0.03, 0.02
_NTC = 0.01
_THERMAL = 0.05
_LED_FLUX, _LED_PEAK_NM = 0.06, 1.2
"""From one LED of a strip to the next."""

# The ends of each even spread.
_PRESET_PEAK_NM = 10.0
"""For a named part, whose flux and thermal figures are also from half to twice the preset's."""
_AGED_PEAK_NM = (-1.5, 1.5)
_ROOM_LEAK = {"lcd": (0.01, 0.05), "bare": (0.05, 0.15)}
_NTC_BETA = (0.99, 1.01)
_NTC_LAG_S, _SENSOR_LAG_S = (2.0, 15.0), (15.0, 90.0)
_NTC_OFFSET, _HOT_SPOT = (-0.10, 0.05), (0.0, 0.10)
"""As shares of the heat sink's rise in still air at full power."""
_SENSOR_COUPLING = (0.4, 1.05)
_YELLOWING, _SENSOR_AGEING = (0.0, 0.04), (0.01, 0.03)
_METER_SHIFT_NM = (-1.5, 1.5)
_LEDS_IN_VIEW = (2.0, 8.0)
_FORWARD_MV_PER_K = (0.8, 1.4)
"""The factor on the board file's figure, for LEDs behind resistors."""
_LEADS_UH, _LEADS_OHM, _SHARED_SHARE = (0.7, 4.0), (0.15, 1.2), (0.4, 0.9)
_LEADS_A = 0.4
"""`_LEADS_OHM` is for groups of up to this current. A longer strip is given thicker leads."""


@dataclass(frozen=True)
class UnitLeads:
    henry: float
    shared_ohm: float
    """In leads and tracks, where the groups' currents add up at each instant."""
    supply_ohm: float
    """Behind the supply's capacitor, where only their mean counts."""


@dataclass(frozen=True)
class FewLeds:
    """How the LEDs of one group that something sees differ from the mean of all of them."""

    gain: float = 1.0
    shift_nm: float = 0.0


@dataclass(frozen=True)
class UnitGroup:
    emitter: Emitter
    output_flux: list[float]
    output_ageing: list[float]
    hot_spot: float
    """How much warmer than the board its own patch runs at full duty; see `_HOT_SPOT`."""
    hot_spot_lag_s: float


@dataclass(frozen=True)
class UnitSensor:
    channels: tuple[filters.Deformation, ...]
    room_leak: float
    """The share of the room's illuminance that reaches it."""
    coupling: float
    """The share of the board's rise above the air that it feels."""
    lag_s: float
    ageing: float
    """The share of blue light that it loses in 50,000 hours."""


@dataclass(frozen=True)
class UnitNtc:
    gain: float
    """The factor on its resistance at 25 °C."""
    beta: float
    """The factor on its B value."""
    offset: float
    """How much warmer than the board it runs at full power; see `_NTC_OFFSET`."""
    lag_s: float


class Unit:
    """With `lifetime`, its diffuser yellows and its sensors age, which no sensor can see."""

    def __init__(
        self, board: Board, seed: int, shapes: Mapping[str, Shape], lifetime: bool = False
    ) -> None:
        self.board = board
        self._seed = seed
        self.is_bare = board.panel.optics == "bare"
        self.leads = _draw_leads(board, self.rng("leads")) if driver_of(board).resistors else None
        self.groups = [self._group(name, shapes.get(name)) for name in board.groups]
        self.sensors = [
            _draw_sensor(self.rng(f"sensor {name}"), board.panel.optics, lifetime)
            for name in board.sensors
        ]
        self.ntcs = [_draw_ntc(self.rng(f"ntc {number}")) for number in range(3)]
        self.thermal = _draw_thermal(board.thermal, self.rng("board"))
        self.cover = (filters.draw_diffuser if self.is_bare else filters.draw_lcd)(self.rng("lcd"))
        self.room_lamp = filters.draw_room_lamp(self.rng("room lamp"))
        rng = self.rng("lifetime")
        self.yellowing = rng.uniform(*_YELLOWING) * lifetime
        self.meter_shifts_nm = tuple(rng.uniform(*_METER_SHIFT_NM) for _ in range(3))

    def rng(self, part: str) -> Random:
        """Each part has a stream of its own, so adding one leaves the others as they were."""
        return Random(f"{self._seed} {part}")

    def leds_seen_by(self, part: str | None) -> list[FewLeds]:
        """For each group. Behind an LCD the light is mixed, and None sees all of a bare light."""
        if part is None or not self.is_bare:
            return [FewLeds()] * len(self.groups)
        rng, seen = self.rng(f"view {part}"), []
        in_view = rng.uniform(*_LEDS_IN_VIEW)
        for group in self.board.groups.values():
            spread = math.sqrt(max(1 / in_view - 1 / group.led_count, 0))
            gain, shift_nm = rng.gauss(1, _LED_FLUX * spread), rng.gauss(0, _LED_PEAK_NM * spread)
            seen.append(FewLeds(gain, shift_nm))
        return seen

    def _group(self, name: str, shape: Shape | None) -> UnitGroup:
        group = self.board.groups[name]
        if self.leads:
            factor = self.rng(f"forward voltage {name}").uniform(*_FORWARD_MV_PER_K)
            group = replace(group, forward_mv_per_k=group.forward_mv_per_k * factor)
        is_white = bool(group.phosphors) and not self.board.lamp
        white_rng = self.rng(f"phosphors {name}") if is_white else None
        return _draw_group(group, shape, self.rng(f"group {name}"), white_rng)


def _half_to_twice(rng: Random) -> float:
    return float(2 ** rng.uniform(-1, 1))


def _draw_leads(board: Board, rng: Random) -> UnitLeads:
    most_a = max(map(board.power_w, board.groups.values())) / board.supply.voltage_v
    ohm, shared = rng.uniform(*_LEADS_OHM) * min(_LEADS_A / most_a, 1), rng.uniform(*_SHARED_SHARE)
    return UnitLeads(rng.uniform(*_LEADS_UH) * 1e-6, ohm * shared, ohm * (1 - shared))


def _draw_group(
    group: Group, shape: Shape | None, rng: Random, white_rng: Random | None
) -> UnitGroup:
    def vary(coefficient: float) -> float:
        return coefficient * rng.gauss(1, _COEFFICIENT)

    bin_nm = 0.0
    if group.preset:
        bin_nm = rng.uniform(-_PRESET_PEAK_NM, _PRESET_PEAK_NM)
        group = replace(
            group,
            radiant_mw=group.radiant_mw * _half_to_twice(rng),
            junction_k_per_w=group.junction_k_per_w * _half_to_twice(rng),
            radiant_pct_per_k=group.radiant_pct_per_k * _half_to_twice(rng) ** 0.6,
        )
    figures = replace(
        group,
        radiant_mw=group.radiant_mw * rng.gauss(1, _GROUP_FLUX),
        radiant_pct_per_k=vary(group.radiant_pct_per_k),
        shift_nm_per_k=vary(group.shift_nm_per_k),
        broadening_pct_per_k=vary(group.broadening_pct_per_k),
        shift_nm_per_decade=vary(group.shift_nm_per_decade),
        current_exponent=1 - vary(1 - group.current_exponent),
        left_after_50000_h=group.left_after_50000_h ** vary(1),
        junction_k_per_w=group.junction_k_per_w * rng.gauss(1, _THERMAL),
        junction_lag_s=vary(group.junction_lag_s),
    )
    emitter = Emitter(
        figures,
        shape,
        bin_nm=bin_nm or rng.gauss(0, _PEAK_NM),
        aged_nm=rng.uniform(*_AGED_PEAK_NM),
        # AlInGaP, above 580 nm, has its longer tail on the short side, and InGaN on the long.
        skew=rng.uniform(0, 0.2) * (-1 if group.peak_nm > 580 else 1),
        tails=rng.uniform(1, 2.5),
        quenched=rng.uniform(0, 0.6),
        quench_ev=rng.uniform(0.15, 0.3),
        varshni_k=rng.uniform(150, 800),
    )
    return UnitGroup(
        draw_white(emitter, white_rng) if white_rng else emitter,
        output_flux=[rng.gauss(1, _OUTPUT_FLUX) for _ in range(group.outputs)],
        output_ageing=[rng.gauss(1, _OUTPUT_AGEING) for _ in range(group.outputs)],
        hot_spot=rng.uniform(*_HOT_SPOT),
        hot_spot_lag_s=rng.uniform(3, 20),
    )


def _draw_sensor(rng: Random, optics: str, lifetime: bool) -> UnitSensor:
    channels = [
        filters.Deformation(
            rng.gauss(1, _SENSOR_GAIN), rng.gauss(0, _SENSOR_CURVE_NM), rng.gauss(1, _SENSOR_WIDTH)
        )
        for _ in range(4)
    ]
    return UnitSensor(
        tuple(channels),
        room_leak=rng.uniform(*_ROOM_LEAK[optics]),
        coupling=rng.uniform(*_SENSOR_COUPLING),
        lag_s=rng.uniform(*_SENSOR_LAG_S),
        ageing=rng.uniform(*_SENSOR_AGEING) * lifetime,
    )


def _draw_ntc(rng: Random) -> UnitNtc:
    return UnitNtc(
        gain=rng.gauss(1, _NTC),
        beta=rng.uniform(*_NTC_BETA),
        offset=rng.uniform(*_NTC_OFFSET),
        lag_s=rng.uniform(*_NTC_LAG_S),
    )


def _draw_thermal(thermal: Thermal, rng: Random) -> Thermal:
    if thermal.preset:
        keys = ("board_k_per_w", "still_k_per_w", "sink_j_per_k")
        thermal = replace(
            thermal, **{key: getattr(thermal, key) * _half_to_twice(rng) for key in keys}
        )
    sink = rng.gauss(1, _THERMAL)
    return replace(
        thermal,
        board_k_per_w=thermal.board_k_per_w * rng.gauss(1, _THERMAL),
        board_lag_s=thermal.board_lag_s * rng.gauss(1, _COEFFICIENT),
        still_k_per_w=thermal.still_k_per_w * sink,
        fan_k_per_w=thermal.fan_k_per_w and thermal.fan_k_per_w * sink * rng.gauss(1, _THERMAL),
        sink_j_per_k=thermal.sink_j_per_k * rng.gauss(1, _THERMAL),
    )

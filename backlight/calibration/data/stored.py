"""A calibration: what was learnt of one unit, as it is kept in a file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

from msgspec import Meta, Struct

from boards.sensors import DRIFT_FIRST_C, DRIFT_STEP_K, Datasheet, datasheet_of
from controller.config import REFERENCE_C, Table

VERSION = 2
FIRST_C, STEP_K, ROWS = -40.0, 5.0, 39
"""The junction temperatures of every table's rows."""
FIRST_OCTAVE, OCTAVE_STEP, KNOTS = -8.0, 2.0, 18
"""The values of log₂(counts) at which a sensor's linearity is given."""
FIRST_EDGE_OCTAVE, EDGE_OCTAVE_STEP = 4.0, 0.5
"""The values of log₂(PWM counts) at which a group's edge errors are given."""

Method = Literal["board-file", "one-point", "two-point"]
MIN_GAIN, MAX_PLACES = 0.02, 30
Gain = Annotated[float, Meta(ge=MIN_GAIN, le=50)]
Amount = Annotated[float, Meta(ge=0, le=1e12)]
Luminance = Annotated[float, Meta(ge=1e-6, le=1e9)]
Signed = Annotated[float, Meta(ge=-1e4, le=1e4)]
Positive = Annotated[float, Meta(ge=1e-4, le=1e7)]
Rise = Annotated[float, Meta(ge=-50, le=200)]
Drift = Annotated[float, Meta(ge=-0.005, le=0.005)]
Loss = Annotated[float, Meta(ge=0, le=10)]
XyzTable = Annotated[
    tuple[tuple[Amount, Luminance, Amount], ...], Meta(min_length=ROWS, max_length=ROWS)
]
Channels = tuple[Amount, Amount, Amount, Amount]
ChannelTable = Annotated[tuple[Channels, ...], Meta(min_length=ROWS, max_length=ROWS)]


def row_at(table: tuple[tuple[float, ...], ...], junction_c: float) -> Sequence[float]:
    return Table(FIRST_C, STEP_K, table).at(junction_c)


class GroupCalibration(Struct, frozen=True, kw_only=True):
    current_ma: float
    """The board file's current when the group was measured."""
    xyz: XyzTable
    """The TFF table: X, Y, Z in cd/m² at full duty."""
    on_time_error: Signed
    """The PWM counts by which a pulse is longer than its code."""
    on_time_offsets: tuple[Signed, ...] = ()
    """What each output adds to that, if they were measured."""
    edge_errors: Annotated[tuple[Signed, ...], Meta(max_length=32)] = ()
    """What a short pulse adds to it, since its current has no time to rise. The last is 0."""
    edge_doubt: Amount = 0.0
    """The standard error of such a pulse's light, in counts."""
    loss_per_overlap_w: Loss = 0.0
    """Its light is divided by 1 plus this for each watt that other groups draw while it is on."""
    loss_per_mean_w: Loss = 0.0
    """And plus this for each watt that they draw on average, as the supply sags."""
    loss_per_duty: Annotated[float, Meta(ge=-0.5, le=10)] = 0.0
    """And plus this times its own duty. The table is of a light with none of these losses."""
    junction_rises_k: tuple[Rise, Rise, Rise] | None = None
    """At full duty: with the board file's lag, and with each of the core's `SLOW_LAGS_S`."""
    current_exponent: Annotated[float, Meta(ge=0.3, le=2)]
    half_current_tint: tuple[Signed, Signed, Signed]
    dot_correction: tuple[Annotated[int, Meta(ge=1)], ...]
    flux: tuple[Gain, ...]
    """Each output's light with that dot correction, with a mean of 1."""

    def duty(self, counts: int, period_counts: float) -> float:
        """The share of `xyz` that it gives when lit alone, with a pulse in every period."""
        rows = tuple((error,) for error in self.edge_errors or (0.0,))
        (edge,) = Table(FIRST_EDGE_OCTAVE, EDGE_OCTAVE_STEP, rows).at(math.log2(counts))
        duty = (counts + self.on_time_error + edge) / period_counts
        return duty / (1 + self.loss_per_duty * duty)

    def xyz_at(self, junction_c: float) -> Sequence[float]:
        return row_at(self.xyz, junction_c)


class SensorCalibration(Struct, frozen=True, kw_only=True):
    chip: str
    response: dict[str, ChannelTable]
    """Counts per cd/m² of each group. Kᵢ against temperature comes from it."""
    weights: dict[str, tuple[Gain, ...]]
    """How well it sees each output, with a mean of 1."""
    dark: Channels
    range_gains: tuple[Gain, ...]
    linearity: Annotated[tuple[Gain, ...], Meta(min_length=KNOTS, max_length=KNOTS)]
    drift_per_k: tuple[Drift, Drift, Drift, Drift] | None = None
    """Set if `response` was fitted with this straight line in place of the datasheet's drift."""

    def datasheet(self) -> Datasheet:
        """The chip's figures, with the drift that `response` was fitted with."""
        datasheet = datasheet_of(self.chip)
        if self.drift_per_k is None:
            return datasheet
        at_c = [DRIFT_FIRST_C + DRIFT_STEP_K * row for row in range(len(datasheet.drift))]
        rows = [tuple(1 + per_k * (c - REFERENCE_C) for per_k in self.drift_per_k) for c in at_c]
        return replace(datasheet, drift=tuple(rows))


class Check(Struct, frozen=True, kw_only=True):
    """One white, held by the controller and read with the instrument."""

    white: str
    brightness: float
    x: float
    y: float
    luminance: float
    delta_uv: float
    in_gamut: bool = True
    """If not, `delta_uv` is from the nearest colour that the groups can make."""


class MadeFor(Struct, frozen=True, kw_only=True):
    """The unit that was measured."""

    seed: int | None
    """Of a simulated unit; None for real hardware."""
    simulator: str
    """A checksum of the simulator, since another may draw another unit from that seed."""
    figures: tuple[str, ...]
    """What the board file said of the light, the sensors and the heat, each as "key = value"."""


class Calibration(Struct, frozen=True, kw_only=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    board: str
    date: str
    rematched: str = ""
    """The date of the last re-match, if there has been one."""
    touched_up: str = ""
    """The date of the last touch-up, if there has been one."""
    method: Method
    instrument: str
    """Empty if there was none, and the white is only as true as the sensor."""
    spectral: bool = False
    """The instrument was a spectrometer, or a colorimeter with a correction for these LEDs."""
    places: Annotated[int, Meta(ge=0, le=MAX_PLACES)] = 1
    """At how many places along the light the instrument read it; 0 if it saw the whole at once."""
    ntc_lag_s: Annotated[float, Meta(ge=0, le=60)] = 0.0
    ntc_k_per_w: Annotated[float, Meta(ge=-100, le=100)] = 0.0
    """How much warmer than the board the NTC runs, for each watt from the supply."""
    held_cd_m2: Annotated[float, Meta(ge=0, le=1e7)] = 0.0
    """The luminance that the unit can hold when warm and somewhat aged; 0 if it is not known."""
    heat_sink: tuple[Positive, Positive] | None = None
    """The board file's `still_k_per_w` and `sink_j_per_k`, as they were measured."""
    board_c: tuple[float, ...]
    """The temperatures at which it was measured."""
    checks: tuple[Check, ...] = ()
    groups: dict[str, GroupCalibration]
    sensors: dict[str, SensorCalibration]
    made_for: MadeFor | None = None
    """None in a file that does not record it."""
    doubted: bool = False
    """It is in use on a unit that it was not made for. This is never saved."""

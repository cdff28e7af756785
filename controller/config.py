"""What the core knows of one unit: its board file and its calibration, as plain numbers."""

from typing import Literal

from msgspec import Struct

from controller.values import LAST_PHASE

Mode = Literal["ofb+tff", "ofb", "tff", "open"]
Clipping = Literal["keep-white", "keep-luminance"]
Pulses = Literal["aligned", "left-centre-right", "packed"]
RegulatorName = Literal["integral", "fixed-step"]
Vector = tuple[float, ...]

REFERENCE_C = 25.0
"""The junction temperature that a mode without feed-forward takes for granted."""
TRIM_BOUNDS = (0.5, 5.0)
"""No tuning lets a trim leave these."""
SLOW_LAGS_S = (4.0, 16.0)
"""The time constants with which the patch of board under a group warms."""


class Table(Struct, frozen=True):
    """Rows of figures at evenly spaced points. Beyond its ends, the end rows hold."""

    first: float
    step: float
    rows: tuple[Vector, ...]

    def at(self, point: float) -> list[float]:
        position = (point - self.first) / self.step
        rows = self.rows
        if not position > 0:
            return list(rows[0])
        if position >= len(rows) - 1:
            return list(rows[-1])
        index = int(position)
        part = position - index
        return [low + (high - low) * part for low, high in zip(rows[index], rows[index + 1])]


class Group(Struct, frozen=True, kw_only=True):
    """The LEDs of one colour."""

    name: str
    xyz: Table
    """The TFF table: X, Y, Z in cd/m² at full duty, against junction temperature."""
    power_w: float
    """Drawn from the supply at full duty."""
    junction_rise_k: float
    """Junction above board, at full duty."""
    junction_lag_s: float
    slow_rises_k: Vector = (0.0, 0.0)
    """A further rise at full duty for each of `SLOW_LAGS_S`, as calibration found it."""
    white: bool = False
    """Its light is broad, from a phosphor, so the mixer prefers it."""
    share: float | None
    """The share of the luminance that the board file fixes for it, if any."""
    flux: Vector
    """The light of each output, with a mean of 1."""
    fill_order: tuple[int, ...]
    """The order in which outputs take a spare count, so that few lit ones lie far apart."""
    on_time_error: float
    """Counts by which every pulse is longer than its code."""
    on_time_offsets: Vector = ()
    """What each output adds to that, if it was measured. Weighted by `flux`, their mean is 0."""
    edge_errors: Table | None = None
    """Counts that a short pulse adds to `on_time_error`, against log₂ of its code."""
    edge_doubt: float = 0.0
    """The standard error of a short pulse's light, in counts."""
    loss_per_overlap_w: float = 0.0
    loss_per_mean_w: float = 0.0
    """Its light is divided by 1 plus these, times the watts that the other groups draw while it
    is on, and on average."""
    loss_per_duty: float = 0.0
    """And plus this times its own duty."""
    doubts: tuple[Vector, ...] = ()
    """The standard error of its X, Y and Z per unit of luminance, for each cause of error in the
    calibration's reference. All groups list the same causes."""
    dot_correction: tuple[int, ...]
    """The codes that match the outputs; empty where the current is fixed."""
    current_exponent: float
    """Light goes as current to this power."""
    half_current_tint: Vector
    """The change of X, Y, Z per unit of luminance when the current is halved."""


class Sensor(Struct, frozen=True, kw_only=True):
    """A colour sensor: three colour channels, then a wideband one."""

    name: str
    groups: tuple[int, ...]
    """The groups whose light it measures."""
    response: tuple[Table, ...]
    """For every group: counts per cd/m² against junction temperature. Kᵢ comes from this."""
    weights: tuple[Vector, ...]
    """For every group: how well the sensor sees each output, with a mean of 1."""
    dark: Vector
    drift: Table
    """Each channel's gain against the sensor's temperature."""
    range_gains: Vector
    linearity: Table
    """Gain against log₂ of the counts."""
    noise_floor: float
    """Counts by which the dark level may wander."""
    room_share: float = 0.002
    """What it usually sees of a lit room, as a share of the rated light."""


class Thermal(Struct, frozen=True, kw_only=True):
    """The heat path, per watt drawn from the supply, and its limits."""

    board_k_per_w: float
    board_lag_s: float
    still_k_per_w: float
    fan_k_per_w: float | None
    sink_j_per_k: float
    fan_on_c: float
    fan_off_c: float
    board_max_c: float
    junction_max_c: float
    ambient_max_c: float = REFERENCE_C
    """A board with no thermometer is protected as if the air were always this hot."""
    model_margin: float = 1.35
    """With no thermometer, the real rise may be this many times what the model says."""
    ntc_lag_s: float = 0.0
    ntc_k_per_w: float = 0.0
    """How much warmer than the board the NTC runs."""


class Supply(Struct, frozen=True, kw_only=True):
    max_w: float
    min_v: float
    max_v: float


class Ambient(Struct, frozen=True, kw_only=True):
    curve: tuple[tuple[float, float], ...]
    """Points of (lux, brightness), joined by straight lines on logarithmic axes."""
    hysteresis: float
    brighten_after_s: float
    darken_after_s: float
    slew_per_s: float


class Tuning(Struct, frozen=True, kw_only=True):
    """The gains, limits and thresholds that `[control.tuning]` can set. Shares are of 1."""

    integral_gain: float = 0.02
    """The share of an error that each sample removes, while the error is only noise."""
    gain_boost: float = 0.5
    """What is added to that gain as the filtered error exceeds the sensor's noise."""
    error_filter: float = 0.25
    """The weight of each new sample in the filtered error."""
    fixed_step: float = 0.002
    rate_limit: float = 0.02
    """The most that one sample may move a trim, which is too little to see."""
    acquiring_rate_limit: float = 0.15
    """The same, until the loop has first been on target."""
    trim_min: float = TRIM_BOUNDS[0]
    trim_max: float = TRIM_BOUNDS[1]
    residual_threshold: float = 0.04
    """A sample with a larger error must repeat itself and look like LEDs before it is used."""
    deadband_wide: float = 0.001
    """The codes change only once the light is this far out, so noise cannot make them hunt."""
    deadband_narrow: float = 0.002
    """The same for narrow pulses, which the sensor reads less well."""
    deadband_fine: float = 0.003
    """The same where the current is dimmed too."""
    board_band_k: float = 5.0
    """Power falls from full to nothing across this band, just under the board's limit."""
    junction_band_k: float = 8.0


class Config(Struct, frozen=True, kw_only=True):
    groups: tuple[Group, ...]
    sensors: tuple[Sensor, ...]
    rated_luminance: float
    calibrated: bool
    calibrated_c: Vector = (REFERENCE_C,)
    """The board temperatures at which it was calibrated."""
    reference_uv: float = 0.03
    """The Δu'v' within which the calibration is true 19 times in 20, but for each `doubts`."""
    period_counts: float
    min_counts: int
    max_counts: int
    """The shortest and the longest pulse that an output can make."""
    segments: int = 1
    """A code is spread over this many pulses, which share its on-time error."""
    pulses_wrap: bool = True
    """A pulse may run on past the end of the period."""
    last_phase: int = LAST_PHASE
    """The latest phase at which the driver can start a pulse."""
    strobe_period_s: float | None = None
    """The PWM period of a driver that can follow vsync; None for any other."""
    skipping_hz: float | None = None
    """The PWM rate of a driver that can skip periods, if its firmware is new enough."""
    dark_below_lowest: bool = False
    """Go dark where the white cannot be held, in place of staying lit."""
    current_dimming: float
    """The most by which dot correction may divide an output's current."""
    steinhart_hart: tuple[float, float, float] | None
    """None for a board with no NTC."""
    digital_thermometer: bool = False
    """The board has a thermometer that gives degrees. With neither, the model gives them."""
    thermal: Thermal
    supply: Supply
    ambient: Ambient | None
    mode: Mode
    clipping: Clipping
    pulses: Pulses
    regulator: str
    """A name in `controller.regulators.REGULATORS`."""
    tuning: Tuning = Tuning()

    @property
    def whites(self) -> list[int]:
        """The groups whose share of the luminance a command's `white_share` sets."""
        groups = self.groups
        fixed = [index for index, group in enumerate(groups) if group.share is not None]
        return fixed or [i for i, group in enumerate(groups) if group.white and len(groups) > 3]

    def share_of(self, groups: list[int]) -> float:
        """What the board file gives these groups together. 1 is as much as the colour allows."""
        shares = [self.groups[index].share for index in groups]
        return min(sum(1.0 if share is None else share for share in shares), 1.0)

    @property
    def has_feedback(self) -> bool:
        return self.mode in ("ofb+tff", "ofb")

    @property
    def has_thermometer(self) -> bool:
        return self.steinhart_hart is not None or self.digital_thermometer

"""The board file. `shipped/reference.toml` explains each key."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta, Struct, field

from boards.parts import LED_DRIVERS, SENSORS, THERMOMETERS, Part

if TYPE_CHECKING:
    SensorChip = str
    ThermometerChip = str
else:
    SensorChip = Literal[tuple(SENSORS)]
    ThermometerChip = Literal[tuple(THERMOMETERS)]

VERSION = 3
OUTPUTS_PER_CHIP = 16

Celsius = Annotated[float, Meta(ge=-40, le=150)]
Address = Annotated[int, Meta(ge=0x08, le=0x77)]
Gpio = Annotated[int, Meta(ge=0, le=27)]
AdcInput = Annotated[int, Meta(ge=0, le=3)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Volts = Annotated[float, Meta(ge=0.5, le=400)]
KelvinPerWatt = Annotated[float, Meta(ge=0.001, le=1000)]
Seconds = Annotated[float, Meta(ge=0.01, le=3600)]
Nanometres = Annotated[float, Meta(ge=400, le=720)]
Kelvin = Annotated[float, Meta(ge=2000, le=10_000)]
Width = Annotated[float, Meta(ge=3, le=200)]
Ohms = Annotated[float, Meta(ge=1, le=1e8)]
Step = Annotated[float, Meta(gt=0, le=0.5)]
Deadband = Annotated[float, Meta(ge=0, le=0.05)]


class Section(Struct, frozen=True, kw_only=True):
    pass


class Panel(Section, frozen=True, kw_only=True):
    rated_cd_m2: Annotated[float, Meta(ge=1, le=100_000)]
    rated_by_calibration: bool = False
    """`rated_cd_m2` is only a guess, which a calibration replaces with what it finds."""
    cd_m2_per_lm: Annotated[float, Meta(ge=0.001, le=1000)]
    white: str | tuple[float, float] = "D65"
    columns: Annotated[int, Meta(ge=1, le=1024)] | None = None
    optics: Literal["lcd", "bare"] = "lcd"
    """A bare light, such as a strip, has only a diffuser, and its sensor is open to the room."""


class Tuning(Section, frozen=True, kw_only=True):
    """Each key that is left out keeps the core's default, which `controller.Tuning` explains."""

    integral_gain: Fraction | None = None
    gain_boost: Fraction | None = None
    error_filter: Annotated[float, Meta(gt=0, le=1)] | None = None
    fixed_step: Step | None = None
    rate_limit: Step | None = None
    acquiring_rate_limit: Step | None = None
    trim_min: Annotated[float, Meta(ge=0.5, le=1)] | None = None
    trim_max: Annotated[float, Meta(ge=1, le=5)] | None = None
    residual_threshold: Annotated[float, Meta(ge=0.005, le=0.5)] | None = None
    deadband_wide: Deadband | None = None
    deadband_narrow: Deadband | None = None
    deadband_fine: Deadband | None = None
    board_band_k: Annotated[float, Meta(ge=1, le=30)] | None = None
    junction_band_k: Annotated[float, Meta(ge=1, le=30)] | None = None


class Control(Section, frozen=True, kw_only=True):
    mode: Literal["ofb+tff", "ofb", "tff", "open"] = "ofb+tff"
    clipping: Literal["keep-white", "keep-luminance"] = "keep-white"
    pulses: Literal["aligned", "left-centre-right", "packed"] = "packed"
    regulator: Literal["integral", "fixed-step"] = "integral"
    below_lowest_level: Literal["lit", "dark"] = "lit"
    current_dimming: Annotated[float, Meta(ge=1, le=4)] = 2.0
    tuning: Tuning = field(default_factory=Tuning)


class Group(Section, frozen=True, kw_only=True):
    """The LEDs of one colour. Figures are for one LED, at `current_ma` and a junction of 25 °C."""

    outputs: Annotated[int, Meta(ge=1, le=1024)]
    leds_per_output: Annotated[int, Meta(ge=1, le=100)]
    strings: Annotated[int, Meta(ge=1, le=10_000)] = 1
    """In parallel on each output, each of `leds_per_output` LEDs in series, as on a strip."""
    channels: Annotated[tuple[Annotated[int, Meta(ge=0, le=9999)], ...], Meta(max_length=1024)] = ()
    """Where each output is in the drivers' chain, counted from 0 at the host's end."""
    preset: bool = False
    """The figures are only typical of a named part, and may be out by a factor of two."""
    current_ma: Annotated[float, Meta(ge=0.1, le=5000)]
    forward_v: Annotated[float, Meta(ge=1, le=2000)]
    radiant_mw: Annotated[float, Meta(ge=0.01, le=100_000)]
    peak_nm: Nanometres
    width_nm: Width
    phosphors: Annotated[tuple[tuple[Nanometres, Width, Fraction], ...], Meta(max_length=8)] = ()
    cct_k: Kelvin | None = None
    """A white's label, from which its `phosphors` were worked out."""
    share: Fraction | None = None
    forward_mv_per_k: Annotated[float, Meta(ge=-5000, le=0)] = -2.0
    radiant_pct_per_k: Annotated[float, Meta(ge=-2, le=2)]
    brightest_c: Annotated[float, Meta(ge=35, le=150)] | None = None
    shift_nm_per_k: Annotated[float, Meta(ge=-0.3, le=0.3)]
    broadening_pct_per_k: Annotated[float, Meta(ge=0, le=0.6)] = 0.15
    shift_nm_per_decade: Annotated[float, Meta(ge=-30, le=30)] = 0.0
    current_exponent: Annotated[float, Meta(ge=0.5, le=1.5)] = 1.0
    left_after_50000_h: Annotated[float, Meta(ge=0.05, le=1)] = 0.7
    junction_k_per_w: KelvinPerWatt
    junction_lag_s: Seconds = 0.3

    @property
    def chips(self) -> int:
        return math.ceil(self.outputs / OUTPUTS_PER_CHIP)

    @property
    def led_count(self) -> int:
        return self.outputs * self.strings * self.leds_per_output

    @property
    def led_w(self) -> float:
        return self.forward_v * self.current_ma / 1000

    @property
    def junction_rise_k(self) -> float:
        """Above the board, at full duty. Datasheets give the resistance per electrical watt."""
        return self.junction_k_per_w * self.led_w

    def string_v(self, junction_c: float) -> float:
        per_led_v = self.forward_v + self.forward_mv_per_k / 1000 * (junction_c - 25)
        return self.leds_per_output * per_led_v


class Tlc5940(Section, frozen=True, kw_only=True):
    """The driver chain, and the three separate choices of timing source, latch and heartbeat."""

    timing: Literal["pca9685-extclk", "pca9685", "pi-pwm", "pico"]
    latch: Literal["one-shot", "gpio"]
    heartbeat: bool
    gsclk_hz: Annotated[float, Meta(ge=1e5, le=30e6)]
    blank_hz: Annotated[float, Meta(ge=24, le=8000)]
    pca9685_address: Address = 0x40
    vcc_v: Annotated[float, Meta(ge=3, le=5.5)] = 3.3
    package: Literal["htssop", "htssop-unsoldered", "qfn", "dip"] = "htssop"
    external_drivers: bool = False
    levels: Literal[256, 512, 1024, 2048, 4096] = 4096


class Lamp(Section, frozen=True, kw_only=True):
    """A cold-cathode inverter, whose lamp current follows a filtered PWM output."""

    strike_v: Annotated[float, Meta(ge=100, le=5000)]
    inverter_max_v: Annotated[float, Meta(ge=100, le=5000)]
    efficiency: tuple[Fraction, Fraction] = (0.78, 0.82)
    lost_ma: Annotated[float, Meta(ge=0, le=5)]
    min_ma: Annotated[float, Meta(ge=0.001, le=10)]
    pwm_hz: Annotated[float, Meta(ge=1000, le=12_000)] = 10_000.0
    filter_s: Annotated[float, Meta(ge=0.001, le=0.05)] = 0.01
    sense_input: AdcInput = 3
    sense_v_per_ma: Annotated[float, Meta(ge=0.01, le=10)]
    strike_timeout_s: Annotated[float, Meta(ge=0.2, le=5)] = 1.0
    strike_attempts: Annotated[int, Meta(ge=1, le=10)] = 3
    bias_range_v: tuple[float, float] | None = None
    bias_v: float | None = None


class Pins(Section, frozen=True, kw_only=True):
    vprg: Gpio | None = None
    arm: Gpio | None = None
    xlat: Gpio | None = None
    heartbeat: Gpio | None = None
    enable: Gpio | None = None
    fan: Gpio | None = None
    xerr: Gpio | None = None
    gsclk: Gpio | None = None
    blank: Gpio | None = None
    lamp: Gpio | None = None
    bias: Gpio | None = None
    oe: Gpio | None = None
    pwm0: Gpio | None = None
    pwm1: Gpio | None = None
    pwm2: Gpio | None = None
    pwm3: Gpio | None = None

    @property
    def outputs(self) -> dict[str, int]:
        return self._wired("vprg", "arm", "xlat", "heartbeat", "enable", "fan", "oe")

    @property
    def inputs(self) -> dict[str, int]:
        return self._wired("xerr")

    @property
    def pwms(self) -> dict[str, int]:
        return self._wired("gsclk", "blank", "lamp", "bias", "pwm0", "pwm1", "pwm2", "pwm3")

    def _wired(self, *names: str) -> dict[str, int]:
        return {name: gpio for name in names if (gpio := getattr(self, name)) is not None}


class Buses(Section, frozen=True, kw_only=True):
    spi_device: str = "/dev/spidev0.0"
    spi_hz: Annotated[int, Meta(ge=10_000, le=30_000_000)] = 4_000_000
    i2c_device: str = "/dev/i2c-1"


class Supply(Section, frozen=True, kw_only=True):
    voltage_v: Volts
    min_v: Volts
    max_v: Volts
    max_w: Annotated[float, Meta(ge=0.01, le=10_000)]
    adc_input: AdcInput | None = None
    divider: Annotated[float, Meta(ge=1, le=200)] = 11.0


class Thermal(Section, frozen=True, kw_only=True):
    board_k_per_w: KelvinPerWatt
    board_lag_s: Seconds = 3.0
    still_k_per_w: KelvinPerWatt
    fan_k_per_w: KelvinPerWatt | None = None
    sink_j_per_k: Annotated[float, Meta(ge=1, le=1e6)]
    fan_on_c: Celsius = 40.0
    fan_off_c: Celsius = 30.0
    board_max_c: Annotated[float, Meta(ge=45, le=150)] = 100.0
    junction_max_c: Annotated[float, Meta(ge=50, le=175)] = 120.0
    ambient_max_c: Celsius = 70.0
    preset: bool = False
    """The figures are only typical of a mounting, and calibration replaces them."""


class Adc(Section, frozen=True, kw_only=True):
    address: Address = 0x48


class Ntc(Section, frozen=True, kw_only=True):
    adc_inputs: Annotated[tuple[AdcInput, ...], Meta(min_length=1, max_length=3)]
    excitation_input: AdcInput
    series_ohm: Ohms
    steinhart_hart: tuple[float, float, float] | None = None
    table: str | tuple[tuple[float, Ohms], ...] | None = None


class Thermometer(Section, frozen=True, kw_only=True):
    """A digital one, in place of an NTC or beside it."""

    chip: ThermometerChip
    address: Address | None = None


class Sensor(Section, frozen=True, kw_only=True):
    chip: SensorChip
    address: Address
    lux_per_cd_m2: Annotated[float, Meta(ge=0.001, le=1000)]
    position: tuple[Fraction, Fraction] = (0.5, 0.5)
    groups: Annotated[tuple[str, ...], Meta(min_length=1, max_length=8)] | None = None
    baffled: bool = True
    """It is shielded from the groups that it does not measure."""


class Ambient(Section, frozen=True, kw_only=True):
    address: Address = 0x45
    curve: Annotated[
        tuple[
            tuple[
                Annotated[float, Meta(ge=0.01, le=150_000)], Annotated[float, Meta(ge=1e-5, le=1)]
            ],
            ...,
        ],
        Meta(min_length=2, max_length=32),
    ]
    hysteresis: Annotated[float, Meta(ge=0.01, le=2)] = 0.25
    brighten_after_s: Seconds = 2.0
    darken_after_s: Seconds = 6.0
    slew_per_s: Annotated[float, Meta(ge=0.001, le=5)] = 0.15


class Board(Section, frozen=True, kw_only=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)] = 1
    name: Annotated[str, Meta(min_length=1, max_length=100)]
    panel: Panel
    control: Control = field(default_factory=Control)
    groups: Annotated[dict[str, Group], Meta(min_length=1, max_length=8)]
    tlc5940: Tlc5940 | None = None
    lamp: Lamp | None = None
    driver: dict[str, str | bool | int | float] | None = None
    """Any other LED driver: its `chip` in `boards/parts.py`, and the keys that it reads itself."""
    pins: Pins
    buses: Buses = field(default_factory=Buses)
    supply: Supply
    thermal: Thermal
    adc: Adc = field(default_factory=Adc)
    ntc: Ntc | None = None
    thermometer: Thermometer | None = None
    sensors: Annotated[dict[str, Sensor], Meta(max_length=4)] = field(default_factory=dict)
    ambient: Ambient | None = None

    @property
    def driver_part(self) -> Part:
        return LED_DRIVERS[
            str(self.driver["chip"]) if self.driver else "lamp" if self.lamp else "tlc5940"
        ]

    @property
    def on_pico(self) -> bool:
        """Its buses, its ADC and its timing are a Raspberry Pi Pico's."""
        chip = self.tlc5940.timing if self.tlc5940 else (self.driver or {}).get("chip")
        return chip == "pico"

    @property
    def chips(self) -> int:
        """How many TLC5940s there are."""
        if self.tlc5940 and (last := max(max(g.channels, default=0) for g in self.groups.values())):
            return last // OUTPUTS_PER_CHIP + 1
        return sum(group.chips for group in self.groups.values()) if self.tlc5940 else 0

    @property
    def has_thermometer(self) -> bool:
        return self.ntc is not None or self.thermometer is not None

    @property
    def burns_supply(self) -> bool:
        """What the LEDs leave of the supply's voltage becomes heat, in a sink or in a resistor."""
        return self.has_dot_correction or bool(
            self.driver and not self.driver.get("external_drivers")
        )

    @property
    def has_dot_correction(self) -> bool:
        return self.tlc5940 is not None and not self.tlc5940.external_drivers

    def power_w(self, group: Group) -> float:
        """What a group puts into the board at full duty."""
        if self.burns_supply:
            return group.outputs * group.strings * self.supply.voltage_v * group.current_ma / 1000
        return group.led_count * group.led_w

    def groups_seen_by(self, sensor: Sensor) -> tuple[str, ...]:
        return sensor.groups or tuple(self.groups)

    def in_view(self, sensor: Sensor, group: str) -> bool:
        return not sensor.baffled or group in self.groups_seen_by(sensor)

    def positions(self, group: Group) -> list[tuple[float, float]]:
        """Where each output's LEDs are, row by row, with the panel running from 0 to 1."""
        columns = min(self.panel.columns or group.outputs, group.outputs)
        rows = math.ceil(group.outputs / columns)
        return [
            ((index % columns + 0.5) / columns, (index // columns + 0.5) / rows)
            for index in range(group.outputs)
        ]

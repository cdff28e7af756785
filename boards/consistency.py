"""The rules that tie one key of a board file to another."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import cast

from boards import ntc
from boards.chips import pico
from boards.driver import channels_of, driver_of, i2c_chips, timing_of
from boards.parts import LED_DRIVERS, SENSORS, THERMOMETERS, load
from boards.schema import Board, Lamp, Ntc, Tlc5940
from boards.sensors import datasheet_of
from boards.timing import COUNTS, groups_on_chips, prescale

_ADDRESSES = {
    "ads1115": range(0x48, 0x4C),
    "pca9685": range(0x40, 0x70),
}
_ADC_MAX_V = 3.3
_ADC_LEAST_V = 0.002
"""Five times the ADS1115's worst offset, so that a faint lamp is not taken for an open one."""
_PWM_GPIOS = (12, 13, 14, 15, 18, 19)
_BUS_GPIOS = (2, 3, 9, 10, 11)


def problems(board: Board) -> Iterator[str]:
    """Every rule that the board breaks. The first few must hold for the rest to be asked."""
    if sum(table is not None for table in (board.tlc5940, board.lamp, board.driver)) != 1:
        yield "needs either a [tlc5940] or a [lamp] or a [driver] table, for what drives the light."
        return
    if board.driver is not None and board.driver.get("chip") not in _added_drivers():
        yield f"driver.chip must be one of: {', '.join(_added_drivers())}."
        return
    yield from _groups(board)
    yield from _channels(board)
    if board.on_pico:
        yield from pico.problems(board)
    if board.tlc5940:
        yield from _chain(board, board.tlc5940)
    if board.lamp:
        yield from _lamp(board, board.lamp)
    driver = driver_of(board)
    yield from driver.problems
    if driver.no_stagger and board.control.pulses != "aligned":
        yield f'control.pulses must be "aligned": {driver.no_stagger}, which rules out stagger.'
    if board.ntc:
        yield from _ntc(board.ntc)
    yield from _limits(board)
    yield from _wiring(board)


def _added_drivers() -> list[str]:
    return [name for name in LED_DRIVERS if name not in ("tlc5940", "lamp")]


def addresses_of(chip: str) -> range:
    """The I²C addresses that a chip's pins can select."""
    if chip in THERMOMETERS:
        return cast(range, load(THERMOMETERS[chip].description))
    return datasheet_of(chip).addresses if chip in SENSORS else _ADDRESSES.get(chip, range(8, 0x78))


def _groups(board: Board) -> Iterator[str]:
    free = {name: group for name, group in board.groups.items() if group.share is None}
    if len(free) < min(3, len(board.groups)):
        yield (
            f"groups: {len(free)} have no share, but it takes three to settle a white point. "
            "Give a share of the luminance only to groups beyond three, or to none."
        )
    for (first, a), (second, b) in combinations(free.items(), 2):
        if abs(a.peak_nm - b.peak_nm) < 15 and a.phosphors == b.phosphors:
            yield (
                f"groups.{second}.peak_nm is within 15 nm of groups.{first}'s, so they cannot be "
                "told apart. Correct it, or make them one group."
            )
    for name, group in board.groups.items():
        if group.radiant_mw / 1000 >= group.led_w:
            yield (
                f"groups.{name}.radiant_mw is {group.radiant_mw:g}, but the LED draws only "
                f"{group.led_w * 1000:.0f} mW. Give the figure for one LED."
            )
        if group.string_v(board.thermal.junction_max_c) <= 0:
            yield (
                f"groups.{name}.forward_mv_per_k is {group.forward_mv_per_k:g}, which leaves no "
                "forward voltage when hot. Give the figure for one LED, in mV."
            )
        if sum(share for _, _, share in group.phosphors) > 1:
            yield f"groups.{name}.phosphors share out more than all the light. Keep their sum to 1."
    for name, sensor in board.sensors.items():
        seen = board.groups_seen_by(sensor)
        if not set(seen) <= set(board.groups) or len(set(seen)) != len(seen):
            yield (
                f"sensors.{name}.groups must name different groups that this sensor "
                f"measures, from: {', '.join(board.groups)}."
            )


def _channels(board: Board) -> Iterator[str]:
    if any(group.channels for group in board.groups.values()):
        for name, group in board.groups.items():
            if len(group.channels) != group.outputs:
                yield (
                    f"groups.{name}.channels has {len(group.channels)} entries for "
                    f"{group.outputs} outputs. Map every output of every group, or none."
                )
    used = [channel for channels in channels_of(board) for channel in channels]
    if len(set(used)) < len(used):
        yield "groups use one channel twice. Give each output a channel of its own."


def _chain(board: Board, chain: Tlc5940) -> Iterator[str]:
    needed = {"vprg": "a TLC5940"}
    needed["arm" if chain.latch == "one-shot" else "xlat"] = f'latch = "{chain.latch}"'
    if chain.heartbeat:
        needed |= dict.fromkeys(("heartbeat", "enable"), "heartbeat = true")
    if chain.timing in ("pca9685", "pi-pwm"):
        needed["gsclk"] = f'timing = "{chain.timing}"'
    if chain.timing == "pi-pwm":
        needed["blank"] = 'timing = "pi-pwm"'
    yield from _needs_pins(board, needed)
    if chain.latch == "one-shot" and not chain.heartbeat:
        yield (
            'tlc5940.latch is "one-shot", which latches only while BLANK pulses, so nothing would '
            'hide the drivers\' power-on contents. Set heartbeat = true, or use the "gpio" latch.'
        )
    for names in (names for names in groups_on_chips(board).values() if len(names) > 1):
        if chain.latch != "gpio":
            yield f'tlc5940.latch must be "gpio", because groups share a chip: {", ".join(names)}.'
            break
        if len({board.groups[name].current_ma * board.groups[name].strings for name in names}) > 1:
            yield (
                f"groups {', '.join(names)} share a TLC5940, whose one IREF resistor sets all "
                "its outputs. Give them the same current_ma."
            )
            break
    if chain.timing.startswith("pca9685") and not 3 <= prescale(chain) <= 255:
        yield (
            f"tlc5940.blank_hz is {chain.blank_hz:g}, which needs a PCA9685 prescale of "
            f"{prescale(chain)}. Choose a frequency that gives 3 to 255."
        )
    timing = timing_of(board)
    clocks = chain.gsclk_hz / timing.frequency_hz
    if not COUNTS / 16 <= clocks <= 2 * COUNTS:
        yield (
            f"tlc5940.gsclk_hz gives {clocks:.0f} clocks in each period of blank_hz. "
            f"Make it about {COUNTS}, the TLC5940's full count."
        )


def _lamp(board: Board, lamp: Lamp) -> Iterator[str]:
    needed = {"lamp": "a lamp", "enable": "a lamp"}
    if lamp.bias_v is not None:
        needed["bias"] = "lamp.bias_v"
        low_v, high_v = sorted(lamp.bias_range_v or (0, 0))
        if low_v == high_v or not low_v <= lamp.bias_v <= high_v:
            yield f"lamp.bias_v is {lamp.bias_v:g}, but must lie within lamp.bias_range_v."
    yield from _needs_pins(board, needed)
    group, *others = board.groups.values()
    if others or group.outputs != 1:
        yield "groups: one inverter is one group with outputs = 1. Count tubes in leds_per_output."
    if lamp.strike_v <= group.forward_v:
        yield (
            f"lamp.strike_v is {lamp.strike_v:g}, but a lamp strikes above the voltage it runs at, "
            f"and forward_v is {group.forward_v:g}. Give both for one tube."
        )
    if not lamp.lost_ma < lamp.min_ma <= group.current_ma / 2:
        yield "lamp.min_ma must be above lamp.lost_ma, and at most half the group's current_ma."
    full_v, least_v = (lamp.sense_v_per_ma * ma for ma in (group.current_ma, lamp.min_ma))
    if full_v > _ADC_MAX_V or least_v < _ADC_LEAST_V:
        yield (
            f"lamp.sense_v_per_ma gives the ADC {least_v:.2g} V at min_ma and {full_v:.2g} V at "
            f"current_ma. Choose a resistor that keeps it from {_ADC_LEAST_V} to {_ADC_MAX_V} V."
        )
    if min(lamp.efficiency) < 0.1:
        yield "lamp.efficiency must be two fractions, such as [0.78, 0.82]."


def _needs_pins(board: Board, needed: dict[str, str]) -> Iterator[str]:
    for name, reason in needed.items():
        if getattr(board.pins, name) is None:
            yield f"pins.{name} is missing, but {reason} needs it. Give its BCM GPIO number."


def _ntc(thermistor: Ntc) -> Iterator[str]:
    if (thermistor.steinhart_hart is None) == (thermistor.table is None):
        yield "ntc needs either steinhart_hart or table, to give the thermistor's curve."
    a, b, c = ntc.steinhart_hart(thermistor)
    if not (abs(a) < 3e-3 and 1e-4 < b < 1e-3 and -1e-7 < c < 2e-6):
        key = "table" if thermistor.table else "steinhart_hart"
        yield f"ntc.{key} is no thermistor's curve. A, B and C are about 1e-3, 2.5e-4 and 2e-7."


def _limits(board: Board) -> Iterator[str]:
    supply, thermal = board.supply, board.thermal
    if not supply.min_v * 1.02 < supply.voltage_v < supply.max_v / 1.02:
        yield (
            f"supply.voltage_v is {supply.voltage_v:g}, but must be more than 2 % inside min_v "
            f"({supply.min_v:g}) and max_v ({supply.max_v:g}). Change one of them."
        )
    if supply.adc_input is not None and supply.max_v / supply.divider > _ADC_MAX_V:
        yield (
            f"supply.divider is {supply.divider:g}, which puts {supply.max_v / supply.divider:.1f} "
            f"V on the ADC at max_v. Divide by enough to stay under {_ADC_MAX_V} V."
        )
    if thermal.fan_off_c >= thermal.fan_on_c:
        yield "thermal.fan_off_c must be below fan_on_c, or the fan would chatter."
    if thermal.fan_k_per_w is not None:
        yield from _needs_pins(board, {"fan": "thermal.fan_k_per_w"})
        if thermal.fan_k_per_w >= thermal.still_k_per_w:
            yield (
                "thermal.fan_k_per_w must be below still_k_per_w. Leave it out if there is no fan."
            )
    if board.ambient and any(a[0] >= b[0] for a, b in pairwise(board.ambient.curve)):
        yield (
            "ambient.curve must run from dark to bright. Put its [lux, brightness] points in order."
        )


def _wiring(board: Board) -> Iterator[str]:
    pins = board.pins
    gpios = {} if board.on_pico else pins.outputs | pins.inputs | pins.pwms
    for name, gpio in gpios.items():
        if gpio in _BUS_GPIOS:
            yield f"pins.{name} is {gpio}, which belongs to I²C or SPI. Choose another GPIO."
        if name in pins.pwms and gpio not in _PWM_GPIOS:
            yield f"pins.{name} is {gpio}, which has no hardware PWM. Use 12, 13, 18 or 19."
    yield from _clashes({f"pins.{name}": gpio for name, gpio in gpios.items()}, "GPIO")

    chips = {each.key: (each.chip, each.address) for each in i2c_chips(board)}
    for key, (chip, address) in chips.items():
        if address not in (legal := addresses_of(chip)):
            yield (
                f"{key} is {address:#x}, but the {chip.upper()} answers only from "
                f"{legal[0]:#x} to {legal[-1]:#x}. Give the address that its pins select."
            )
    yield from _clashes({key: address for key, (_, address) in chips.items()}, "address")

    inputs = {"supply.adc_input": board.supply.adc_input}
    if board.ntc:
        inputs["ntc.excitation_input"] = board.ntc.excitation_input
        inputs |= {f"ntc.adc_inputs[{n}]": pin for n, pin in enumerate(board.ntc.adc_inputs, 1)}
    inputs |= driver_of(board).adc_inputs
    yield from _clashes({key: pin for key, pin in inputs.items() if pin is not None}, "ADC input")


def _clashes(uses: dict[str, int], what: str) -> Iterator[str]:
    for (first, a), (second, b) in combinations(uses.items(), 2):
        if a == b:
            yield f"{second} is the same {what} as {first}. Give each its own."

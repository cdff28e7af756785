"""A board file's connections: for each part, the net that each of its pins is on."""

from collections.abc import Iterator

from boards import pico_wiring
from boards.chips import tlc59711
from boards.chips.switches import PWM_PINS
from boards.consistency import addresses_of
from boards.driver import I2cChip, channels_of, driver_of, i2c_chips
from boards.electrical import iref_ohm
from boards.presets.expand import SWITCHED
from boards.schema import OUTPUTS_PER_CHIP, Board

Part = tuple[str, dict[str, str]]
"""A part's title, and the net on each of its pins."""

_POWER = {"VCC": "3V3", "GND": "GND"}
_OPEN = "not connected"
_MAX_CHIPS = 4
"""Of a longer chain, only the first chips and the last are drawn."""


def parts_of(board: Board) -> list[Part]:
    pins, driver = board.pins, driver_of(board)
    host = {"3.3 V": "3V3", "GND": "GND", "GPIO 2": "SDA", "GPIO 3": "SCL"}
    host |= {"GPIO 10": "MOSI", "GPIO 11": "SCLK"} if driver.frame_bytes else {}
    host |= {"GPIO 9": "MISO"} if board.tlc5940 else {}
    for name, gpio in (pins.outputs | pins.inputs | pins.pwms).items():
        host[f"GPIO {gpio}"] = name.upper()
    rating = f"{board.supply.voltage_v:g} V, {board.supply.max_w:.3g} W"
    supply = f"Supply, {rating}", {"+": "VLED", "−": "GND"}
    first = ("Raspberry Pi Pico, on USB", _pico(board)) if board.on_pico else ("Raspberry Pi", host)
    parts = [first, supply, *_on_i2c(board), *_analogue(board)]
    chip = str((board.driver or {}).get("chip"))
    if board.tlc5940:
        parts += _tlc5940s(board)
    elif chip == "tlc59711":
        parts += _tlc59711s(board)
    elif board.lamp:
        inverter = {"VIN": "VLED", "GND": "GND", "ON": "ENABLE", "DIM": "LAMP", "SENSE": "SENSE"}
        parts.append(("Inverter and lamp", inverter | ({"BIAS": "BIAS"} if pins.bias else {})))
    if not board.lamp:
        parts += _leds(board, switched=chip in SWITCHED)
    if pins.fan is not None:
        parts.append(("Fan and its MOSFET", {"+": "VLED", "gate": "FAN", "source": "GND"}))
    return parts


def parts_list(board: Board) -> list[str]:
    return [title for title, _ in parts_of(board)]


def _pico(board: Board) -> dict[str, str]:
    w, names = pico_wiring, list(board.groups)
    nets = {w.SDA: "SDA", w.SCL: "SCL"}
    if board.tlc5940:
        nets |= {w.GSCLK: "GSCLK", w.VPRG: "VPRG", w.XERR: "XERR", w.VSYNC: "VSYNC, optional"}
        nets |= {w.SCLK: "SCLK", w.MOSI: "MOSI", w.MISO: "MISO"}
        nets |= {gpio: f"BLANK_{name}" for gpio, name in zip(w.BLANK, names)}
        nets |= {gpio: f"XLAT_{name}" for gpio, name in zip(w.XLAT, names)}
    else:
        nets |= {gpio: f"{name}0" for gpio, name in zip(w.MOSFET, names)}
    nets |= {} if board.pins.fan is None else {w.FAN: "FAN"}
    nets |= {w.ADC[pin]: f"NTC{pin}" for pin in (board.ntc.adc_inputs if board.ntc else ())}
    nets |= {} if board.supply.adc_input is None else {w.ADC[board.supply.adc_input]: "VDIV"}
    return {"3V3 OUT": "3V3", "GND": "GND"} | {f"GP{gpio}": nets[gpio] for gpio in sorted(nets)}


def _output_nets(board: Board) -> dict[int, str]:
    """The net on each channel of the drivers."""
    return {
        channel: f"{name}{output}"
        for name, channels in zip(board.groups, channels_of(board))
        for output, channel in enumerate(channels)
    }


def _on_i2c(board: Board) -> Iterator[Part]:
    for chip in i2c_chips(board):
        supply = "VCC" if chip.chip == "pca9685" else "VIN"
        pins = {supply: "3V3", "GND": "GND", "SDA": "SDA", "SCL": "SCL"} | _address_pins(chip)
        if chip.chip == "pca9685" and board.tlc5940:
            pins |= {f"LED{n}": f"BLANK_{name}" for n, name in enumerate(board.groups)}
        elif chip.chip == "pca9685":
            # A breakout's V+ is for servos, and stands only 6 V.
            pins |= {"V+": _OPEN, "OE": "GND" if board.pins.oe is None else "OE"}
            pins |= {f"PWM {channel}": net for channel, net in _output_nets(board).items()}
        elif chip.chip == "tcs34725":
            pins["LED"] = "GND"  # Otherwise the breakout's own white LED is lit.
        elif chip.chip == "ads1115":
            if board.ntc:
                pins |= {f"A{pin}": f"NTC{pin}" for pin in board.ntc.adc_inputs}
                pins[f"A{board.ntc.excitation_input}"] = "3V3"
            pins |= {} if board.supply.adc_input is None else {f"A{board.supply.adc_input}": "VDIV"}
            pins |= {f"A{pin}": "SENSE" for pin in driver_of(board).adc_inputs.values()}
        yield f"{chip.chip.upper()} at {chip.address:#x}: {chip.role}", pins


def _address_pins(chip: I2cChip) -> dict[str, str]:
    """Those that differ from a breakout as it is sold, which has the chip's first address."""
    offset = chip.address - addresses_of(chip.chip)[0]
    if chip.chip in ("pca9685", "mcp9808"):
        return {f"A{bit}": "3V3" for bit in range(6) if offset >> bit & 1}
    return {"ADDR": ("3V3", "SDA", "SCL")[offset - 1]} if offset else {}


def _analogue(board: Board) -> Iterator[Part]:
    for pin in board.ntc.adc_inputs if board.ntc else ():
        assert board.ntc is not None
        yield (
            f"NTC and {board.ntc.series_ohm / 1000:g} kΩ in series",
            {"resistor's end": "3V3", "joint": f"NTC{pin}", "NTC's end": "GND"},
        )
    if board.supply.adc_input is not None:
        yield (
            f"Divider, {board.supply.divider:g} to 1",
            {"top": "VLED", "middle": "VDIV", "bottom": "GND"},
        )


def _chain(
    board: Board, name: str, count: int, width: int, end: str
) -> Iterator[tuple[int, str, dict[str, str], dict[str, str]]]:
    """Each chip's index and title, the data nets into it and out of it, and its outputs' nets."""
    nets = _output_nets(board)
    for chip in (n for n in range(count) if n < _MAX_CHIPS - 1 or n == count - 1):
        data = {
            "in": f"DATA{chip}" if chip else "MOSI",
            "out": f"DATA{chip + 1}" if chip + 1 < count else end,
        }
        outputs = {str(pin): nets[at] for pin in range(width) if (at := chip * width + pin) in nets}
        yield chip, f"{name} {chip + 1} of {count}", data, outputs


def _tlc5940s(board: Board) -> Iterator[Part]:
    wiring = board.tlc5940
    assert wiring is not None
    owners = {
        c // OUTPUTS_PER_CHIP: name
        for name, channels in zip(board.groups, channels_of(board))
        for c in channels
    }
    for chip, title, data, outputs in _chain(
        board, "TLC5940", board.chips, OUTPUTS_PER_CHIP, "MISO"
    ):
        owner = owners.get(chip, next(iter(board.groups)))
        pins = _POWER | {
            "SIN": data["in"],
            "SOUT": data["out"],
            "SCLK": "SCLK",
            "VPRG": "VPRG",
            "DCPRG": "3V3",
            "GSCLK": "GSCLK",
        }
        pins["XLAT"] = "XLAT" if wiring.latch == "gpio" else f"XLAT_{owner}"
        pins["BLANK"] = "BLANK" if wiring.timing == "pi-pwm" else f"BLANK_{owner}"
        pins |= {} if board.pins.xerr is None else {"XERR": "XERR"}
        if board.has_dot_correction:
            pins["IREF"] = f"{iref_ohm(board.groups[owner]):.0f} Ω to GND"
        yield title, pins | {f"OUT{pin}": net for pin, net in outputs.items()}
    if board.on_pico:
        pulled = [*(f"BLANK_{name}" for name in board.groups), "XERR"]
        ends = {f"R{number}": net for number, net in enumerate(pulled, 1)}
        yield f"{len(pulled)} pull-ups of 10 kΩ", {"common": "3V3"} | ends
    elif wiring.heartbeat or wiring.timing == "pca9685-extclk":
        inputs = {
            name: name.upper()
            for name in ("arm", "heartbeat", "enable")
            if name in board.pins.outputs
        }
        made = {"clock": "GSCLK"} | {
            f"latch {name}": f"XLAT_{name}" for name in board.groups if wiring.latch != "gpio"
        }
        yield "Clock, latch and heartbeat logic: see wiring.md", _POWER | inputs | made


def _tlc59711s(board: Board) -> Iterator[Part]:
    count = tlc59711.chip_count(board)
    for chip, title, data, outputs in _chain(board, "TLC59711", count, tlc59711.CHANNELS, ""):
        pins = {
            # The breakout's VCC is the chip's VREG: the output of its regulator, if that can run.
            "VCC": _OPEN if board.supply.voltage_v >= tlc59711.REGULATOR_MIN_V else "VLED",
            "V+": "VLED",
            "GND": "GND",
            "DI": data["in"],
            "CI": f"CLOCK{chip}" if chip else "SCLK",
        }
        pins |= {"DO": data["out"], "CO": f"CLOCK{chip + 1}"} if data["out"] else {}
        pins["IREF"] = _tlc59711_iref(tlc59711.iref_ma(board))
        yield (
            title,
            pins | {f"{'RGB'[int(pin) % 3]}{int(pin) // 3}": net for pin, net in outputs.items()},
        )


def _tlc59711_iref(current_ma: float) -> str:
    ohms, fitted = tlc59711.IREF_MA_OHM / current_ma, tlc59711.BREAKOUT_OHM
    if abs(ohms / fitted - 1) < 0.02:
        return "3.3 kΩ to GND, as sold"
    return f"{ohms:.0f} Ω to GND, not the 3.3 kΩ"


def _leds(board: Board, switched: bool) -> Iterator[Part]:
    by_host = board.pins.pwm0 is not None
    for index, (name, group) in enumerate(board.groups.items()):
        nets = f"{name}0" if group.outputs == 1 else f"{name}0 to {name}{group.outputs - 1}"
        if switched:
            gate = PWM_PINS[index].upper() if by_host else nets
            yield (
                f"{'AO3400' if board.on_pico else 'Logic-level'} N-MOSFET and 10 kΩ: {name}",
                {"gate": gate, "drain": f"{name}−", "source": "GND", "10 kΩ": f"{gate} to GND"},
            )
            nets = f"{name}−"
        strings = group.outputs * group.strings
        yield (
            f"{name}: {strings} × {group.leds_per_output} LEDs, {group.current_ma:g} mA",
            {"anodes": "VLED", "cathodes": nets},
        )

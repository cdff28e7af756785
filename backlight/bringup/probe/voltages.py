"""The board's temperature and the LED supply, by the ADC or a digital thermometer."""

from collections.abc import Generator

from backlight.bringup.probe.findings import Finding, failed, ok
from boards import pico_wiring
from boards.ntc import steinhart_hart
from boards.schema import Board, Ntc
from controller.sensing.thermometers import ntc_c
from hal.adc_scanner import adc_of
from hal.bus import Buses, Clock, I2c
from hal.chips.ads1115 import CONVERSION_S
from hal.devices import digital_thermometer

_MIN_EXCITATION_V = 1.0
_COLDEST_C, _HOTTEST_C = -50.0, 150.0
_FIRST_CONVERSION_S = 0.3
_SUPPLY = "supply"


def check(board: Board, buses: Buses, i2c: I2c) -> Generator[Finding, None, bool]:
    """Also say whether it is safe to light up. A broken NTC is no bar to so little power."""
    adc, clock = adc_of(board, buses, i2c), buses.clock
    pins = [*board.ntc.adc_inputs, board.ntc.excitation_input] if board.ntc else []
    pins += [] if board.supply.adc_input is None else [board.supply.adc_input]
    volts = {}
    for pin in pins:
        clock.sleep(CONVERSION_S)  # A shot that is still running would ignore ours.
        adc.start(pin)
        clock.sleep(CONVERSION_S)
        if (reading := adc.volts(pin)) is None:
            yield failed("ADC", "adc-silent", "It does not finish a conversion.", "its 3.3 V")
            return False
        volts[pin] = reading

    findings = _ntcs(board, board.ntc, volts) if board.ntc else []
    if board.supply.adc_input is not None:
        findings.append(_supply(board, volts[board.supply.adc_input] * board.supply.divider))
    yield from findings
    return not any(f.problem in ("too-hot", "supply-low", "supply-high") for f in findings)


def check_thermometer(board: Board, i2c: I2c, clock: Clock) -> Finding:
    chip = digital_thermometer(board, i2c)
    assert chip is not None
    chip.read_c()
    clock.sleep(_FIRST_CONVERSION_S)
    if not (read_c := chip.read_c()):
        message = "It finishes no conversion."
        return failed("thermometer", "thermometer-silent", message, "its 3.3 V")
    if read_c[0] > board.thermal.board_max_c:
        return failed("thermometer", "too-hot", f"It reads {read_c[0]:.0f} °C.", "the heat sink")
    return ok("thermometer", f"{read_c[0]:.1f} °C")


def _input(board: Board, pin: int) -> str:
    return f"GP{pico_wiring.ADC[pin]}" if board.on_pico else f"ADC A{pin}"


def _ntcs(board: Board, ntc: Ntc, volts: dict[int, float]) -> list[Finding]:
    top_v = volts[ntc.excitation_input]
    if top_v < _MIN_EXCITATION_V:
        message = f"The top of the divider is at {top_v:.2f} V."
        return [failed("NTC", "ntc-unpowered", message, f"ADC A{ntc.excitation_input} to 3.3 V")]
    return [_ntc(board, ntc, pin, volts[pin], top_v) for pin in ntc.adc_inputs]


def _ntc(board: Board, ntc: Ntc, pin: int, volts: float, top_v: float) -> Finding:
    name = _input(board, pin)
    part, leads = f"NTC on A{pin}", f"the NTC's leads, to {name} and to ground"
    ohms = ntc.series_ohm * max(volts, 0.0) / max(top_v - volts, 1e-9)
    board_c = ntc_c(steinhart_hart(ntc), ohms)
    seen = f"{name} is at {volts:.2f} V of {top_v:.2f} V."
    if board_c < _COLDEST_C:
        return failed(part, "ntc-open", f"It is open: {seen}", leads)
    if board_c > _HOTTEST_C:
        resistor = f"the {ntc.series_ohm:g} Ω resistor from {name} to 3.3 V"
        return failed(part, "ntc-short", f"It is shorted or not fed: {seen}", leads, resistor)
    if board_c > board.thermal.board_max_c:
        message = f"It reads {board_c:.0f} °C. If the board is cool, the divider is not as filed."
        return failed(part, "too-hot", message, "the values of the NTC and its series resistor")
    return ok(part, f"{board_c:.1f} °C")


def _supply(board: Board, supply_v: float) -> Finding:
    supply = board.supply
    if supply.min_v <= supply_v <= supply.max_v:
        return ok(_SUPPLY, f"{supply_v:.2f} V")
    return failed(
        _SUPPLY,
        "supply-low" if supply_v < supply.min_v else "supply-high",
        f"It reads {supply_v:.2f} V, outside {supply.min_v:g} to {supply.max_v:g} V.",
        f"the {supply.voltage_v:g} V supply and its ground",
        f"its divider to {_input(board, supply.adc_input or 0)}",
    )

"""The probe's steps, each taken only if those before it have made it safe."""

from collections.abc import Iterator

from msgspec.structs import replace

from backlight.bringup.probe import fan, led_test, sensor_limits, voltages
from backlight.bringup.probe.colours import LightCheck
from backlight.bringup.probe.driver import probe_of
from backlight.bringup.probe.findings import Finding, failed, skipped, warning
from backlight.bringup.probe.i2c_scan import ADC, ROOM, THERMOMETER, I2cScan, sensor_part
from backlight.bringup.probe.led_test import LedTest
from boards.schema import Board
from hal.bus import Buses, HardwareError, I2c
from hal.hardware import Hardware
from hal.retrying import RetryingI2c

_RETAKES = 3
_IN_THE_CAVITY = 0.1
"""A share of the expected light that a sensor which faces the room would never see."""


def probe(board: Board, buses: Buses, heat: bool = False) -> list[Finding]:
    """Test the wiring, with one group lit at a time and at low power. It ends dark.

    With `heat`, a board whose wiring is sound is then warmed by its LEDs, to test its fan.
    """
    i2c = RetryingI2c(buses.i2c, buses.clock)
    scan = I2cScan(board, i2c, buses.clock)
    wired = _as_found(board, scan.found)
    findings: list[Finding] = []
    try:
        for finding in _steps(wired, buses, i2c, scan.found):
            findings.append(finding)
        if "fan" in buses.outputs:
            sound = all(each.result != "failed" for each in scan.findings() + findings)
            test = fan.measure_cooling if heat and sound and board.has_thermometer else fan.spin
            findings.append(test(wired, buses))
    except (OSError, HardwareError) as error:
        message = f"It failed part-way through: {getattr(error, 'strerror', None) or error}"
        findings.append(failed("buses", "bus-error", message, "loose SDA, SCL or 3.3 V wires"))
    finally:
        probe_of(wired).leave_dark(wired, buses)
        Hardware(wired, buses).stop()
    return scan.findings() + findings


def _as_found(board: Board, found: dict[str, int]) -> Board:
    """The board with its chips where they answered, so that one run finds every mistake.

    A lone OPT4048 at the ambient sensor's address may be the cavity's: its light will tell.
    """
    sensors, spare = {}, found.get(ROOM)
    for name, sensor in board.sensors.items():
        address = found.get(sensor_part(name))
        if address is None and sensor.chip == "opt4048":
            address, spare = spare, None
        if address is not None:
            sensors[name] = replace(sensor, address=address)
    if board.thermometer and THERMOMETER in found:
        board = replace(board, thermometer=replace(board.thermometer, address=found[THERMOMETER]))
    adc = replace(board.adc, address=found.get(ADC, board.adc.address))
    return probe_of(board).as_found(replace(board, sensors=sensors, adc=adc, ambient=None), found)


def _steps(board: Board, buses: Buses, i2c: I2c, found: dict[str, int]) -> Iterator[Finding]:
    safe = yield from probe_of(board).check(board, buses, i2c, found)
    if ADC in found or board.on_pico:
        safe &= yield from voltages.check(board, buses, i2c)
    if THERMOMETER in found:
        yield (finding := voltages.check_thermometer(board, i2c, buses.clock))
        safe &= finding.problem != "too-hot"
    if safe:
        yield from _light(board, buses, i2c, found)
    else:
        yield skipped("light", "Nothing was lit. Mend what failed, and probe again.")


def _light(board: Board, buses: Buses, i2c: I2c, found: dict[str, int]) -> Iterator[Finding]:
    lit = led_test.take(board, buses, board.groups)
    everything = _with_darks(lit)
    faults = set().union(*(test.faults for test in everything))
    for finding in probe_of(board).judge_faults(board, faults):
        yield finding
        if finding.problem:
            return
    if noise := faults & {"i2c-errors", "spi-corrupt", "driver-reset"}:
        message = f"The drivers had to try again ({', '.join(sorted(noise))})."
        yield warning("buses", "bus-noisy", message, "long or loose wires", "each chip's 100 nF")

    sensors = dict(board.sensors)
    for name in board.sensors:
        if problem := _problem_of(name, everything):
            del sensors[name]
            if sensor_part(name) in found:
                yield _unreadable(name, problem)
    check = LightCheck(replace(board, sensors=sensors), lit)
    for name in [name for name in sensors if sensor_part(name) not in found]:
        if max(check.share(name, group) for group in board.groups) > _IN_THE_CAVITY:
            found[sensor_part(name)] = found.pop(ROOM)  # The census will now call it misplaced.
        else:
            del sensors[name]
    check = LightCheck(replace(board, sensors=sensors), lit)
    # So faint a light is lost if a lamp or a cloud changes the room's, so a failure must repeat.
    for group in board.groups:
        for _ in range(_RETAKES):
            if not check.fails(group):
                break
            again = led_test.take(board, buses, [group])
            if not any(_problem_of(name, _with_darks(again)) for name in sensors):
                lit.update(again)
    colours = list(check.findings())
    yield from colours
    for name in sensors if all(each.result != "failed" for each in colours) else ():
        if share := max(check.share(name, group) for group in board.groups):
            yield from sensor_limits.check(board, buses, i2c, name, share)
    for name, test in lit.items():
        if outputs := ", ".join(map(str, sorted(test.open_outputs))):
            strings = f"the string on {name} output {outputs}, and which way round its LEDs are"
            yield failed(f"group {name}", "string-open", "XERR reports an open string.", strings)


def _with_darks(lit: dict[str, LedTest]) -> list[LedTest]:
    return [each for test in lit.values() for each in (test, *test.darks)]


def _problem_of(sensor: str, taken: list[LedTest]) -> str:
    for test in taken:
        if sensor in test.problems or sensor not in test.counts:
            return test.problems.get(sensor, "sensor-stuck")
    return ""


def _unreadable(sensor: str, problem: str) -> Finding:
    if problem == "sensor-saturated":
        message, wires = "It is saturated.", ["its shading from the LEDs and the room"]
    else:
        message, wires = f"It gives no sound reading ({problem}).", ["its 3.3 V", "SDA and SCL"]
    return failed(sensor_part(sensor), problem, message, *wires)

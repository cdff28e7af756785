"""A colour sensor's real conversion time, and how far the LEDs' pulses are from overloading it."""

from collections.abc import Iterator

from backlight.bringup.probe.findings import Finding, ok, warning
from backlight.bringup.probe.i2c_scan import sensor_part
from boards.driver import timing_of
from boards.schema import Board
from controller import Drive, GroupDrive
from hal.bus import Buses, I2c
from hal.devices import colour_sensor
from hal.pulse_height import PulseHeights

_POLL_S, _TIMEOUT_S = 0.001, 2.0
_USUAL_TIME = (0.85, 1.15)
_MIN_HEADROOM = 1.05


def check(board: Board, buses: Buses, i2c: I2c, name: str, share: float) -> Iterator[Finding]:
    """`share` is the light that this sensor saw, over what the board file predicts."""
    part, sensor = sensor_part(name), board.sensors[name]
    chip = colour_sensor(sensor, i2c, buses.clock)
    nominal_s = chip.start_timed()
    start_s = buses.clock.now_s()
    while chip.is_converting() and buses.clock.now_s() < start_s + _TIMEOUT_S:
        buses.clock.sleep(_POLL_S)
    taken_s = buses.clock.now_s() - start_s
    message = f"Its conversion time is {1000 * taken_s:.0f} ms (nominal {1000 * nominal_s:.0f})"
    if _USUAL_TIME[0] < taken_s / nominal_s < _USUAL_TIME[1]:
        yield ok(part, message)
    else:
        yield warning(part, "conversion-time", f"{message}.", "its 3.3 V", "a slow link to it")

    counts = timing_of(board).max_counts
    full = [GroupDrive((counts,) * group.outputs, (), 1.0) for group in board.groups.values()]
    height = (
        PulseHeights(board).predict(Drive(tuple(full), ()))[list(board.sensors).index(name)].height
    )
    headroom = chip.auto_range.top_scale / (share * height)
    message = f"Its pulse headroom is {headroom:.1f} times, with every group at full current"
    if headroom > _MIN_HEADROOM:
        yield ok(part, message)
    else:
        shading = "its shading: it needs less of the LEDs' light"
        yield warning(part, "pulse-overload", f"{message}, so they may overload it.", shading)

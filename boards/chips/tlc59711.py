"""A chain of TI TLC59711s: twelve 16-bit current sinks each, in three banks of four."""

from collections.abc import Iterator

from msgspec import Struct

from boards.driver import DriverDescription, Timing, channels_of, settings_of
from boards.schema import Board

CHANNELS, BANKS, COUNTS, SEGMENTS = 12, 3, 65_536, 128
FRAME_BYTES = 28
IREF_MA_OHM = 41 * 1210.0
"""An output's current times the IREF resistor: 41 times the pin's 1.21 V."""
BREAKOUT_OHM, BREAKOUT_MA = 3300.0, 15.0
"""R3 on Adafruit's breakout, and the current that it sets."""
REGULATOR_MIN_V = 4.0
_CLOCK_HZ = 10e6
_MIN_MA, _MAX_MA, _MAX_V, _KNEE_V, _MAX_SPI_HZ = 2.0, 60.0, 17.0, 0.5, 10_000_000
_SPIDEV_BUFFER_BYTES = 4096
_ON_TIME_SPREAD = 0.2
"""Of each pulse, in clocks. Assumed: the datasheet gives no on-time error."""


class Settings(Struct, frozen=True, kw_only=True):
    chip: str


def chip_count(board: Board) -> int:
    return max(map(max, channels_of(board))) // CHANNELS + 1


def iref_ma(board: Board) -> float:
    """The current that every chip's IREF resistor must set. Brightness control lowers a bank's."""
    return max(group.current_ma for group in board.groups.values())


def bank_currents_ma(board: Board) -> dict[tuple[int, int], set[float]]:
    """For each chip and each of its red, green and blue banks, the currents of its outputs."""
    currents: dict[tuple[int, int], set[float]] = {}
    for group, channels in zip(board.groups.values(), channels_of(board)):
        for channel in channels:
            currents.setdefault((channel // CHANNELS, channel % BANKS), set()).add(group.current_ma)
    return currents


def describe(board: Board) -> DriverDescription:
    settings_of(board, Settings)
    segment_hz, spread = _CLOCK_HZ * SEGMENTS / COUNTS, _ON_TIME_SPREAD * SEGMENTS
    return DriverDescription(
        timing=Timing(segment_hz, COUNTS, 1, COUNTS - 1, 0.0, spread, SEGMENTS),
        settle_s=2 / segment_hz,
        no_stagger="a TLC59711 has no phase control",
        frame_bytes=FRAME_BYTES * chip_count(board),
        problems=tuple(_problems(board)),
    )


def _problems(board: Board) -> Iterator[str]:
    supply = board.supply
    for name, group in board.groups.items():
        if not _MIN_MA <= group.current_ma * group.strings <= _MAX_MA:
            yield (
                f"groups.{name} draws {group.current_ma * group.strings:g} mA from each output, "
                f"but a TLC59711 sinks {_MIN_MA:g} to {_MAX_MA:g} mA. Change current_ma."
            )
        if supply.voltage_v - group.string_v(25) < _KNEE_V:
            yield (
                f"groups.{name}.leds_per_output × forward_v is {group.string_v(25):.1f} V, but "
                f"supply.voltage_v is {supply.voltage_v:g} and the driver needs {_KNEE_V} V. "
                "Shorten the strings, or raise the supply."
            )
    if any(len(currents) > 1 for currents in bank_currents_ma(board).values()):
        yield (
            "groups with different current_ma share one of a TLC59711's banks, which is every "
            "third channel. Give them one current, or other channels."
        )
    if supply.max_v > _MAX_V:
        yield f"supply.max_v is {supply.max_v:g}, but a TLC59711 stands {_MAX_V:g} V. Lower it."
    if board.buses.spi_hz > _MAX_SPI_HZ:
        yield f"buses.spi_hz is {board.buses.spi_hz}, but a TLC59711 takes 10 MHz. Lower it."
    if FRAME_BYTES * chip_count(board) > _SPIDEV_BUFFER_BYTES:
        yield "groups: the chain's frame is over spidev's 4096 bytes. Use fewer outputs."

"""From transfers and pulse trains to the edges on their wires."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from backlight.simulation.waveforms.dump import Edge

Change = tuple[str, float, bool]
"""A wire's name, and an edge on it."""

START, STOP = "S", "P"


class Train(NamedTuple):
    """From `from_s` on, a wire rises at `origin_s` and each period from it, for `high_s`."""

    from_s: float
    origin_s: float = 0.0
    period_s: float = 1.0
    high_s: float = 0.0


def pulses(trains: Sequence[Train], start_s: float, end_s: float) -> Iterator[Edge]:
    for train, until_s in zip(trains, [*(each.from_s for each in trains[1:]), end_s]):
        from_s = max(train.from_s, start_s)
        yield from_s, train.high_s >= train.period_s
        if not 0 < train.high_s < train.period_s:
            continue
        count = math.floor((from_s - train.origin_s) / train.period_s)
        while (rise_s := train.origin_s + count * train.period_s) < until_s:
            if (fall_s := rise_s + train.high_s) > from_s:
                yield max(rise_s, from_s), True
                if fall_s < until_s:
                    yield fall_s, False
            count += 1


def spi(start_s: float, end_s: float, sent: bytes, received: bytes) -> Iterator[Change]:
    """Mode 0. No chip uses CE0, but the Pi drives it, and it shows a decoder the frames."""
    bit_s = (end_s - start_s) / (8 * len(sent))
    yield "CE0", start_s + bit_s / 4, False
    for index, (out, back) in enumerate(zip(_bits(sent), _bits(received))):
        at_s = start_s + index * bit_s
        yield "MOSI", at_s, out == "1"
        yield "MISO", at_s, back == "1"
        yield "SCLK", at_s + bit_s / 2, True
        yield "SCLK", at_s + bit_s, False
    yield "CE0", end_s, True


def i2c_write(address: int, data: bytes) -> str:
    """A transfer as one symbol for each clock. An acknowledge is a 0."""
    return START + _acknowledged(bytes([address << 1]) + data) + STOP


def i2c_read(address: int, register: int, data: bytes) -> str:
    """The host ends a read by not acknowledging its last byte."""
    asking = START + _acknowledged(bytes([address << 1, register]))
    return asking + START + _acknowledged(bytes([address << 1 | 1]) + data)[:-1] + "1" + STOP


def i2c_unanswered(address: int) -> str:
    return START + _bits(bytes([address << 1])) + "1" + STOP


def i2c(start_s: float, end_s: float, symbols: str) -> Iterator[Change]:
    """SDA moves while SCL is low, but for START and STOP, when it moves while SCL is high."""
    clock_s = (end_s - start_s) / len(symbols)
    for index, symbol in enumerate(symbols):
        at_s = start_s + index * clock_s
        if index:
            yield "SCL", at_s, False
            yield "SDA", at_s + clock_s / 4, symbol in ("1", START)
            yield "SCL", at_s + clock_s / 2, True
        if symbol in (START, STOP):
            yield "SDA", at_s + clock_s * 3 / 4, symbol == STOP


def _bits(data: bytes) -> str:
    return "".join(f"{byte:08b}" for byte in data)


def _acknowledged(data: bytes) -> str:
    return "".join(f"{byte:08b}0" for byte in data)

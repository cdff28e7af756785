"""Texas Instruments OPT4048 XYZ colour sensor, in one-shot rounds.

A round starts when we say, so each channel's window is known. All four channels share one range,
because the ranges' gains differ by enough to shift a white. Every round writes the whole
configuration, so a brown-out costs one round at most.
"""

import struct
from itertools import pairwise
from operator import eq

from controller.values import Sample
from hal.bus import Clock, I2c
from hal.chips.auto_range import AutoRange
from hal.chips.conversion_timer import ConversionTimer

RESULTS, CONFIG, FLAGS, DEVICE_ID = 0x00, 0x0A, 0x0C, 0x11
OUR_ID, CONFIG_AT_RESET = 0x0821, 0x3208
RANGE_SHIFT, TIME_SHIFT = 10, 6
MODE_BITS, ONE_SHOT, LATCH = 0x0030, 0x0020, 0x0008
OVERLOAD = 0x0008
TOP_RANGE = 6
MANTISSA_BITS = 20
FULL_SCALES = tuple(1 << MANTISSA_BITS + exponent for exponent in range(TOP_RANGE + 1))
LUX_PER_CODE = 2.15e-3
WINDOWS_S = {5: 0.0127, 8: 0.1, 9: 0.2, 10: 0.4}
"""Nominal, by CONVERSION_TIME. A window under 0.1 s holds too few PWM periods for a lit panel."""

_DARK_TIME, _USUAL_TIME = 5, 8
_LONG_TIMES = {10: 0.003, 9: 0.008}
"""Below this share of full scale, a longer window's finer steps are worth the wait."""
_DARK_ROUND_S = 0.06
_UNEVEN = 0.012
"""A channel's window grows a little with its light. This share of one is added to the slack."""


def crc(exponent: int, mantissa: int, counter: int) -> int:
    def parity(mantissa_mask: int, nibble_mask: int) -> int:
        ones = (mantissa & mantissa_mask).bit_count() + (
            (exponent ^ counter) & nibble_mask
        ).bit_count()
        return ones & 1

    return (
        parity(0xFFFFF, 0xF)
        | parity(0xAAAAA, 0xA) << 1
        | parity(0x88888, 8) << 2
        | parity(0x80808, 0) << 3
    )


class Opt4048:
    def __init__(
        self, i2c: I2c, clock: Clock, address: int, index: int, long_windows: bool = True
    ) -> None:
        self._i2c, self._clock, self._address, self._index = i2c, clock, address, index
        self._long_windows = long_windows
        self.auto_range, self._timer = AutoRange(FULL_SCALES), ConversionTimer()
        self._time, self._config = _USUAL_TIME, CONFIG_AT_RESET
        self._last_fill = 1.0  # One faint round may be a fault, which short rounds name sooner.
        self._counters: list[int] = []
        self._polled = self._unfinished = self._after_fault = False

    def identify(self) -> bool:
        return self._read(DEVICE_ID) == OUR_ID

    def start(self, dark: bool = False) -> float:
        """Begin a round, and say when to `poll` or `finish` it. A `dark` round is short."""
        exponent = self.auto_range.choose(dark)
        self._time = _DARK_TIME if dark else self._choose_time()
        word = exponent << RANGE_SHIFT | self._time << TIME_SHIFT | ONE_SHOT | LATCH
        before_s = self._clock.now_s()
        self._i2c.write(self._address, bytes([CONFIG]) + word.to_bytes(2))
        after_s, self._polled = self._clock.now_s(), False
        if self._unfinished:
            self._read(FLAGS)  # An abandoned round may have left its overload latched.
        self._unfinished = True
        due_s = self._timer.start(before_s, after_s, 4 * WINDOWS_S[self._time])
        return after_s + _DARK_ROUND_S if dark else due_s

    def start_timed(self) -> float:
        """Begin a round for `is_converting` to time. Return how long it should take."""
        self.start()
        return 4 * WINDOWS_S[self._time]

    def is_converting(self) -> bool:
        return bool(self._read(CONFIG) & MODE_BITS)

    def poll(self, now_s: float) -> float | None:
        """Say when to poll again, or None if `finish` will not have to wait."""
        self._config = self._read(CONFIG)
        if self._config & MODE_BITS:  # They clear themselves when the round ends.
            if (again_s := self._timer.seen_busy(now_s)) is not None:
                return again_s
        elif self._config != CONFIG_AT_RESET and self._time != _DARK_TIME:
            self._timer.seen_done(self._clock.now_s())
        self._polled = True
        return None

    def finish(self) -> Sample | None:
        """Wait for the round's result. It is None if the range was too low, and will be raised."""
        clock = self._clock
        while not self._polled and (again_s := self.poll(clock.now_s())) is not None:
            clock.sleep(max(again_s - clock.now_s(), 0.0))
        if self._config == CONFIG_AT_RESET:
            self._counters = []
            return self._problem("sensor-reset")
        if self._config & MODE_BITS:
            return self._problem("sensor-stuck")
        raw = self._i2c.read(self._address, RESULTS, 16)
        overloaded, self._unfinished = bool(self._read(FLAGS) & OVERLOAD), False
        codes, problem = self._decode(raw)
        if problem:
            return self._problem(problem)
        self._after_fault = False
        step = 1 << 11 - self._time + self.auto_range.index
        if self.auto_range.accept(max(codes) + step, overloaded):
            return self._sample(codes, step)
        if not self.auto_range.at_top:
            return None
        # No higher range is left, so the chip's own word decides, and not our cautious estimate.
        if overloaded or max(codes) + step >= FULL_SCALES[TOP_RANGE]:
            return self._problem("sensor-saturated")
        return self._sample(codes, step)

    def _decode(self, raw: bytes) -> tuple[list[int], str]:
        """The four codes, and the fault that their CRCs or counters show, if any."""
        codes, counters, sound = [], [], True
        for word in struct.unpack(">4I", raw):
            exponent, mantissa, counter = word >> 28, word >> 8 & 0xFFFFF, word >> 4 & 0xF
            sound = sound and word & 0xF == crc(exponent, mantissa, counter)
            codes.append(mantissa << exponent)
            counters.append(counter)
        last, self._counters = self._counters, counters if sound else []
        if not sound:
            return codes, "sensor-noise"
        # All-zero bytes pass the CRC, and are a true reading only once in 16 dark rounds.
        if not any(raw) and last != [15] * 4:
            return codes, "sensor-zero"
        return codes, "sensor-stuck" if any(map(eq, counters, last)) else ""

    def _choose_time(self) -> int:
        if self._after_fault or self.auto_range.hurried or not self._long_windows:
            return _USUAL_TIME
        fill, self._last_fill = max(self.auto_range.fill, self._last_fill), self.auto_range.fill
        return next((time for time, below in _LONG_TIMES.items() if fill < below), _USUAL_TIME)

    def _sample(self, codes: list[int], step: int) -> Sample:
        start_s, window_s = self._timer.started_s, self._timer.duration_s / 4
        return Sample(
            sensor=self._index,
            counts=tuple(map(float, codes)),
            windows_s=tuple(pairwise([start_s + channel * window_s for channel in range(5)])),
            slack_s=self._timer.slack_s + _UNEVEN * window_s,
            range=self.auto_range.index,
            resolution=step,
        )

    def _problem(self, name: str) -> Sample:
        self._after_fault = True  # Short rounds confirm or clear a fault sooner.
        return Sample(sensor=self._index, problem=name)

    def _read(self, register: int) -> int:
        return int.from_bytes(self._i2c.read(self._address, register, 2))

"""What a chip driver may ask of the machine it runs on.

A transfer that fails raises `OSError`, as Linux does (errno 121 for an I²C chip that does not
answer). Every call returns within a bounded time. None is thread-safe: one loop owns the buses.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol


class HardwareError(Exception):
    """The hardware cannot be used as it stands. The message says what to enable or rewire."""


class Spi(Protocol):
    def transfer(self, data: bytes) -> bytes:
        """Shift `data` out in mode 0, most significant bit first; return what came back."""


class I2c(Protocol):
    def write(self, address: int, data: bytes) -> None:
        """Send `data` to a 7-bit address, then STOP."""

    def read(self, address: int, register: int, count: int) -> bytes:
        """Send the one byte `register`, then read `count` bytes after a repeated START."""


class OutputPin(Protocol):
    def set(self, high: bool) -> None:
        """Drive the pin. It starts low, and may keep its level after the process dies."""


class InputPin(Protocol):
    def was_low(self) -> bool:
        """Say whether the pulled-up pin is low, or has been since the last call."""


class Pwm(Protocol):
    def start(self, period_ns: int, high_ns: int) -> None:
        """Run until told otherwise. `high_ns == period_ns` holds the pin high, 0 holds it low."""


class Pico(Protocol):
    """What a Pico's firmware adds: its PIO timing and its ADC. Latch and heartbeat are pins."""

    def set_up(self, is_strip: bool, divider: int, groups: int) -> int:
        """Restart the timing, dark and with every phase 0, and return the firmware's version.

        `divider` slows the PWM.
        """

    def set_pulses(
        self, phases: Sequence[int], lengths: Sequence[int], every: Sequence[int] = ()
    ) -> None:
        """Both are in counts. TLC5940s time their own pulses, so only a strip uses `lengths`.

        From version 2, a strip's group may pulse in only one period of `every`.
        """

    def set_windows(self, frame_s: float, periods: int, delays_s: Sequence[float]) -> None:
        """Light each group for so many PWM periods, its delay after each vsync; with 0, always."""

    def read_vsync_hz(self) -> float:
        """0 unless there is a steady vsync."""

    def read_adc(self, channel: int) -> float:
        """As a share of the reference voltage."""


class Clock(Protocol):
    def now_s(self) -> float:
        """Monotonic time from an arbitrary origin."""

    def sleep(self, duration_s: float) -> None:
        """Let at least this long pass between the bus traffic before and after the call."""


@dataclass(frozen=True)
class Buses:
    """Everything one board is wired to. Pins go by their names in the board file."""

    spi: Spi
    i2c: I2c
    outputs: Mapping[str, OutputPin]
    inputs: Mapping[str, InputPin]
    pwms: Mapping[str, Pwm]
    clock: Clock
    pico: Pico | None = None

"""The Pi's hardware PWM through sysfs.

A disabled or unexported channel drives its pin low, which on BLANK means lit. So a channel is
taken over as it is found, and is left running at the end. Each write acts at once, so a change
passes through other waveforms: those are darker than its two ends, whichever level lights the pin.
"""

import errno
import os
import time
from collections.abc import Mapping
from pathlib import Path

from hal.bus import HardwareError
from hal.linux import pin_routing
from hal.linux.advice import CONFIG_TXT, no_permission

PWM_CLASS = Path("/sys/class/pwm")
UDEV_WAIT_S = 1.0

# GPIO to channel, by device name: the chip's number changes from kernel to kernel, and a Pi 5's
# fan and a Pi 4's audio have PWM chips of their own.
_BCM_CHANNELS = {12: 0, 13: 1, 18: 0, 19: 1}
CHANNELS = {
    "3f20c000.pwm": _BCM_CHANNELS,  # Pi 3 and Zero 2
    "fe20c000.pwm": _BCM_CHANNELS,  # Pi 4
    "1f00098000.pwm": {12: 0, 13: 1, 14: 2, 15: 3, 18: 2, 19: 3},  # Pi 5
}
# The Pi 5's counter runs from 0 to its RANGE register inclusive, at 50 MHz. Raspberry Pi's own
# driver writes the whole period there, which makes it one tick too long. The driver written for
# mainline Linux, which is named "rp1-pwm", subtracts that tick itself.
_EXTRA_TICK_NS = {"rpi-pwm": 20}
_DARK_WHEN_HIGH = ("blank", "gsclk")
"""Every other pin lights the LEDs while it is high."""

Steps = list[tuple[str, int | str]]


class LinuxPwm:
    """`extra_tick_ns` is how much longer than asked the kernel's driver makes each period."""

    def __init__(self, channel: Path, extra_tick_ns: int, dark_when_high: bool) -> None:
        self._channel, self._extra_tick_ns = channel, extra_tick_ns
        self._steps = self._steps_through_high if dark_when_high else self._steps_through_low

    def start(self, period_ns: int, high_ns: int) -> None:
        if period_ns <= self._extra_tick_ns or not 0 <= high_ns <= period_ns:
            raise OSError(errno.EINVAL, f"A PWM cannot be high for {high_ns} of {period_ns} ns")
        for name, value in [*self._steps(period_ns, high_ns), ("enable", 1)]:
            if self._read(name) != str(value):
                _write(self._channel / name, value)

    def _steps_through_low(self, period_ns: int, high_ns: int) -> Steps:
        """Leaving inversion flashes, so this never inverts: full duty lacks the extra tick."""
        period_ns -= self._extra_tick_ns
        steps: Steps = []
        if self._read("polarity") != "normal":
            steps += [("enable", 0), ("duty_cycle", 0), ("polarity", "normal")]
        if int(self._read("period")) != period_ns:
            steps += [("duty_cycle", 0), ("period", period_ns)]
        return [*steps, ("duty_cycle", min(high_ns, period_ns))]

    def _steps_through_high(self, period_ns: int, high_ns: int) -> Steps:
        """A pin that is held high stays high throughout, unless its period changes."""
        inverted = self._needs_inversion(period_ns, high_ns)
        duty_ns = period_ns - high_ns if inverted else high_ns
        period_ns -= self._extra_tick_ns
        duty_ns = min(duty_ns, period_ns)
        old_period_ns, old_duty_ns = int(self._read("period")), int(self._read("duty_cycle"))
        steps: Steps = [("period", period_ns), ("duty_cycle", duty_ns)]
        # No write may leave the duty above the period. The usual cure, a duty of 0 first, would
        # unblank: take the valid order that is high for longer instead.
        if old_duty_ns > period_ns or (
            old_period_ns >= max(duty_ns, 1)
            and (duty_ns / old_period_ns > old_duty_ns / period_ns) != inverted
        ):
            steps.reverse()
        return [*steps, ("polarity", "inversed" if inverted else "normal")]

    def _needs_inversion(self, period_ns: int, high_ns: int) -> bool:
        """No duty covers the extra tick, so only an inverted duty of 0 holds the pin high.

        A change of polarity is a glitch, so the channel stays inverted until it must be held low.
        """
        if not self._extra_tick_ns or not high_ns:
            return False
        return high_ns == period_ns or self._read("polarity") == "inversed"

    def _read(self, name: str) -> str:
        return (self._channel / name).read_text().strip()


def open_pwms(pins: Mapping[str, int]) -> dict[str, LinuxPwm]:
    """Export the channels behind these pins, changing no level."""
    if not pins:
        return {}
    chip, channels = _header_chip(pins)
    names: dict[int, str] = {}
    for name, gpio in pins.items():
        if gpio not in channels:
            raise HardwareError(
                f"GPIO {gpio} ({name}) has no hardware PWM. "
                f"Use one of GPIO {', '.join(map(str, channels))}."
            )
        other = names.setdefault(channels[gpio], name)
        if other != name:
            raise HardwareError(
                f"GPIO {pins[other]} ({other}) and GPIO {gpio} ({name}) are one PWM channel on "
                "this Pi. Use GPIO 18 and 19; a Pi 5 also has 12 and 13."
            )
    pin_routing.check(pins)
    extra_tick_ns = _EXTRA_TICK_NS.get((chip / "device/driver").resolve().name, 0)
    return {
        name: LinuxPwm(_export(chip, number, name), extra_tick_ns, name in _DARK_WHEN_HIGH)
        for number, name in names.items()
    }


def _header_chip(pins: Mapping[str, int]) -> tuple[Path, Mapping[int, int]]:
    for chip in sorted(PWM_CLASS.glob("pwmchip*")):
        if channels := CHANNELS.get((chip / "device").resolve().name):
            return chip, channels
    raise HardwareError(f"The header's PWM is not in {PWM_CLASS}. {pin_routing.advice(pins)}")


def _export(chip: Path, number: int, name: str) -> Path:
    channel = chip / f"pwm{number}"
    try:
        if not channel.exists():
            _write(chip / "export", number)
        _wait_until_writable(channel)
    except PermissionError as error:
        raise no_permission(channel, "gpio") from error
    except OSError as error:
        cure = {
            errno.EBUSY: f"A kernel driver has it: remove that overlay from {CONFIG_TXT}.",
            errno.EROFS: "A service needs /sys writable: no ProtectKernelTunables.",
        }.get(error.errno or 0, f"Check the pwm overlay in {CONFIG_TXT}.")
        raise HardwareError(f"Cannot use {channel} ({name}): {error.strerror}. {cure}") from error
    return channel


def _wait_until_writable(channel: Path) -> None:
    """A new channel belongs to root until udev has handed its files over, one by one."""
    deadline_s = time.monotonic() + UDEV_WAIT_S
    while True:
        try:
            for name in ("period", "duty_cycle", "polarity", "enable"):
                os.close(os.open(channel / name, os.O_WRONLY))
            return
        except PermissionError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.02)


def _write(path: Path, value: int | str) -> None:
    descriptor = os.open(path, os.O_WRONLY)
    try:
        os.write(descriptor, str(value).encode())
    except OSError as error:
        raise OSError(error.errno, f"{error.strerror}: writing {value}", str(path)) from error
    finally:
        os.close(descriptor)

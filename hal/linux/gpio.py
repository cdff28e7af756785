"""The header's pins through gpiod 2."""

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hal.bus import HardwareError
from hal.linux.advice import CONFIG_TXT, library, no_permission

# Pi 5; Pi 4; Pi 3 and Zero 2. The chip's number changes from kernel to kernel.
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
CONSUMER = "backlight"
# The kernel keeps this many edges and drops the oldest, so one read always empties its queue.
QUEUED_EDGES = 16


@dataclass
class _Line:
    _request: Any
    _gpio: int
    _value: Any


class LinuxOutput(_Line):
    def set(self, high: bool) -> None:
        self._request.set_value(self._gpio, self._value.ACTIVE if high else self._value.INACTIVE)


class LinuxInput(_Line):
    """Has a request to itself, so every edge in the queue is its own."""

    _low = False

    def was_low(self) -> bool:
        # A pin that was low at the last call and has risen since leaves no falling edge.
        low_before = self._low
        self._low = self._request.get_value(self._gpio) == self._value.INACTIVE
        fell = bool(self._request.wait_edge_events(0))
        if fell:
            self._request.read_edge_events(QUEUED_EDGES)
        return fell or self._low or low_before


@contextmanager
def open_outputs(pins: Mapping[str, int]) -> Iterator[dict[str, LinuxOutput]]:
    """Claim all the pins or none, each low from its first instant as an output."""
    if not pins:
        yield {}
        return
    gpiod = _gpiod()
    line = gpiod.line
    low = gpiod.LineSettings(direction=line.Direction.OUTPUT, output_value=line.Value.INACTIVE)
    with _request(pins, low) as request:
        yield {name: LinuxOutput(request, gpio, line.Value) for name, gpio in pins.items()}


@contextmanager
def open_input(name: str, gpio: int) -> Iterator[LinuxInput]:
    gpiod = _gpiod()
    line = gpiod.line
    # Falling edges only: asked for both, the kernel reads the level afterwards to tell which it
    # was, and takes twice the interrupts. No debounce, which would hide a pulse of microseconds.
    watched = gpiod.LineSettings(
        direction=line.Direction.INPUT, bias=line.Bias.PULL_UP, edge_detection=line.Edge.FALLING
    )
    with _request({name: gpio}, watched) as request:
        yield LinuxInput(request, gpio, line.Value)


def _gpiod() -> Any:
    return library("gpiod", "request_lines")  # gpiod 1 is another library of the same name


def _request(pins: Mapping[str, int], settings: Any) -> Any:
    with _header_chip() as chip:
        try:
            return chip.request_lines(
                {tuple(pins.values()): settings}, consumer=CONSUMER, event_buffer_size=QUEUED_EDGES
            )
        except OSError as error:
            raise _refused(chip, pins, error) from error


def _header_chip() -> Any:
    denied = None
    for path in sorted(Path("/dev").glob("gpiochip*")):
        try:
            chip = _gpiod().Chip(str(path))
        except PermissionError:
            denied = denied or path
            continue
        except OSError:
            continue  # a stale link or an unplugged adapter; the header may still follow
        if chip.get_info().label in HEADER_LABELS:
            return chip
        chip.close()
    if denied:
        raise no_permission(denied, "gpio")
    raise HardwareError(
        f"No /dev/gpiochip* is a Raspberry Pi's header ({', '.join(HEADER_LABELS)}). "
        "Run on a Pi 3, 4, 5 or Zero 2, or use `--bus sim`."
    )


def _refused(chip: Any, pins: Mapping[str, int], error: OSError) -> HardwareError:
    for name, gpio in pins.items() if error.errno == errno.EBUSY else ():
        info = chip.get_line_info(gpio)
        if info.consumer == CONSUMER:
            return HardwareError(
                f"GPIO {gpio} ({name}) is held by another backlight process. "
                "Stop it first; for the service, run `sudo systemctl stop backlight`."
            )
        if info.used:
            return HardwareError(
                f"GPIO {gpio} ({name}) is held by {info.consumer or 'the kernel'}. Stop that "
                f"program, remove its overlay from {CONFIG_TXT}, or use another pin."
            )
    wanted = ", ".join(f"{gpio} ({name})" for name, gpio in pins.items())
    return HardwareError(
        f"Cannot claim GPIO {wanted}: {error.strerror}. "
        f"Check that no overlay in {CONFIG_TXT} uses these pins."
    )

"""Ctrl-C, a kill or a dropped connection ends a run as any failure does: dark and unchanged."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hal.bus import HardwareError

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP")
"""Ctrl-Z is among them, since it would leave the LEDs lit with nothing watching their heat."""


@contextmanager
def stoppable() -> Iterator[Callable[[], None]]:
    """Give a function that raises once a signal has come.

    The signal itself breaks into nothing: not a frame on its way to the drivers, nor the
    darkening of the panel, nor the saving of the file.
    """
    come: list[str] = []

    def note(number: int, frame: object) -> None:
        come.append("Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name)

    def stop_if_asked() -> None:
        if come:
            raise HardwareError(f"\nInterrupted by {come[0]}.")

    numbers = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    # Under nohup, a closed terminal is no reason to stop.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, note) for number in numbers}
    try:
        yield stop_if_asked
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)

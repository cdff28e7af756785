"""The slow work beside the loop: the log, the state file, and an eye on the wall clock."""

import contextlib
import datetime
import logging
import threading
import time
from collections.abc import Callable, Iterator

from backlight.daemon.core import Daemon
from backlight.daemon.journal import Journal
from backlight.recording.recorder import Recorder

log = logging.getLogger(__name__)

_EVERY_S = 0.4
_JUMP_S = 5.0
_JUMP_SHOWN_S = 600.0
_LAST_ROUND_S = 3.0


class Monitor:
    """Finds what is worth a warning, a line in the log or a point in the history."""

    def __init__(self, daemon: Daemon, recorder: Recorder) -> None:
        self._daemon, self._recorder, self._journal = daemon, recorder, Journal()
        self._offset_s = time.time() - time.monotonic()
        self._jumped_s, self._started_s = 0.0, time.monotonic()
        self._saved = recorder.saved

    def look(self, last_chance: bool = False) -> None:
        self._look_at_clock()
        self._daemon.warn("recording-failed", self._recorder.problem)
        status, up_s = self._daemon.snapshot(), time.monotonic() - self._started_s
        self._journal.note(status)
        if status.loop.ticks:  # A start that fails over and over must not wear the disk out.
            self._daemon.history.note(status, up_s)
            self._daemon.ageing.note(status, up_s, datetime.date.today())
            self._daemon.keep_files(last_chance)
        if self._recorder.saved != self._saved:
            self._saved = self._recorder.saved
            log.info("The minute before the fault is saved in %s.", self._saved)

    def _look_at_clock(self) -> None:
        """Nothing steers by the wall clock, but whoever reads the log should know it jumped."""
        now_s = time.monotonic()
        jump_s = time.time() - now_s - self._offset_s
        self._offset_s += jump_s
        if abs(jump_s) > _JUMP_S:
            self._jumped_s = now_s
            self._daemon.warn("clock-jumped", f"by {jump_s:+.0f} s")
        elif now_s - self._jumped_s > _JUMP_SHOWN_S:
            self._daemon.warn("clock-jumped", None)


@contextlib.contextmanager
def repeating(name: str, chore: Callable[[bool], None]) -> Iterator[None]:
    """Do it on a thread of its own, and once more at the end, when it is given True."""
    ending = threading.Event()

    def repeat() -> None:
        while not ending.wait(_EVERY_S):
            chore(False)
        chore(True)

    thread = threading.Thread(target=repeat, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ending.set()
        thread.join(_LAST_ROUND_S)

"""The log: one line for each change, written by a thread that nobody waits for."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from queue import SimpleQueue

from backlight.daemon.problems import Problem
from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.snapshot import Snapshot
from backlight.daemon.status_text import describe_problem, describe_setting, printable

log = logging.getLogger(__name__)

_MAX_LINES_WAITING = 1000
_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}
_FLAGS = {
    "clipping": ("Clipping: the light is at a limit.", "Clipping has ended."),
    "derating": ("Derating: dimmed to stay cool.", "Derating has ended."),
    "in_gamut": ("The white is within reach again.", "The white is beyond the LEDs' gamut."),
}


class Journal:
    """Call `note` a few times a second. What it logs is the difference from the last call."""

    def __init__(self) -> None:
        self._last: Snapshot | None = None
        self._setting = ""
        self._save_budget = TokenBucket(1 / 60, 20)

    def note(self, now: Snapshot) -> None:
        last, self._last = self._last, now
        setting = describe_setting(now)
        rested = last is None or describe_setting(last) == setting
        if setting != self._setting and (rested or (not now.auto and self._save_budget.take())):
            self._setting = setting
            log.info("Setting: %s.", setting)
        before, after = _problems(last), _problems(now)
        for key, problem in after.items():
            if key not in before:
                log.warning("%s", describe_problem(problem, now))
        for name, where in before:
            if (name, where) not in after:
                log.info("Cleared: %s%s.", name, f" ({where})" if where else "")
        for flag, (raised, lowered) in _FLAGS.items():
            if getattr(now, flag) != (getattr(last, flag) if last else flag == "in_gamut"):
                log.info(raised if getattr(now, flag) else lowered)
        if last is not None and now.mode != last.mode:
            log.info("Mode: %s.", now.mode)
        if last is None or now.state != last.state:
            log.info("State: %s.", now.state)


def _problems(snapshot: Snapshot | None) -> dict[tuple[str, str], Problem]:
    return {(each.name, each.where): each for each in snapshot.details} if snapshot else {}


class _Handler(logging.Handler):
    """Drops lines rather than wait, or grow, when nobody reads the other end."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: SimpleQueue[str | None] = SimpleQueue()

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(self.format(record))
        if "JOURNAL_STREAM" in os.environ:
            text = f"<{_PRIORITIES.get(record.levelno, 3)}>{text}"
        else:
            text = f"{time.strftime('%H:%M:%S')} {text}"
        if self.lines.qsize() < _MAX_LINES_WAITING:
            self.lines.put(text + "\n")

    def write_out(self) -> None:
        # Not through sys.stderr: a thread stuck inside its lock would stop Python from exiting.
        while (line := self.lines.get()) is not None:
            with contextlib.suppress(OSError):
                os.write(2, line.encode(sys.getfilesystemencoding(), "replace"))


@contextlib.contextmanager
def logging_to_stderr() -> Iterator[None]:
    handler = _Handler()
    writer = threading.Thread(target=handler.write_out, name="log", daemon=True)
    writer.start()
    for package in ("backlight", "hal"):
        logging.getLogger(package).setLevel(logging.INFO)
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.lines.put(None)
        writer.join(1.0)

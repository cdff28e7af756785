"""Each group's ageing over the months. The file is written once a day."""

import datetime
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from backlight.daemon.snapshot import Snapshot
from backlight.daemon.state.file import KeptFile, read_file

VERSION = 1
_MAX_DAYS, _MAX_BYTES = 2000, 1_000_000
_SETTLED_S = 600.0
"""The light must have run this long, so that the trims are those of a warm panel."""


class Day(Struct, frozen=True):
    date: str
    ageing: dict[str, float]
    """The share of its light that each group has lost since calibration."""


class SavedAgeing(Struct, frozen=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)] = VERSION
    days: tuple[Day, ...] = ()


class AgeingLog:
    def __init__(self, path: Path | None = None) -> None:
        self.file, self._running_from_s = KeptFile(path), float("inf")
        saved = self.file.load(lambda path: read_file(path, SavedAgeing, VERSION, _MAX_BYTES))
        self.saved = saved or SavedAgeing()

    def note(self, status: Snapshot, now_s: float, today: datetime.date) -> None:
        running = status.state == "running" and status.mode == "ofb+tff"
        self._running_from_s = min(self._running_from_s, now_s) if running else float("inf")
        days, date = self.saved.days, today.isoformat()
        if now_s - self._running_from_s < _SETTLED_S or (days and days[-1].date == date):
            return
        if len(days) >= _MAX_DAYS:
            days = days[::2]  # The early years are thinned, and never dropped.
        day = Day(date, {group.name: round(group.ageing, 4) for group in status.groups})
        self.saved = SavedAgeing(days=(*days, day))
        self.file.save(self.saved)

    def keep(self, last_chance: bool = False) -> None:
        """Try again to write a day that could not be written."""
        if self.file.retry_due() or (last_chance and self.file.unsaved):
            self.file.save(self.saved)

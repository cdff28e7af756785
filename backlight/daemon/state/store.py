"""Keeps the state file up to date, as seldom as will do: an SD card wears out."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from backlight.daemon.core import Daemon
from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.setting import Setting, first_setting, unsupported
from backlight.daemon.state.file import KeptFile, read_file
from backlight.storage import STATE
from boards.schema import Board
from boards.white import parse_white
from controller.config import TRIM_BOUNDS
from controller.setpoint.auto_brightness import MAX_SHIFT
from controller.state import Learnt

log = logging.getLogger(__name__)

VERSION = 2
"""Version 1 has no `curve_shift`, `lit_brightness` or strobe, and opens with their defaults."""
_TRIMS_EVERY_S = 600.0
_TRIM_WORTH_SAVING = 0.005


class SavedState(Struct, frozen=True, kw_only=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    setting: Setting
    calibration: str
    """A checksum of the calibration that the trims correct. They mean nothing with another."""
    trims: dict[str, Annotated[float, Meta(ge=TRIM_BOUNDS[0], le=TRIM_BOUNDS[1])]]
    curve_shift: Annotated[float, Meta(ge=1 / MAX_SHIFT, le=MAX_SHIFT)] = 1.0
    """What a brightness set by hand has multiplied the automatic brightness curve by."""


def load_state(path: Path) -> SavedState:
    saved = read_file(path, SavedState, VERSION)
    parse_white(saved.setting.white, f"{path}: setting.white")
    return saved


class StateStore:
    """Reads the file once. Call `keep` a few times a second, on a thread that may wait."""

    def __init__(
        self,
        folder: Path,
        board: Board,
        calibration: str,
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.file, self._now_s = KeptFile(folder / STATE, now_s), now_s
        self._saved = SavedState(
            version=VERSION,
            setting=first_setting(board),
            calibration=calibration,
            trims=dict.fromkeys(board.groups, 1.0),
        )
        self.dropped: str | None = None
        """The keys of the saved setting that this board has no parts for."""
        if saved := self.file.load(load_state):
            self._take(saved, board)
        self._dirty = saved is None
        self._seen = self._saved.setting, self._saved.curve_shift
        self._save_budget = TokenBucket(1 / 60, 60, now_s)
        self._saved_s = now_s()

    @property
    def setting(self) -> Setting:
        return self._saved.setting

    def learnt(self, with_trims: bool = True) -> Learnt:
        trims = tuple(trim if with_trims else 1.0 for trim in self._saved.trims.values())
        return Learnt(trims, self._saved.curve_shift)

    def keep(self, daemon: Daemon, last_chance: bool = False) -> None:
        """A host that sets a level for every frame soon earns only one save a minute."""
        saved, now_s = self._saved, self._now_s()
        setting, learnt = daemon.setting, daemon.loop.controller.learnt
        chosen = setting, learnt.curve_shift
        changed = chosen != (saved.setting, saved.curve_shift)
        rested, self._seen = chosen == self._seen, chosen
        trims = dict(zip(saved.trims, learnt.trims))
        drift = max(abs(trims[name] / trim - 1) for name, trim in saved.trims.items())
        if changed:  # The user has set the light again.
            daemon.warn("state-damaged", None)
            daemon.warn("setting-dropped", None)
        if self.file.unsaved and not (self.file.retry_due() or last_chance):
            return
        if (
            self._dirty
            or (changed and (last_chance or rested or self._save_budget.take()))
            or (
                drift > _TRIM_WORTH_SAVING
                and (last_chance or now_s - self._saved_s >= _TRIMS_EVERY_S)
            )
        ):
            saved = replace(saved, setting=setting, trims=trims, curve_shift=learnt.curve_shift)
            self._dirty = not self.file.save(saved)
            if not self._dirty:
                self._saved, self._saved_s = saved, now_s
            daemon.warn("state-unsaved", self.file.unsaved)

    def _take(self, saved: SavedState, board: Board) -> None:
        fresh = self._saved
        if saved.calibration == fresh.calibration and saved.trims.keys() == fresh.trims.keys():
            fresh = replace(fresh, trims={name: saved.trims[name] for name in fresh.trims})
        else:
            log.info("The calibration has changed, so the trims start afresh.")
        dropped = unsupported(saved.setting, board)
        self.dropped = ", ".join(dropped) or None
        setting = replace(saved.setting, **{key: getattr(fresh.setting, key) for key in dropped})
        self._saved = replace(fresh, setting=setting, curve_shift=saved.curve_shift)

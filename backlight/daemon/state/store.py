"""Keeps the state file up to date, as seldom as will do: an SD card wears out."""

import logging
import os
import time
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from backlight.daemon.core import Daemon
from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.setting import Setting, first_setting
from backlight.daemon.state.file import VERSION, SavedState, load_state, save_state, set_aside
from backlight.storage import STATE
from boards.errors import InputError
from boards.schema import Board
from controller.state import Learnt

log = logging.getLogger(__name__)

_TRIMS_EVERY_S = 600.0
_TRIM_WORTH_SAVING = 0.005
_RETRY_S = 1.0


class StateStore:
    """Reads the file once. Call `keep` a few times a second, on a thread that may wait."""

    def __init__(
        self,
        folder: Path,
        board: Board,
        calibration: str,
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._path, self._now_s = folder / STATE, now_s
        self._saved = fresh = SavedState(
            version=VERSION,
            setting=first_setting(board),
            calibration=calibration,
            trims=dict.fromkeys(board.groups, 1.0),
        )
        self.damage: str | None = None
        self._in_the_way = False
        self._dirty = True
        if os.path.lexists(self._path):
            self._read(fresh)
        self._seen = self._saved.setting, self._saved.curve_shift
        self._save_budget = TokenBucket(1 / 60, 60, now_s)
        self._saved_s, self._retry_s = now_s(), 0.0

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
        if changed:
            daemon.warn("state-damaged", None)  # The user has set the light again.
        if now_s < self._retry_s and not last_chance:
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
            daemon.warn("state-unsaved", self._save(saved))

    def _read(self, fresh: SavedState) -> None:
        try:
            saved = load_state(self._path)
        except InputError as error:
            self.damage, self._in_the_way = str(error), True
            return
        self._dirty = False
        if saved.calibration == fresh.calibration and saved.trims.keys() == fresh.trims.keys():
            fresh = replace(fresh, trims={name: saved.trims[name] for name in fresh.trims})
        else:
            log.info("The calibration has changed, so the trims start afresh.")
        self._saved = replace(fresh, setting=saved.setting, curve_shift=saved.curve_shift)

    def _save(self, saved: SavedState) -> str | None:
        """Say what went wrong, if anything did."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._in_the_way and os.path.lexists(self._path):
                log.warning("The unreadable state file is kept as %s.", set_aside(self._path))
            self._in_the_way = False
            save_state(self._path, saved)
        except OSError as error:
            self._dirty, self._retry_s = True, self._now_s() + _RETRY_S
            return f"{self._path}: {error.strerror}"
        self._saved, self._saved_s, self._dirty = saved, self._now_s(), False
        return None

"""The last 24 hours, in bounded memory: a point each second for ten minutes, then each minute.

The file is a line of JSON that names the columns, and then a line for each point, in Unix time.
To spare an SD card, it is mostly appended to, a few hundred bytes at a time.
"""

import math
import time
from collections import deque
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.snapshot import Snapshot
from backlight.daemon.state.file import KeptFile, parse
from boards.errors import InputError
from boards.reading.text import read_text
from controller.colorimetry import uv_of_xy

VERSION = 1
_MAX_BYTES = 4_000_000
_DAY_S = 86_400
_TIERS = ((0.8, 750), (60.0, 1440))
"""The least seconds between two points, and how many are kept."""
_APPEND_EVERY_S = 300.0
_CLOCK_JUMP_S = 5.0
_COLUMNS = (
    "board_c",
    "luminance",
    "delta_uv",
    "uncertainty_uv",
    "x",
    "y",
    "target_x",
    "target_y",
)

Point = tuple[float, tuple[float | None, ...]]
"""A time, and a value for each column. A point with no values marks a gap."""


class _Heading(Struct, frozen=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    columns: tuple[str, ...]


class _Tiers:
    def __init__(self) -> None:
        self.fine, self.coarse = (deque[Point](maxlen=count) for _, count in _TIERS)

    def add(self, point: Point) -> None:
        """Both ends of a gap are kept, however short it is."""
        t_s, values = point
        for (every_s, _), tier in zip(_TIERS, (self.fine, self.coarse)):
            if not tier or t_s - tier[-1][0] >= every_s or bool(values) != bool(tier[-1][1]):
                tier.append(point)

    def points(self) -> list[Point]:
        coarse, fine = self.coarse.copy(), self.fine.copy()
        return [point for point in coarse if point[0] < fine[0][0]] + list(fine)


class History:
    """One thread may `note` and `keep` while others read. The figures are the controller's own."""

    def __init__(self, groups: Iterable[str], path: Path | None = None) -> None:
        self._names = (*_COLUMNS, *(f"trim_{name}" for name in groups))
        self.file, self._tiers = KeptFile(path), _Tiers()
        self._started_unix_s = self._saved_origin_s = time.time()
        self._saved_s, self._rewritten_s = 0.0, -math.inf
        self._faults: set[str] = set()
        self._new_fault = False
        self._fault_saves = TokenBucket(1 / 3600, 5)

    def note(self, status: Snapshot, t_s: float) -> None:
        self._started_unix_s = time.time() - t_s  # A Pi's clock is often set after the start.
        self._new_fault |= not self._faults.issuperset(status.faults)
        self._faults = set(status.faults)
        target = status.nearest_white or status.white
        error = status.xy and math.dist(uv_of_xy(status.xy), uv_of_xy(target))
        values = (
            *(status.board_c, status.luminance, error, status.uncertainty_uv),
            *(*(status.xy or (None, None)), *target),
            *(1 / (1 - group.ageing) for group in status.groups),
        )
        rounded = tuple(None if value is None else float(f"{value:.5g}") for value in values)
        self._tiers.add((t_s, () if status.stale else rounded))

    def columns(self) -> dict[str, list[float | None]]:
        """Oldest first. `t_s` counts from this start, so it is negative for earlier runs."""
        points = self._points()
        points = [point for point in points if point[0] >= points[-1][0] - _DAY_S]
        columns: dict[str, list[float | None]] = {"t_s": [round(t_s, 1) for t_s, _ in points]}
        for index, name in enumerate(self._names):
            columns[name] = [values[index] if values else None for _, values in points]
        return columns

    def keep(self, last_chance: bool = False) -> None:
        """Write every point at a fault and at the end, and otherwise add those of each minute."""
        if not self._tiers.fine:
            return
        now_s, origin_s = self._tiers.fine[-1][0], self._origin_s()
        urgent = last_chance or (self._new_fault and self._fault_saves.take())
        self._new_fault = False
        if not (urgent or self.file.retry_due() or now_s - self._saved_s >= _APPEND_EVERY_S):
            return
        jumped = abs(origin_s - self._saved_origin_s) > _CLOCK_JUMP_S
        if urgent or jumped or self.file.unsaved or now_s - self._rewritten_s > _DAY_S:
            heading = msgspec.json.encode(_Heading(VERSION, self._names))
            self.file.save(heading + b"\n" + _lines(self._points(), origin_s))
            self._saved_origin_s, self._rewritten_s = origin_s, now_s
        else:
            new = [point for point in self._tiers.coarse if point[0] > self._saved_s]
            self.file.save(_lines(new, self._saved_origin_s), append=True)
        self._saved_s = now_s

    @cached_property
    def _earlier(self) -> list[Point]:
        """It is read when first wanted, so that first light does not wait for it."""
        return self.file.load(self._read) or []

    def _origin_s(self) -> float:
        """The Unix time of this start. A clock that is behind must not put it before the last."""
        return max(self._started_unix_s, self._earlier[-1][0] + 1 if self._earlier else 0.0)

    def _points(self) -> list[Point]:
        origin_s = self._origin_s()
        return [(t_s - origin_s, values) for t_s, values in self._earlier] + self._tiers.points()

    def _read(self, path: Path) -> list[Point]:
        """The points of earlier runs, and the gap after them. A power cut can tear the end."""
        heading, *lines = read_text(path, _MAX_BYTES).split("\n")
        names, tiers = parse(heading, _Heading, VERSION, path).columns, _Tiers()
        decoder = msgspec.json.Decoder(Point)
        for number, line in enumerate(lines[:-1], 2):
            try:
                t_s, values = decoder.decode(line)
            except msgspec.MsgspecError:
                raise InputError(f"{path}: line {number} is not a point of history.") from None
            named = dict(zip(names, values))
            tiers.add((t_s, values and tuple(map(named.get, self._names))))
        if tiers.fine:
            tiers.add((tiers.fine[-1][0] + 0.1, ()))
        return tiers.points()


def _lines(points: Iterable[Point], origin_s: float) -> bytes:
    return msgspec.json.Encoder().encode_lines(
        [(round(origin_s + t_s, 1), values) for t_s, values in points]
    )

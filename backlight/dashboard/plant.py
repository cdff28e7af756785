"""The simulator's controls, and the truth that the controller never sees."""

import asyncio
from typing import Annotated

from aiohttp import web
from msgspec import UNSET, Meta, Struct, UnsetType

from backlight.daemon.core import BusyError, Daemon
from backlight.daemon.http.openapi import documented
from backlight.daemon.http.replies import read_body, reply
from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.setting import checked
from boards.errors import InputError
from controller.colorimetry import xy_of_xyz
from controller.config import Mode
from sim.faults import NAMES, FaultName, Faults, missing_part
from sim.rig import Rig

_CHANGES_PER_S, _CHANGES_AT_ONCE = 50, 100
_AGEING_STEP_H, _AGEING_STEP_S = 250.0, 0.1
"""No LED ages in a jump, and the controller would rightly doubt a sensor that said one had."""


class PlantChange(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Whatever is left out stays as it is. `faults` lists all that are to be present."""

    ambient_c: Annotated[float, Meta(ge=-40, le=125)] | UnsetType = UNSET
    age_h: Annotated[float, Meta(ge=0, le=100_000)] | UnsetType = UNSET
    mode: Mode | UnsetType = UNSET
    faults: Annotated[tuple[FaultName, ...], Meta(max_length=len(NAMES))] | UnsetType = UNSET


class PlantStatus(Struct, frozen=True, kw_only=True):
    """What was asked of the simulator, then the truth. `aged_h` is on its way to `age_h`."""

    ambient_c: float
    age_h: float
    mode: Mode
    faults: list[FaultName]
    aged_h: float
    ran_uncorrected: bool
    """Correction has been off since the air was last changed, which is a step of the guide."""
    xy: tuple[float, float] | None
    luminance: float
    board_c: float


class PlantControls:
    """Lives on the server's thread, but touches the plant only on the loop's."""

    def __init__(self, daemon: Daemon, rig: Rig) -> None:
        self._daemon, self._rig = daemon, rig
        self._rate_limit = TokenBucket(_CHANGES_PER_S, _CHANGES_AT_ONCE)
        self._age_h = self._aged_h = 0.0
        self._ageing = self._ran_uncorrected = False
        self.possible_faults = [name for name in NAMES if not missing_part(daemon.board, name)]

    async def attach(self, _: web.Application) -> None:
        await asyncio.wrap_future(self._daemon.call(self._attach))

    def status(self) -> PlantStatus:
        xyz, board_c, ambient_c = self._truth
        return PlantStatus(
            ambient_c=ambient_c,
            age_h=self._age_h,
            mode=self._daemon.loop.controller.config.mode,
            faults=sorted(self._faults.active),
            aged_h=self._aged_h,
            ran_uncorrected=self._ran_uncorrected,
            xy=xy_of_xyz(xyz) if xyz[1] > 0 else None,
            luminance=xyz[1],
            board_c=board_c,
        )

    @documented("Read the simulator's settings, and its true light", gives=PlantStatus)
    async def get(self, _: web.Request) -> web.Response:
        return reply(self.status())

    @documented("Heat, age or break the simulated unit", takes=PlantChange, gives=PlantStatus)
    async def put(self, request: web.Request) -> web.Response:
        change, daemon = checked(await read_body(request), PlantChange), self._daemon
        for name in change.faults or ():
            if part := missing_part(daemon.board, name):
                raise InputError(f"faults has {name}, but this board has no {part}. Leave it out.")
        if not self._rate_limit.take():
            raise BusyError(f"Too many changes. Send at most {_CHANGES_PER_S} a second.")
        calls = [daemon.call(lambda: self._apply(change))]
        if change.mode is not UNSET:
            calls.append(daemon.reconfigure(change.mode))
        # Shielded, so that a client who hangs up does not leave half a change.
        await asyncio.shield(asyncio.gather(*map(asyncio.wrap_future, calls)))
        return reply(self.status())

    # The rest runs on the loop's thread.

    def _attach(self) -> None:
        self._faults = Faults(self._rig)
        self._rig.plant.watchers.append(self._publish)
        self._publish()

    def _publish(self) -> None:
        """Leave one frozen value for the server to read, so that watching never wakes the loop."""
        plant = self._rig.plant
        self._truth = plant.xyz, plant.heat.board_c, plant.world.ambient_c.goal

    def _apply(self, change: PlantChange) -> None:
        if change.mode == "open" or change.ambient_c is not UNSET:
            self._ran_uncorrected = change.mode == "open"
        if change.ambient_c is not UNSET:
            with self._rig.plant.changing() as world:
                world.ambient_c.move(change.ambient_c, self._rig.timeline.time_s, 0.0)
        if change.age_h is not UNSET:
            self._age_h = change.age_h
            if not self._ageing:
                self._age()
        if change.faults is not UNSET:
            faults = self._faults
            for name in NAMES:
                if (name in change.faults) != (name in faults.active):
                    (faults.begin if name in change.faults else faults.end)(name)
            self._daemon.stalled = "loop-stall" in faults.active

    def _age(self) -> None:
        """Small jumps, not the plant's ramp: an age then means the same wear at any temperature."""
        aged_h, timeline = self._aged_h, self._rig.timeline
        self._aged_h = min(max(self._age_h, aged_h - _AGEING_STEP_H), aged_h + _AGEING_STEP_H)
        self._ageing = self._aged_h != aged_h
        if self._ageing:
            self._rig.plant.set_age(self._aged_h)
            timeline.at(timeline.time_s + _AGEING_STEP_S, self._age)

"""A scenario's two halves: changes to the world, and commands to the controller."""

import heapq
import itertools
from collections.abc import Iterator
from functools import partial
from random import Random
from typing import Any

from backlight.simulation.scenario import Event, Scenario
from boards.schema import Board
from boards.white import parse_white
from controller import Command
from sim.faults import Faults
from sim.rig import Rig

_USUAL_BRIGHTNESS = 0.8
_COMMAND_KEYS = (
    *("brightness", "white", "on", "white_share", "auto"),
    *("strobe", "persistence", "strobe_delay_s"),
)

Change = tuple[float, dict[str, Any]]


def stage(scenario: Scenario, rig: Rig, faults: Faults) -> None:
    """Put every change of the world on the plant's timeline."""
    for event in scenario.events:
        rig.timeline.at(event.at_s, partial(change_world, event, rig, faults))


def change_world(event: Event, rig: Rig, faults: Faults) -> None:
    now_s = rig.timeline.time_s
    with rig.plant.changing() as world:
        if event.ambient_c is not None:
            world.ambient_c.move(event.ambient_c, now_s, event.over_s)
        if event.ambient_lux is not None:
            world.room_lux.move(event.ambient_lux, now_s, event.over_s)
        if event.ambient_flicker is not None:
            world.room_flicker = event.ambient_flicker
    if event.vsync_hz is not None:
        rig.set_vsync(event.vsync_hz)
    if event.age_h is not None:
        rig.plant.set_age(event.age_h, event.over_s)
    if event.fault:
        faults.begin(event.fault)
        if event.for_s is not None:
            rig.timeline.at(event.at_s + event.for_s, partial(faults.end, event.fault))


def first_command(board: Board) -> Command:
    return Command(brightness=_USUAL_BRIGHTNESS, white=parse_white(board.panel.white))


def changes(scenario: Scenario, seed: int) -> Iterator[Change]:
    """Each change of the command with its time, in order."""
    streams, until_s = [], scenario.duration_s
    for event in reversed(scenario.events):
        streams.append(changes_of(event, until_s, seed))
        until_s = event.at_s if event.sets_brightness else until_s
    return iter(heapq.merge(*reversed(streams), key=lambda change: change[0]))


def changes_of(event: Event, until_s: float, seed: int) -> Iterator[Change]:
    """A series of levels ends by `until_s`, which is when something else sets the brightness."""
    change = {key: value for key in _COMMAND_KEYS if (value := getattr(event, key)) is not None}
    if isinstance(event.white, str):
        change["white"] = parse_white(event.white)
    if change:
        yield event.at_s, change | {"fade_s": event.over_s}

    levels: Iterator[float]
    if event.random_levels is not None:
        levels = iter(partial(Random(f"{seed} {event.at_s}").uniform, *event.random_levels), -1.0)
    elif isinstance(event.levels, tuple):
        levels = iter(event.levels) if event.for_s is None else itertools.cycle(event.levels)
    else:
        return
    end_s = until_s if event.for_s is None else min(event.at_s + event.for_s, until_s)
    for frame, level in enumerate(levels):
        if (at_s := event.at_s + frame / event.levels_hz) >= end_s:
            return
        yield at_s, {"brightness": level, "fade_s": 0.0}

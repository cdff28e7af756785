"""The scenario file: what happens to a unit, and what is asked of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct, field
from msgspec.structs import replace

from backlight.simulation.verdict import Limits
from boards.driver import driver_of
from boards.errors import InputError
from boards.reading.table import read_table
from boards.reading.validation import find, read_toml
from boards.schema import Board, Fraction
from boards.white import parse_white
from controller.values import MAX_FADE_S, StrobeMode
from sim.faults import FaultName, missing_part

VERSION = 1
SHIPPED = Path(__file__).parent / "scenarios"
MAX_DURATION_S = 7 * 86_400

Time = Annotated[float, Meta(ge=0, le=MAX_DURATION_S)]


class Event(Struct, frozen=True, kw_only=True):
    at_s: Time
    over_s: Annotated[float, Meta(ge=0, le=MAX_FADE_S)] = 0.0
    for_s: Time | None = None

    brightness: Fraction | None = None
    white: str | tuple[float, float] | None = None
    on: bool | None = None
    white_share: Fraction | None = None
    auto: bool | None = None
    strobe: StrobeMode | None = None
    persistence: Fraction | None = None
    strobe_delay_s: Fraction | None = None
    levels: Annotated[tuple[Fraction, ...], Meta(min_length=1, max_length=100_000)] | str | None = (
        None
    )
    random_levels: tuple[Fraction, Fraction] | None = None
    levels_hz: Annotated[float, Meta(ge=0.01, le=120)] = 60.0

    ambient_c: Annotated[float, Meta(ge=-40, le=125)] | None = None
    age_h: Annotated[float, Meta(ge=0, le=500_000)] | None = None
    ambient_lux: Annotated[float, Meta(ge=0, le=140_000)] | None = None
    ambient_flicker: Fraction | None = None
    vsync_hz: Annotated[float, Meta(ge=0, le=1000)] | None = None
    fault: FaultName | None = None

    @property
    def sets_brightness(self) -> bool:
        return (self.brightness, self.levels, self.random_levels) != (None, None, None)


class Scenario(Struct, frozen=True, kw_only=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)] = 1
    description: Annotated[str, Meta(max_length=500)] = ""
    duration_s: Annotated[float, Meta(ge=0.001, le=MAX_DURATION_S)]
    lifetime: bool = False
    """The diffuser yellows, the sensor ages, and the colorimeter is biased."""
    event: Annotated[tuple[Event, ...], Meta(max_length=10_000)] = ()
    limits: Limits = field(default_factory=Limits)

    @property
    def events(self) -> list[Event]:
        return sorted(self.event, key=lambda event: event.at_s)

    @property
    def first_ambient_c(self) -> float:
        """The air temperature at which the whole unit starts."""
        events = self.events
        first = [event.ambient_c for event in events if event.at_s == events[0].at_s]
        return next((ambient_c for ambient_c in first if ambient_c is not None), 25.0)


def load_scenario(name_or_path: str | Path, board: Board) -> Scenario:
    path = find(name_or_path, SHIPPED, "scenario")
    scenario = read_toml(path, Scenario, VERSION)
    events = [
        resolve(event, scenario, board, f"{path}: event[{number}].", path.parent)
        for number, event in enumerate(scenario.event, 1)
    ]
    return replace(scenario, event=tuple(events))


def resolve(event: Event, scenario: Scenario, board: Board, place: str, folder: Path) -> Event:
    """Check the event against its board, and read its white and any file that it names."""
    for problem in _problems(event, scenario, board):
        raise InputError(f"{place}{problem}")
    if event.white is not None:
        event = replace(event, white=parse_white(event.white, f"{place}white"))
    if isinstance(event.levels, str):
        event = replace(event, levels=_read_levels(folder / event.levels))
    return event


def _read_levels(path: Path) -> tuple[float, ...]:
    """One for each frame: the column headed level or brightness, or else the last one."""
    table = read_table(path, min_columns=1)
    levels = table.numbers(next(iter(table.columns("level|brightness")), table.width - 1))
    for row, level in zip(table.rows, levels):
        if not 0 <= level <= 1:
            raise table.error(row, f"the level is {level:g}, but must be a fraction from 0 to 1.")
    return tuple(levels)


def _problems(event: Event, scenario: Scenario, board: Board) -> Iterator[str]:
    if event.at_s > scenario.duration_s:
        yield (
            f"at_s is {event.at_s:g}, but the run ends at {scenario.duration_s:g}. "
            "Raise duration_s, or move the event."
        )
    series = event.levels is not None or event.random_levels is not None
    if sum(key is not None for key in (event.brightness, event.levels, event.random_levels)) > 1:
        yield "brightness, levels and random_levels each set the brightness. Keep one."
    if event.for_s is not None and not (event.fault or series):
        yield "for_s is how long a fault or a series of levels lasts. For a ramp, use over_s."
    if event.fault and (part := missing_part(board, event.fault)):
        yield f"fault is {event.fault}, but board {board.name!r} has no {part}. Choose another."
    if event.strobe not in (None, "off") and not driver_of(board).strobes:
        yield f"strobe is {event.strobe}, but board {board.name!r} cannot follow vsync. Use pico."
    if event.auto and not board.ambient:
        yield f"auto is true, but board {board.name!r} has no [ambient] sensor. Add one to it."
    has_share = any(group.share is not None for group in board.groups.values())
    if event.white_share is not None and len(board.groups) <= 3 and not has_share:
        yield f"white_share is set, but no group of board {board.name!r} has a share. Leave it out."

"""`backlight calibrate` from start to finish. Bad input is refused before any LED is lit."""

import contextlib
import os
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msgspec import structs

from backlight import storage
from backlight.calibration.data import provenance
from backlight.calibration.data.files import load_calibration, previous_path
from backlight.calibration.data.stored import Calibration
from backlight.calibration.job import accuracy, saving
from backlight.calibration.job.colours import read_colours, split_source
from backlight.calibration.job.luminances import read_luminances
from backlight.calibration.job.page import write_page
from backlight.calibration.job.stopping import stoppable
from backlight.calibration.job.summary import summarise
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import Instrument
from backlight.calibration.steps import matching, rematching
from backlight.calibration.steps.procedure import Plan
from backlight.calibration.steps.session import Outcome, calibrate
from backlight.calibration.steps.touch_up import touch_up
from backlight.hil.buses import Connection, connect
from backlight.instruments.meters import UNCORRECTED, PromptMeter, SpotreadMeter
from backlight.simulation.calibrating import SimulatedInstrument, by_colorimeter
from backlight.storage import check_writable
from boards.driver import driver_of
from boards.errors import InputError
from boards.schema import Board
from hal.bus import HardwareError


@dataclass(frozen=True, kw_only=True)
class Job:
    """The command's options."""

    board: Board
    board_source: str
    bus: str
    seed: int
    state_dir: Path | None
    output: Path | None
    meter: str | None
    spotread: str | None
    readings: list[str]
    one_point: bool
    match: bool
    luminances: Path | None
    rematch: bool
    touch_up: bool
    report: Path | None
    places: int = 1


def run(job: Job) -> dict[str, Any]:
    """Give the summary of a run that has been saved."""
    for problem in _conflicts(job):
        raise InputError(problem)
    board = job.board
    plan = Plan(
        colours=read_colours(job.readings, board, _say),
        two_point=not job.one_point,
        match=job.match,
        places=job.places,
        luminances=read_luminances(job.luminances, board) if job.luminances else {},
    )
    with contextlib.ExitStack() as stack:
        connection = stack.enter_context(connect(board, job.bus, job.seed, real_time=False))
        folder = storage.state_dir(job.state_dir, job.bus, board.name, connection.unit)
        if job.output is None:
            stack.enter_context(storage.claim(folder))
        path = job.output or folder / storage.CALIBRATION
        _check_paths(job, path)
        saving.check_room(path, board)
        bench = Bench(board, connection.buses, connection.attach)
        bench.before_tick = stack.enter_context(stoppable())
        try:
            last_path = path if path.exists() else folder / storage.CALIBRATION
            last = _to_renew(job, last_path) if job.rematch or job.touch_up else None
            instrument = None if job.rematch else _instrument(job, bench, connection)
            if instrument:
                stack.callback(instrument.meter.close)
            if last is None:
                plan = replace(plan, instrument=instrument)
                outcome = _calibrate(bench, plan, path, connection.unit)
            elif instrument:
                outcome = touch_up(bench, last, instrument, _say, job.places)
            else:
                outcome = rematching.rematch(bench, last, _say)
            if last and (reason := provenance.misfit(last, board, connection.unit)):
                outcome.calibration = structs.replace(outcome.calibration, doubted=True)
                outcome.notes.append(f"{reason} This run does not mend that: calibrate in full.")
            if instrument:
                _note_meter(outcome, instrument, connection)
        except HardwareError as error:
            raise HardwareError(f"{error}\nNothing was changed.") from None
        previous = saving.save(path, outcome.calibration)
    if not (job.rematch or outcome.calibration.doubted):
        outcome.notes += accuracy.advice(board, outcome.calibration)
    simulated = connection.unit is not None
    try:
        if job.report:
            write_page(job.report, board, outcome, simulated)
    except OSError as error:
        raise HardwareError(
            f"{job.report}: cannot be written ({error.strerror}). The calibration is in {path}."
        ) from None
    return summarise(board, outcome, simulated, path, previous)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _conflicts(job: Job) -> Iterator[str]:
    board = job.board
    others = (job.meter, job.spotread, job.readings, job.one_point, job.match, job.luminances)
    if job.rematch and any(others):
        yield "--rematch uses the sensor alone. Leave out the options for a meter or a table."
    if job.touch_up and (job.meter == "none" or job.readings):
        yield "--touch-up needs a meter: the sensor cannot see what it is there to remove."
    if job.touch_up and (job.rematch or job.one_point or job.match or job.luminances):
        yield "--touch-up keeps the rest of the calibration. Leave out the options that renew it."
    if job.readings and (job.meter not in (None, "none") or job.spotread is not None):
        yield "--readings stands in for a meter. Leave out --meter and --spotread."
    if job.spotread is not None and job.meter not in (None, "spotread"):
        yield f"--spotread is of no use with --meter {job.meter}. Leave out one of them."
    if job.match and job.luminances:
        yield "--match and --luminances each give the outputs' luminances. Keep one."
    if job.match and (job.meter == "none" or job.readings):
        yield "--match needs a meter: the sensor sees near outputs more than far ones."
    if (job.match or job.luminances or job.rematch) and not driver_of(board).current_steps:
        yield f"Board {board.name!r} has no dot correction, so its outputs cannot be matched."
    if job.places > 1 and (job.meter == "none" or job.readings or job.rematch):
        yield "--places needs a meter to move along the strip."
    if job.places > 1 and board.panel.optics != "bare":
        yield f"Board {board.name!r} mixes its light behind a panel, so one place is enough."
    if job.meter == "none" and not (board.sensors or job.readings):
        yield f"Board {board.name!r} has no colour sensor, so it needs a meter."


def _check_paths(job: Job, path: Path) -> None:
    inputs = [split_source(source, job.board)[1] for source in job.readings]
    inputs += [Path(job.board_source), *([job.luminances] if job.luminances else [])]
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a regular file. Choose another name.")
    check_writable((path, previous_path(path), job.report), inputs)
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder cannot be written. Choose another.")


def _instrument(job: Job, bench: Bench, connection: Connection) -> Instrument | None:
    if job.meter == "none" or job.readings:
        return None
    if job.meter == "prompt":
        return Instrument(bench, PromptMeter())
    if job.meter is None and job.spotread is None and connection.colorimeter:
        return SimulatedInstrument(bench, connection.colorimeter, connection.unit or 0)
    try:
        return Instrument(bench, SpotreadMeter(shlex.split(job.spotread or "")))
    except ValueError as error:
        raise InputError(f"--spotread cannot be split into arguments: {error}.") from None


def _calibrate(bench: Bench, plan: Plan, path: Path, unit: int | None) -> Outcome:
    """Matching outputs is slow work, so a run that does not repeat it keeps the last match."""
    old: Calibration | None = None
    with contextlib.suppress(InputError):
        old = load_calibration(path, bench.board)
    if old and provenance.another_unit(old, unit):
        old = None
    kept = {
        name: matching.unmatched(group)
        for name, group in (old.groups.items() if old and not plan.match else ())
        if name not in plan.luminances and len(set(group.flux)) > 1
    }
    outcome = calibrate(bench, replace(plan, luminances=kept | dict(plan.luminances)), _say)
    made_for = provenance.made_for(bench.board, unit)
    outcome.calibration = structs.replace(outcome.calibration, made_for=made_for)
    if kept:
        outcome.before = {name: each for name, each in outcome.before.items() if name not in kept}
        outcome.notes.append(f"The match of {', '.join(kept)} was kept from the last calibration.")
    return outcome


def _note_meter(outcome: Outcome, instrument: Instrument, connection: Connection) -> None:
    """Spotread says what instrument it has. One that we know nothing of counts as a colorimeter."""
    meter = instrument.meter
    spectral = isinstance(meter, SpotreadMeter) and not meter.uncorrected
    outcome.calibration = structs.replace(outcome.calibration, spectral=spectral)
    if isinstance(instrument, SimulatedInstrument) and connection.rig:
        outcome.calibration = by_colorimeter(outcome.calibration, connection.rig.colorimeter)
    if isinstance(meter, SpotreadMeter) and meter.uncorrected:
        outcome.notes.append(UNCORRECTED)


def _to_renew(job: Job, path: Path) -> Calibration:
    if not path.exists():
        cure = "re-match. Calibrate with --match" if job.rematch else "touch up. Calibrate in full"
        raise InputError(f"{path}: there is no calibration to {cure} first.")
    calibration = load_calibration(path, job.board)
    if job.rematch and not rematching.trackable(job.board, calibration):
        raise InputError(
            f"{path}: it does not record how a sensor saw each output. Calibrate with --match or "
            "--luminances."
        )
    return calibration

"""A whole calibration: measure, fit and check, and leave the panel dark whatever happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from msgspec.structs import replace

from backlight.calibration.data.model import from_board_file
from backlight.calibration.data.stored import Calibration
from backlight.calibration.fit.fitting import fit
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import Instrument
from backlight.calibration.measuring.measurements import Measurements
from backlight.calibration.measuring.progress import Step, run_steps
from backlight.calibration.steps import verifying
from backlight.calibration.steps.along import PLACE_S, read_along
from backlight.calibration.steps.procedure import Plan, Procedure
from backlight.configure import configure
from boards.driver import driver_of
from boards.schema import Board
from boards.sensors import datasheet_of
from boards.white import parse_white
from controller.tff import look_up

_NARROW_K = 10.0
VISIBLE_DELTA_UV = 0.004
_DOUBTFUL_EDGE_COUNTS = 0.6


@dataclass
class Outcome:
    calibration: Calibration
    before: dict[str, list[float]] = field(default_factory=dict)
    """The luminance of each output before this run matched it, for the groups that it did."""
    notes: list[str] = field(default_factory=list)
    """What the user should know of the result's limits."""
    method: str = ""
    """Set if this run only renewed a calibration: "rematch" or "touch-up"."""
    touched: Calibration | None = None
    """The calibration that a touch-up began with."""


@contextmanager
def powered(bench: Bench) -> Iterator[None]:
    try:
        bench.hardware.start()
        yield
    finally:
        bench.hardware.stop()


def calibrate(
    bench: Bench, plan: Plan, say: Callable[[str], None] = lambda line: None, check: bool = True
) -> Outcome:
    """Raises `HardwareError` with the cause if the run cannot be trusted."""
    board, procedure, instrument = bench.board, Procedure(bench, plan), plan.instrument
    found, outcome = procedure.found, Outcome(from_board_file(board))

    def fit_tables() -> None:
        name = instrument.meter.name if instrument else "files" if plan.colours else ""
        outcome.calibration = fit(board, found, name)
        if procedure.judge:
            procedure.judge.fit(outcome.calibration)

    def verify() -> None:
        checks = verifying.verify(bench, outcome.calibration, instrument, found.dark_xyz)
        outcome.calibration = replace(outcome.calibration, checks=checks)

    steps = [*procedure.steps(), Step("fitting", 2, fit_tables)]
    if check:
        each_s, whites = verifying.SETTLE_S, 1
        if instrument:
            meter = instrument.meter
            each_s += meter.reading_s * min(meter.repeats, verifying.MAX_REPEATS)
            whites = len(verifying.whites_to_check(board))
        steps.append(Step("checking under the controller", whites * each_s, verify))
    steps += along_steps(bench, outcome, instrument, found, plan.places)
    with powered(bench):
        run_steps(bench, steps, say)
    outcome.notes += _notes(board, plan, outcome.calibration)
    outcome.before = {name: g.luminances for name, g in found.groups.items() if g.luminances}
    return outcome


def along_steps(
    bench: Bench, outcome: Outcome, instrument: Instrument | None, found: Measurements, places: int
) -> list[Step]:
    """They come last, since the meter cannot be put back just where it was."""
    if instrument is None or places == 1:
        return []

    def read() -> None:
        outcome.calibration = read_along(
            bench, outcome.calibration, instrument, found.dark_xyz, places
        )

    each_s = PLACE_S + len(bench.board.groups) * instrument.meter.reading_s
    return [Step("along the strip", places * each_s, read)]


def _notes(board: Board, plan: Plan, calibration: Calibration) -> Iterator[str]:
    if not plan.instrument:
        source = "The files gave only the groups' colours" if plan.colours else "No meter was used"
        truth = "the sensor" if board.sensors else "the board file"
        yield (
            f"{source}: the white will be stable, but only as true as {truth}, and the luminance "
            "as true as the board file."
        )
        if not all(datasheet_of(sensor.chip).sees_xyz for sensor in board.sensors.values()):
            yield "An RGB sensor does not see as the eye does, so expect a visible tint."
    if plan.two_point and not board.has_thermometer:
        yield "The board has no thermometer, so only one temperature was measured."
    if (span_k := calibration.board_c[-1] - calibration.board_c[0]) < _NARROW_K and (
        calibration.method == "two-point" and driver_of(board).pulsed
    ):
        yield (
            f"The board warmed by only {span_k:.0f} K, so the tables lean on the board file's "
            "temperature coefficients. Start cold, and shield the heat sink from draughts."
        )
    for check in calibration.checks:
        if check.delta_uv > VISIBLE_DELTA_UV:
            yield f"{check.white} is far enough out to be seen. Calibrate again, in a dark room."
    if max(group.edge_doubt for group in calibration.groups.values()) > _DOUBTFUL_EDGE_COUNTS:
        yield (
            "The shortest pulses were hard to measure, so the dimmest light may be tinted. For a "
            "truer night light, calibrate in the dark."
        )
    if board.panel.rated_by_calibration:
        yield f"Brightness 1 is now {calibration.held_cd_m2:g} cd/m², which it can hold when warm."
        return
    cold_c, white = [25.0] * len(board.groups), parse_white(board.panel.white)
    duties = look_up(configure(board, calibration), None, cold_c, white, None).duties
    if max(duties) > 1 and driver_of(board).pulsed:
        yield (
            f"Even when cold, {list(board.groups)[duties.index(max(duties))]} limits the white to "
            f"{board.panel.rated_cd_m2 / max(duties):.0f} cd/m². Lower panel.rated_cd_m2."
        )

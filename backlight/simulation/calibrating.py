"""Calibrating a simulated unit as its owner would: through the buses, with a colorimeter."""

from collections.abc import Callable, Mapping
from random import Random
from typing import TypeVar

from msgspec.structs import replace

from backlight.calibration.data.provenance import SIMULATED_METER, made_for
from backlight.calibration.data.stored import Calibration
from backlight.calibration.measuring.bench import Bench, Xyz
from backlight.calibration.measuring.instrument import Instrument
from backlight.calibration.steps.outputs import MAX_OUTPUTS
from backlight.calibration.steps.procedure import Plan
from backlight.calibration.steps.session import calibrate
from backlight.instruments.meters import REPEATS
from boards.schema import Board
from sim.colorimeter import Colorimeter
from sim.physics.spectra import Shape
from sim.rig import Rig

T = TypeVar("T")

_PLACEMENT = 0.003
"""How much of an output's luminance depends on just where the meter was put, 1σ. Assumed."""


class SimulatedMeter:
    """A plant's noisy colorimeter. A reading takes time, and it is moved by hand."""

    name = SIMULATED_METER
    repeats, reading_s, can_be_corrected = REPEATS, 1.0, False

    def __init__(self, bench: Bench, colorimeter: Callable[[str], Xyz], seed: int) -> None:
        self._bench, self._colorimeter = bench, colorimeter
        self._rng = Random(f"{seed} placement")
        self._gain = 1.0

    def aim(self, where: str | None) -> None:
        self._gain = self._rng.gauss(1, _PLACEMENT) if where else 1.0

    def measure(self, what: str, taken: Callable[[], None]) -> Xyz:
        self._bench.wait(self.reading_s / 2)
        x, y, z = (value * self._gain for value in self._colorimeter(what))
        taken()
        self._bench.wait(self.reading_s / 2)
        return x, y, z

    def close(self) -> None:
        pass


class SimulatedInstrument(Instrument):
    def __init__(self, bench: Bench, colorimeter: Callable[[str], Xyz], seed: int) -> None:
        super().__init__(bench, SimulatedMeter(bench, colorimeter, seed))

    def _run_while_ticking(self, work: Callable[[], T]) -> T:
        return work()  # Only this thread may touch the plant, and the meter ticks the bench itself.


def by_colorimeter(calibration: Calibration, colorimeter: Colorimeter) -> Calibration:
    """Record what kind of meter this was, as its owner would know: corrected, and how aimed."""
    places = 0 if colorimeter.place is None else calibration.places
    return replace(calibration, spectral=not any(colorimeter.filters_nm), places=places)


def calibrate_unit(
    board: Board,
    seed: int,
    two_point: bool = True,
    shapes: Mapping[str, Shape] | None = None,
    unit: Board | None = None,
    lifetime: bool = False,
    judged: bool = False,
) -> Calibration:
    """On a rig of its own, new and in a room at 25 °C, with its outputs matched.

    `unit` is the board that the plant is drawn from, if the procedure is told another. With
    `judged`, the run is refused and checked just as a real one would be.
    """
    rig = Rig(unit or board, seed, shapes=shapes, lifetime=lifetime)
    bench = Bench(board, rig.buses)
    plan = Plan(
        SimulatedInstrument(bench, rig.colorimeter.measure, seed),
        two_point=two_point,
        match=sum(group.outputs for group in board.groups.values()) <= MAX_OUTPUTS,
        judged=judged,
    )
    calibration = by_colorimeter(calibrate(bench, plan, check=judged).calibration, rig.colorimeter)
    return replace(calibration, made_for=made_for(unit or board, seed))

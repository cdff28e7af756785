"""Each output alone: how well the sensors see it, and how bright the instrument finds it."""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from backlight.calibration.data.model import GroupModel
from backlight.calibration.fit.linearity import Linearity
from backlight.calibration.measuring.bench import Bench, Xyz
from backlight.calibration.measuring.instrument import ImplausibleError, Instrument, MeterReading
from backlight.calibration.measuring.readings import Reading
from boards.observer import Array
from boards.schema import Board

MAX_OUTPUTS = 128
"""With more outputs than this, each is lit alone only if they are being matched."""
_SETTLE_S = 1.0


def sweep_outputs(
    bench: Bench, name: str, instrument: Instrument | None = None, dark_xyz: Xyz = (0, 0, 0)
) -> tuple[list[list[Reading]], list[float]]:
    """The sensors' readings, and with an instrument the luminances as they would be at 25 °C."""
    index, model = list(bench.board.groups).index(name), GroupModel.nominal(bench.board, name)
    outputs, currents = model.figures.outputs, bench.dark[index].dot_correction
    readings: list[list[Reading]] = []
    luminances: list[float] = []

    def luminance(spot: MeterReading) -> float:
        warmth = model.at(spot.junctions_c[index])[1] / model.at(25.0)[1]
        return float((spot.xyz[1] - dark_xyz[1]) / warmth)

    def judge(spot: MeterReading) -> None:
        usual = statistics.median(luminances) if luminances else max(luminance(spot), 1e-3)
        if not usual / 2 < luminance(spot) < usual * 2:
            raise ImplausibleError(
                f"Output {len(luminances)} of {name} reads {spot.xyz[1]:.4g} cd/m², unlike the "
                "others. Check the reading, the meter's place, and the string."
            )

    for output in range(outputs):
        greyscale = [bench.timing.max_counts * (each == output) for each in range(outputs)]
        lit = {index: bench.codes(greyscale, currents)}
        # The sensors go first, before a hand or the meter's face can reflect light into them.
        readings.append(bench.read_light(lit, 0.0 if output else _SETTLE_S, 1))
        if instrument:
            bench.relight(lit)
            instrument.aim(f"{name} output {output}")
            luminances.append(luminance(instrument.read(f"{name} output {output}", judge)))
    return readings, luminances


def output_signals(
    board: Board, name: str, outputs: Sequence[Sequence[Reading]], sensor: int, linearity: Linearity
) -> Array:
    """What one sensor's wideband channel would have read of each output at 25 °C.

    A board that is still cooling would otherwise tilt them: red gains 0.6 % a kelvin.
    """
    index, model = list(board.groups).index(name), GroupModel.nominal(board, name)
    column = 6 + 4 * sensor
    signals = [
        np.mean(
            [
                linearity.counts(r)[3] / model.at(r.junctions_c[index])[column]
                for r in readings
                if r.sample.sensor == sensor
            ]
        )
        for readings in outputs
    ]
    return np.asarray(np.array(signals) * model.at(25.0)[column])


def luminance_exponent(model: GroupModel, dimmed_over_due: float = 1.0) -> float:
    """Luminance goes as current to this power; it follows the wavelength as well as the flux.

    `dimmed_over_due` is the light at half current, over what the model says.
    """
    half = model.at(25.0, 0.5)[1] * dimmed_over_due
    return min(max(math.log2(model.at(25.0)[1] / half), 0.4), 1.6)

"""`pico-rgbcct` through heat and age, and strips that were never calibrated.

    python -m benchmarks.five_colours [UNITS [FIRST_SEED [GROUP=SPECTRUM_FILE]...]]

Each unit stands in a living room whose light changes. It ages at one white, so that feedback has
not seen the other white LEDs grow old when it is asked for them.
"""

import math
import multiprocessing
import sys
from functools import partial
from itertools import pairwise, product

import numpy as np

from backlight.instruments.rendering import rendering_of
from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.setup import read_shapes
from boards.load import load_board
from controller.colorimetry import uv_of_xy, uv_of_xyz

BOARD = load_board("pico-rgbcct")
WHITES = ("2700K", "6500K", "4000K", "3200K", "5000K")
SETTINGS = list(product((1.0, 0.05), WHITES))
_HOLD_S, _AGEING_S, _FADE_S, _EYE_S = 4, 120, 20, 0.02


def tour(run: Run, spectra: list) -> None:
    for level, white in SETTINGS:
        run.apply(Event(at_s=0, brightness=level, white=white))
        run.advance(run.rig.timeline.time_s + _HOLD_S)
        spectra.append(run.rig.plant.spectrum())


def fade(run: Run) -> tuple[float, float]:
    """The largest step of colour and of luminance in 20 ms, from 2200 to 9000 K."""
    run.apply(Event(at_s=0, brightness=0.5, white="2200K"))
    run.advance(start_s := run.rig.timeline.time_s + _HOLD_S)
    run.apply(Event(at_s=0, over_s=_FADE_S, white="9000K"))
    lights = []
    for at_s in np.arange(start_s, start_s + _FADE_S, _EYE_S).tolist():
        run.advance(at_s)
        lights.append(run.rig.plant.xyz)
    steps = [
        (math.dist(*map(uv_of_xyz, pair)), pair[1][1] / pair[0][1]) for pair in pairwise(lights)
    ]
    return max(uv for uv, _ in steps), max(abs(ratio - 1) for _, ratio in steps)


def one_unit(shapes: dict, seed: int) -> tuple[dict[str, float], list]:
    first = Event(at_s=0, ambient_c=45, brightness=1.0, white=WHITES[seed % len(WHITES)])
    scenario, spectra = Scenario(duration_s=1000, event=(first,)), []
    run = Run(BOARD, calibration_of(BOARD, seed, shapes=shapes), scenario, seed, shapes)
    run.advance(10)
    tour(run, spectra)
    found = {"Δu'v', new": run.observer.result().worst_delta_uv}
    run.apply(Event(at_s=0, brightness=1.0, white=first.white))
    run.apply(Event(at_s=0, over_s=_AGEING_S, age_h=25_000))
    run.advance(run.rig.timeline.time_s + _AGEING_S)
    tour(run, spectra)
    found["Δu'v', to 25,000 hours"] = run.observer.result().worst_delta_uv
    found["Step of Δu'v' in the fade"], found["Step of luminance in the fade"] = fade(run)
    return found | {"Faults named": len(run.faults_seen)}, spectra


def uncalibrated(name: str, seed: int) -> tuple[float, int]:
    """Δu'v' ten seconds after first light, and the faults named through changes of white."""
    events = [
        Event(at_s=10 * step, white=white, brightness=level)
        for step, (white, level) in enumerate([("D65", 0.3), ("2700K", 1.0), ("4000K", 0.05)])
    ]
    run = Run(load_board(name), None, Scenario(duration_s=30, event=tuple(events)), seed)
    run.advance(9.9)
    delta_uv = math.dist(uv_of_xyz(run.rig.plant.xyz), uv_of_xy(run.loop.command.white))
    run.advance()
    return delta_uv, len(run.faults_seen)


def main(units: str = "20", first_seed: str = "5001", *spectrum_files: str) -> None:
    seeds = range(int(first_seed), int(first_seed) + int(units))
    shapes, _ = read_shapes(BOARD, spectrum_files)
    rows = {}
    with multiprocessing.Pool() as pool:
        results = pool.map(partial(one_unit, shapes), seeds, chunksize=1)
        for name in () if shapes else ("pico-strip", "pico-rgbcct"):
            errors, faults = zip(*pool.map(partial(uncalibrated, name), seeds))
            rows |= {f"Δu'v' of `{name}`, uncalibrated": errors, f"Faults of `{name}`": faults}
    rows = {key: [found[key] for found, _ in results] for key in results[0][0]} | rows
    print("| Figure | Median unit | Worst unit |\n|---|---|---|")
    for name, values in rows.items():
        print(f"| {name} | {np.median(values):.2g} | {max(values):.2g} |")
    if shapes:
        lowest = [min(rendering_of(each)["cri_ra"] for each in spectra) for _, spectra in results]
        print(f"| Lowest CRI Ra | {np.median(lowest):.1f} | {min(lowest):.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])

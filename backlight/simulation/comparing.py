"""One unit through a scenario, in one mode or in several side by side."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from backlight.calibration.data.stored import Calibration
from backlight.simulation import outputs
from backlight.simulation.firmware import MODE
from backlight.simulation.results.observer import Result
from backlight.simulation.run import Run
from backlight.simulation.setup import Setup
from backlight.simulation.waveforms import Capture
from backlight.simulation.workers import cores, on_workers

_PROGRESS_STEPS = 50


@dataclass(frozen=True)
class Files:
    """The trace and the waveform are those of the first mode."""

    trace: Path | None = None
    trace_every_s: float = 0.1
    keep_series: bool = False  # A report needs every mode's time series.
    vcd: Path | None = None
    vcd_at_s: float | None = None


def compare(
    setup: Setup,
    seed: int,
    modes: list[str],
    files: Files,
    on_progress: Callable[[float], None],
) -> tuple[dict[str, dict[str, Any]], dict[str, Result]]:
    """Each mode's figures and result. `on_progress` is given each further share of work done."""
    main, *others = modes
    run = partial(run_mode, setup, seed, setup.calibrate(seed, ours=modes != [MODE]))
    beside = partial(run, Files(keep_series=files.keep_series))
    spare = min(len(others), cores() - 1)
    share = 1 if spare else 1 / len(modes)
    with on_workers(beside, others, spare) if spare else nullcontext(map(beside, others)) as rest:
        done = [run(files, main, lambda part: on_progress(part * share)), *rest]
    figures, results = zip(*done)
    return dict(zip(modes, figures)), dict(zip(modes, results))


def run_mode(
    setup: Setup,
    seed: int,
    calibration: Calibration | None,
    files: Files,
    mode: str | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[dict[str, Any], Result]:
    run, duration_s = setup.trial(seed, calibration, mode), setup.scenario.duration_s
    watched = files.trace or files.vcd or any(event.fault for event in setup.scenario.event)
    if isinstance(run, Run) and not (run.loop.controller.config.has_feedback or watched):
        run.loop.hardware.ignore_sensors()  # They would take a quarter of the time.
    if files.keep_series:
        run.observer.keep_series(duration_s)
    capture = Capture(run.rig, duration_s, files.vcd_at_s) if files.vcd else None
    with closing(run), outputs.tracing(run, files.trace, files.trace_every_s):
        for step in range(1, _PROGRESS_STEPS + 1):
            run.advance(duration_s * step / _PROGRESS_STEPS)
            on_progress(1 / _PROGRESS_STEPS)
    if capture and files.vcd:
        capture.write(files.vcd)
    return outputs.outcome(run)

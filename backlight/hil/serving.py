"""Running a plant at the end of a cable, and showing what it does."""

import dataclasses
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from backlight.hil.plant import PlantServer
from backlight.simulation.firmware import PROGRESS_S
from backlight.simulation.results.observer import SERIES_POINTS, Result
from backlight.simulation.scenario import MAX_DURATION_S
from controller.colorimetry import uv_of_xy
from hal.link.port import Line

_DARK = "dark"
_SILENT_S, _GONE_S = 1.0, 5.0
_REDRAW_S, _LOG_EVERY_S = 0.25, 5.0


def serve(server: PlantServer, line: Line, timeout_s: float, console: Console) -> None:
    """Until the time is up, a signal asks, or the plant has stood still for `timeout_s`."""
    timeline, duration_s = server.rig.timeline, server.scenario.duration_s
    heard_s, show_s, batches, heard_at_s = -math.inf, 0.0, 0, 0.0
    moved_s, moved_at_s = time.monotonic(), 0.0
    with _stop_signals() as stop, _display(console) as show:
        while timeline.time_s < duration_s and not stop:
            server.feed(line.receive())
            now_s = time.monotonic()
            if server.batches != batches:
                batches, heard_s, heard_at_s = server.batches, now_s, timeline.time_s
            if timeline.time_s > moved_at_s + PROGRESS_S:
                moved_s, moved_at_s = now_s, timeline.time_s
            elif now_s - moved_s > timeout_s:
                break
            if now_s >= show_s:
                show_s = now_s + _REDRAW_S
                show(*describe(server, now_s - heard_s < _SILENT_S))
    end_s, limited = timeline.time_s, bool(server.scenario.limits.given)
    if not server.has_had_a_host:
        refused = f" One was refused: {server.refusal}" if server.refusal else ""
        server.fail(f"No host drove the plant on {line.name}.{refused}")
    elif end_s < duration_s and not stop:
        server.fail(f"The host hung at {end_s:.3f} s: it did not advance for {timeout_s:g} s.")
    elif limited and end_s < duration_s < MAX_DURATION_S:
        server.fail(f"The run was ended at {end_s:.1f} s, before the scenario's {duration_s:g} s.")
    elif limited and not stop and end_s - heard_at_s > _GONE_S:
        server.fail(f"The host fell silent at {heard_at_s:.1f} s, before the scenario's end.")


def thinned(result: Result) -> Result:
    """A run with no set end gathers more points than a plot can use. Keep each stretch's worst."""
    series, step = result.series, max(len(result.series) // SERIES_POINTS, 1)
    stretches = (series[at : at + step] for at in range(0, len(series), step))
    kept = tuple(max(stretch, key=lambda point: point[1]) for stretch in stretches)
    return dataclasses.replace(result, series=kept)


def describe(server: PlantServer, connected: bool) -> tuple[str, str, str]:
    """One line on the plant's light, its temperature and the host."""
    row = server.observer.row()
    light = _DARK
    if row.x is not None and row.y is not None:
        error = math.dist(uv_of_xy((row.x, row.y)), uv_of_xy((row.target_x, row.target_y)))
        light = f"x {row.x:.4f}  y {row.y:.4f}  Δu'v' {error:.4f}  {row.luminance:.4g} cd/m²"
    heat = (
        f"air {row.ambient_c:.1f} °C  board {row.board_c:.1f} °C  junction {row.junction_c:.1f} °C"
    )
    host = "waiting for a host"
    if server.refusal:
        host = f"host refused: {server.refusal}"
    elif connected:
        host = f"host {row.state if server.told else 'connected'}"
    if server.faults.active:
        host += f"; fault {', '.join(sorted(server.faults.active))}"
    if server.misuse:
        host += f"; misused {server.misuse}"
    return f"{row.t_s:7.1f} s  {light}", heat, host


@contextmanager
def _display(console: Console) -> Iterator[Callable[[str, str, str], None]]:
    """A terminal is redrawn. A log gets a line now and then, and whenever there is news."""
    if console.is_terminal:
        with Live(console=console, auto_refresh=False, redirect_stdout=False) as live:
            yield lambda *lines: live.update(Text(f"\n{'':11}".join(lines)), refresh=True)
        return
    logged_s, logged = -math.inf, (False, "")

    def log(light: str, heat: str, host: str) -> None:
        nonlocal logged_s, logged
        news = light.endswith(_DARK), host
        if news != logged or time.monotonic() - logged_s >= _LOG_EVERY_S:
            logged_s, logged = time.monotonic(), news
            console.out(light, heat, host, sep="  ", highlight=False)

    yield log


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """An exception could land in the middle of the plant's sums, so signals are only noted."""
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

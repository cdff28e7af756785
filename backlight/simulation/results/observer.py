"""Watching a plant through a run: the score, the trace, and what a report needs."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from backlight.simulation.results import flicker, waveform
from backlight.simulation.results.scoring import STARTS_AT_S, Score, Scorer
from backlight.simulation.results.trace import Row, Sampler
from backlight.simulation.results.waveform import Waveform
from backlight.simulation.verdict import Verdict
from boards.driver import driver_of
from controller import Command
from controller.setpoint.fade import Setpoint
from sim.faults import Faults
from sim.physics import supply
from sim.physics.plant import Plant
from sim.physics.spectra import Shape

SERIES_POINTS = 900
_SETTLE_S = 1.5


@dataclass(frozen=True)
class Result:
    """The outcome of a run. Every figure in it is simulated."""

    worst_delta_uv: float | None
    """None if the light was never on after the first ten seconds."""
    worst_at_s: float
    worst_luminance_error: float
    """As a share of what was commanded."""
    max_board_c: float
    max_junction_c: float
    last: Row
    waveforms: tuple[Waveform, ...]
    """Ten seconds in, and at the end, if it was lit then."""
    flicker: tuple[flicker.Line, ...]
    """The flicker spectrum of the light at the end of the run."""
    series: tuple[tuple[Row, float], ...]
    """For plots: rows, each with the worst Δu'v' since the one before."""
    final_power_w: float | None = None
    percent_flicker: float | None = None
    svm: float | None = None
    """Both are of the whole waveform at the end, and None if `flicker` is empty."""
    hottest_part: str = "junction"
    """What `max_junction_c` is the temperature of: "junction" or "lamp"."""
    score: Score | None = None
    verdict: Verdict | None = None
    """Both are None for a replay, which has no truth to judge by."""
    spectrum: Shape | None = field(default=None, compare=False)
    """Of the light at the end, if it was lit then."""
    spectrum_is_measured: bool = False


class Observer:
    """Watches the plant's true light. Its owner must set `state`, and pass on each command."""

    def __init__(self, plant: Plant, faults: Faults, white: tuple[float, float]) -> None:
        self._plant, self._timeline, self._sampler = plant, plant.timeline, Sampler(plant)
        self.target = Setpoint.dark(white)
        self.scorer = Scorer(plant, faults, self.target)
        self.state = "starting"
        self._series: list[tuple[Row, float]] = []
        self._waveforms: list[Waveform] = []
        self._held: deque[tuple[float, float]] = deque()
        self._held_from_s = _SETTLE_S
        plant.watchers.append(self._keep_held_light)
        self._timeline.at(STARTS_AT_S, self._capture)

    def row(self) -> Row:
        return self._sampler.row(self.target, self.state)

    def command(self, command: Command) -> None:
        self.aim(self.target.follow(command, self._timeline.time_s))

    def aim(self, target: Setpoint) -> None:
        if target is not self.target:
            self.target = target
            self.scorer.command(target)
            self._held.clear()
            self._held_from_s = (
                max(self._timeline.time_s, self.scorer.wanted.fade_end_s) + _SETTLE_S
            )

    def trace(self, every_s: float, write: Callable[[Row], None]) -> None:
        """Give `write` a row at this interval; with 0, at every change."""
        if every_s:
            self._every(every_s, lambda: write(self.row()))
            return
        last: Row | None = None

        def on_change() -> None:
            nonlocal last
            row = self.row()
            if last is None or row[1:] != last[1:]:
                write(last := row)

        self._plant.watchers.append(on_change)
        on_change()

    def keep_series(self, duration_s: float) -> None:
        self._every(max(duration_s / SERIES_POINTS, 1e-3), self._add_to_series)

    def result(self) -> Result:
        score = self.scorer.score()
        waveforms, is_lamp = list(self._waveforms), not driver_of(self._plant.board).pulsed
        if last := waveform.capture(self._plant):
            waveforms.append(last)
        lines, percent, svm = flicker.measure(
            None if is_lamp else last,
            list(self._held),
            self._timeline.time_s,
            self._plant.cycle_ripple(),
        )
        return Result(
            score.worst_delta_uv,
            score.worst_at_s,
            score.worst_luminance_error,
            score.max_board_c,
            score.max_junction_c,
            self.row(),
            tuple(waveforms),
            tuple(lines),
            tuple(self._series),
            supply.mean_w(self._plant),
            percent_flicker=percent if lines else None,
            svm=svm if lines else None,
            hottest_part="lamp" if is_lamp else "junction",
            score=score,
            spectrum=self._plant.spectrum() if self._plant.xyz[1] > 0 else None,
            spectrum_is_measured=self._plant.spectrum_is_measured,
        )

    def _every(self, every_s: float, action: Callable[[], None], count: int = 0) -> None:
        def act() -> None:
            action()
            self._every(every_s, action, count + 1)

        self._timeline.at(count * every_s, act)

    def _add_to_series(self) -> None:
        self._series.append((self.row(), self.scorer.recent or self.scorer.latest))
        self.scorer.recent = 0.0

    def _capture(self) -> None:
        if captured := waveform.capture(self._plant):
            self._waveforms.append(captured)

    def _keep_held_light(self) -> None:
        plant, now_s, held = self._plant, self._timeline.time_s, self._held
        if now_s >= self._held_from_s:
            held.append((now_s, plant.xyz[1]))
            if len(held) > 1 and held[1][0] < now_s - flicker.WINDOW_S:
                held.popleft()

"""A simulated unit in real time."""

import time

from sim.timeline import Timeline


class PacedClock:
    """A `Clock` that keeps a plant's time level with the wall's, from the moment it is made.

    The plant moves only inside these two calls, on the thread that makes them.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._origin_s = time.perf_counter() - timeline.time_s

    def now_s(self) -> float:
        self._timeline.run_until(time.perf_counter() - self._origin_s)
        return self._timeline.time_s

    def sleep(self, duration_s: float) -> None:
        self._timeline.sleep(duration_s)
        if (ahead_s := self._origin_s + self._timeline.time_s - time.perf_counter()) > 0:
            time.sleep(ahead_s)


class SteppedClock:
    """A `Clock` for a plant in lock-step. Nothing but `sleep` moves it, until it is `paced`."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._clock: Timeline | PacedClock = timeline

    def pace(self, paced: bool) -> None:
        self._clock = PacedClock(self._timeline) if paced else self._timeline

    def now_s(self) -> float:
        return self._clock.now_s()

    def sleep(self, duration_s: float) -> None:
        self._clock.sleep(duration_s)

"""Real time, on any operating system."""

import time


class MonotonicClock:
    def now_s(self) -> float:
        # On Windows before Python 3.13, `time.monotonic` moves in steps of 15.6 ms.
        return time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        # A deadline that has just passed gives a negative wait, which `time.sleep` refuses.
        if duration_s > 0:
            time.sleep(duration_s)

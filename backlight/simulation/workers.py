"""Processes that run simulations on the other cores."""

import gc
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar
from unittest.mock import patch

from hal.bus import HardwareError
from hal.termination import interruptible

Job = TypeVar("Job")
Done = TypeVar("Done")

_QUEUED_EACH = 8
_ENVIRONMENT = {
    # Every core has a run of its own, so threads inside numpy would only fight over them.
    "OPENBLAS_NUM_THREADS": "1",
    # Otherwise a user's signal.py in the current folder would hide the standard library's.
    "PYTHONSAFEPATH": "1",
}


def cores() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return len(usable) if usable else os.cpu_count() or 1


@contextmanager
def on_workers(
    work: Callable[[Job], Done], jobs: Iterable[Job], most: int
) -> Iterator[Iterator[Done]]:
    """Start the jobs on up to `most` cores, and give their results in order."""
    count, waiting = min(cores(), most), iter(jobs)
    others = set(multiprocessing.active_children())
    own_path = "PYTHONSAFEPATH" in os.environ
    with patch.dict(os.environ, _ENVIRONMENT):
        pool = ProcessPoolExecutor(
            count, multiprocessing.get_context("spawn"), _prepare, (own_path,)
        )
        queued = deque(pool.submit(_do, work, job) for job in islice(waiting, count * _QUEUED_EACH))

    def results() -> Iterator[Done]:
        while queued:
            done = queued.popleft().result()
            queued.extend(pool.submit(_do, work, job) for job in islice(waiting, 1))
            yield done

    try:
        yield results()
    except BrokenProcessPool:
        raise HardwareError(
            "A worker process died before its run was done. It may have run out of memory, or "
            "been ended by a regulator of your own."
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def collect_seldom() -> None:
    """A run makes millions of small objects and few cycles, so frequent collections only cost."""
    gc.set_threshold(100_000)


def _do(work: Callable[[Job], Done], job: Job) -> Done:
    """When told to stop, unwind first, so that a firmware's process is ended too."""
    try:
        with interruptible():
            return work(job)
    except KeyboardInterrupt:
        os._exit(1)


def _prepare(own_path: bool) -> None:
    """Leave Ctrl-C and standard output to the parent, and give a firmware the user's settings."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    if not own_path:
        os.environ.pop("PYTHONSAFEPATH", None)
    collect_seldom()

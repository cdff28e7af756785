"""Runs on MicroPython: its own clock, which can be set back to when an interrupt came."""

import time
from time import sleep_ms, ticks_diff, ticks_ms  # noqa: F401

frozen_us = None


def ticks_us():
    return time.ticks_us() if frozen_us is None else frozen_us

"""The control core: `Controller.step(readings, command, now_s)` gives the drive.

It does no I/O and reads no clock, so the same inputs always give the same drives.
"""

from controller import released
from controller.config import Config, Tuning
from controller.core import Controller
from controller.ofb import Regulator
from controller.state import State
from controller.status import Status
from controller.values import Command, Drive, Fault, GroupDrive, Readings, Sample

released.install()

__all__ = [
    "Command",
    "Config",
    "Controller",
    "Drive",
    "Fault",
    "GroupDrive",
    "Readings",
    "Regulator",
    "Sample",
    "State",
    "Status",
    "Tuning",
]

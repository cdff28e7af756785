"""What the `backlight_rig` fixture gives a test when a firmware is the controller."""

from typing import NoReturn

import pytest

from backlight import Simulation
from backlight.acceptance.light import Light
from controller.colorimetry import Point, xy_of_xyz

_MEASURING_S = 0.3
"""About as long as a round of the sensors takes on the other rig."""


class FirmwareRig:
    """The firmware owns the colour sensor, so `measure` gives the plant's true light."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.simulated = simulation, simulation.trial.rig
        self.board = self.simulated.board

    @property
    def time_s(self) -> float:
        return self.simulated.timeline.time_s

    def set(
        self,
        brightness: float | None = None,
        white: str | Point | None = None,
        on: bool | None = None,
        fade_s: float = 0.0,
    ) -> None:
        self.simulation.set(brightness=brightness, white=white, on=on, over_s=fade_s)

    def wait(self, duration_s: float) -> None:
        self.simulation.run(duration_s)

    def measure(self) -> Light:
        self.wait(_MEASURING_S)
        xyz = self.simulated.plant.xyz
        return Light(xyz[1], xy_of_xyz(xyz) if xyz[1] > 0 else None)

    def __getattr__(self, name: str) -> NoReturn:
        if name in ("status", "config", "disturb", "stalled"):
            pytest.skip(f"`{name}` needs our own controller, and this rig has a firmware")
        raise AttributeError(name)

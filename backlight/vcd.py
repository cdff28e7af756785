"""A released name. The code is in `backlight.simulation.waveforms`."""

from backlight.simulation.waveforms import Capture

__all__ = ["Capture"]

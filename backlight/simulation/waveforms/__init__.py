"""A simulated board's wires as a Value Change Dump, to hold against a logic analyser."""

from backlight.simulation.waveforms.capture import Capture

__all__ = ["Capture"]

"""Measures the closed loop as an engineer would on a bench: by a step, and by injection."""

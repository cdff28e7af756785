"""Calibration: its file (`data`), the measuring and its steps, the fit, and the command (`job`)."""

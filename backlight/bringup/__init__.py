"""Bringing up a new board: writing its file, drawing its wiring, and probing it."""

"""Testing a board's wiring at first power-up, on any buses."""

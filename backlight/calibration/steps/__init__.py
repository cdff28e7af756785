"""The steps of a calibration, a touch-up and a re-match, on any buses."""

"""`backlight export`: a calibrated unit as a small C project, whose sources are in `project/`."""

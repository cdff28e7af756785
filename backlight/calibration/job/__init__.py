"""`backlight calibrate` from its options to its summary and report."""

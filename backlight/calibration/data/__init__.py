"""What is known of one unit: the calibration's format, its file, and the datasheets' version."""

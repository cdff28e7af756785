"""The one table of a Pico's pins. The firmware, the wiring picture and the parts list all read it.

This file is copied to the Pico, so it must stay plain MicroPython.
"""

FIRMWARE_VERSION = 2

SDA, SCL = 2, 3
GSCLK = 4
BLANK = (5, 6, 7)
VPRG, XERR = 8, 9
SCLK, MOSI, MISO = 10, 11, 12
XLAT = (13, 14, 15)
MOSFET = (13, 14, 15, 0, 1)
"""A strip's first three gates take the place of the latches, which also rest low."""
VSYNC, FAN = 16, 17
WINDOW, RUN = (18, 19, 20), 21
"""PIO's own signals, to be left unconnected. A colour is lit while its window and RUN are high."""
ADC = (26, 27, 28)

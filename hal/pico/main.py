"""Started by MicroPython at power-up. `backlight pico install` replaces this file."""

import micropython

# USB is already up, and compiling the rest takes 0.4 s. A byte 3 in a frame would interrupt that.
micropython.kbd_intr(-1)

import pico_bridge  # noqa: E402

pico_bridge.serve()

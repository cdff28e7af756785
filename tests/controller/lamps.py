"""Configurations of the core, shared by its tests."""

import tempfile
from pathlib import Path

from msgspec.structs import replace

from backlight.configure import load_config

_STRIP = """
version = 3
name = "strip"
leds = { part = "5050-strip", colours = "rgb+cct", count = 60 }
supply = { voltage_v = 12 }
thermal = { mounting = "aluminium-channel" }
driver = { chip = "pca9685" }
sensors.cavity = { chip = "opt4048" }
adc = { address = 0x48 }
ntc = {}
"""

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "strip.toml").write_text(_STRIP)
    RGB_CCT = replace(load_config(Path(folder, "strip.toml")), calibrated=True)
RGB = replace(load_config("reference"), calibrated=True)


def primary(xy):
    x, y = xy
    return [x / y, 1.0, (1 - x - y) / y]

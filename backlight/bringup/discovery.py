"""Which of the chips that we know are on a real I²C bus."""

import contextlib

from backlight.bringup.probe.i2c_scan import identify
from boards.consistency import addresses_of
from boards.parts import SENSORS, THERMOMETERS
from hal.bus import Clock, I2c


def find_chips(i2c: I2c, clock: Clock) -> dict[str, int]:
    """Each chip's lowest address. Only addresses that such a chip can have are asked."""
    chips, found = ("pca9685", "ads1115", *SENSORS, *THERMOMETERS), dict[str, int]()
    for address in sorted({address for chip in chips for address in addresses_of(chip)}):
        with contextlib.suppress(OSError):
            if (chip := identify(i2c, clock, address).lower()) in chips:
                found.setdefault(chip, address)
    return found

"""Every fault and warning in plain words: what is wrong, and what to do.

None says what the light does meanwhile, which depends on all of them together. None names a part
that a board with that problem may lack.
"""

from typing import NamedTuple


class Advice(NamedTuple):
    seen: str
    cure: str


_CHECK_I2C = "Check its supply, SDA and SCL."
_CHECK_COOLING = "Check that air can reach the board and carry its heat away."
_MAKE_ROOM = "Free some space, or make the state folder writable."
_RESTORE = "Mend the kept file or upgrade, put it back, and restart."

ADVICE = {
    "sensor-missing": Advice("The colour sensor does not answer.", _CHECK_I2C),
    "sensor-stuck": Advice(
        "The colour sensor repeats an old reading.",
        "Switch its supply off and on; replace it if that does not help.",
    ),
    "sensor-noise": Advice(
        "The colour sensor's readings arrive damaged.",
        "Shorten its wires, and keep them away from the light's supply.",
    ),
    "sensor-zero": Advice(
        "The colour sensor reads nothing.",
        "Check that it faces the light, and that SDA is not held low.",
    ),
    "sensor-reset": Advice(
        "The colour sensor has lost power for a moment.",
        "Check its supply and its decoupling capacitor.",
    ),
    "sensor-covered": Advice(
        "The colour sensor gets too little light.",
        "Clean or uncover it. If it has been moved, calibrate again.",
    ),
    "sensor-saturated": Advice(
        "The colour sensor gets more light than it can measure.",
        "Shade it or move it, and calibrate again.",
    ),
    "stray-light": Advice("Other light reaches the colour sensor.", "Shield it from the room."),
    "group-dark": Advice(
        "A group gives far less light than it should.",
        "Check that group's supply, and its wires to the driver.",
    ),
    "ambient-sensor": Advice(
        "The room's sensor gives no reading, so the room is not followed.", _CHECK_I2C
    ),
    "ntc-open": Advice("An NTC reads open.", "Check its wires."),
    "ntc-short": Advice("An NTC reads shorted.", "Look for a solder bridge across it."),
    "ntc-missing": Advice("A thermometer gives no temperature.", "Check its wires and its supply."),
    "i2c-errors": Advice(
        "I²C transfers fail now and then, and are repeated.",
        "Check the pull-ups, and shorten the bus.",
    ),
    "i2c-dead": Advice(
        "Nothing answers on I²C.", "Look for SDA or SCL held low, then switch the chips off and on."
    ),
    "spi-corrupt": Advice(
        "Frames reach the LED drivers damaged, which can flicker, and are sent again.",
        "Shorten the SPI wires, or lower buses.spi_hz.",
    ),
    "driver-reset": Advice(
        "The LED drivers lost their settings for a moment, and were set up again.",
        "Check their logic supply.",
    ),
    "drivers-lost": Advice(
        "The drivers cannot be reached, and are tried twice a second.",
        "Check the cable, then run `backlight check --probe`.",
    ),
    "driver-hot": Advice(
        "An LED driver reports overheating.",
        "Lower the LED supply's voltage, and check that the driver's pad is soldered.",
    ),
    "led-open": Advice(
        "An LED string is open, which leaves a tinted patch.",
        "Repair the string on the output that is named.",
    ),
    "lamp-open": Advice(
        "The lamp does not strike, and its inverter is off until the next start.",
        "With the power off, check the lamp and its high-voltage leads.",
    ),
    "fan-stalled": Advice("The fan does not cool the board.", "Free or replace the fan."),
    "over-temperature": Advice(
        "The board is too hot, and must cool by 10 K before it is lit again.", _CHECK_COOLING
    ),
    "supply-low": Advice(
        "The supply's voltage is too low.", "Check the supply and its leads, or lower supply.min_v."
    ),
    "supply-high": Advice(
        "The supply's voltage is too high.", "Switch the supply off, and check its setting."
    ),
    "vsync-lost": Advice(
        "There is no steady vsync for the strobe to follow.",
        "Check the vsync wire, or switch the strobe off.",
    ),
    "vsync-out-of-range": Advice(
        "Vsync is too slow or too fast for the strobe to follow.",
        "Use a frame rate from 48 to 240 Hz, and for fast sequential light a fast PWM.",
    ),
    "regulator-failed": Advice(
        "Your own regulator raised an error, returned nonsense or hung.", "Mend it, and restart."
    ),
    "loop-stall": Advice(
        "The control loop stood still.",
        "Look for what starves the process; the service restarts one that hangs.",
    ),
    "uncalibrated": Advice(
        "There is no calibration, so every figure rests on the board file.",
        "Run `backlight calibrate`.",
    ),
    "calibration-unusable": Advice(
        "The calibration could not be used.",
        "Restore the file or run `backlight calibrate`, then restart.",
    ),
    "calibration-mismatch": Advice(
        "The calibration is not this unit's, so the colour may be far off.",
        "Run `backlight calibrate`, then restart.",
    ),
    "touch-up-due": Advice(
        "Over 15 % of the light has been lost since calibration, so the optics may have aged.",
        "Run `backlight calibrate --touch-up` with a meter.",
    ),
    "no-thermometer": Advice(
        "With no thermometer, power is limited to what the board could bear in its hottest air.",
        "Fit one, or lower thermal.ambient_max_c if the air never gets so hot.",
    ),
    "low-headroom": Advice(
        "A group has under 3 % of its drive to spare at this setting or, through wear, at the "
        "rated luminance.",
        "Lower the brightness.",
    ),
    "zero-brightness": Advice("The brightness is 0.", "Raise the brightness."),
    "below-lowest-level": Advice(
        "The brightness is below the lowest that the board can give at this white.",
        "Raise the brightness.",
    ),
    "white-not-held": Advice(
        "The board cannot hold this white at so low a level, so the colour gives way.",
        "For a true white, raise the brightness.",
    ),
    "derated-to-dark": Advice("The board is too hot to be given any power.", _CHECK_COOLING),
    "old-firmware": Advice(
        "The Pico has an earlier firmware, which cannot dim as far.",
        "Stop the daemon, and run `backlight pico install`.",
    ),
    "setting-dropped": Advice(
        "Part of the saved setting needs something that this board lacks, and is left out.",
        "Set the light again, or start with the board that it was set on.",
    ),
    "state-damaged": Advice(
        "The saved setting could not be read, so the default was used.", "Set the light again."
    ),
    "presets-damaged": Advice("The saved presets could not be read.", _RESTORE),
    "ageing-damaged": Advice("The log of ageing could not be read, so a new one begins.", _RESTORE),
    "history-damaged": Advice("The history could not be read, so a new one begins.", _RESTORE),
    "state-unsaved": Advice("A restart would lose the setting.", _MAKE_ROOM),
    "ageing-unsaved": Advice("A restart would lose the latest days of ageing.", _MAKE_ROOM),
    "history-unsaved": Advice("A restart would lose the latest history.", _MAKE_ROOM),
    "recording-failed": Advice(
        "A recording is cut short or missing.", "Free some space, or record to another folder."
    ),
    "clock-jumped": Advice(
        "The wall clock has jumped, and with it the times in logs and file names.",
        "Ignore this if the clock has just been set.",
    ),
    "serial-lost": Advice(
        "Commands on the serial port do not arrive.",
        "Check the cable and the port's permissions. It is tried again every second.",
    ),
    "mqtt-lost": Advice(
        "Home Assistant shows the light as unavailable.",
        "Check the broker, its address and the password. It is tried again by itself.",
    ),
}

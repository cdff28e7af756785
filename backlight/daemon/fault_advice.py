"""Every fault and warning in plain words: what the user sees, and what to do."""

from typing import NamedTuple


class Advice(NamedTuple):
    seen: str
    cure: str


ON_TFF = "The white is held by temperature and the ageing learnt so far."
ON_OFB = "The white is held by the colour sensor, at half power at most."
_CHECK_I2C = "Check its supply, SDA and SCL."

ADVICE = {
    "sensor-missing": Advice(f"The colour sensor does not answer. {ON_TFF}", _CHECK_I2C),
    "sensor-stuck": Advice(
        f"The colour sensor repeats an old reading. {ON_TFF}",
        "Switch its supply off and on; replace it if that does not help.",
    ),
    "sensor-noise": Advice(
        f"The colour sensor's readings arrive damaged. {ON_TFF}",
        "Shorten its wires, and keep them away from the LED supply.",
    ),
    "sensor-zero": Advice(
        f"The colour sensor reads nothing. {ON_TFF}",
        "Check that it faces the LEDs, and that SDA is not held low.",
    ),
    "sensor-reset": Advice(
        f"The colour sensor has lost power for a moment. {ON_TFF}",
        "Check its supply and its decoupling capacitor.",
    ),
    "sensor-covered": Advice(
        f"The colour sensor gets too little light. {ON_TFF}",
        "Clean or uncover it. If it has been moved, calibrate again.",
    ),
    "sensor-saturated": Advice(
        f"The colour sensor gets more light than it can measure. {ON_TFF}",
        "Shade it or move it, and calibrate again.",
    ),
    "stray-light": Advice(
        f"Other light reaches the colour sensor. {ON_TFF}",
        "Close the mixing cavity.",
    ),
    "group-dark": Advice(
        "One colour gives far less light than it should, so the white is tinted.",
        "Check that group's supply, driver and BLANK wire.",
    ),
    "ambient-sensor": Advice(
        "The room's sensor gives no reading. Brightness stays where it is.", _CHECK_I2C
    ),
    "ntc-open": Advice(f"An NTC reads open. {ON_OFB}", "Check its wires to the ADC."),
    "ntc-short": Advice(f"An NTC reads shorted. {ON_OFB}", "Look for a solder bridge across it."),
    "ntc-missing": Advice(
        f"The ADC gives no temperature. {ON_OFB}",
        "Check the ADC's wires and the NTC divider's supply.",
    ),
    "i2c-errors": Advice(
        "I²C transfers fail now and then, and are repeated. The light is as usual.",
        "Check the pull-ups, and shorten the bus.",
    ),
    "i2c-dead": Advice(
        "Nothing answers on I²C. The light is held by a thermal model, at half power at most.",
        "Look for SDA or SCL held low, then switch the chips off and on.",
    ),
    "spi-corrupt": Advice(
        "Frames reach the LED drivers damaged, and are sent again. The light may flicker.",
        "Shorten the SPI wires, or lower buses.spi_hz.",
    ),
    "driver-reset": Advice(
        "The LED drivers lost their settings and were set up again. The light blinks.",
        "Check their logic supply.",
    ),
    "drivers-lost": Advice(
        "The LED drivers cannot be reached, and are tried twice a second. The light may be off.",
        "Check the cable, then run `backlight check --probe`.",
    ),
    "driver-hot": Advice(
        "An LED driver reports overheating. The light dims to half power at most.",
        "Lower the LED supply's voltage, and check that the driver's pad is soldered.",
    ),
    "led-open": Advice(
        "An LED string is open. The rest of its group makes up the light, with a tinted patch.",
        "Repair the string on the output that is named.",
    ),
    "lamp-open": Advice(
        "The lamp does not strike, and its inverter is off until the next start.",
        "With the power off, check the lamp and its high-voltage leads.",
    ),
    "fan-stalled": Advice(
        "The fan does not cool the board. The light dims if it gets too hot.",
        "Free or replace the fan.",
    ),
    "over-temperature": Advice(
        "The board is too hot. The light is off until it has cooled by 10 K.",
        "Check the heat sink, the fan and the air around them.",
    ),
    "supply-low": Advice(
        "The LED supply is too low. The light is off until it is back.",
        "Check the supply and its leads, or lower supply.min_v.",
    ),
    "supply-high": Advice(
        "The LED supply is too high. The light is off until it is back.",
        "Switch the supply off, and check its setting.",
    ),
    "vsync-lost": Advice(
        "There is no steady vsync, so the light is steady instead of strobed.",
        "Check the vsync wire, or switch the strobe off.",
    ),
    "vsync-out-of-range": Advice(
        "Vsync is too slow or too fast to follow, so the light is steady instead of strobed.",
        "Use a frame rate from 48 to 240 Hz, and for fast sequential light a fast PWM.",
    ),
    "regulator-failed": Advice(
        f"Your own regulator raised an error or returned nonsense. {ON_TFF}",
        "Mend it, and start again.",
    ),
    "loop-stall": Advice(
        "The control loop stood still. A board with a heartbeat goes dark meanwhile.",
        "Look for what starves the process; the service restarts one that hangs.",
    ),
    "uncalibrated": Advice(
        "There is no calibration, so the white rests on the board file's figures.",
        "Run `backlight calibrate`.",
    ),
    "touch-up-due": Advice(
        "The LEDs have lost 15 % of their light since calibration, so the optics may have aged.",
        "Run `backlight calibrate --touch-up` with a meter.",
    ),
    "no-thermometer": Advice(
        "The light is dimmed to what the board could bear in its hottest air.",
        "Fit an NTC, or lower thermal.ambient_max_c if the air never gets so hot.",
    ),
    "low-headroom": Advice(
        "One colour has under 3 % of its drive to spare at this setting, or through wear at "
        "the rated luminance.",
        "Cool the board, or expect it to dim a little to keep its white.",
    ),
}

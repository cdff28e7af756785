"""Whether the header's pins are joined to their PWM channels, and how to join them.

A channel can be exported and run with no pin on it, so sysfs cannot tell.
"""

import re
import subprocess
from collections.abc import Mapping

from hal.bus import HardwareError
from hal.linux.advice import CONFIG_TXT

_STOCK_FUNCTIONS = {12: 4, 13: 4, 18: 2, 19: 2}
"""What the stock overlays can route. On a Pi 5's GPIO 14 and 15, their function 4 is the UART."""
_PWM_GPIOS = {*_STOCK_FUNCTIONS, 14, 15}
_PINCTRL_TIMEOUT_S = 2.0


def check(pins: Mapping[str, int]) -> None:
    """Ask `pinctrl`, which comes with Raspberry Pi OS. Without it, nothing is known or refused."""
    command = ["pinctrl", "get", ",".join(map(str, pins.values()))]
    try:
        said = subprocess.run(command, capture_output=True, timeout=_PINCTRL_TIMEOUT_S).stdout
    except (OSError, subprocess.TimeoutExpired):
        return
    functions = {int(gpio): rest for gpio, rest in re.findall(rb"(?m)^ *(\d+): .*//(.*)", said)}
    missing = [
        f"GPIO {gpio} ({name})"
        for name, gpio in pins.items()
        if gpio in functions and b"PWM" not in functions[gpio].rpartition(b"=")[2]
    ]
    if missing:
        raise HardwareError(f"No PWM channel is routed to {' or '.join(missing)}. {advice(pins)}")


def advice(pins: Mapping[str, int]) -> str:
    """The stock overlays route two pins at most, and a second overlay would undo the first."""
    gpios = sorted(set(pins.values()) & _PWM_GPIOS) or [18]
    if len(gpios) <= 2 and set(gpios) <= _STOCK_FUNCTIONS.keys():
        overlay = ("pwm" if len(gpios) == 1 else "pwm-2chan") + "".join(
            f",pin{n}={gpio},func{n}={_STOCK_FUNCTIONS[gpio]}" for n, gpio in zip(("", "2"), gpios)
        )
        return f"Add `dtoverlay={overlay}` and `dtparam=audio=off` to {CONFIG_TXT} and reboot."
    names = ", ".join(f'"gpio{gpio}"' for gpio in gpios)
    return f"""These pins need a Pi 5, and an overlay of their own. Build it with:

echo '/dts-v1/; /plugin/; / {{ compatible = "brcm,bcm2712"; }};
  &rp1_gpio {{ backlight_pins: backlight_pins {{ function = "pwm0"; pins = {names}; }}; }};
  &rp1_pwm0 {{ pinctrl-names = "default"; pinctrl-0 = <&backlight_pins>; status = "okay"; }};
' | sudo dtc -@ -I dts -O dtb -o /boot/firmware/overlays/backlight-pwm.dtbo

Then put `dtoverlay=backlight-pwm` in {CONFIG_TXT}, in place of any PWM overlay, and reboot."""

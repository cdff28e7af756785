"""The short board file that `backlight init` writes, from answers that a shop's page gives."""

import contextlib
import errno
import json
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

from boards.chips.tlc59711 import BREAKOUT_MA
from boards.consistency import addresses_of
from boards.errors import InputError
from boards.load import board_of
from boards.presets.expand import GROUPS, SWITCHED, series_length
from boards.presets.leds import PACKAGES
from boards.schema import VERSION

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PWM_GPIOS = (18, 19, 12, 13)
_TLC5940 = """[tlc5940]  # timed by two of the Pi's PWM channels, with no other logic
timing = "pi-pwm"
latch = "gpio"
heartbeat = false
gsclk_hz = 6.25e6
blank_hz = 1524.4
package = "dip"  # or "htssop", "qfn"

[pins]  # BCM GPIO numbers
vprg = 22
xlat = 23
gsclk = 18
blank = 19"""


@dataclass
class Answers:
    driver: str = "pca9685"
    colours: str = "rgb"
    sensor: str = "opt4048"
    thermometer: str = ""
    part: str = ""
    mounting: str = ""
    volts: float = 0.0
    count: int = 0
    addresses: dict[str, int] = field(default_factory=dict)
    """Where chips were found on the I²C bus."""

    def usual(self) -> "Answers":
        """These answers, with what is still empty set to what is usual with this driver."""
        switched, outputs = self.driver in SWITCHED, 12 if self.driver == "tlc59711" else 16
        part = self.part or ("5050-strip" if switched else "5mm")
        mounting = {"5050-strip": "aluminium-channel", "5mm": "breadboard"}.get(part, "heat-sink")
        volts = self.volts or (12.0 if switched else 5.0)
        per_chip = outputs // len(GROUPS[self.colours]) * series_length(self.driver, volts)
        count = self.count or (60 if switched else per_chip)
        thermometer = self.thermometer or ("ntc" if self.driver == "pico" else "tmp117")
        mounting = self.mounting or mounting
        return replace(
            self, thermometer=thermometer, part=part, mounting=mounting, volts=volts, count=count
        )

    def count_for(self, watts: float) -> int:
        """The LEDs of each colour that draw this much from the supply with every colour on."""
        string_w = self.volts * PACKAGES[self.part].current_ma / 1000
        strings = max(round(watts / string_w / len(GROUPS[self.colours])), 1)
        return strings * series_length(self.driver, self.volts)


def board_text(name: str, answers: Answers) -> str:
    a = answers.usual()
    tables = [
        "# Written by `backlight init`. Typical figures stand in for the datasheets, and\n"
        "# `backlight calibrate` measures the real ones. docs/boards.md has every key.\n"
        f"version = {VERSION}\nname = {json.dumps(name, ensure_ascii=False)}",
        f'[leds]\npart = "{a.part}"  # one of: {", ".join(PACKAGES)}\n'
        f'colours = "{a.colours}"  # one of: {", ".join(GROUPS)}\n'
        f"count = {a.count}  # LEDs of each colour",
        f"[supply]\nvoltage_v = {a.volts:g}",
        f'[thermal]\nmounting = "{a.mounting}"',
        _driver(a),
    ]
    if a.sensor != "none":
        tables.append(f"[sensors.cavity]  # facing the mixed light\n{_chip(a, a.sensor)}")
    if a.thermometer == "ntc" and a.driver == "pico":
        tables.append("[ntc]  # 10 kΩ, from GP26 to ground, with 10 kΩ from GP26 to 3.3 V")
    elif a.thermometer == "ntc":
        tables.append(
            "[ntc]  # 10 kΩ, on an ADS1115: A0 between it and 10 kΩ to 3.3 V, A1 at 3.3 V"
        )
        tables += [f"[adc]{_address(a, 'ads1115')}"] if _address(a, "ads1115") else []
    elif a.thermometer != "none":
        tables.append(f"[thermometer]  # touching the LEDs' board\n{_chip(a, a.thermometer)}")
    return "\n\n".join(tables) + "\n"


def write_board(path: Path, answers: Answers) -> None:
    """Only a file that passes every check is written, and never over another."""
    name = "".join(c if c.isprintable() else " " for c in path.stem)[:100] or "board"
    text = board_text(name, answers)
    try:
        board_of(tomllib.loads(text), path)
    except InputError as error:
        raise InputError(
            f"{error}\nNothing was written. Change --driver, --leds, --part, --volts or --count."
        ) from None
    write_new(path, text)


def write_new(path: Path, text: str) -> None:
    """Never over another file, and nothing is left behind if the disk is full."""
    with contextlib.ExitStack() as on_failure:
        try:
            with path.open("x", encoding="utf-8") as file:
                on_failure.callback(path.unlink, missing_ok=True)
                file.write(text)
        except OSError as error:
            cure = "Free some space" if error.errno in _FULL else "Choose another name"
            raise InputError(f"{path}: {error.strerror}. Nothing was written. {cure}.") from None
        on_failure.pop_all()


def _driver(a: Answers) -> str:
    if a.driver == "tlc5940":
        return _TLC5940
    table = f"[driver]\n{_chip(a, a.driver)}"
    if a.driver in ("pca9685", "pwm") and a.part in ("1w", "3w"):
        table += "\nexternal_drivers = true  # each output gates a constant-current driver"
    if a.driver == "pca9685":
        return (
            table
            + "\n\n[pins]  # BCM GPIO numbers\noe = 25  # blanks it; leave out if OE is not wired"
        )
    if a.driver == "tlc59711" and a.part in ("5mm", "5050-strip"):
        currents = [f"{name}.current_ma = {BREAKOUT_MA:g}" for name in GROUPS[a.colours]]
        heading = "[groups]  # the 3.3 kΩ resistor on Adafruit's breakout fixes the current"
        return "\n".join([table, "", heading, *currents])
    if a.driver == "pwm":
        pins = [
            f"pwm{n} = {gpio}  # {name}"
            for n, (name, gpio) in enumerate(zip(GROUPS[a.colours], _PWM_GPIOS))
        ]
        return "\n".join(
            [
                table,
                "",
                "[pins]  # BCM GPIO numbers; more than two need a Pi 5 and an overlay of their own",
                *pins,
            ]
        )
    return table


def _chip(a: Answers, chip: str) -> str:
    return f'chip = "{chip}"{_address(a, chip)}'


def _address(a: Answers, chip: str) -> str:
    address = a.addresses.get(chip)
    return f"\naddress = {address:#x}" if address and address != addresses_of(chip)[0] else ""

"""`backlight init`: write a short board file from a few answers."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, get_args

import typer

from boards.errors import InputError

Driver = Literal["pca9685", "tlc59711", "tlc5940", "pwm", "pico"]
Colours = Literal["rgb", "rgbw", "rgb+cct", "tunable-white", "white"]
Sensor = Literal["opt4048", "tcs34725", "none"]
Thermometer = Literal["ntc", "tmp117", "mcp9808", "none"]
Part = Literal["5050-strip", "5mm", "1w", "3w"]
Mounting = Literal["free-air", "aluminium-channel", "heat-sink", "breadboard"]

_USUAL_I2C = "/dev/i2c-1"


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The board file to write.")],
    driver: Annotated[Driver | None, typer.Option(help="What drives the LEDs.")] = None,
    leds: Annotated[Colours | None, typer.Option(help="Their colours.")] = None,
    sensor: Annotated[Sensor | None, typer.Option(help="The colour sensor.")] = None,
    thermometer: Annotated[Thermometer | None, typer.Option(help="The thermometer.")] = None,
    part: Annotated[Part | None, typer.Option(help="The kind of LED.")] = None,
    mounting: Annotated[Mounting | None, typer.Option(help="What they are fixed to.")] = None,
    volts: Annotated[float | None, typer.Option(help="The LED supply.")] = None,
    count: Annotated[int | None, typer.Option(help="LEDs of each colour.")] = None,
    watts: Annotated[float | None, typer.Option(help="Instead of --count: the full power.")] = None,
    scan: Annotated[
        bool | None,
        typer.Option(help="Look for chips on I²C. The default is to, at a terminal on a Pi."),
    ] = None,
) -> None:
    """Write a board file for the parts that you have. At a terminal, it asks for the rest."""
    from backlight.bringup.board_file import Answers, write_board

    if os.path.lexists(file):
        raise InputError(f"{file}: it exists, and init never overwrites. Choose another name.")
    if count is not None and watts is not None:
        raise InputError("--count and --watts each give the size. Keep one.")
    if scan and driver == "pico":
        raise InputError("--scan looks on a Pi's own I²C, and a Pico has another. Leave it out.")
    asks, a = sys.stdin is not None and sys.stdin.isatty(), Answers()
    if scan or (scan is None and asks and driver != "pico" and Path(_USUAL_I2C).exists()):
        a.addresses = found = _scan()
        a.driver = "pca9685" if "pca9685" in found else "tlc59711"
        a.sensor = next((chip for chip in get_args(Sensor) if chip in found), "none")
        a.thermometer = next(
            (chip for chip in get_args(Thermometer) if chip in found),
            "ntc" if "ads1115" in found else "none",
        )

    def choose(given: str | None, question: str, choices: Sequence[str], usual: str) -> str:
        while given is None and asks:
            answer = str(typer.prompt(f"{question} ({', '.join(choices)})", usual, err=True))
            given = answer.strip().lower() if answer.strip().lower() in choices else None
        return given or usual

    def number(given: float | None, question: str, usual: float, name: str, most: float) -> float:
        if given is None and asks:
            given = float(typer.prompt(question, usual, type=float, err=True))
        if given is not None and not 0 < given <= most:
            raise InputError(f"{name} is {given:g}, but must be above 0 and at most {most:g}.")
        return given or usual

    a.driver = choose(driver, "What drives the LEDs?", get_args(Driver), a.driver)
    a.colours = choose(leds, "Which colours?", get_args(Colours), a.colours)
    a.part = choose(part, "What kind of LED?", get_args(Part), a.usual().part)
    a.mounting = choose(mounting, "What are they fixed to?", get_args(Mounting), a.usual().mounting)
    a.volts = number(volts, "The LED supply, in volts", a.usual().volts, "--volts", 60)
    if watts is None:
        a.count = round(
            number(count, "How many LEDs of each colour?", a.usual().count, "--count", 10_000)
        )
    else:
        a.count = a.count_for(number(watts, "", 0, "--watts", 5000))
    a.sensor = choose(sensor, "Which colour sensor?", get_args(Sensor), a.sensor)
    usual = a.usual().thermometer
    a.thermometer = choose(thermometer, "Which thermometer?", get_args(Thermometer), usual)
    write_board(file, a)
    print(f"Wrote {file}. Next, give it with --board to each of these:")
    print("  backlight check --wiring wiring.svg    how to connect it")
    print("  backlight check --probe                test the wires; add --bus sim with no hardware")
    print("  backlight calibrate, then backlight run")
    if a.driver == "pico":
        print("Before the probe, run `backlight pico install`. It prints the --bus to give them.")


def _scan() -> dict[str, int]:
    from backlight.bringup.discovery import find_chips
    from hal.linux.clock import MonotonicClock
    from hal.linux.i2c import open_i2c

    with open_i2c(_USUAL_I2C) as i2c:
        found = find_chips(i2c, MonotonicClock())
    names = [f"{chip.upper()} at {address:#x}" for chip, address in found.items()]
    print(f"Found on I²C: {', '.join(names) or 'no chip that we know'}.", file=sys.stderr)
    return found

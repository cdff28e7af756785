"""`backlight pico`: the Pico's firmware."""

from typing import Annotated

import typer

command = typer.Typer(
    help="Set up a Raspberry Pi Pico.", no_args_is_help=True, rich_markup_mode=None
)


@command.command()
def install(
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="Needed if there are several.")
    ] = None,
) -> None:
    """Copy the firmware to a Pico that has MicroPython, and check its version."""
    from backlight.bringup import pico_install

    print(pico_install.install(port or pico_install.find_port()))

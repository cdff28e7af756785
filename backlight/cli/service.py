"""`backlight service`: the daemon under systemd."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import Annotated

import typer

from backlight import storage
from backlight.cli.common.daemon_options import HostPort, Listen, Mqtt, TokenFile
from backlight.cli.common.options import BoardName
from backlight.daemon import address
from boards.errors import InputError

command = typer.Typer(
    help="Install or remove the systemd service.", no_args_is_help=True, rich_markup_mode=None
)


@command.command()
def install(
    board_name: BoardName = "reference",
    bus: Annotated[
        str, typer.Option("--bus", metavar="BUS", help="linux, or serial:PORT for a Pico.")
    ] = "linux",
    listen: Listen = address.DEFAULT,
    token_file: TokenFile = None,
    host_port: HostPort = None,
    mqtt: Mqtt = None,
    only_print: Annotated[
        bool, typer.Option("--print", help="Print the unit, and change nothing.")
    ] = False,
) -> None:
    """Run the daemon now and at every boot, as the user who called sudo."""
    from backlight.daemon import options
    from backlight.daemon.systemd import unit
    from boards.load import SHIPPED, load_board
    from boards.reading.validation import shipped_names
    from hal.link.address import parse_port

    board, where = load_board(board_name), address.read_address(listen, "--listen")
    if board_name not in shipped_names(SHIPPED):
        board_name = str(Path(board_name).resolve())
    address.check_exposure(where, address.read_token(token_file) if token_file else None)
    flags = ["--listen", str(where)]
    if bus.startswith("serial:"):
        parse_port(bus.removeprefix("serial:"))
        flags += ["--bus", bus]
    elif bus != "linux" or board.on_pico:
        raise InputError(f"--bus is {bus[:40]!r}, but must be linux, or serial:PORT for a Pico.")
    if host_port is not None:
        parse_port(host_port)
        flags += ["--host-port", host_port]
    if mqtt is not None:
        options.read_broker(mqtt)
        flags += ["--mqtt", mqtt]
    user, home = _caller()
    program = shutil.which("backlight", path=sysconfig.get_path("scripts"))
    program = program or str(Path(sys.argv[0]).resolve())
    token_file = token_file and token_file.resolve()
    subfolder = storage.subfolder(bus, board.name)
    text = unit.unit_text(program, board, board_name, flags, user, token_file, subfolder)
    if only_print:
        print(text, end="")
        return
    unit.install(text, home, subfolder)
    print(f"Installed {unit.UNIT}, and started it. Try `backlight status`.")


@command.command()
def uninstall() -> None:
    """Stop the service and remove it. Its calibration and setting stay."""
    from backlight.daemon.systemd import unit

    unit.uninstall()
    print("The service is removed.")


@command.command()
def blank(board_name: BoardName = "reference") -> None:
    """Make the LEDs dark after a daemon has died. The service runs this after every exit."""
    from backlight.hil.buses import connect
    from boards.load import load_board
    from hal.hardware import Hardware

    board = load_board(board_name)
    if board.on_pico:
        return  # It goes dark by itself.
    with connect(board, "linux") as connection:
        Hardware(board, connection.buses).stop()


def _caller() -> tuple[str | None, Path | None]:
    """Who is behind sudo, and their home; nobody, if that is root. They can read this install."""
    if sys.platform != "linux":
        raise InputError("The service needs Linux and systemd. Use `backlight run`.")
    import pwd

    try:
        account = pwd.getpwuid(int(os.environ.get("SUDO_UID", os.getuid())))
    except (KeyError, ValueError):
        return None, None
    return account.pw_name if account.pw_uid else None, Path(account.pw_dir)

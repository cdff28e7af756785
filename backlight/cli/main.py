"""The `backlight` command."""

import importlib
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from backlight.cli.common.encoding import transliterate_output

COMMANDS = (
    "simulate",
    "run",
    "set",
    "status",
    "check",
    "calibrate",
    "init",
    "pico",
    "margins",
    "inspect",
    "design",
    "export",
    "hil",
    "replay",
    "accept",
    "service",
)
"""Each is a module of this package, with a function or a `typer.Typer` named `command`."""
_TOP_LEVEL_PACKAGES = ("boards", "controller", "hal", "sim")


def application(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        help="Hold the white point of an LED backlight as it heats and ages.",
        callback=_global_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in names:
        command = importlib.import_module(f"backlight.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    """Exit with 0 when done, 1 when the run failed and 2 for bad input."""
    transliterate_output()
    _refuse_foreign_packages()
    from boards.errors import InputError
    from hal.bus import HardwareError

    # Loading only the command that was asked for keeps the way to first light short.
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    try:
        application(asked or COMMANDS)(prog_name="backlight")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except HardwareError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}." if error.filename else error, file=sys.stderr)
        sys.exit(1)


def _print_version(asked: bool) -> None:
    if asked:
        from backlight.recording.format import this_release

        print(f"backlight {this_release()}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


def _refuse_foreign_packages() -> None:
    """Other projects use our top-level names too: RobotPy and LinuxCNC `hal`, Webots `controller`.

    Ours are installed beside `backlight`. This looks each name up without importing it.
    """
    root = Path(__file__).resolve().parents[2]
    for name in _TOP_LEVEL_PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != (root / name).resolve():
            print(
                f"Python finds another project's `{name}` at {spec.origin}, which hides the "
                "package of that name that backlight needs. Install backlight in an environment "
                "of its own, with pipx or a venv, and keep the other project off PYTHONPATH.",
                file=sys.stderr,
            )
            sys.exit(1)

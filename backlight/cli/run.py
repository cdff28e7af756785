"""`backlight run`: the daemon."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from backlight.cli.common.daemon_options import HostPort, Listen, Mqtt, TokenFile
from backlight.cli.common.options import BoardName, Bus, RegulatorChoice, Seed, StateDir
from backlight.daemon.address import DEFAULT, read_address, read_token


def command(
    board: BoardName = "reference",
    bus: Bus = "linux",
    seed: Seed = 1,
    simulate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART",
            help="Bind a part to a simulated plant: drivers, sensor, ambient, adc, ntc, "
            "ntc=CELSIUS or ntc=FILE. May be repeated.",
        ),
    ] = None,
    state_dir: StateDir = None,
    listen: Listen = DEFAULT,
    token_file: TokenFile = None,
    record: Annotated[
        Path | None, typer.Option(metavar="F", help="Record every step, for `backlight replay`.")
    ] = None,
    host_port: HostPort = None,
    mqtt: Mqtt = None,
    regulator: RegulatorChoice = None,
) -> None:
    """Hold the light at its setting, and serve the API and the dashboard."""
    # numpy would start a thread for each core, and nothing here is large enough to use them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from backlight.daemon.options import Options, read_broker
    from backlight.daemon.running import run
    from backlight.simulation.own_regulator import make_regulator
    from hal.link.address import parse_port

    run(
        Options(
            board=board,
            bus=bus,
            seed=seed,
            simulate=tuple(simulate or ()),
            state_dir=state_dir,
            record=record,
            listen=read_address(listen, "--listen"),
            token=read_token(token_file),
            host_port=None if host_port is None else parse_port(host_port),
            regulator=make_regulator(regulator) if regulator else None,
            broker=None if mqtt is None else read_broker(mqtt),
        ),
        _add_dashboard,
    )


def _add_dashboard(app: Any, daemon: Any) -> None:
    from backlight.dashboard import add_routes  # It loads aiohttp, which would delay first light.

    add_routes(app, daemon)

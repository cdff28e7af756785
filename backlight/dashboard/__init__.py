"""The daemon's web page, the stream that feeds it, and the simulator's controls."""

from aiohttp import web

from backlight.daemon.core import Daemon
from backlight.dashboard.description import describe
from backlight.dashboard.page import add_page
from backlight.dashboard.pulses import period_of
from backlight.dashboard.stream import Stream
from boards.driver import driver_of

__all__ = ["add_routes"]


def add_routes(app: web.Application, daemon: Daemon) -> None:
    """Add the dashboard's routes. The daemon's authentication applies to all of them."""
    board, rig, plant = daemon.board, daemon.connection.rig, None
    if rig is not None:
        # Imported here, so that a daemon on real hardware never loads the simulator.
        from backlight.dashboard.plant import PlantControls

        plant = PlantControls(daemon, rig)
        app.on_startup.append(plant.attach)
        app.router.add_get("/api/v1/plant", plant.get)
        app.router.add_put("/api/v1/plant", plant.put)

    def frame() -> dict[str, object]:
        state, status = daemon.loop.controller.telemetry(), daemon.snapshot()
        return {
            "status": status,
            "gamut": daemon.gamut.corners([group.junction_c for group in status.groups]),
            "plant": plant and plant.status(),
            "pulses": period_of(board, state.drive) if driver_of(board).pulsed else None,
            "sensing": state.sensing,
        }

    described = describe(board, daemon.gamut, plant.possible_faults if plant else None)
    stream = Stream({"board": described}, frame)
    app.cleanup_ctx.append(stream.running)
    app.router.add_get("/api/v1/stream", stream.serve, allow_head=False)
    add_page(app)

"""From `--bus` to open buses: the only place that knows which kinds there are.

Each kind imports its own machinery, so that the way to first light on a Pi stays short.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from backlight.loop import FAST_TICK_S, Loop
from boards.driver import driver_of
from boards.errors import InputError
from boards.schema import Board
from hal.bus import Buses, I2c

if TYPE_CHECKING:
    from backlight.hil.parts import Parts
    from hal.link.link import Link
    from sim.rig import Rig

_SERIAL = "serial:"


@dataclass(frozen=True)
class Connection:
    buses: Buses
    guard_i2c: I2c | None = None
    """The bus with the real NTC on it, when the one that the loop steers by is simulated."""
    rig: "Rig | None" = None
    """The plant of the `sim` bus. Only the thread that owns the buses may touch it."""
    fast_tick_s: float = FAST_TICK_S
    """The shortest tick that the buses can carry."""
    unit: int | None = None
    """The seed of the simulated unit whose colour sensor is on the buses, here or far away."""
    colorimeter: Callable[[str], tuple[float, float, float]] | None = None
    """Measures that unit's X, Y and Z, for the thread that owns the buses."""
    link: "Link | None" = None

    @property
    def lockstep(self) -> bool:
        """Time passes only when the loop sleeps on the buses' clock."""
        return bool(self.link and self.link.lockstep and self.link.lockstep.in_step)

    def attach(self, loop: Loop) -> None:
        """Suit a loop to these buses. Over a cable, that also lets a plant score its light."""
        loop.fast_tick_s = self.fast_tick_s
        if self.link:
            from backlight.hil.setpoint_forwarding import SetpointForwarder

            loop.around_tick = SetpointForwarder(self.link, loop).around_tick


@contextmanager
def connect(
    board: Board, bus: str, seed: int = 1, real_time: bool = True, simulate: Sequence[str] = ()
) -> Iterator[Connection]:
    """`seed` picks the simulated unit. Without `real_time`, the `sim` bus runs as fast as it can.

    `simulate` names parts to take from a plant of their own, as `--simulate` does.
    """
    parts = None
    if simulate and board.on_pico:
        raise InputError("--simulate cannot mix parts on a Pico. Use --bus sim for all of them.")
    if simulate:
        from backlight.hil.parts import parse_parts

        parts = parse_parts(board, simulate)
    with _open(board, bus, seed, real_time) as connection:
        yield _mixed(connection, board, parts, seed) if parts else connection


def over_link(link: "Link") -> Connection:
    return Connection(
        link.buses,
        fast_tick_s=max(link.fast_tick_s, FAST_TICK_S),
        unit=link.unit,
        colorimeter=None if link.unit is None else link.measure,
        link=link,
    )


def _open(board: Board, bus: str, seed: int, real_time: bool) -> AbstractContextManager[Connection]:
    if bus == "linux" and board.on_pico:
        raise InputError(
            f"Board {board.name!r} runs on a Pico. Give its port, as in --bus serial:/dev/ttyACM0, "
            "or --bus sim."
        )
    if bus == "linux":
        return _linux(board)
    if bus == "sim":
        return _sim(board, seed, real_time)
    if bus.startswith((_SERIAL, "tcp://")):
        return _serial(board, bus.removeprefix(_SERIAL))
    raise InputError(
        f"--bus is {bus[:40]!r}, but must be linux, sim, serial:PORT or tcp://HOST:PORT."
    )


@contextmanager
def _linux(board: Board) -> Iterator[Connection]:
    from hal.linux import open_buses

    with open_buses(
        spi_device=board.buses.spi_device if driver_of(board).frame_bytes else None,
        spi_hz=board.buses.spi_hz,
        i2c_device=board.buses.i2c_device,
        outputs=board.pins.outputs,
        inputs=board.pins.inputs,
        pwms=board.pins.pwms,
    ) as buses:
        yield Connection(buses)


@contextmanager
def _sim(board: Board, seed: int, real_time: bool) -> Iterator[Connection]:
    from backlight.simulation.paced import PacedClock
    from sim.rig import Rig

    rig = Rig(board, seed)
    buses = replace(rig.buses, clock=PacedClock(rig.timeline) if real_time else rig.timeline)
    yield Connection(buses, rig=rig, unit=seed, colorimeter=rig.colorimeter.measure)


@contextmanager
def _serial(board: Board, port: str) -> Iterator[Connection]:
    from hal.link.address import parse_port
    from hal.link.link import Link
    from hal.link.port import Port
    from hal.linux.clock import MonotonicClock

    with closing(Port(*parse_port(port))) as line:
        yield over_link(Link(line, MonotonicClock(), board))


def _mixed(real: Connection, board: Board, parts: "Parts", seed: int) -> Connection:
    from backlight.hil.mixing import mix
    from sim.rig import Rig

    rig = Rig(board, seed)
    buses, guard_i2c = mix(board, real.buses, parts, rig)
    connection = replace(real, buses=buses, guard_i2c=guard_i2c)
    if "sensor" in parts.names:
        return replace(connection, unit=seed, colorimeter=rig.colorimeter.measure)
    return connection

"""The unit that a test session runs on: its board, its buses and its calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from backlight import Simulation, storage
from backlight.acceptance.firmware_rig import FirmwareRig
from backlight.acceptance.rig import RunningRig
from backlight.calibration.data.stored import Calibration
from backlight.configure import build_controller
from backlight.hil.buses import Connection, connect
from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.setup import vetted_file
from boards.errors import InputError
from boards.load import load_board
from hal.termination import interruptible


class UnitUnderTest:
    """It only reads the state folder: what a test makes the loop learn is never kept."""

    def __init__(
        self,
        board: str,
        bus: str,
        seed: int = 1,
        state_dir: Path | None = None,
        firmware: str | None = None,
    ) -> None:
        if firmware is not None and bus != "sim":
            raise InputError("A firmware runs against the simulated plant. Leave the bus as sim.")
        if state_dir is not None and not state_dir.is_dir():
            raise InputError(f"{state_dir}: no such folder. Give the one with the calibration.")
        self.board = load_board(board)
        self._name, self._bus, self._seed, self._state_dir = board, bus, seed, state_dir
        self._firmware = firmware
        self._calibration: Calibration | None = None
        self.simulated = self.calibrated = False
        """Both are known once it has run."""

    @contextmanager
    def running(self) -> Iterator[RunningRig | FirmwareRig]:
        if self._firmware is not None:
            with interruptible(), self._simulation() as simulation:
                yield FirmwareRig(simulation)
            return
        with interruptible(), self._simulated() if self._bus == "sim" else self._connected() as rig:
            self.calibrated = rig.config.calibrated
            try:
                rig.start()
                yield rig
            finally:
                rig.stop()

    def _simulation(self) -> Simulation:
        path = self._state_dir and self._state_dir / storage.CALIBRATION
        how = path if path and path.exists() else "two-point"
        simulation = Simulation(self._name, self._seed, calibration=how, firmware=self._firmware)
        simulation.set(brightness=0.0)
        return simulation

    @contextmanager
    def _simulated(self) -> Iterator[RunningRig]:
        simulation = self._simulation()
        run, self.simulated = simulation.engine, True
        connection = Connection(run.rig.buses, rig=run.rig, unit=self._seed)
        yield RunningRig(self.board, run.loop.controller, connection, simulation)

    @contextmanager
    def _connected(self) -> Iterator[RunningRig]:
        with connect(self.board, self._bus, self._seed) as connection:
            self._calibration = self._calibration or self._find_calibration(connection.unit)
            self.simulated = connection.unit is not None
            yield RunningRig(
                self.board, build_controller(self.board, self._calibration), connection
            )

    def _find_calibration(self, simulated_unit: int | None) -> Calibration | None:
        """A real unit has its stored calibration, or none. A simulated one is calibrated now."""
        board = self.board
        if simulated_unit is None or self._state_dir is not None:
            folder = storage.state_dir(self._state_dir, self._bus, board.name, simulated_unit)
            if (path := folder / storage.CALIBRATION).exists():
                return vetted_file(path, board, simulated_unit)
        return None if simulated_unit is None else calibration_of(board, simulated_unit)

"""The core's own thermal observer and supervisor, run over a light that no controller drives.

A dimmed light would spoil a measurement, so whatever they would dim or darken it for ends the run.
"""

from msgspec.structs import replace

from backlight.configure import configure
from boards.schema import Board
from controller import Drive, Fault, Readings, State, Tuning
from controller.safety.supervisor import Supervisor
from controller.sensing.thermal import ThermalEstimate, ThermalObserver
from controller.sensing.thermometers import Thermometers
from controller.setpoint.generator import Wanted
from hal.bus import HardwareError

_LONGEST_TICK_S = 0.25
"""No more of a pause of our own is counted, so that it is not blamed on a thermometer."""
_LIT = Wanted(1.0, (1 / 3, 1 / 3), 1.0, 0, False, False)
_DRIVER_FAULTS = ("driver-reset", "drivers-lost", "driver-hot")


class Protection:
    def __init__(self, board: Board) -> None:
        # With the board file's own derating bands, a run could end while it is still warming.
        self._board, config = board, replace(configure(board), tuning=Tuning())
        state = State.new(config)
        self._thermometers = Thermometers(config, state.thermometers)
        self._observer = ThermalObserver(config, state.thermal)
        self._supervisor = Supervisor(config, state.supervisor)
        self._watched_s = 0.0

    @property
    def thermal(self) -> ThermalEstimate:
        return self._observer.state

    def watch(self, readings: Readings, drive: Drive, dt_s: float) -> None:
        """`drive` is the one that was on. Raise `HardwareError` if the run cannot go on."""
        self._watched_s = now_s = self._watched_s + min(dt_s, _LONGEST_TICK_S)
        measured_c = self._thermometers.update(readings, now_s)
        thermal = self._observer.update(measured_c, drive, readings.interrupted, dt_s)
        for group, output in readings.open_outputs or ():
            name = list(self._board.groups)[group]
            raise HardwareError(f"The string on {name} output {output} is open. Repair it first.")
        news = measured_c is not None or readings.faults or readings.supply_v is not None
        if self._board.has_thermometer and not news:
            return
        ntcs = self._thermometers.state
        limits = self._supervisor.update(readings, ntcs, thermal, _LIT, (), now_s, dt_s)
        faults = self._supervisor.state.faults
        factor = 1.0 if limits.derating_factor is None else limits.derating_factor
        for message in filter(None, [self._explain(fault, readings) for fault in faults]):
            raise HardwareError(message)
        if factor < 1 or self._supervisor.state.condition == "fault":
            board_c = (ntcs and ntcs.protecting_c) or thermal.board_c
            raise HardwareError(
                f"The board has reached {board_c:.0f} °C. Let it cool, and check its heat sink."
            )

    def _explain(self, fault: Fault, readings: Readings) -> str:
        """Nothing, for a fault that a run can outlast."""
        supply = self._board.supply
        if fault.name.startswith("supply-"):
            return (
                f"The LED supply is {readings.supply_v:.1f} V, outside {supply.min_v:g} to "
                f"{supply.max_v:g} V. Check that it is on, and set as in the board file."
            )
        if fault.name == "ntc-missing":
            return f"The {fault.where} gives no reading. Run `backlight check --probe`."
        if fault.name.startswith("ntc-"):
            kind = "NTC" if fault.where.startswith("NTC") else "digital thermometer"
            state = "open" if fault.name == "ntc-open" else "shorted"
            return f"The {kind} reads {state}. Check its wires."
        if (fault.fatal and fault.name != "over-temperature") or fault.name in _DRIVER_FAULTS:
            return f"The drivers report {fault.name}. Run `backlight check --probe`."
        return ""

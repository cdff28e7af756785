"""What a Raspberry Pi Pico drives: BLANK for TLC5940s, a strip's MOSFETs, and its own ADC."""

from collections.abc import Sequence

from boards.chips import pico
from boards.schema import Board
from controller.values import PHASE_STEPS, Drive, Fault
from hal.bus import Buses, HardwareError, I2c, Pico


def pico_of(buses: Buses) -> Pico:
    if buses.pico is None:
        raise HardwareError("This board runs on a Pico. Give --bus serial:PORT, or --bus sim.")
    return buses.pico


class PicoBlanking:
    def __init__(self, board: Board, buses: Buses) -> None:
        assert board.tlc5940 is not None
        self._pico, self._groups = pico_of(buses), len(board.groups)
        self._divider = pico.divider_for(board.tlc5940.blank_hz)
        self._phases: Sequence[int] = ()

    def set_up(self) -> None:
        self._pico.set_up(False, self._divider, self._groups)
        self._phases = (0,) * self._groups

    def is_set_up(self) -> bool:
        return True  # A Pico that has restarted refuses every batch, which restarts the driver.

    def hold_dark(self) -> None:
        """ENABLE has already done so."""

    def pulse(self, phases: Sequence[int]) -> bool:
        moved = phases != self._phases
        if moved:
            self._pico.set_pulses(phases, (0,) * self._groups)
            self._phases = phases
        return moved


class PicoStripDriver:
    open_outputs: tuple[tuple[int, int], ...] = ()

    def __init__(self, board: Board, buses: Buses, i2c: I2c, adc: object) -> None:
        self._pico, self._pins, self._groups = pico_of(buses), buses.outputs, len(board.groups)
        self._pulses: tuple[list[int], list[int], list[int]] | None = None
        self.faults: list[Fault] = []
        self.interrupted = False
        self.max_every = 1
        """A group may pulse in as few as one of this many periods, if the firmware is new."""

    def start(self, phases: Sequence[int]) -> None:
        version = self._pico.set_up(True, 1, self._groups)
        self.max_every = pico.MAX_EVERY if version >= 2 else 1
        self._pulses = None
        self._pins["enable"].set(True)

    def write(self, drive: Drive, now_s: float) -> None:
        self._pins["heartbeat"].set(True)
        self._pins["heartbeat"].set(False)
        phases = [phase * pico.STRIP_COUNTS // PHASE_STEPS for phase in drive.phases]
        # The core hears of an older Pico one tick after it is plugged in. Keep that tick's light.
        every = [min(group.every, self.max_every) for group in drive.groups]
        lengths = [group.greyscale[0] * n // group.every for group, n in zip(drive.groups, every)]
        pulses = phases, lengths, every if max(every) > 1 else []
        if pulses != self._pulses:
            self._pico.set_pulses(*pulses)
            self._pulses = pulses

    def stop(self) -> None:
        self._pins["enable"].set(False)


class PicoAdc:
    """Has the methods of `Ads1115`, but converts when it is asked for the result."""

    def __init__(self, buses: Buses) -> None:
        self._pico = pico_of(buses)

    def start(self, pin: int) -> None:
        pass

    def volts(self, pin: int) -> float | None:
        if pin == pico.RAIL_INPUT:
            return 3.3
        return self._pico.read_adc(pin) * pico.ADC_REFERENCE_V

"""`hal.bus`'s protocols, each call an operation for the other end of the cable."""

from collections.abc import Sequence

from boards.driver import driver_of, uses_adc
from boards.pico_wiring import FIRMWARE_VERSION
from boards.schema import Board
from hal.bus import Buses, Clock, HardwareError
from hal.chips import ads1115, opt4048, pca9685, tcs34725
from hal.link import messages
from hal.link.batching import Batcher
from hal.link.messages import EINVAL, ENOSYS, PINS, Code, Operation, pack_words


def serial_buses(board: Board, batcher: Batcher, clock: Clock) -> Buses:
    pins = board.pins
    return Buses(
        spi=_Spi(batcher),
        i2c=_I2c(batcher, board.adc.address if _has_ads1115(board) else -1),
        outputs={name: _Pin(batcher, name) for name in pins.outputs},
        inputs={name: _Pin(batcher, name) for name in pins.inputs},
        pwms={name: _Pin(batcher, name) for name in pins.pwms},
        clock=_Clock(batcher, clock),
        pico=_Pico(batcher, board.buses.spi_hz) if board.on_pico else None,
    )


def usual_reads(board: Board) -> list[Operation]:
    """What a tick may read. The likeliest to fail go last, since a failure ends the batch."""
    reads = [(board.adc.address, ads1115.CONFIG, 2), (board.adc.address, ads1115.CONVERSION, 2)]
    reads *= _has_ads1115(board)
    chips = driver_of(board).i2c_chips
    reads += [(each.address, pca9685.MODE1, 1) for each in chips if each.chip == "pca9685"]
    for sensor in board.sensors.values():
        if sensor.chip == "opt4048":
            # In this order, results that follow "done" are fresh. Reading FLAGS may clear them.
            reads += [(sensor.address, opt4048.CONFIG, 2), (sensor.address, opt4048.RESULTS, 16)]
        elif sensor.chip == "tcs34725":
            reads.append((sensor.address, tcs34725.COMMAND | tcs34725.STATUS, 9))
    operations = [Operation(Code.I2C_READ, messages.I2C_READ.pack(*read)) for read in reads]
    return [Operation(Code.PICO_VSYNC)] * driver_of(board).strobes + operations


def _has_ads1115(board: Board) -> bool:
    return uses_adc(board) and not board.on_pico


class _Spi:
    def __init__(self, batcher: Batcher) -> None:
        self._batcher = batcher

    def transfer(self, data: bytes) -> bytes:
        return self._batcher.call(Operation(Code.SPI, bytes(data)))


class _I2c:
    def __init__(self, batcher: Batcher, adc_address: int) -> None:
        self._batcher, self._adc_address = batcher, adc_address

    def write(self, address: int, data: bytes) -> None:
        # The ADC's driver reads back each shot's settings, so a lost write costs one reading.
        # The others must know at once whether theirs arrived, and a sensor's also when.
        send = self._batcher.post if address == self._adc_address else self._batcher.call
        send(Operation(Code.I2C_WRITE, bytes([address]) + data))

    def read(self, address: int, register: int, count: int) -> bytes:
        data = messages.I2C_READ.pack(address, register, count)
        return self._batcher.call(Operation(Code.I2C_READ, data))


class _Pin:
    def __init__(self, batcher: Batcher, name: str) -> None:
        self._batcher, self._name, self._number = batcher, name, PINS.index(name)

    def set(self, high: bool) -> None:
        # The driver times the latch from ARM's rise, so that cannot wait.
        send = self._batcher.call if high and self._name == "arm" else self._batcher.post
        send(Operation(Code.PIN_SET, bytes([self._number, high])))

    def was_low(self) -> bool:
        return any(self._batcher.call(Operation(Code.PIN_WAS_LOW, bytes([self._number]))))

    def start(self, period_ns: int, high_ns: int) -> None:
        self._batcher.call(Operation(Code.PWM, messages.PWM.pack(self._number, period_ns, high_ns)))


class _Pico:
    def __init__(self, batcher: Batcher, spi_hz: int) -> None:
        self._batcher, self._spi_khz = batcher, spi_hz // 1000

    def set_up(self, is_strip: bool, divider: int, groups: int) -> int:
        try:
            version = self._ask(Code.PICO_SET_UP, is_strip, divider, groups, self._spi_khz)
        except OSError as error:
            if error.errno not in (ENOSYS, EINVAL):
                raise
            version = 0  # Version 1 refuses a fourth group.
        if not 1 <= version <= FIRMWARE_VERSION:
            raise HardwareError(
                f"The Pico's firmware cannot drive this board, which version {FIRMWARE_VERSION} "
                "can. Run `backlight pico install`."
            )
        return version

    def set_pulses(
        self, phases: Sequence[int], lengths: Sequence[int], every: Sequence[int] = ()
    ) -> None:
        code = Code.PICO_SKIPPING_PULSES if every else Code.PICO_PULSES
        self._batcher.post(Operation(code, pack_words(*phases, *lengths, *every)))

    def set_windows(self, frame_s: float, periods: int, delays_s: Sequence[float]) -> None:
        frame_us, *delays_us = (round(time_s * 1e6) for time_s in (frame_s, *delays_s))
        self._ask(Code.PICO_WINDOWS, frame_us, periods, *delays_us)

    def read_vsync_hz(self) -> float:
        frame_ns = self._ask(Code.PICO_VSYNC)
        return 1e9 / frame_ns if frame_ns else 0.0

    def read_adc(self, channel: int) -> float:
        return self._ask(Code.PICO_ADC, channel) / 65_535

    def _ask(self, code: Code, *words: int) -> int:
        return int.from_bytes(self._batcher.call(Operation(code, pack_words(*words))), "little")


class _Clock:
    def __init__(self, batcher: Batcher, clock: Clock) -> None:
        self._batcher, self._clock = batcher, clock

    def now_s(self) -> float:
        return self._clock.now_s()

    def sleep(self, duration_s: float) -> None:
        self._batcher.settle()
        self._clock.sleep(duration_s)

"""Which I²C chips answer, and where. Nothing is written but a register's number."""

from backlight.bringup.probe.findings import Finding, failed, ok, skipped
from boards import parts
from boards.consistency import addresses_of
from boards.driver import I2cChip, i2c_chips
from boards.schema import Board
from hal.bus import Clock, I2c

ADC, ROOM, THERMOMETER = "ADC", "ambient sensor", "thermometer"

_UNKNOWN = "an unknown chip"
_ETIMEDOUT = 110
_BUS = _SDA, _SCL = "SDA from GPIO 2", "SCL from GPIO 3"


def sensor_part(name: str) -> str:
    return f"sensor {name}"


class I2cScan:
    """`found` is the address at which each part answered, right or wrong."""

    def __init__(self, board: Board, i2c: I2c, clock: Clock) -> None:
        self._i2c, self._clock = i2c, clock
        self._expected = [each._replace(chip=each.chip.upper()) for each in i2c_chips(board)]
        self._answers: dict[int, str | None] = {}
        self._stuck = False
        self.found = {e.role: e.address for e in self._expected if self._ask(e.address) == e.chip}
        for each in self._expected:
            if each.role not in self.found and each.role != ROOM:
                self._look_elsewhere(each)

    def findings(self) -> list[Finding]:
        if self._stuck:
            return [failed("I²C", "i2c-stuck", "The bus times out: a line is held low.", *_BUS)]
        if len(self._expected) > 1 and not any(self._answers.values()):
            return [failed("I²C", "i2c-silent", "No chip answers.", *_BUS, "3.3 V and ground")]
        return [self._judge(each) for each in self._expected]

    def _look_elsewhere(self, each: I2cChip) -> None:
        """Other devices may share the bus, so look only where this chip's pins can put it."""
        for address in addresses_of(each.chip.lower()):
            if address not in self.found.values() and self._ask(address) == each.chip:
                self.found[each.role] = address
                return

    def _ask(self, address: int) -> str | None:
        if address not in self._answers and not self._stuck:
            try:
                self._answers[address] = identify(self._i2c, self._clock, address)
            except OSError as error:
                self._answers[address], self._stuck = None, error.errno == _ETIMEDOUT
        return self._answers.get(address)

    def _judge(self, each: I2cChip) -> Finding:
        part, chip, address = each.role, each.chip, self.found.get(each.role)
        if address == each.address:
            return ok(part, f"{chip} at {address:#x}")
        if address is not None:
            message = (
                f"The {chip} answers at {address:#x}, but {each.key} is {each.address:#x}. "
                "Rewire it, or change the board file."
            )
            pins = {"PCA9685": "A0 to A5", "MCP9808": "A0 to A2"}.get(chip, "ADDR pin")
            return failed(part, "wrong-address", message, f"the {chip}'s {pins}")
        if part == ROOM:
            return skipped(part, f"None at {each.address:#x}. Only automatic brightness needs it.")
        if answer := self._answers[each.address]:
            message = f"What answers at {each.address:#x} is no {chip} ({answer})."
            return failed(part, "wrong-chip", message, "the address pins of both")
        message = f"No {chip} answers at {each.address:#x}, or at any free address it can have."
        return failed(part, "chip-missing", message, f"its {_SDA} and {_SCL}", "3.3 V and ground")


def identify(i2c: I2c, clock: Clock, address: int) -> str:
    # Two chips have no ID, but both have registers 2 and 3, which we never write: a PCA9685's
    # sub-addresses and an ADS1115's thresholds still hold their reset values.
    second = third = b""
    if address in addresses_of("pca9685"):
        second, third = i2c.read(address, 2, 2), i2c.read(address, 3, 2)
        if (second[0], third[0]) == (0xE2, 0xE4):
            return "PCA9685"
    for chip, part in parts.SENSORS.items():
        if (
            address in addresses_of(chip)
            and parts.load(part.driver)(i2c, clock, address, 0).identify()
        ):
            return chip.upper()
    if second + third == b"\x80\x00\x7f\xff":
        return "ADS1115"
    for chip, part in parts.THERMOMETERS.items():
        if address in addresses_of(chip) and parts.load(part.driver)(i2c, address).identify():
            return chip.upper()
    return _UNKNOWN

"""The TLC5940 chain, tested in the dark: its length, VPRG, the latch and the read-back."""

import contextlib
from collections.abc import Generator

from msgspec.structs import replace

from backlight.bringup.probe.driver import WINDOW, DriverProbe
from backlight.bringup.probe.findings import Finding, failed, ok, wire
from boards import pico_wiring
from boards.driver import driver_of, timing_of
from boards.schema import Board, Tlc5940
from boards.timing import BLANK_TIMER, groups_on_chips
from hal.bus import Buses, I2c, Spi
from hal.chips.tlc5940 import CHANNELS, GREYSCALE_BITS, STATUS_BYTES, Tlc5940Chain
from hal.drivers.blanking import blanking_for
from hal.drivers.latches import latch_for

_CHIP_BITS = CHANNELS * GREYSCALE_BITS
_HALF_BITS = _CHIP_BITS // 2
"""A chip's length while VPRG is high."""
_MARK = bytes.fromhex("b5e1c94d 0f7236ab")
_TRIES = 3
_GARBLED = -1
_SPI, _LATCH = "SPI chain", "latch"


class Tlc5940Probe(DriverProbe):
    def path_to(self, board: Board, group: str) -> tuple[str, ...]:
        order = f"the chain's order, which from MOSI is {', '.join(board.groups)}"
        order = f"groups.{group}.channels" if board.groups[group].channels else order
        return *super().path_to(board, group), order, "its chip's GSCLK, BLANK and IREF"

    def sets_the_current(self, board: Board) -> str:
        return "each IREF resistor" if board.has_dot_correction else "the external drivers' current"

    def as_found(self, board: Board, found: dict[str, int]) -> Board:
        if board.tlc5940 is None or BLANK_TIMER not in found:
            return board
        return replace(board, tlc5940=replace(board.tlc5940, pca9685_address=found[BLANK_TIMER]))

    def check(
        self, board: Board, buses: Buses, i2c: I2c, found: dict[str, int]
    ) -> Generator[Finding, None, bool]:
        timed = BLANK_TIMER in found or not driver_of(board).i2c_chips
        return _check_chain(board, buses, i2c if timed else None)

    def no_light(self, board: Board) -> Finding:
        wiring = board.tlc5940
        assert wiring is not None
        wires = ["GSCLK, between the logic and the TLC5940s", "BLANK, and PCA9685's OE"]
        if board.pins.gsclk:
            wires[0] = wire(board, "gsclk") + ", and its overlay in config.txt"
        if wiring.timing == "pi-pwm":
            wires[1] = wire(board, "blank")
        if board.on_pico:
            wires = [f"GSCLK from GPIO {pico_wiring.GSCLK}", "the BLANK wires"]
        elif wiring.heartbeat:
            wires += [wire(board, "heartbeat"), wire(board, "enable")]
        message = (
            "The chips take their data, but no sensor sees any group. A TLC5940 with no GSCLK "
            "shifts and latches, and never lights."
        )
        return failed("light", "no-light", message, *wires, "the LED supply", WINDOW)

    def leave_dark(self, board: Board, buses: Buses) -> None:
        """Stopping GSCLK darkens even the chips that cannot be reached."""
        if board.tlc5940 and "gsclk" in buses.pwms:
            with contextlib.suppress(OSError):
                buses.pwms["gsclk"].start(round(1e9 / board.tlc5940.gsclk_hz), 0)


def _check_chain(board: Board, buses: Buses, i2c: I2c | None) -> Generator[Finding, None, bool]:
    """Also say whether every chip is under control. `i2c` is None if the PCA9685 is missing.

    Until they are, their registers may hold anything, so no output is given the chance to light.
    """
    wiring, pins = board.tlc5940, buses.outputs
    assert wiring is not None
    if wiring.heartbeat:
        pins["enable"].set(False)
    blanking = None if i2c is None else blanking_for(board, buses, i2c)
    if blanking:
        blanking.set_up()
    latch = latch_for(wiring, buses, 1 / timing_of(board).frequency_hz)
    latch.prepare()

    lengths = []
    for vprg in (True, False):  # The mode is undefined until VPRG has been high.
        pins["vprg"].set(vprg)
        lengths.append({_length_bits(buses.spi, board.chips) for _ in range(_TRIES)})
    yield (finding := _judge_length(board, *lengths))
    if finding.problem or blanking is None:
        return False

    if wiring.heartbeat:
        blanking.pulse((0,) * len(board.groups))  # The one-shot needs it; RUN keeps it dark.
    channels = board.chips * CHANNELS
    # No shift of this pattern matches itself, and no chip's share of it is all zeros.
    pattern = [(29 * channel + 11) % 64 for channel in range(channels)]
    status = Tlc5940Chain(buses.spi, pins["vprg"], latch).write([0] * channels, pattern)
    latch.prepare()
    if not status.intact:
        yield _judge_latch(board, wiring, buses.spi.transfer(bytes(board.chips * STATUS_BYTES)))
        return False
    yield ok(_LATCH, "Every chip reads back what was written")
    if not wiring.external_drivers and (xerr := buses.inputs.get("xerr")):
        xerr.was_low()
        if xerr.was_low():
            message = "XERR is low in the dark: its pull-up is missing, or a driver is too hot."
            yield failed("XERR", "xerr-low", message, f"XERR to GPIO {board.pins.xerr}")
    return True


def _length_bits(spi: Spi, chips: int) -> int | None:
    """How many clocks a mark takes to come back: None if MISO never moves. Nothing is latched."""
    frame = bytes(chips * STATUS_BYTES)
    frames = 2 + 8 // chips  # Enough for a chain that is much longer than it should be.
    for _ in range(frames):
        spi.transfer(frame)
    reply = b"".join([spi.transfer(data) for data in (_MARK, *[frame] * frames)])
    if set(reply) in ({0x00}, {0xFF}):
        return None
    bits = int.from_bytes(reply)
    length = 8 * len(reply) - bits.bit_length()
    after = bits.bit_length() - 8 * len(_MARK)
    return length if after >= 0 and bits == int.from_bytes(_MARK) << after else _GARBLED


def _judge_length(board: Board, with_vprg: set[int | None], without: set[int | None]) -> Finding:
    links = "each SOUT to the next SIN"
    gpios = (pico_wiring.MOSI, pico_wiring.MISO, pico_wiring.SCLK) if board.on_pico else (10, 9, 11)
    mosi, miso, sclk = map("{} GPIO {}".format, ("MOSI from", "MISO to", "SCLK from"), gpios)
    if with_vprg == without == {None}:
        message = "What is sent never comes back."
        return failed(_SPI, "chain-open", message, miso, links, mosi, sclk, "each chip's 3.3 V")
    if with_vprg == without == {0}:
        message = "What is sent comes back through no chip at all."
        return failed(_SPI, "chain-short", message, f"{miso}, which touches MOSI")
    half_bits, bits = (each.pop() if len(each) == 1 else None for each in (with_vprg, without))
    if not half_bits or not bits or half_bits % _HALF_BITS or bits % _HALF_BITS:
        message = "What comes back is garbled. Shorten the wires, or lower buses.spi_hz."
        return failed(_SPI, "chain-noisy", message, f"{sclk}, and a ground wire beside it")
    if bits != 2 * half_bits:
        message = f"It is {bits} bits long, and {half_bits} with VPRG high, which should halve it."
        return failed(_SPI, "vprg-stuck", message, wire(board, "vprg") + " to every chip")
    chips = bits // _CHIP_BITS
    count = f"{chips} TLC5940{'s' * (chips != 1)}"
    if chips == board.chips:
        return ok(_SPI, count)
    return failed(
        _SPI,
        "chain-short" if chips < board.chips else "chain-long",
        f"It is {count} long, but the board file has {board.chips}.",
        f"{miso}, from the SOUT of the last chip",
        links,
    )


def _judge_latch(board: Board, wiring: Tlc5940, reply: bytes) -> Finding:
    """A chip that latched has swapped the zeros that were sent for its status."""
    owners = [
        " and ".join(groups_on_chips(board).get(chip, ["none"])) for chip in range(board.chips)
    ]
    starts = range(len(reply) - STATUS_BYTES, -1, -STATUS_BYTES)
    deaf = [name for name, at in zip(owners, starts) if not any(reply[at + 4 : at + 14])]
    if not deaf:
        message = "The chips latch, but do not read back the dot correction that was written."
        return failed(_LATCH, "read-back-wrong", message, "each chip's DCPRG to 3.3 V")
    if len(deaf) < len(owners):
        names = " and ".join(dict.fromkeys(deaf))
        return failed(_LATCH, "no-latch", f"No latch reaches {names}.", f"XLAT of {names}")
    if board.on_pico:
        return failed(_LATCH, "no-latch", "The chips shift, but never latch.", "the XLAT wires")
    if wiring.latch == "gpio":
        return failed(_LATCH, "no-latch", "The chips shift, but never latch.", wire(board, "xlat"))
    return failed(
        _LATCH,
        "no-latch",
        "The chips shift, but never latch. This board makes XLAT from GSCLK, so that is what no "
        "GSCLK looks like.",
        "GSCLK, and the oscillator that makes it",
        wire(board, "arm"),
        "the PCA9685's outputs and OE",
    )

"""A Raspberry Pi Pico as timing chip and USB bridge, for TLC5940s or for a strip's MOSFETs."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from boards import pico_wiring as wiring
from boards.chips.switches import strip_problems
from boards.driver import DriverDescription, Timing, settings_of
from boards.schema import Board

SYSTEM_HZ = 125e6
FASTEST_GSCLK_HZ, MAX_DIVIDER = SYSTEM_HZ / 10, 4
STRIP_COUNTS = 6144
"""Cycles of the system clock in a strip's period, which makes it 20.3 kHz."""
MAX_EVERY = 256
"""From version 2 of the firmware, a group can pulse in as few as one of this many periods."""
TIMEOUT_S = 0.245
ADC_REFERENCE_V = 3.27
"""The board's filter drops about 30 mV of its 3.3 V."""
RAIL_INPUT = 3
"""No pin has this input. It stands for the 3.3 V rail, from which the ADC takes its reference."""
_SWITCHING_S = 150e-9
"""For a small MOSFET such as an AO3400, driven by a 12 mA pin. Assumed from its gate charge."""


class StripSettings(Struct, frozen=True, kw_only=True):
    chip: str


def divider_for(pwm_hz: float) -> int:
    return min(max(round(FASTEST_GSCLK_HZ / 4096 / pwm_hz), 1), MAX_DIVIDER)


def pins_of(has_tlc5940: bool, has_fan: bool) -> dict[str, Any]:
    """The board file's `[pins]`: for each signal, the Pico's pin on which it acts."""
    pins = {"heartbeat": wiring.RUN, "enable": wiring.RUN}
    pins |= {"fan": wiring.FAN} if has_fan else {}
    chain = {"vprg": wiring.VPRG, "xerr": wiring.XERR, "arm": wiring.XLAT[0]}
    return pins | chain if has_tlc5940 else pins


def describe_strip(board: Board) -> DriverDescription:
    settings_of(board, StripSettings)
    problems = list(strip_problems(board, external_drivers=False))
    if any(group.outputs > 1 for group in board.groups.values()):
        problems.append("groups: a Pico has one MOSFET for each group. Give each one output.")
    spread = _SWITCHING_S * SYSTEM_HZ
    return DriverDescription(
        timing=Timing(SYSTEM_HZ / STRIP_COUNTS, STRIP_COUNTS, 4, STRIP_COUNTS - 64, 0.0, spread),
        settle_s=(MAX_EVERY + 2) * STRIP_COUNTS / SYSTEM_HZ,  # A change waits for the next pulse.
        resistors=True,
        heartbeat=True,
        problems=tuple(problems),
    )


def problems(board: Board) -> Iterator[str]:
    """What a board file may not ask of a Pico."""
    pins, chain = board.pins, board.tlc5940
    if len(board.groups) > (most := len(wiring.BLANK if chain else wiring.MOSFET)):
        yield f"groups: a Pico times {most} at most. Use fewer, or another driver."
    own = pins_of(chain is not None, board.thermal.fan_k_per_w is not None)
    if pins.outputs | pins.inputs | pins.pwms != own:
        yield "pins: a Pico's are fixed, and `check --wiring` draws them. Leave [pins] out."
    inputs = [*(board.ntc.adc_inputs if board.ntc else ()), board.supply.adc_input]
    if RAIL_INPUT in inputs or (board.ntc and board.ntc.excitation_input != RAIL_INPUT):
        yield (
            "ntc and supply: a Pico has ADC inputs 0 to 2, and ntc.excitation_input must be "
            f"{RAIL_INPUT}, which stands for its 3.3 V."
        )
    if chain and (chain.latch != "one-shot" or not chain.heartbeat or chain.levels != 4096):
        yield "tlc5940: a Pico sets latch, heartbeat and levels itself. Leave those keys out."
    if chain and abs(chain.gsclk_hz / 4096 / chain.blank_hz - 1) > 0.05:
        rates = ", ".join(f"{FASTEST_GSCLK_HZ / 4096 / n:.0f}" for n in range(1, MAX_DIVIDER + 1))
        yield f"tlc5940.blank_hz is {chain.blank_hz:g}, but a Pico makes one of: {rates}."

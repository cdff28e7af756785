"""What a page is told once: the board, and the fixed curves of the colour diagram."""

from collections.abc import Sequence
from typing import Any

from backlight.daemon.gamut import KELVINS, Gamut
from backlight.daemon.setting import has_white_share
from backlight.dashboard.pulses import full_ma
from boards.driver import driver_of, timing_of
from boards.observer import OBSERVER, WAVELENGTHS_NM, Array
from boards.schema import Board
from boards.white import parse_white, planckian_xy
from controller.colorimetry import xy_of_xyz

TOLERANCE = 0.003
"""The Δu'v' that the project sets out to hold."""
_WHITES = {"2700K": 2700, "4000K": 4000, "D50": 5003, "D65": 6504, "9000K": 9000}


def describe(board: Board, gamut: Gamut, faults: Sequence[str] | None) -> dict[str, Any]:
    """`faults` are those that the simulator can inject; None for real hardware."""
    groups, (warmest, coolest) = board.groups.values(), gamut.kelvins or (0, 0)
    visible = (WAVELENGTHS_NM >= 420) & (WAVELENGTHS_NM <= 680) & (WAVELENGTHS_NM % 5 == 0)
    stops = [warmest, *(kelvin for kelvin in KELVINS if warmest < kelvin < coolest), coolest]
    return {
        "name": board.name,
        "simulated": faults is not None,
        "mode": board.control.mode,
        "has_sensor": bool(board.sensors),
        "has_room_sensor": board.ambient is not None,
        "has_colours": gamut.has_colours,
        "has_white_share": has_white_share(board),
        "strobes": driver_of(board).strobes,
        "fan_on_c": board.thermal.fan_on_c,
        "pwm_hz": timing_of(board).frequency_hz if driver_of(board).pulsed else None,
        "full_ma": sum(full_ma(board, group) for group in groups),
        "groups": [
            {"name": name, "peak_nm": None if each.phosphors else each.peak_nm, "cct_k": each.cct_k}
            for name, each in board.groups.items()
        ],
        "faults": faults or (),
        "tolerance": TOLERANCE,
        "whites": {
            name: parse_white(name)
            for name, kelvin in _WHITES.items()
            if warmest <= kelvin <= coolest
        },
        "stops": _locus(stops if gamut.kelvins else ()),
        "planckian": _locus(KELVINS),
        "spectral": [_xy(xyz) for xyz in OBSERVER[visible]],
    }


def _locus(kelvins: Sequence[int]) -> list[dict[str, Any]]:
    return [{"kelvin": kelvin, "xy": planckian_xy(kelvin)} for kelvin in kelvins]


def _xy(xyz: Array) -> list[float]:
    return [round(value, 4) for value in xy_of_xyz(xyz.tolist())]

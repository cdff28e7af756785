"""The ways to name a white, and the colour temperature and Duv of a colour."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from boards.errors import InputError
from boards.observer import WAVELENGTHS_NM, xyz_of

White = str | tuple[float, float]

MIN_KELVIN, MAX_KELVIN = 1000, 40_000
_SECOND_RADIATION_CONSTANT_NM_K = 1.4388e7
_ILLUMINANTS = {
    "D50": (0.3457, 0.3585),
    "D55": (0.33243, 0.34744),
    "D65": (0.3127, 0.3290),
    "D75": (0.29903, 0.31488),
}
"""The CIE tabulates these. Any other daylight comes from its formula."""
MAX_DUV = 0.05
"""The CIE gives no colour temperature to a colour that is further from the Planckian locus."""
_MIN_DAYLIGHT, _MAX_DAYLIGHT = 40, 250
_LOCUS_MIREDS = np.arange(20.0, 1011.0, 5.0)
_HOW = (
    'Give a temperature such as "6500K" or, with a Duv, "5000K+0.003"; a daylight such as "D65"; '
    "or x and y as 0.31,0.33."
)


def black_body(kelvin: float) -> np.ndarray:
    """Planck's law on `WAVELENGTHS_NM`, on an arbitrary scale."""
    exponent = _SECOND_RADIATION_CONSTANT_NM_K / (WAVELENGTHS_NM * kelvin)
    return np.asarray((560 / WAVELENGTHS_NM) ** 5 / np.expm1(exponent))


def planckian_xy(kelvin: float, duv: float = 0.0) -> tuple[float, float]:
    """A positive `duv` is on the green side of the locus, and a negative one on the pink."""
    x, y, z = xyz_of(black_body(kelvin)).tolist()
    xy = x / (x + y + z), y / (x + y + z)
    if not duv:
        return xy
    along = _uv(planckian_xy(kelvin * 0.999)) - _uv(planckian_xy(kelvin * 1.001))
    uv = _uv(xy) + duv * 1j * along / abs(along)
    scale = 2 * uv.real - 8 * uv.imag + 4
    return 3 * uv.real / scale, 2 * uv.imag / scale


def cct_duv(xy: Sequence[float]) -> tuple[float, float] | None:
    """The correlated colour temperature in kelvin, and Duv; None for a colour that has none."""
    locus, uv = _locus(), _uv(xy)
    # The colour lies on one of the locus's normals: find where its offset along the locus is zero.
    tangents = np.gradient(locus, edge_order=2)
    offsets = (uv - locus) * np.abs(tangents) / tangents
    index = min(max(int(np.argmin(np.abs(offsets))), 1), len(locus) - 2)
    index -= int(offsets[index].real < 0)
    before, after = offsets[index : index + 2].tolist()
    if not before.real >= 0 >= after.real:
        return None
    part = before.real / (before.real - after.real)
    kelvin = 1e6 / float(np.interp(part, (0, 1), _LOCUS_MIREDS[index : index + 2]))
    duv = before.imag + part * (after.imag - before.imag)
    return (kelvin, duv) if abs(duv) <= MAX_DUV else None


def _uv(xy: Sequence[float]) -> complex:
    """CIE 1960 u + jv, in which Duv is defined. Multiplying by j turns a quarter to the left."""
    x, y = xy
    return complex(4 * x, 6 * y) / (12 * y - 2 * x + 3)


@cache
def _locus() -> np.ndarray:
    return np.array([_uv(planckian_xy(1e6 / mireds)) for mireds in _LOCUS_MIREDS])


def _daylight_xy(number: int) -> tuple[float, float]:
    """CIE 15's daylight locus. The names date from an older value of Planck's second constant."""
    per_kk = 10 / (number * 1.4388 / 1.4380)
    warm, cool = (-4.6070, 2.9678, 0.09911, 0.244063), (-2.0064, 1.9018, 0.24748, 0.237040)
    x = float(np.polyval(warm if per_kk >= 1 / 7 else cool, per_kk))
    return x, -3.0 * x * x + 2.870 * x - 0.275


def parse_white(white: str | Sequence[float], place: str = "white") -> tuple[float, float]:
    """CIE 1931 x, y of "9000K", "5000K+0.003", "D93", "0.31,0.33" or [x, y].

    `place` starts any error.
    """
    if isinstance(white, str):
        white = _named(white, place)
    if len(white) != 2 or not (white[0] >= 0 and white[1] >= 0.001 and sum(white) <= 1):
        raise InputError(
            f"{place} is {list(white)[:4]}, which is no colour. "
            "Give x and y, both above 0 and together at most 1."
        )
    return float(white[0]), float(white[1])


def _named(name: str, place: str) -> tuple[float, float]:
    text = name.strip().upper().replace("−", "-")
    text = re.sub(r"(?<=[+-]) ", "", text)
    if match := re.fullmatch(r"D(\d{1,9})", text):
        if not _MIN_DAYLIGHT <= int(match[1]) <= _MAX_DAYLIGHT:
            raise InputError(
                f"{place} is {text}, but must be from D{_MIN_DAYLIGHT} to D{_MAX_DAYLIGHT}."
            )
        return _ILLUMINANTS.get(text) or _daylight_xy(int(match[1]))
    if match := re.fullmatch(r"(\d{1,9}(?:\.\d{1,2})?)\s*K\s*([+-]\d?\.?\d{1,9})?", text):
        kelvin, duv = float(match[1]), float(match[2] or 0)
        if not MIN_KELVIN <= kelvin <= MAX_KELVIN:
            raise InputError(f"{place} is {text}, but must be from {MIN_KELVIN}K to {MAX_KELVIN}K.")
        if abs(duv) > MAX_DUV:
            raise InputError(f"{place} is {text}, but its Duv must be within ±{MAX_DUV}.")
        if sum(xy := planckian_xy(kelvin, duv)) > 1:
            raise InputError(f"{place} is {text}, which is no real colour. Give a lower Duv.")
        return xy
    if match := re.fullmatch(r"\[?\s*(\d?\.\d+)[\s,;]+(\d?\.\d+)\s*\]?", text):
        return float(match[1]), float(match[2])
    raise InputError(f"{place} is {name[:40]!r}, which names no white. {_HOW}")

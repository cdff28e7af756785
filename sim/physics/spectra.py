"""The spectrum of a group of LEDs, by laws that the controller and calibration do not use.

Each law agrees with the board file's coefficient between 25 and 85 °C, and bends in its own way
inside and outside that span.
"""

import math
from dataclasses import dataclass

import numpy as np

from boards.observer import WAVELENGTHS_NM, Array
from boards.schema import Group

Shape = tuple[Array, Array]
"""A measured spectrum: ascending wavelengths in nm, and power on any scale."""

_KELVIN = 273.15
_COLD_K, _HOT_K = 25 + _KELVIN, 85 + _KELVIN
_BOLTZMANN_EV = 8.617e-5
_PUMP = 1 / (1 + np.exp((WAVELENGTHS_NM - 478) / 6))
"""The share of a measured white's light at each wavelength that is its blue pump's."""
_GLOW_FRAILTY = np.clip((WAVELENGTHS_NM - 360) / 200, 0, 1.5)
"""Red phosphors lose more to heat and age than green ones. It is 1 at 560 nm."""


@dataclass(frozen=True)
class Emitter:
    """What a datasheet does not say about a group's LEDs."""

    figures: Group
    """The board file's figures, with this unit's own flux and coefficients."""
    shape: Shape | None
    """Replaces the modelled shape. It has the same power, and all but its phosphors move alike."""
    bin_nm: float
    aged_nm: float
    """How far the peak moves in 50,000 hours."""
    skew: float
    """The share by which the band's long side is wider than the mean of both sides."""
    tails: float
    """The power of the hyperbolic secant that shapes the band. A lower one has longer tails."""
    quenched: float
    """The share of the loss with heat that is thermally activated, and so gathers pace."""
    quench_ev: float
    varshni_k: float
    glow_quench_per_k: float = 0.0
    """The share of a white LED's phosphor light that each kelvin takes, against its blue pump."""
    glow_aged_loss: float = 0.0
    """The same for 50,000 hours."""


def spectra(emitter: Emitter, junctions_c: Array, current: float, aged: bool = False) -> Array:
    """The whole group's W/nm at full duty, one row for each temperature.

    `current`, a share of the group's own, moves the peak. Its effect on the flux is left out.
    """
    figures, kelvin = emitter.figures, junctions_c[:, None] + _KELVIN
    shift_nm = (
        emitter.bin_nm
        + emitter.aged_nm * aged
        + figures.shift_nm_per_decade * math.log10(current)
        + figures.shift_nm_per_k * _varshni_k(kelvin, emitter.varshni_k)
    )
    stretch = np.maximum(1 + figures.broadening_pct_per_k / 100 * (kelvin - _COLD_K), 0.3)
    glow = np.zeros(len(WAVELENGTHS_NM))
    if emitter.shape is None:
        converted = sum(share for _, _, share in figures.phosphors)
        band = _band(emitter, figures.peak_nm + shift_nm, figures.width_nm * stretch)
        relative = (1 - converted) * band / band.sum(axis=1, keepdims=True)
        for peak_nm, width_nm, share in figures.phosphors:
            band = np.exp2(-((2 * _offset_nm(peak_nm) / width_nm) ** 2))
            glow += share * band / band.sum()
    else:
        die = np.interp(WAVELENGTHS_NM, *emitter.shape, left=0, right=0)
        if emitter.glow_quench_per_k:
            die, glow = die * _PUMP, die * (1 - _PUMP)
        peak_nm = WAVELENGTHS_NM[die.argmax()]
        source_nm = peak_nm + (WAVELENGTHS_NM - peak_nm - shift_nm) / stretch
        relative = np.interp(source_nm, WAVELENGTHS_NM, die, left=0, right=0) / stretch
    if figures.phosphors:
        loss = emitter.glow_quench_per_k * (kelvin - _COLD_K) + emitter.glow_aged_loss * aged
        relative += glow * np.exp(-loss * _GLOW_FRAILTY)
    radiant_w = figures.radiant_mw / 1000 * figures.led_count
    flux = radiant_w * _flux(emitter, kelvin)
    return np.asarray(relative * flux / relative.sum(axis=1, keepdims=True))


def _offset_nm(peak_nm: Array | float) -> Array:
    """The distance from a peak in photon energy, scaled to read as nanometres near it."""
    return np.asarray(peak_nm * (1 - peak_nm / WAVELENGTHS_NM))


def _band(emitter: Emitter, peak_nm: Array, width_nm: Array) -> Array:
    """A lopsided band whose tails fall exponentially in photon energy, as Urbach's do."""
    offset_nm = _offset_nm(peak_nm)
    half_width_nm = width_nm / 2 * (1 + emitter.skew * np.sign(offset_nm))
    at_half_height = math.acosh(2 ** (1 / emitter.tails))
    argument = np.minimum(np.abs(offset_nm) / half_width_nm * at_half_height, 100)
    return np.asarray(np.cosh(argument) ** -emitter.tails)


def _varshni_k(kelvin: Array, beta_k: float) -> Array:
    """Varshni's law for the band gap, as the kelvins of a straight line from 25 to 85 °C."""
    cold, hot = (each**2 / (each + beta_k) for each in (_COLD_K, _HOT_K))
    return np.asarray((kelvin**2 / (kelvin + beta_k) - cold) / (hot - cold) * (_HOT_K - _COLD_K))


def _flux(emitter: Emitter, kelvin: Array) -> Array:
    """Radiant power against that at 25 °C."""
    per_k, brightest_c = emitter.figures.radiant_pct_per_k / 100, emitter.figures.brightest_c
    if brightest_c is not None:
        # A mercury lamp has a best temperature, and dims on either side of it.
        away = np.log(np.cosh((kelvin - _KELVIN - brightest_c) / (brightest_c - 25)))
        return np.exp(per_k * (brightest_c - 25) / 2 * (1 - away / math.log(math.cosh(1))))
    # Carriers escape over a barrier, by Arrhenius' law. The rest of the loss is exponential.
    quenched = emitter.quenched * (per_k < 0)
    barrier_k = emitter.quench_ev / _BOLTZMANN_EV
    loss = math.exp(-quenched * per_k * (_HOT_K - _COLD_K))
    escape = (loss - 1) / max(math.exp(barrier_k * (1 / _COLD_K - 1 / _HOT_K)) - loss, 0.1)
    kept = (1 + escape) / (1 + escape * np.exp(barrier_k * (1 / _COLD_K - 1 / kelvin)))
    return np.asarray(kept * np.exp((1 - quenched) * per_k * (kelvin - _COLD_K)))

"""An LED's spectrum at any junction temperature and current, from its datasheet figures."""

import math

import numpy as np

from boards.observer import WAVELENGTHS_NM, Array
from boards.schema import Group


def spectrum(group: Group, junction_c: float, current: float = 1.0, bin_nm: float = 0.0) -> Array:
    """The whole group's W/nm at full duty. `current` is a share of `current_ma`.

    `bin_nm` moves the peak, as one production bin differs from the next.
    """
    warmer_k = junction_c - 25
    shift_nm = (
        bin_nm + group.shift_nm_per_k * warmer_k + group.shift_nm_per_decade * math.log10(current)
    )
    stretch = math.exp(group.broadening_pct_per_k / 100 * warmer_k)
    converted = sum(share for _, _, share in group.phosphors)
    relative = (1 - converted) * _band(group.peak_nm + shift_nm, group.width_nm * stretch)
    for peak_nm, width_nm, share in group.phosphors:
        relative += share * _band(peak_nm, width_nm)
    radiant_w = group.radiant_mw / 1000 * group.led_count
    if group.brightest_c is not None:
        # A mercury lamp has a best temperature, and dims on either side of it.
        warmer_k *= 1 - warmer_k / (2 * (group.brightest_c - 25))
    radiant_w *= (
        math.exp(group.radiant_pct_per_k / 100 * warmer_k) * current**group.current_exponent
    )
    return np.asarray(relative * (radiant_w / relative.sum()))


def _band(peak_nm: float, width_nm: float) -> Array:
    """Ohno's shape for an LED, a Gaussian with wider skirts, with an area of 1.

    As he defines it, it is 7 % narrower at half height than `width_nm`.
    """
    exponent = -(((WAVELENGTHS_NM - peak_nm) / width_nm) ** 2)
    band = np.exp(exponent) + 2 * np.exp(5 * exponent)
    return np.asarray(band / band.sum())

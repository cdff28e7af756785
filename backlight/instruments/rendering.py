"""How well a white light shows colours: CIE 13.3's Ra and R9, and IES TM-30's Rf and Rg."""

import warnings
from typing import Any

import numpy as np

from backlight.instruments.readings import Spectrum
from boards.observer import WAVELENGTHS_NM, xyz_of
from boards.white import cct_duv

_CCT_RANGE_K = (1500, 25_000)
"""Both methods compare with a daylight, which the CIE defines up to the second of these."""


def rendering_of(spectrum: Spectrum) -> dict[str, float] | None:
    """The four figures, by their JSON keys. A light that is not near white has none."""
    power = np.interp(WAVELENGTHS_NM, *spectrum, left=0, right=0)
    xyz = xyz_of(power)
    found = cct_duv((xyz[:2] / xyz.sum()).tolist()) if xyz.min() > 0 else None
    if found is None or not _CCT_RANGE_K[0] <= found[0] <= _CCT_RANGE_K[1]:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour  # It takes a second to load, so only those who need it pay for it.

        light = colour.SpectralDistribution(power / power.max(), WAVELENGTHS_NM)
        cri: Any = colour.colour_rendering_index(light, additional_data=True)
        tm30: Any = colour.colour_fidelity_index(light, True, "ANSI/IES TM-30-18")
    figures = {
        "cri_ra": cri.Q_a,
        "cri_r9": cri.Q_as[9].Q_a,
        "tm30_rf": tm30.R_f,
        "tm30_rg": tm30.R_g,
    }
    return {key: round(float(value), 1) for key, value in figures.items()}

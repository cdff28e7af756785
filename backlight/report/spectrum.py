"""The spectrum of the mixed light, and how well it shows colours."""

import numpy as np

from backlight.instruments.rendering import rendering_of
from backlight.report.chart import Axis, Chart, Series
from backlight.report.page import section, tiles
from backlight.simulation.results.observer import Result
from boards.observer import xyz_of
from boards.white import cct_duv

_FIGURES = {
    "cri_ra": ("CRI Ra", "80 is usual indoors"),
    "cri_r9": ("CRI R9", "saturated red"),
    "tm30_rf": ("TM-30 Rf", "fidelity, up to 100"),
    "tm30_rg": ("TM-30 Rg", "gamut; 100 is natural"),
}


def spectrum_section(result: Result) -> str:
    if result.spectrum is None:
        return section("Spectrum", "The light was off at the end of the run.")
    wavelengths_nm, power = result.spectrum
    source = "measured" if result.spectrum_is_measured else "assumed"
    words = f"The light at the end of the run, mixed in simulation from {source} LED spectra."
    xyz, figures = xyz_of(power), []
    if white := cct_duv((xyz[:2] / xyz.sum()).tolist()):
        words += f" It is {white[0]:.0f} K, with a Duv of {white[1]:+.4f}."
    if rendering := rendering_of(result.spectrum):
        figures = [(name, f"{rendering[key]:.0f}", note) for key, (name, note) in _FIGURES.items()]
    else:
        words += " It is too far from white to have a colour rendering."
    curve = list(zip(wavelengths_nm.tolist(), (power / np.max(power)).tolist()))
    outline = [(curve[0][0], 0.0), *curve, (curve[-1][0], 0.0)]
    chart = Chart(
        f"Spectrum, from {source} LED spectra",
        Axis("wavelength, nm", 380, 780),
        Axis("relative power", 0, 1.05),
        [Series("", outline, "purple", "area")],
    )
    return section("Spectrum", words, tiles(figures) if figures else "", chart.html("simulated"))

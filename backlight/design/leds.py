"""From a datasheet's lumens and colour to a board file's radiant power and spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from backlight.design.schema import Led
from boards.errors import InputError
from boards.load import load_board
from boards.observer import xyz_of
from boards.presets.leds import peak_of_dominant
from boards.schema import Group
from boards.spectra import spectrum
from controller.colorimetry import uv_of_xy, uv_of_xyz, xy_of_xyz

_COLD_C, _HOT_C = 25.0, 85.0
_FLUX_AT_85C = {"red": 1 / 1.88, "green": 0.84, "blue": 1.05}
"""Table 2.5 of the note."""
_DOMINANT_NM = {"red": (600, 645), "green": (500, 570), "blue": (440, 485)}
_PEAK_STEP_NM = 0.5
_WORST_FIT = 0.05
"""The Δu'v' beyond which a colour is not that of a plain LED."""


@dataclass(frozen=True)
class Colour:
    name: str
    led: Led
    flux_at_85c: float
    xy: tuple[float, float]
    """At the working temperature."""
    group: Group
    """One such LED, as a board file would give it."""

    def flux_left(self, junction_c: float) -> float:
        """As a share of the flux at 25 °C. Each kelvin takes the same share of what is left."""
        return math.pow(self.flux_at_85c, (junction_c - _COLD_C) / (_HOT_C - _COLD_C))

    def falls_to_c(self, share: float) -> float:
        """The junction temperature at which only this share of the flux is left."""
        if self.flux_at_85c >= 1:  # Heat takes nothing: there is always enough, or not when cold.
            return math.inf if share <= 1 else -math.inf
        return _COLD_C + (_HOT_C - _COLD_C) * math.log(share) / math.log(self.flux_at_85c)


def describe(name: str, led: Led, junction_c: float, junction_rise_k: float) -> Colour:
    """What a datasheet leaves out is taken from the reference board's LED of that colour."""
    typical = replace(
        load_board("reference").groups[name],
        outputs=1,
        leds_per_output=1,
        current_ma=led.current_ma,
        forward_v=led.forward_v,
        junction_k_per_w=min(junction_rise_k / led.power_w, 1000),
    )
    group = replace(typical, peak_nm=_peak_nm(name, led, typical, junction_c))
    flux_at_85c = led.flux_at_85c or _FLUX_AT_85C[name]
    cold_lm, hot_lm = (float(xyz_of(spectrum(group, at_c))[1]) for at_c in (_COLD_C, _HOT_C))
    # Lumens follow the wavelength too, so only the rest of their change is radiant power's.
    rest_pct_per_k = 100 * math.log(flux_at_85c * cold_lm / hot_lm) / (_HOT_C - _COLD_C)
    group = replace(
        group,
        radiant_mw=group.radiant_mw * led.flux_lm / cold_lm,
        radiant_pct_per_k=group.radiant_pct_per_k + rest_pct_per_k,
    )
    if group.radiant_mw / 1000 >= led.power_w:
        raise InputError(
            f"leds.{name}.flux_lm is {led.flux_lm:g}, which is {group.radiant_mw:.0f} mW of light "
            f"from {led.power_w * 1000:.0f} mW. Give the lumens of one LED at current_ma."
        )
    xy = led.hot_xy or xy_of_xyz(xyz_of(spectrum(group, junction_c)).tolist())
    return Colour(name, led, flux_at_85c, xy, group)


def _peak_nm(name: str, led: Led, typical: Group, junction_c: float) -> float:
    if (led.dominant_nm is None) == (led.hot_xy is None):
        raise InputError(f"leds.{name} needs either dominant_nm or hot_xy, to give its colour.")
    low_nm, high_nm = _DOMINANT_NM[name]
    if led.dominant_nm is not None:
        if not low_nm <= led.dominant_nm <= high_nm:
            raise InputError(
                f"leds.{name}.dominant_nm is {led.dominant_nm:g}, but must be from {low_nm} to "
                f"{high_nm} for a {name} LED."
            )
        return peak_of_dominant({"width_nm": typical.width_nm}, led.dominant_nm)
    assert led.hot_xy is not None
    peaks_nm = np.arange(low_nm - 20, high_nm + 30, _PEAK_STEP_NM).tolist()
    colours = [xyz_of(spectrum(replace(typical, peak_nm=nm), junction_c)) for nm in peaks_nm]
    errors = [math.dist(uv_of_xyz(xyz.tolist()), uv_of_xy(led.hot_xy)) for xyz in colours]
    if min(errors) > _WORST_FIT or led.hot_xy[1] < 0.005:
        raise InputError(
            f"leds.{name}.hot_xy is {list(led.hot_xy)}, which no {name} LED gives. "
            "Give its CIE 1931 x and y, or dominant_nm instead."
        )
    return float(peaks_nm[errors.index(min(errors))])

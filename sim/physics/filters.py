"""What lies between the LEDs and a viewer, a sensor or a meter, and what else shines on them."""

from dataclasses import dataclass
from functools import cache
from random import Random

import numpy as np

from boards.observer import LUMENS_PER_W, OBSERVER, WAVELENGTHS_NM, Array, read_curves

_UW_CM2_PER_W_M2 = 100
_SECOND_RADIATION_CONSTANT_NM_K = 1.4388e7


def _bell(centre_nm: float, sigma_nm: float) -> Array:
    return np.asarray(np.exp(-0.5 * ((WAVELENGTHS_NM - centre_nm) / sigma_nm) ** 2))


def _edge(centre_nm: float, slope_nm: float) -> Array:
    return np.asarray(1 / (1 + np.exp((centre_nm - WAVELENGTHS_NM) / slope_nm)))


def draw_lcd(rng: Random) -> Array:
    """An LCD showing white, on any scale: three colour filters behind a yellowish polariser."""
    blue = rng.uniform(0.75, 0.9) * _bell(rng.uniform(448, 462), rng.uniform(34, 42))
    green = rng.uniform(0.78, 0.88) * _bell(rng.uniform(528, 542), rng.uniform(33, 40))
    red = rng.uniform(0.88, 0.98) * _edge(rng.uniform(586, 598), rng.uniform(7, 10))
    return (blue + green + red) * _edge(rng.uniform(400, 415), 15)


def draw_diffuser(rng: Random) -> Array:
    """An opal cover, which takes a little more of the blue."""
    return yellowed(rng.uniform(0, 0.08))


def yellowed(loss_at_450_nm: float) -> Array:
    """An old diffuser's transmission. Its absorption falls exponentially with wavelength."""
    return np.asarray((1 - loss_at_450_nm) ** np.exp((450 - WAVELENGTHS_NM) / 60))


def draw_room_lamp(rng: Random) -> Array:
    """W/m² per nm for one lux of a tungsten lamp, daylight or a white LED lamp."""
    kind = rng.randrange(4)
    if kind < 2:
        return thermal_lamp(rng.uniform(5000, 7500) if kind else rng.uniform(2600, 3000))
    warmth = rng.random()
    phosphor = _bell(560 + 40 * warmth, 55)
    return _one_lux(phosphor + (1.5 - 1.1 * warmth) * _bell(450, 10))


def screen_primaries() -> list[Array]:
    """W/m² per nm of a television's red, green and blue, which add up to one lux of its white."""
    bands = ((615, 18, 0.22), (535, 24, 0.70), (450, 10, 0.08))
    return [lux * _one_lux(_bell(centre_nm, sigma_nm)) for centre_nm, sigma_nm, lux in bands]


def thermal_lamp(kelvin: float) -> Array:
    """W/m² per nm for one lux, by Planck's law."""
    photons = 1 / np.expm1(_SECOND_RADIATION_CONSTANT_NM_K / kelvin / WAVELENGTHS_NM)
    return _one_lux(photons / WAVELENGTHS_NM**5)


def _one_lux(spectrum: Array) -> Array:
    return np.asarray(spectrum / (LUMENS_PER_W * spectrum @ OBSERVER[:, 1]))


@dataclass(frozen=True)
class Deformation:
    """How one channel's real curve differs from the one in the datasheet."""

    gain: float = 1.0
    shift_nm: float = 0.0
    stretch: float = 1.0
    """The factor on the curve's width, about its centroid."""

    def applied_to(self, table_nm: Array, curve: Array) -> Array:
        centroid_nm = np.average(table_nm, weights=curve)
        source_nm = centroid_nm + (WAVELENGTHS_NM - self.shift_nm - centroid_nm) / self.stretch
        return np.asarray(self.gain * np.interp(source_nm, table_nm, curve))


@cache
def _datasheet(chip: str) -> tuple[Array, Array]:
    return read_curves(f"{chip}.csv")


def sensor_curves(chip: str, channels: tuple[Deformation, ...] = (Deformation(),) * 4) -> Array:
    """Counts per W/m², with one column for each channel in the chip's own order."""
    table_nm, table = _datasheet(chip)
    curves = [channel.applied_to(table_nm, curve) for channel, curve in zip(channels, table.T)]
    return _UW_CM2_PER_W_M2 * np.column_stack(curves)


def sensor_aged(loss_at_450_nm: float) -> Array:
    """What an old sensor's window still lets through. Red light loses a third as much as blue."""
    return np.asarray(1 - loss_at_450_nm * np.exp((450 - WAVELENGTHS_NM) / 164))


def observer(shifts_nm: tuple[float, ...] = (0.0, 0.0, 0.0)) -> Array:
    """Lumens per watt as X, Y and Z. A filter colorimeter's curves lie a little to one side."""
    curves = [
        np.interp(WAVELENGTHS_NM - shift_nm, WAVELENGTHS_NM, curve)
        for shift_nm, curve in zip(shifts_nm, OBSERVER.T)
    ]
    return np.asarray(LUMENS_PER_W * np.column_stack(curves))

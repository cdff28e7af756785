"""The phosphors of a white LED: how they differ from its label, and how they change.

The ranges are assumed. They take in two measured whites, whose spectra fit a blue pump, one broad
band and one red band within 3 % of their peaks, and which lie 15 and 17 mired and up to 0.0096 in
Duv from their labels.
"""

from dataclasses import replace
from random import Random

import msgspec
import numpy as np

from boards.observer import OBSERVER, Array
from boards.white import planckian_xy
from sim.physics.spectra import Emitter, spectra

_QUENCH_PER_K = (0.0004, 0.0014)
_AGED_LOSS = (-0.04, 0.09)
"""Most whites turn blue with age, as the phosphor fades or cracks. A few turn yellow."""
_OFF_LABEL_MIRED, _OFF_LABEL_DUV = (-20.0, 25.0), (-0.005, 0.011)
_BROAD_NM, _BROAD_WIDTH_NM = (525.0, 545.0), (105.0, 145.0)
_WARMER_BY_NM = (15.0, 45.0)
"""The broad band of a 2700 K white peaks this much above that of a 6500 K one."""
_RED_NM, _RED_WIDTH_NM = (622.0, 642.0), (78.0, 92.0)


def draw_white(emitter: Emitter, rng: Random) -> Emitter:
    emitter = replace(
        emitter,
        glow_quench_per_k=rng.uniform(*_QUENCH_PER_K),
        glow_aged_loss=rng.uniform(*_AGED_LOSS),
    )
    if emitter.shape is not None:
        return replace(emitter, bin_nm=0.0)  # The measured LED is its own bin.
    label_k = emitter.figures.cct_k
    return _off_label(emitter, label_k, rng) if label_k else emitter


def _off_label(emitter: Emitter, label_k: float, rng: Random) -> Emitter:
    """Its maker's own phosphors, blended for a white that is near the one on its label."""
    warmth = (1 / label_k - 1 / 6500) / (1 / 2700 - 1 / 6500)
    x, y = planckian_xy(
        1e6 / (1e6 / label_k + rng.uniform(*_OFF_LABEL_MIRED)),
        rng.uniform(*_OFF_LABEL_DUV) * (1 - warmth / 2),
    )
    broad_nm = rng.uniform(*_BROAD_NM) + warmth * rng.uniform(*_WARMER_BY_NM)
    broad = broad_nm, rng.uniform(*_BROAD_WIDTH_NM)
    red = rng.uniform(*_RED_NM), rng.uniform(*_RED_WIDTH_NM)
    parts = [_xyz(emitter, each) for each in ((), ((*broad, 1.0),), ((*red, 1.0),))]
    shares = np.maximum(np.linalg.solve(np.column_stack(parts), [x, y, 1 - x - y]), 0)
    _, broad_share, red_share = (shares / shares.sum()).tolist()
    return _with(emitter, ((*broad, broad_share), (*red, red_share)))


def _with(emitter: Emitter, phosphors: tuple[tuple[float, float, float], ...]) -> Emitter:
    return replace(emitter, figures=msgspec.structs.replace(emitter.figures, phosphors=phosphors))


def _xyz(emitter: Emitter, phosphors: tuple[tuple[float, float, float], ...]) -> Array:
    return np.asarray(spectra(_with(emitter, phosphors), np.array([25.0]), 1.0)[0] @ OBSERVER)

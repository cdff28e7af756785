"""Least squares over several groups, which share the unknowns of the sensors that see them."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import OptimizeResult, least_squares

from boards.observer import Array


class Part(Protocol):
    """Its methods take the shared unknowns, followed by its own `size` of them."""

    size: int

    def residuals(self, unknowns: Array) -> Array: ...

    def slopes(self, unknowns: Array) -> Array: ...


def split(unknowns: Array, parts: Sequence[Part]) -> list[Array]:
    """For each part, the unknowns that it takes. The shared ones come first among all."""
    sizes = [part.size for part in parts]
    shared, *own = np.split(unknowns, len(unknowns) - np.cumsum(sizes[::-1])[::-1])
    return [np.append(shared, each) for each in own]


def solve(parts: Sequence[Part], prior: Array, start: Array, tolerance: float) -> OptimizeResult:
    """`prior` turns the unknowns into standard deviations from what was expected."""
    shared = len(start) - sum(part.size for part in parts)

    def residuals(unknowns: Array) -> Array:
        left = [part.residuals(own) for part, own in zip(parts, split(unknowns, parts))]
        return np.concatenate([prior @ unknowns, *left])

    def jacobian(unknowns: Array) -> Array:
        slopes = [part.slopes(own) for part, own in zip(parts, split(unknowns, parts))]
        first = np.vstack([each[:, :shared] for each in slopes])
        rest = block_diag(*(each[:, shared:] for each in slopes))
        return np.vstack([prior, np.hstack([first, rest])])

    return least_squares(residuals, start, jacobian, ftol=tolerance, max_nfev=60)

"""How even the panel is, by the measures of Lumileds' Luxeon DCC application note.

Each output's place is taken to be lit by that output alone. A diffuser mixes neighbours, so a
real screen is more even than this.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from backlight.calibration.data.stored import Calibration
from backlight.configure import configure
from boards.schema import Board
from boards.white import parse_white
from controller.colorimetry import uv_of_xyz
from controller.config import REFERENCE_C
from controller.tff import look_up


@dataclass(frozen=True)
class Uniformity:
    """The uniformity of the board's white, with one entry for each place on the panel."""

    luminances: list[float]
    """Each place's luminance, divided by the mean."""
    delta_uvs: list[float]
    """Each place's Δu'v' from the centre of the panel."""
    outputs: dict[str, list[float]]
    """Each output's luminance over its group's mean, for the groups where it is known."""

    @property
    def min_to_max(self) -> float:
        return min(self.luminances) / max(self.luminances)

    @property
    def average_to_peak(self) -> float:
        return 1 / max(self.luminances)

    @property
    def worst_delta_uv(self) -> float:
        return max(self.delta_uvs)

    def spread(self, group: str) -> float:
        """The group's outputs lie within plus and minus this share of their midpoint."""
        least, most = min(self.outputs[group]), max(self.outputs[group])
        return (most - least) / (most + least)


def uniformity(
    board: Board, calibration: Calibration, lights: Mapping[str, Sequence[float]]
) -> Uniformity:
    """`lights` has each output's luminance on any scale. Groups that it lacks count as even."""
    groups = board.groups
    primaries = [calibration.groups[name].xyz_at(REFERENCE_C) for name in groups]
    white, cold_c = parse_white(board.panel.white), [REFERENCE_C] * len(groups)
    shares = look_up(configure(board, calibration), None, cold_c, white, None).shares
    outputs = {name: (np.array(each) / np.mean(each)).tolist() for name, each in lights.items()}
    places = np.array(board.positions(max(groups.values(), key=lambda group: group.outputs)))
    xyz = np.zeros((len(places), 3))
    for (name, group), primary, share in zip(groups.items(), primaries, shares):
        own = np.array(outputs.get(name, [1.0] * group.outputs))
        gaps = np.linalg.norm(places[:, None] - np.array(board.positions(group)), axis=2)
        xyz += np.outer(own[gaps.argmin(axis=1)], np.array(primary) * share / primary[1])
    # On an even grid the centre lies between two or four places.
    radii = np.linalg.norm(places - 0.5, axis=1)
    centre = uv_of_xyz(xyz[radii < radii.min() + 1e-9].mean(axis=0).tolist())
    return Uniformity(
        (xyz[:, 1] / xyz[:, 1].mean()).tolist(),
        [math.dist(uv_of_xyz(each), centre) for each in xyz.tolist()],
        outputs,
    )

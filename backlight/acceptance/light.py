"""The panel's light as the board's own colour sensors measure it.

The core's estimator leans on the drive and on earlier samples. This takes one round as it is, and
looks at the drive only for what no sensor can tell, so a panel that disobeys shows as one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boards.white import parse_white
from controller import Config, Sample, Status
from controller.colorimetry import Point, uv_of_xy, xy_of_xyz
from controller.sensing.unmixing import linearise

_DARK = 1e-4
"""Below this share of the rated luminance, the sensor's colour is only noise."""


@dataclass(frozen=True)
class Light:
    luminance: float
    """In cd/m²."""
    xy: Point | None
    """None in the dark."""

    def delta_uv(self, white: str | Point) -> float:
        """The distance Δu'v' from that white; infinite in the dark."""
        if self.xy is None:
            return math.inf
        return math.dist(uv_of_xy(self.xy), uv_of_xy(parse_white(white)))


def seen(
    config: Config, status: Status, samples: Sequence[Sample], dark: Mapping[int, Sample]
) -> Light:
    """Fit each group's luminance to these samples, less each sensor's `dark` one if it has one."""
    primaries = np.array([g.xyz.at(s.junction_c) for g, s in zip(config.groups, status.groups)])
    rows, counts = [], []
    for sample in samples:
        sensor = config.sensors[sample.sensor]
        response = np.array([t.at(s.junction_c) for t, s in zip(sensor.response, status.groups)])
        # Weighed so that every sensor has the same say, however much light it gets.
        weight = 1 / np.linalg.norm(response[:, :3] * primaries[:, 1:2])
        rows.append(response.T[:3] * weight)
        linear = np.array(linearise(sensor, sample, status.board_c)[:3])
        if sample.sensor in dark:
            linear -= linearise(sensor, dark[sample.sensor], status.board_c)[:3]
        counts.append(linear * weight)
    matrix = np.vstack(rows)
    driven = primaries[:, 1] * [group.duty * (1 - group.ageing) for group in status.groups]
    surprise = np.concatenate(counts) - matrix @ driven
    luminances = driven + np.linalg.lstsq(matrix, surprise, rcond=None)[0]
    xyz = ((np.maximum(luminances, 0.0) / primaries[:, 1]) @ primaries).tolist()
    return Light(xyz[1], xy_of_xyz(xyz) if xyz[1] > _DARK * config.rated_luminance else None)

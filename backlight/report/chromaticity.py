"""The CIE 1976 u'v' diagram, whole and magnified."""

import math
from collections.abc import Mapping

import numpy as np

from backlight.report import styles
from backlight.report.chart import Axis, Chart, Point, Series
from backlight.report.time_series import LIMITS, rows_of
from backlight.simulation.results.observer import Result
from backlight.simulation.results.trace import Row
from boards.observer import OBSERVER, WAVELENGTHS_NM, xyz_of
from boards.schema import Board
from boards.spectra import spectrum
from boards.white import planckian_xy
from controller.colorimetry import uv_of_xy, uv_of_xyz

_MARKED_NM = {460: (-0.035, -0.01), 480: (-0.035, -0.01), 520: (0.01, 0.025), 560: (0, 0.025)}
_MARKED_NM |= {590: (0, 0.025), 620: (0, 0.025)}
"""Wavelengths to name, and how far from the locus."""


def overview(board: Board, result: Result) -> Chart:
    locus = {nm: uv_of_xyz(xyz) for nm, xyz in zip(WAVELENGTHS_NM, OBSERVER.tolist()) if nm <= 700}
    outline = list(locus.values())
    primaries = [uv_of_xyz(xyz_of(spectrum(g, 25.0)).tolist()) for g in board.groups.values()]
    free = [(uv, group) for uv, group in zip(primaries, board.groups.values()) if not group.share]
    coloured = [uv for uv, group in free if not group.phosphors]
    corners = coloured if len(coloured) >= 3 else [uv for uv, _ in free]  # Whites lie inside.
    # In order of hue, so that the outline of four or more does not cross itself.
    corners.sort(key=lambda uv: math.atan2(uv[1] - 0.46, uv[0] - 0.2))
    whites = [uv_of_xy((row.target_x, row.target_y)) for row in rows_of(result)]
    black_body = [uv_of_xy(planckian_xy(kelvin)) for kelvin in np.geomspace(1500, 25_000, 30)]
    series = [
        Series("commanded", whites, "grey", "dots"),
        *(
            Series("", [uv], hue, "dots")
            for uv, (hue, _) in zip(primaries, styles.of_groups(board))
        ),
        Series("black body", black_body, "orange", "dashed"),
        Series("gamut at 25 °C" if len(corners) > 1 else "", corners + corners[:1], "grey", "area"),
        Series("", outline + outline[:1], "grey", "thin"),
    ]
    labels = [
        ((locus[nm][0] + du, locus[nm][1] + dv), str(nm)) for nm, (du, dv) in _MARKED_NM.items()
    ]
    axes = Axis("u'", 0, 0.65), Axis("v'", 0, 0.65)
    return Chart("The whole diagram", *axes, series, labels=labels, height=None)


def zoom(results: Mapping[str, Result]) -> Chart:
    """Centred on the commanded white of each moment, so that a change of white stays in view."""
    paths = [[_offset(row) for row in rows_of(result)] for result in results.values()]
    farthest = max((math.hypot(*p) for path in paths for p in path if p[0] == p[0]), default=0)
    reach = 1.15 * max(farthest, 1000 * min(LIMITS))
    series = []
    for mode, path, (colour, stroke) in zip(results, paths, styles.RUNS):
        series += [Series("", path[-1:], colour, "dots"), Series(mode, path, colour, stroke)]
    labels = []
    turn = np.linspace(0, math.tau, 91)
    for limit in LIMITS:
        if (radius := 1000 * limit) < reach:
            ring = list(zip(radius * np.cos(turn), radius * np.sin(turn)))
            series.append(Series("", ring, "grey", "thin"))
            if radius > reach / 7:
                labels.append(((0.0, -radius), f"{limit:.3f}"))
    axes = Axis("Δu' × 1000", -reach, reach), Axis("Δv' × 1000", -reach, reach)
    return Chart("Around the commanded white", *axes, series, labels=labels, height=None)


def _offset(row: Row) -> Point:
    if row.x is None or row.y is None:
        return math.nan, math.nan
    (u, v), (aim_u, aim_v) = uv_of_xy((row.x, row.y)), uv_of_xy((row.target_x, row.target_y))
    return 1000 * (u - aim_u), 1000 * (v - aim_v)

"""How modes and groups are told apart: always by the line's dashes as well as its colour."""

from itertools import cycle

from backlight.report.chart import Colour, Stroke
from boards.schema import Board, Group

Look = tuple[Colour, Stroke]

MODES = {
    "ofb+tff": ("feedback + feed-forward", "optical feedback and temperature feed-forward"),
    "ofb": ("feedback only", "optical feedback alone"),
    "tff": ("feed-forward only", "temperature feed-forward alone"),
    "open": ("no correction", "fixed duties, with no correction"),
}
"""Each mode's name in a legend, and in a sentence."""
RUNS: tuple[Look, ...] = (
    ("blue", "solid"),
    ("orange", "dashed"),
    ("purple", "dash-dot"),
    ("green", "dotted"),
    ("red", "solid"),
    ("sky", "dashed"),
    ("grey", "dash-dot"),
)
CAUSES: tuple[tuple[bool, str, Colour], ...] = ((False, "ageing", "grey"), (True, "fault", "red"))
_HUES: tuple[tuple[float, Colour], ...] = (
    (485, "blue"),
    (510, "sky"),
    (570, "green"),
    (605, "orange"),
)


def of_groups(board: Board) -> list[Look]:
    strokes = cycle(stroke for _, stroke in RUNS)
    return [(_hue(group), stroke) for group, stroke in zip(board.groups.values(), strokes)]


def _hue(group: Group) -> Colour:
    if group.phosphors:
        return "orange" if (group.cct_k or 4000) < 3500 else "grey"
    return next((colour for below_nm, colour in _HUES if group.peak_nm < below_nm), "red")

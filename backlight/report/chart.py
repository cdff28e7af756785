"""What a chart shows, and its translation to a plotly figure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from backlight.report.page import figure, text

Colour = Literal["blue", "orange", "green", "red", "purple", "sky", "grey"]
Stroke = Literal["solid", "dashed", "dotted", "dash-dot", "thin", "area", "band", "dots"]
Point = tuple[float, float]

COLOURS = {
    "blue": "#1f86c4",
    "orange": "#d99400",
    "green": "#009e73",
    "red": "#d55e00",
    "purple": "#c4679d",
    "sky": "#56b4e9",
    "grey": "#858d99",
}
"""After Okabe and Ito, whose hues colour-blind readers can tell apart."""
_STROKES: dict[Stroke, dict[str, Any]] = {
    "dashed": {"line": {"dash": "dash"}},
    "dotted": {"line": {"dash": "dot"}},
    "dash-dot": {"line": {"dash": "dashdot"}},
    "thin": {"line": {"width": 1}},
    "area": {"fill": "toself", "hoveron": "points"},
    "band": {"fill": "toself", "line": {"width": 0.5}, "hoverinfo": "skip"},
    "dots": {"mode": "markers"},
}
_GRID = "rgba(133,141,153,0.2)"
_MARGINS_PX = 90


@dataclass(frozen=True)
class Axis:
    """An end that is left out is fitted to the data."""

    label: str
    low: float | None = None
    high: float | None = None
    log: bool = False
    ticks: Mapping[float, str] | None = None

    def place(self, value: float | None) -> float | None:
        """Where plotly wants a range's end or a label."""
        return math.log10(value) if self.log and value else value

    def layout(self) -> dict[str, Any]:
        layout = {"title": {"text": _plain(self.label)}, "gridcolor": _GRID, "zeroline": False}
        layout |= {"range": [self.place(self.low), self.place(self.high)], "automargin": True}
        if self.log:
            layout |= {"type": "log", "dtick": 1, "tickformat": "~g"}
        if self.ticks:
            layout |= {"tickvals": [*self.ticks], "ticktext": [*map(_plain, self.ticks.values())]}
        return layout


@dataclass(frozen=True)
class Series:
    """A point that is not finite breaks the line. Without a name it stays out of the legend."""

    name: str
    points: Sequence[Point]
    colour: Colour = "blue"
    stroke: Stroke = "solid"
    marked: bool = False
    """Each point has a marker, whose shape goes with the colour."""


@dataclass(frozen=True)
class Chart:
    """The first series is drawn on top. Charts whose x axes have one label zoom together."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    limits: Mapping[float, str] = field(default_factory=dict)
    """Labelled lines across the plot."""
    labels: Sequence[tuple[Point, str]] = ()
    height: int | None = 220
    """The plot's height in pixels; None for a square one."""

    def html(self, source: str = "") -> str:
        """The title names the figures' `source`, since pictures get copied out of their pages."""
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
        dashes = {"line": {"color": COLOURS["grey"], "width": 1, "dash": "dot"}}
        notes = [
            {
                "x": 1,
                "xref": "paper",
                "y": self.y.place(y),
                "yanchor": "bottom",
                "text": _plain(name),
            }
            for y, name in self.limits.items()
        ]
        notes += [
            {"x": self.x.place(x), "y": self.y.place(y), "text": _plain(name)}
            for (x, y), name in self.labels
        ]
        square = {} if self.height else {"scaleanchor": "x", "constrain": "domain"}
        layout = {
            "height": (self.height or 340) + _MARGINS_PX,
            "margin": {"l": 60, "r": 32, "t": 36, "b": 44},
            "xaxis": self.x.layout() | ({"constrain": "domain"} if square else {}),
            "yaxis": self.y.layout() | square,
            "legend": {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "reversed"},
            "shapes": [across | dashes | {"y0": y, "y1": y} for y in self.limits],
            "annotations": [note | {"showarrow": False} for note in notes],
        }
        data = [self._trace(series) for series in reversed(self.series)]
        title = f"{self.title} ({source})" if source else self.title
        return figure(title, data, layout, self.x.label if self.height else "")

    def _trace(self, series: Series) -> dict[str, Any]:
        """What lies below a logarithmic axis is drawn on its edge, so that it stays in sight."""
        floor = self.y.low if self.y.log and self.y.low else -math.inf
        colour, stroke = COLOURS[series.colour], _STROKES.get(series.stroke, {})
        red, green, blue = bytes.fromhex(colour[1:])
        return {
            "x": [float(f"{x:.7g}") for x, _ in series.points],
            "y": [floor if y < floor else float(f"{y:.5g}") for _, y in series.points],
            "name": _plain(series.name),
            "showlegend": bool(series.name),
            "mode": "lines+markers" if series.marked else "lines",
            "marker": {"symbol": list(COLOURS).index(series.colour), "size": 8}
            if series.marked
            else {},
            "fillcolor": f"rgba({red},{green},{blue},0.18)",
            **stroke,
            "line": {"color": colour} | stroke.get("line", {}),
        }


def _plain(words: str) -> str:
    """plotly reads some HTML in its labels, and knows no entity for a quotation mark."""
    return text(words).replace("&#x27;", "'").replace("&quot;", '"')

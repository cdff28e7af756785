"""A calibration as one page, with heat maps of the panel before and after dot correction."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from backlight.calibration.job import summary
from backlight.calibration.steps.session import VISIBLE_DELTA_UV, Outcome
from backlight.report.chart import COLOURS
from backlight.report.page import Check, figure, page, section, side_by_side, table, verdict
from boards.schema import Board, Group

_WIDTH, _ROW = 420, 44
_MAX_LABELLED = 8
"""Columns whose cells have room for a figure."""
_MAX_COLUMNS = 32


def write_page(path: Path, board: Board, outcome: Outcome, simulated: bool) -> None:
    found = summary.summarise(board, outcome, simulated, path, None)
    body = [_verdict(found)]
    if found["checks"]:
        explanation = "Held by the controller with the new calibration, and read with the meter."
        body.append(section("Whites", explanation, _table(summary.check_rows(found["checks"]))))
    explanation = "At full duty, against the junction's temperature."
    body.append(section("Groups", explanation, _table(summary.primary_rows(found["primaries"]))))
    if found["uniformity"]:
        body.append(
            section(
                "Uniformity",
                "Each cell is one output's place, before a diffuser mixes it with its neighbours. "
                "The figures after dot correction are worked out from the codes, not measured.",
                _table(summary.uniformity_rows(**found["uniformity"])),
                *_maps(board, outcome),
            )
        )
    badge = "simulated" if simulated else "measured"
    path.write_text(
        page(f"Calibration of {board.name}", badge, summary.headline(found), body), "utf-8"
    )


def _verdict(found: dict[str, Any]) -> str:
    """A white is good if the meter finds it on target, and the meter itself can be trusted."""

    def judged(what: str, delta_uv: float) -> Check:
        wanted = f"Δu'v' {VISIBLE_DELTA_UV:g} at most"
        return Check(what, wanted, f"{delta_uv:.4f}", delta_uv <= VISIBLE_DELTA_UV)

    read = [
        judged(f"{check['white']} at {check['brightness']:.0%}, by the meter", check["delta_uv"])
        for check in found["checks"]
    ]
    if found["method"] == "rematch":
        read = [judged("Colour across the panel", found["uniformity"]["after"]["worst_delta_uv"])]
    bounds = [
        judged(f"Uncertainty at {white}", uv) for white, uv in found["uncertainty_uv"].items()
    ]
    # A wide bound is the reference's limit, and no failure of the run.
    bounds = [check._replace(good=check.good or None) for check in bounds]
    if not all(check.good for check in read):
        headline = "The colour is out by enough to be seen"
    elif all(check.good for check in bounds):
        headline = "The white is true"
    else:
        headline = "The white will be steady, but may have a tint that this reference cannot see"
    if (tint_uv := found["tint_removed_uv"]) is not None:
        read.append(Check("Tint from ageing, removed", "", f"{tint_uv:.4f}", None))
    return verdict(headline, [*read, *bounds], " ".join(found["notes"]))


def _table(rows: list[tuple[str, ...]]) -> str:
    return table(rows[0], rows[1:])


def _maps(board: Board, outcome: Outcome) -> Iterator[str]:
    before, after = summary.before_and_after(board, outcome)
    densest = max(board.groups.values(), key=lambda group: group.outputs)

    def pair(
        title: str, group: Group, both: list[list[float]], label: Callable[[float], str]
    ) -> str:
        # One scale for both, or an even panel would look as blotchy as it was.
        scale = max(abs(value) for values in both for value in values) or 1.0
        columns = min(board.panel.columns or group.outputs, group.outputs, _MAX_COLUMNS)
        return side_by_side(
            *(
                _heat_map(f"{title}, {when}", values, columns, scale, label)
                for when, values in zip(("before", "after"), both)
            )
        )

    def from_mean(*both: Sequence[float]) -> list[list[float]]:
        return [[value - 1 for value in values] for values in both]

    percent = "{:+.1%}".format
    yield pair(
        "Luminance of white", densest, from_mean(before.luminances, after.luminances), percent
    )
    yield pair(
        "Δu'v' from the centre", densest, [before.delta_uvs, after.delta_uvs], "{:.4f}".format
    )
    for name in outcome.before:
        both = from_mean(before.outputs[name], after.outputs[name])
        yield pair(f"Luminance of {name}", board.groups[name], both, percent)


def _heat_map(
    title: str, values: Sequence[float], columns: int, scale: float, label: Callable[[float], str]
) -> str:
    """Orange is above zero and blue below, in full at `scale`."""
    rows = [values[at : at + columns] for at in range(0, len(values), columns)]
    cells = {
        "type": "heatmap",
        "z": rows,
        "text": [list(map(label, row)) for row in rows],
        "texttemplate": "%{text}" if columns <= _MAX_LABELLED else "",
        "hovertemplate": "%{text}<extra></extra>",
        "colorscale": [[0, COLOURS["blue"]], [0.5, "#f3f4f6"], [1, COLOURS["orange"]]],
        **{"zmin": -scale, "zmax": scale, "showscale": False, "xgap": 1, "ygap": 1},
    }
    layout = {
        "height": max(min(_ROW, _WIDTH // columns) * len(rows), _ROW) + 8,
        "margin": {"l": 4, "r": 32, "t": 4, "b": 4},
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "autorange": "reversed"},
    }
    return figure(f"{title}: from {label(min(values))} to {label(max(values))}", [cells], layout)

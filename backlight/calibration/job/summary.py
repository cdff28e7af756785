"""What a run found, as one JSON document and as text."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from backlight.calibration.data.stored import Calibration
from backlight.calibration.job import accuracy
from backlight.calibration.job.uniformity import Uniformity, uniformity
from backlight.calibration.steps.session import Outcome
from boards.schema import Board
from controller.colorimetry import xy_of_xyz

_UNIFORMITY = (
    ("Luminance, least / most", "min_to_max", ".3f"),
    ("Luminance, average / peak", "average_to_peak", ".3f"),
    ("Worst Δu'v' from the centre", "worst_delta_uv", ".4f"),
)


def before_and_after(board: Board, outcome: Outcome) -> tuple[Uniformity, Uniformity]:
    calibration = outcome.calibration
    after = {name: g.flux for name, g in calibration.groups.items() if len(set(g.flux)) > 1}
    after |= {name: calibration.groups[name].flux for name in outcome.before}
    return (
        uniformity(board, calibration, {**after, **outcome.before}),
        uniformity(board, calibration, after),
    )


def summarise(
    board: Board, outcome: Outcome, simulated: bool, path: Path, previous: Path | None
) -> dict[str, Any]:
    calibration = outcome.calibration
    summary: dict[str, Any] = {
        "simulated": simulated,
        "board": board.name,
        "file": str(path),
        "previous": previous and str(previous),
        "method": outcome.method or calibration.method,
        "instrument": calibration.instrument or None,
        "board_c": list(calibration.board_c),
        "primaries": primaries(calibration),
        "checks": [] if outcome.method else msgspec.to_builtins(calibration.checks),
        "uniformity": None,
        "uncertainty_uv": accuracy.uncertainties(board, calibration),
        "tint_removed_uv": None,
        "notes": outcome.notes,
    }
    if outcome.touched:
        tint_uv = accuracy.tint_removed(board, outcome.touched, calibration)
        summary["tint_removed_uv"] = round(tint_uv, 4)
    if outcome.before:
        summary["uniformity"] = dict(
            zip(("before", "after"), map(figures, before_and_after(board, outcome)))
        )
    return summary


def primaries(calibration: Calibration) -> dict[str, dict[str, float]]:
    """Each group at full duty with its junction at 25 °C, and what is left of it at 85 °C."""
    found = {}
    for name, group in calibration.groups.items():
        cold, hot = group.xyz_at(25.0), group.xyz_at(85.0)
        x, y = xy_of_xyz(cold)
        found[name] = {
            "x": round(x, 4),
            "y": round(y, 4),
            "luminance": round(cold[1], 2),
            "left_at_85_c": round(hot[1] / cold[1], 3),
        }
    return found


def figures(even: Uniformity) -> dict[str, Any]:
    spreads = {name: round(even.spread(name), 4) for name in even.outputs}
    return {key: round(getattr(even, key), 5) for _, key, _ in _UNIFORMITY} | {"spread": spreads}


def primary_rows(found: dict[str, dict[str, float]]) -> list[tuple[str, ...]]:
    """The first row of each of these tables is its headings."""
    headings: list[tuple[str, ...]] = [("Group", "x", "y", "cd/m² at 25 °C", "At 85 °C")]
    return headings + [
        (
            name,
            f"{p['x']:.4f}",
            f"{p['y']:.4f}",
            f"{p['luminance']:.1f}",
            f"{p['left_at_85_c']:.0%}",
        )
        for name, p in found.items()
    ]


def check_rows(checks: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    return [("White", "Brightness", "x", "y", "cd/m²", "Δu'v'")] + [
        (
            check["white"] if check["in_gamut"] else f"nearest to {check['white']}",
            f"{check['brightness']:g}",
            *(f"{check[key]:.4f}" for key in "xy"),
            f"{check['luminance']:.1f}",
            f"{check['delta_uv']:.4f}",
        )
        for check in checks
    ]


def uniformity_rows(before: dict[str, Any], after: dict[str, Any]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("Uniformity", "Before", "After, predicted")]
    for name, spread in before["spread"].items():
        rows.append((f"Outputs of {name}", f"±{spread:.1%}", f"±{after['spread'][name]:.1%}"))
    return rows + [
        (title, format(before[key], form), format(after[key], form))
        for title, key, form in _UNIFORMITY
    ]


def headline(summary: dict[str, Any]) -> str:
    subject = f"board {summary['board']!r}" + (" (simulated)" if summary["simulated"] else "")
    if summary["method"] == "rematch":
        return f"Matched the outputs of {subject} again, by its sensor."
    if summary["method"] == "touch-up":
        tint = f"which removed a tint of Δu'v' {summary['tint_removed_uv']:.4f}"
        return f"Touched up {subject}, {tint}. Reference: {summary['instrument']}."
    temperatures = " and ".join(f"{board_c:.0f} °C" for board_c in summary["board_c"])
    return f"Calibrated {subject} at {temperatures}. Reference: {summary['instrument'] or 'none'}."


def trueness(summary: dict[str, Any]) -> str:
    bounds = [f"{bound:.4f} at {white}" for white, bound in summary["uncertainty_uv"].items()]
    return (
        f"The white should be true within Δu'v' {' and '.join(bounds)}, 19 times in 20. "
        "Half of that is typical."
    )


def describe(summary: dict[str, Any]) -> str:
    tables = [] if summary["method"] == "rematch" else [primary_rows(summary["primaries"])]
    if summary["checks"]:
        tables.append(check_rows(summary["checks"]))
    if summary["uniformity"]:
        tables.append(uniformity_rows(**summary["uniformity"]))
    saved = f"Saved {summary['file']}."
    if summary["previous"]:
        saved += f"\nThe one before is now {summary['previous']}."
    parts = [headline(summary), *("\n".join(_aligned(rows)) for rows in tables)]
    return "\n\n".join([*parts, "\n".join([trueness(summary), *summary["notes"], saved])])


def _aligned(rows: list[tuple[str, ...]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows))
    for name, *cells in rows:
        yield f"  {name:<{first}}" + "".join(f"{c:>{w + 3}}" for c, w in zip(cells, widths))

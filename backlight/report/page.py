"""The shell of a report: one file, with plotly inside it, that asks nothing of the network."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from types import EllipsisType
from typing import Any, NamedTuple

import msgspec

_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data: blob:"
)
_LESS_THAN = "\\u003c"
_MARKS = {True: ("good", "✓ Good"), False: ("bad", "✗ Not good"), None: ("plain", "–")}


class Check(NamedTuple):
    """One row of a verdict. `good` is None for a figure that is given but not judged."""

    what: str
    wanted: str
    found: str
    good: bool | None


def text(value: object) -> str:
    """Anything, made safe for HTML and XML, in an element or an attribute."""
    return escape("".join(c if c.isprintable() else " " for c in str(value)))


def figure(title: str, data: object, layout: dict[str, Any], shared_axis: str = "") -> str:
    """A plotly figure. Those with the same `shared_axis` zoom together. NaN is written as null."""
    clear = "rgba(0,0,0,0)"
    layout = {"paper_bgcolor": clear, "plot_bgcolor": clear} | layout
    layout["modebar"] = {
        "orientation": "v",
        "bgcolor": clear,
        "color": "#858d99",
        "activecolor": "#1f86c4",
    }
    json = msgspec.json.encode({"data": data, "layout": layout}, enc_hook=float).decode()
    return (
        f"<figure><figcaption>{text(title)}</figcaption>"
        f'<div class="plot" data-axis="{text(shared_axis)}" '
        f'style="height:{layout["height"]}px"></div>'
        f'<script type="application/json">{json.replace("<", _LESS_THAN)}</script></figure>\n'
    )


def _own(name: str) -> str:
    return files("backlight.report").joinpath(name).read_text("utf-8")


def _scripts(content: str) -> str:
    if 'class="plot"' not in content:
        return ""
    from plotly.offline import get_plotlyjs

    return f"<script>{get_plotlyjs()}</script>\n<script>{_own('page.js')}</script>"


def page(title: str, badge: str, lead: str, body: Iterable[str]) -> str:
    """`body` is HTML; the rest is text. `badge` says where the figures come from."""
    content = "".join(body)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<link rel="icon" href="data:,"><title>{text(title)} ({text(badge)})</title>\n'
        f"<style>\n{_own('page.css')}</style></head>\n"
        f'<body><main><header><p class="badge">{text(badge)}</p><h1>{text(title)}</h1>'
        f"<p>{text(lead)}</p></header>\n{content}</main>{_scripts(content)}</body></html>\n"
    )


def verdict(
    headline: str,
    checks: Sequence[Check],
    remark: str = "",
    good: bool | EllipsisType | None = ...,
) -> str:
    """The block that opens every report.

    Unless `good` is given, it is good if something was judged and nothing failed.
    """
    if good is ...:
        judged = [check.good for check in checks if check.good is not None]
        good = all(judged) if judged else None
    rows = "".join(
        f'<tr class="{_MARKS[kept][0]}"><th scope="row">{text(what)}</th><td>{text(wanted)}</td>'
        f"<td>{text(found)}</td><td>{_MARKS[kept][1]}</td></tr>"
        for what, wanted, found, kept in checks
    )
    return (
        f'<section class="verdict {_MARKS[good][0]}">'
        f"<h2>{text(headline)}</h2><p>{text(remark)}</p>"
        f"{_table(['Figure', 'Wanted', 'Found', 'Verdict'], rows) if rows else ''}</section>"
    )


def section(heading: str, explanation: str, *parts: str) -> str:
    """`parts` are HTML."""
    return f"<section><h2>{text(heading)}</h2><p>{text(explanation)}</p>{''.join(parts)}</section>"


def side_by_side(*parts: str) -> str:
    """On a narrow screen they stack."""
    return f'<div class="pair">{"".join(parts)}</div>'


def tiles(figures: Iterable[tuple[str, str, str]]) -> str:
    """Headline figures, each a name, a value and a remark."""
    cells = (
        f"<div><dt>{text(name)}</dt><dd><b>{text(value)}</b>{text(remark)}</dd></div>"
        for name, value, remark in figures
    )
    return f'<dl class="tiles">{"".join(cells)}</dl>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], marked: int | None = None) -> str:
    """`marked` is the index of a row to stand out. The first column stays in view."""
    body = "".join(
        ('<tr class="good marked">' if index == marked else "<tr>")
        + f'<th scope="row">{text(first)}</th>{"".join(f"<td>{text(c)}</td>" for c in rest)}</tr>'
        for index, (first, *rest) in enumerate(rows)
    )
    return _table(headings, body)


def _table(headings: Sequence[str], body: str) -> str:
    head = "".join(f'<th scope="col">{text(heading)}</th>' for heading in headings)
    return (
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )

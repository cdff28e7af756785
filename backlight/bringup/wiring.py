"""Draws a board's connections with schemdraw. Pins with the same label are wired together."""

from pathlib import Path

from backlight.bringup.netlist import parts_of
from backlight.storage import write_atomically
from boards.errors import InputError
from boards.schema import Board

_PITCH, _BOX, _COLUMN, _COLUMNS = 0.55, 2.4, 8.5, 3


def draw_wiring(board: Board, path: Path) -> None:
    try:
        import schemdraw
        from schemdraw import elements
    except ImportError:
        raise InputError(
            "--wiring needs schemdraw: in the project's folder, run pip install '.[wiring]'."
        ) from None

    drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=11, bgcolor="white", margin=1)
    note = "Pins with the same label are wired together. All grounds are one."
    drawing.add(elements.Label().at((0, 1.6)).label(note, halign="left"))
    depths = [0.0] * _COLUMNS
    for title, pins in parts_of(board):
        column = depths.index(min(depths))
        left, top, height = column * _COLUMN, -depths[column], _PITCH * (len(pins) + 0.6)
        drawing.add(elements.Label().at((left, top + 0.4)).label(title, halign="left"))
        drawing.add(elements.Rect((0, -height), (_BOX, 0), fill="#eef2f7").at((left, top)).theta(0))
        for row, (pin, net) in enumerate(pins.items()):
            y = top - _PITCH * (row + 0.8)
            name = elements.Label().at((left + _BOX - 0.15, y - 0.14))  # Level with its wire.
            drawing.add(name.label(pin, halign="right"))
            wire = elements.Line().endpoints((left + _BOX, y), (left + _BOX + 0.7, y))
            drawing.add(wire.label(net, loc="right", color="#0b57a4"))
        depths[column] += height + 1.4
    write_atomically(path, drawing.get_imagedata("svg"))

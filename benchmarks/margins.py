"""`backlight margins` on every shipped board that has feedback."""

import multiprocessing

from backlight.simulation.margins.measuring import measure
from boards.load import SHIPPED, load_board
from boards.reading.validation import shipped_names


def row(name: str) -> str:
    found = measure(load_board(name), None, 1, None).summary()
    if not found["stable"]:
        return f"| `{name}` | {found['problem']} | | |"
    margins = f"{found['gain_margin_db']:.0f} dB | {found['phase_margin_deg']:.0f}°"
    return f"| `{name}` | {margins} | {found['settling_s']} s |"


if __name__ == "__main__":
    print("| Board | Gain margin | Phase margin | Settling |")
    names = [name for name in shipped_names(SHIPPED) if load_board(name).sensors]
    with multiprocessing.Pool() as pool:
        for line in pool.imap(row, names):
            print(line, flush=True)

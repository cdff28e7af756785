"""Writes IEEE 1364's Value Change Dump, with one-bit wires only, as sigrok needs."""

from collections.abc import Mapping, Sequence
from typing import TextIO

from vcd import VCDWriter

Edge = tuple[float, bool]
"""A time, and a wire's level from then on."""


def dump(
    file: TextIO, wires: Mapping[str, Sequence[Edge]], start_s: float, end_s: float, tick_ns: int
) -> None:
    """The file's time 0 is `start_s`, and a wire is low until its first edge."""

    def tick_of(time_s: float) -> int:
        return round(max(time_s - start_s, 0.0) * 1e9 / tick_ns)

    comment = f"Simulated. Time 0 is {start_s:g} s after power-up."
    # With no date, the same run always gives the same file.
    writer = VCDWriter(file, f"{tick_ns} ns", "", comment, version="backlight-controller")
    changes, last_tick = [], max(tick_of(end_s), 1)
    for name, edges in wires.items():
        # Of several edges within one tick, the last one counts.
        levels = {0: False} | {tick_of(time_s): high for time_s, high in edges}
        wire = writer.register_var("backlight", name, "wire", size=1, init=levels[0])
        changes += [(tick, wire, high) for tick, high in levels.items() if tick < last_tick]
    for tick, wire, high in sorted(changes, key=lambda change: change[0]):
        writer.change(wire, tick, high)
    writer.close(last_tick)

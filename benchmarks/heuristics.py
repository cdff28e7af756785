"""What each heuristic of sensing and feedback buys: the errors with it, and with it taken out.

python -m benchmarks.heuristics [UNITS [FIRST_SEED]]
"""

import math
import statistics
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from unittest import mock

from msgspec.structs import replace

from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from boards.load import load_board
from controller import Config, Controller
from controller.config import Table


def script(duration_s: float, **events: dict[str, object]) -> Scenario:
    """Each keyword is an event's time in seconds, after a t."""
    listed = tuple(Event(at_s=float(at[1:]), **keys) for at, keys in events.items())
    return Scenario(duration_s=duration_s, event=listed)


UNFORESEEN = "with tables 20 % out"
"""In these scenarios the core thinks that heat does a fifth more to the flux than it does."""
SCENARIOS = {
    "Lamp switched at 1:500": script(
        40, t0={"brightness": 0.002}, t15={"ambient_lux": 0}, t25={"ambient_lux": 500}
    ),
    "Whites at 1:100": script(
        60, t0={"brightness": 0.01}, t20={"white": "2700K"}, t40={"white": "4000K"}
    ),
    "Aged at 2700 K, then 6500 K": script(
        100,
        t0={"brightness": 0.9, "white": "2700K", "ambient_c": 45},
        t5={"over_s": 65, "age_h": 25_000},
        t80={"white": "6500K"},
        t90={"brightness": 0.05},
    ),
    "Sensor covered": script(
        32, t0={"brightness": 0.8, "white": "2700K"}, t14={"fault": "sensor-covered", "for_s": 8}
    ),
    f"Ramp at 80 %, {UNFORESEEN}": script(
        150, t0={"brightness": 0.8, "ambient_c": 50}, t10={"over_s": 60, "ambient_c": 0}
    ),
    f"Ramp at 1:50, {UNFORESEEN}": script(
        150, t0={"brightness": 0.02}, t10={"over_s": 120, "ambient_c": 70}
    ),
    "Fast ramp at 1:100": script(
        100, t0={"brightness": 0.01, "ambient_c": 10}, t10={"over_s": 80, "ambient_c": 70}
    ),
    "Steps down to 1:20,000": script(
        50,
        t0={"brightness": 0.5},
        **{f"t{10 * n}": {"brightness": 0.5 / 10**n} for n in (1, 2, 3, 4)},
    ),
    "Full to 1:10 and back": script(60, t0={}, t30={"brightness": 0.1}, t45={"brightness": 1}),
    "LEDs jump brighter": script(40, t0={"brightness": 0.3, "age_h": 4000}, t9={"age_h": 0}),
    "NTC lost as the air warms": script(
        70, t0={"brightness": 0.5}, t5={"fault": "ntc-open", "for_s": 50}, t6={"ambient_c": 45}
    ),
}


def groups(**changes: object) -> Callable[[Config], Config]:
    return lambda c: replace(c, groups=tuple(replace(group, **changes) for group in c.groups))


def tuning(**changes: float) -> Callable[[Config], Config]:
    return lambda config: replace(config, tuning=replace(config.tuning, **changes))


def no_patches(config: Config) -> Config:
    """The same final rise, all with the junction's own lag."""
    rises = [(group, group.junction_rise_k + sum(group.slow_rises_k)) for group in config.groups]
    merged = [replace(g, junction_rise_k=rise_k, slow_rises_k=(0.0, 0.0)) for g, rise_k in rises]
    return replace(config, groups=tuple(merged))


def mistaken(config: Config) -> Config:
    def steeper(table: Table) -> Table:
        cold = table.at(25)[1]
        rows = [tuple(value * (row[1] / cold) ** 0.2 for value in row) for row in table.rows]
        return replace(table, rows=tuple(rows))

    return replace(config, groups=tuple(replace(g, xyz=steeper(g.xyz)) for g in config.groups))


def no_ntc_lag(config: Config) -> Config:
    return replace(config, thermal=replace(config.thermal, ntc_lag_s=0.0))


NO_SAG = groups(loss_per_overlap_w=0.0, loss_per_mean_w=0.0, loss_per_duty=0.0)
FILTER, HEAT = "controller.sensing.estimator.", "controller.sensing.thermal."
AGED = "Aged at 2700 K, then 6500 K"
RULES = (
    (
        "Hold dim gains",
        (FILTER + "_above", lambda light, _: light > 0),
        "pico-strip",
        "Whites at 1:100",
    ),
    ("Allow for jumps", (FILTER + "_SURPRISE", math.inf), "reference", "Lamp switched at 1:500"),
    ("Learn the room's wander", (FILTER + "_RESTLESS_PER_ROOT_S", 0.0), "pico-rgbcct", AGED),
    (
        "Give bright LEDs the drift",
        (FILTER + "_MOST_TO_LEDS", 1e-9),
        "pico-strip",
        f"Ramp at 80 %, {UNFORESEEN}",
    ),
    (
        "Follow heat when dim",
        (FILTER + "_DRIFT_PER_ROOT_K", 0.0),
        "reference",
        f"Ramp at 1:50, {UNFORESEEN}",
    ),
    ("Doubt a new level", (FILTER + "_PER_LEVEL_STEP", 0.0), "reference", "Steps down to 1:20,000"),
    ("Likely jump", (FILTER + "_LIKELY_JUMP", 0.0), "reference", "LEDs jump brighter"),
    ("Groups drift alike", (FILTER + "_ALIKE", 0.0), "pico-rgbcct", "Sensor covered"),
    ("Whites shift", (FILTER + "_SHIFTS", (1e-6, 1e-6)), "pico-rgbcct", AGED),
    ("Gain boost", tuning(gain_boost=0.0), "reference", AGED),
    ("Low gain at rest", tuning(integral_gain=0.52, gain_boost=0.0), "pico-strip", AGED),
    ("Feed a strip's sag forward", NO_SAG, "pico-strip", "Full to 1:10 and back"),
    ("Slow thermal patches", no_patches, "reference", "Full to 1:10 and back"),
    ("Lead the NTC's lag", no_ntc_lag, "reference", "Fast ramp at 1:100"),
    ("Bumpless NTCs", (HEAT + "_BUMPLESS_K_PER_S", 1e9), "reference", "NTC lost as the air warms"),
)


@cache
def worst(board_name: str, scenario: str, seed: int, removal: object = None) -> tuple[float, float]:
    """`removal` is a change of the configuration, or a name and the value to give it."""
    board = load_board(board_name)
    calibration = calibration_of(board, seed)
    with mock.patch(*removal) if isinstance(removal, tuple) else nullcontext():
        run = Run(board, calibration, SCENARIOS[scenario], seed)
        config = run.loop.controller.config
        config = mistaken(config) if UNFORESEEN in scenario else config
        run.loop.controller = Controller(removal(config) if callable(removal) else config)
        run.advance()
    result = run.observer.result()
    return result.worst_delta_uv, result.worst_luminance_error


def main(units: str = "3", first_seed: str = "5001") -> None:
    seeds = range(int(first_seed), int(first_seed) + int(units))
    print("| Heuristic | Board | Scenario | With | Without |\n" + "|---" * 5 + "|")
    for rule, removal, board, scenario in RULES:
        row = [rule, f"`{board}`", scenario]
        for each in (None, removal):
            found = [worst(board, scenario, seed, each) for seed in seeds]
            row.append("{:.4f}, {:.1%}".format(*map(statistics.mean, zip(*found))))
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

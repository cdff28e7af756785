"""The shipped boards side by side, and an RGB sensor against an XYZ one on the same units."""

import multiprocessing
import statistics
import sys

from msgspec.structs import replace

from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario, load_scenario
from boards.load import SHIPPED, load_board
from boards.reading.validation import shipped_names
from boards.schema import Board

SEEDS = range(3001, 3001 + (int(sys.argv[1]) if sys.argv[1:] else 3))
SENSORS = {"opt4048": 0x44, "tcs34725": 0x29}
_SETTLE_S = 600


def worst(board: Board, seed: int, two_point: bool = True) -> float:
    calibration = calibration_of(board, seed, two_point)
    run = Run(board, calibration, load_scenario("default", board), seed)
    run.advance()
    return run.observer.result().worst_delta_uv


def at_full_and_least(board: Board) -> tuple[float, float, float]:
    """Luminance and power once warm at brightness 1, and the ratio to the light at its lowest."""
    events = (Event(at_s=0, brightness=1), Event(at_s=_SETTLE_S + 1, brightness=1e-7))
    run = Run(
        board, calibration_of(board, SEEDS[0]), Scenario(duration_s=1000, event=events), SEEDS[0]
    )
    run.advance(_SETTLE_S)
    result = run.observer.result()
    run.advance(_SETTLE_S + 5)
    return result.last.luminance, result.final_power_w, result.last.luminance / run.rig.plant.xyz[1]


def with_sensor(name: str, chip: str) -> Board:
    board = load_board(name)
    changes = {"chip": chip, "address": SENSORS[chip], "lux_per_cd_m2": 6}
    return replace(board, sensors={key: replace(s, **changes) for key, s in board.sensors.items()})


def main() -> None:
    with multiprocessing.Pool() as pool:

        def spread(board: Board, two_point: bool = True) -> str:
            values = pool.starmap(worst, [(board, seed, two_point) for seed in SEEDS], chunksize=1)
            return f"{statistics.median(values):.4f} / {max(values):.4f}"

        print(
            "| Board | Worst Δu'v' | cd/m² | W | lm/W | Lowest level |\n|---|---|---|---|---|---|"
        )
        # Those of named parts are in makers.py.
        boards = [b for b in map(load_board, shipped_names(SHIPPED)) if not b.thermal.preset]
        for board, (cd_m2, power_w, ratio) in zip(boards, pool.map(at_full_and_least, boards)):
            colour = spread(board) if len(board.groups) > 2 else ""
            lm_per_w, lowest = cd_m2 / board.panel.cd_m2_per_lm / power_w, float(f"{ratio:.2g}")
            print(
                f"| `{board.name}` | {colour} | {cd_m2:.0f} | {power_w:.3g} | {lm_per_w:.0f} "
                f"| 1:{lowest:,.0f} |",
                flush=True,
            )
        print("\n| Board | Sensor | Two-point | One-point |\n|---|---|---|---|")
        for name in ("reference", "tianma"):
            for chip in SENSORS:
                board = with_sensor(name, chip)
                cells = f"{spread(board)} | {spread(board, two_point=False)}"
                print(f"| `{name}` | {chip.upper()} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

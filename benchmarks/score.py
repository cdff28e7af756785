"""Every figure of the score for the shipped scenarios: `python -m benchmarks.score`."""

import time

from backlight.simulation import script
from backlight.simulation.fleet import run_fleet
from backlight.simulation.scenario import Event, Scenario, load_scenario
from backlight.simulation.setup import Setup
from boards.load import load_board

SEEDS = range(4001, 4004)
SCENARIOS = ("default", "steps", "clipping", "hot")


def events_s(count: int) -> float:
    """The processor's time to turn so many events into commands."""
    events = tuple(Event(at_s=at_s, brightness=0.5) for at_s in range(count))
    start_s = time.process_time()
    list(script.changes(Scenario(duration_s=count, event=events), 1))
    return time.process_time() - start_s


def main() -> None:
    board = load_board("reference")
    print("| Scenario | Worst Δu'v' | Typical Δu'v' | Worst luminance error | Share judged |")
    print("|---|---|---|---|---|")
    for name in SCENARIOS:
        found = run_fleet(Setup(board, load_scenario(name, board)), SEEDS).summary()
        print(
            f"| `{name}` | {found['worst_delta_uv']['max']:.4f} "
            f"| {found['rms_delta_uv']['max']:.4f} "
            f"| {100 * found['worst_luminance_error']['max']:.1f} % "
            f"| {100 * found['judged_share']['min']:.0f} % |",
            flush=True,
        )
    ratio = min(map(events_s, [10_000] * 3)) / min(map(events_s, [1000] * 3))
    print(f"\n10,000 events take {ratio:.0f} times as long as 1,000.")


if __name__ == "__main__":
    main()

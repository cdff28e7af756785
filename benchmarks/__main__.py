"""Every speed and size figure beside its baseline: `python -m benchmarks [PART]...`."""

import argparse

from benchmarks import core, daemon, link, lockstep, outputs

PARTS = {
    "core": core.measure,
    "daemon": daemon.measure,
    "outputs": outputs.measure,
    "link": link.measure,
    "lockstep": lockstep.measure,
    "soak": daemon.soak,
}


def rounded(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
names = parser.parse_args().parts or list(PARTS)
if unknown := [name for name in names if name not in PARTS]:
    parser.error(f"{unknown[0]} is none of {', '.join(PARTS)}")

print("| Figure | Ours | Baseline | Ratio | Target |\n|---|---|---|---|---|")
for name in names:
    for figure, value, unit, baseline, target in PARTS[name]():
        beside = f"{rounded(baseline)} {unit} | {value / baseline:.2f}" if baseline else " | "
        print(f"| {figure} | {rounded(value)} {unit} | {beside} | {target} |", flush=True)

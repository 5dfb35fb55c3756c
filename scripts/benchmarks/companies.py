"""Solve companies of many shapes, one after another, and print each gap, the median and the worst.

    python scripts/benchmarks/companies.py [--count 50] [--first 0] [--scale 0.15] [--seconds 30] [key=value ...]

Each is the generator's `varied` family with another seed, and is solved by the whole command. Use a quiet machine.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bdcg_dist.generator.shapes import draw_shape


def shape_of(seed: int) -> str:
    family, weeks = draw_shape(seed, 8)
    rules = "none" if family.rules is None else "all" if family.rules.pattern_cost else "dear setups"
    return f"{weeks} | {family.load:.2f} | {family.order_size:.0f} | {family.products / family.grades:.2f} | {rules}"


def solve(seed: int, scale: float, seconds: float, keys: list[str]) -> tuple[float, float]:
    """The plan's cost, and its gap."""
    instance = "instance.family=varied", f"instance.seed={seed}", f"instance.scale={scale}"
    command = [sys.executable, "-m", "bdcg_dist", *instance, f"time_limit={seconds}", "output=plan", *keys]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        summary = json.loads(Path(folder, "plan", "summary.json").read_text(encoding="utf-8"))
        return summary["objective"], summary["gap"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--scale", type=float, default=0.15)
    parser.add_argument("--seconds", type=float, default=30.0)
    options = parser.parse_intermixed_args()
    print(
        "| seed | weeks | load | median order | widths in a grade, beside the paper's | rules | cost | gap |\n"
        + "|---" * 8
        + "|"
    )
    gaps = []
    for seed in range(options.first, options.first + options.count):
        cost, gap = solve(seed, options.scale, options.seconds, options.keys)
        gaps.append(gap)
        print(f"| {seed} | {shape_of(seed)} | {cost:,.0f} | {gap:.2%} |", flush=True)
    print(f"\nMedian {statistics.median(gaps):.2%}, worst {max(gaps):.2%}.")


if __name__ == "__main__":
    main()

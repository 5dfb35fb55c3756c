"""Run the whole command on instances with known optima, and count how many reach theirs.

usage: python scripts/benchmarks/packing.py FOLDER OPTIMA [--time-limit 20] [--only REGEX] [--best-known]
                                            [--set KEY=VALUE ...]

FOLDER holds one instance folder per name. OPTIMA is a text file with a name and its optimal cost on each line.
With --best-known those costs are only the best that are known, which a plan may beat.
"""

import argparse
import csv
import json
import math
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple


class Outcome(NamedTuple):
    excess: float
    """The plan's cost less the optimum; infinite if the command failed."""
    lower_bound: float
    status: str
    seconds: float
    widths: int = 0
    """The most products in one pattern. Some published cases limit them, and our instances cannot."""


def solve(instance: Path, optimum: float, overrides: list[str]) -> Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "plan")
        command = [sys.executable, "-m", "bdcg_dist", f"instance.path='{instance}'", f"output='{output}'", *overrides]
        began = time.monotonic()
        ended = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
        seconds = time.monotonic() - began
        if ended.returncode:
            print(ended.stderr, file=sys.stderr)
            return Outcome(math.inf, -math.inf, f"exit status {ended.returncode}", seconds)
        summary = json.loads((output / "summary.json").read_text())
        with (output / "cuts.csv").open(encoding="utf-8-sig", newline="") as cuts:
            widths = max(Counter((row["run"], row["pattern"]) for row in csv.DictReader(cuts)).values(), default=0)
    return Outcome(round(summary["objective"] - optimum, 5), summary["lower_bound"], summary["status"], seconds, widths)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("optima", type=Path)
    parser.add_argument("--time-limit", type=float, default=20.0, help="seconds for each whole command")
    parser.add_argument("--only", default="", help="run the names that match this regular expression")
    parser.add_argument("--best-known", action="store_true", help="a plan may cost less than the given figure")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="passed on to the command")
    arguments = parser.parse_args()
    lines = (line.rsplit(maxsplit=1) for line in arguments.optima.read_text().splitlines() if line.strip())
    optima = {name: float(optimum) for name, optimum in lines if re.search(arguments.only, name)}
    if not optima:
        parser.error("no instance is chosen")

    overrides = [f"time_limit={arguments.time_limit}", "solver=highs", *arguments.set]
    print("| instance | optimum | above it | lower bound | status | seconds | widths |\n|---|---|---|---|---|---|---|")
    outcomes = {}
    for name, optimum in optima.items():
        outcomes[name] = found = solve((arguments.folder / name).resolve(), optimum, overrides)
        cells = f"{optimum:.12g} | {found.excess:g} | {found.lower_bound:.12g} | {found.status} | {found.seconds:.1f}"
        print(f"| {name} | {cells} | {found.widths} |", flush=True)

    reached = [found for found in outcomes.values() if found.excess <= 0]
    in_time = sum(found.seconds <= arguments.time_limit for found in reached)
    print(f"\n{len(reached)} of {len(optima)} reached the optimum, {in_time} of them within the limit.")
    print(f"The worst is {max(found.excess for found in outcomes.values()):g} above it.")
    print(f"All together are {sum(found.excess for found in outcomes.values()):g} above theirs.")
    wrong = [
        name
        for name, found in outcomes.items()
        if (found.excess < 0 and not arguments.best_known) or found.lower_bound > optima[name] + 1e-5
    ]
    if wrong:
        print(f"A plan or a bound contradicts the given optimum: {', '.join(wrong)}")
    return int(bool(wrong) or any(math.isinf(found.excess) for found in outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())

"""Put the whole command beside HiGHS on the facility-location model, on lot-sizing cases with setup times.

    python scripts/benchmarks/lot_sizing.py CASES FOLDER [--seconds 30] [--only REGEX]

CASES has a JSON object on each line: `name`, `hours` of a period, the `best` known cost, and by item `holding`,
`setup_cost`, `setup_hours` and `demand` by period. A unit takes an hour. FOLDER holds each case as an instance, under
its name. Both get the same seconds on one core; ours include starting, reading and writing.
"""

import argparse
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from packing import solve

from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Solution
from bdcg_dist.solvers.matrices import matrix_of


def facility_location(case: dict[str, Any], seconds: float) -> Solution:
    """A column is the share of an item's demand in one period that is made in that or an earlier one."""
    demand, model = np.array(case["demand"], dtype=float), new_model("highs")
    items, periods = demand.shape
    setups = model.add_columns(np.repeat(case["setup_cost"], periods).astype(float), 0.0, 1.0).reshape(items, periods)
    item, made, due = np.nonzero(np.triu(np.ones((periods, periods)))[None] * demand[:, None, :])
    shares = model.add_columns(np.array(case["holding"])[item] * (due - made) * demand[item, due], 0.0, 1.0)
    model.set_integer(setups.ravel())

    is_due, arc = (demand > 0).ravel().astype(float), np.arange(len(shares))
    model.add_rows(is_due, is_due, matrix_of((demand.size, model.columns), (item * periods + due, shares, 1.0)))
    opened = matrix_of((len(arc), model.columns), (arc, setups[item, made], 1.0), (arc, shares, -1.0))
    model.add_rows(np.zeros(len(arc)), np.inf, opened)
    setting_up = np.tile(np.arange(periods), items), setups.ravel(), -np.repeat(case["setup_hours"], periods)
    hours = matrix_of((periods, model.columns), (made, shares, -demand[item, due]), setting_up)
    model.add_rows(np.full(periods, -float(case["hours"])), np.inf, hours)
    return model.solve(Limits(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--only", default="", help="run the names that match this regular expression")
    arguments = parser.parse_args()
    cases = [json.loads(line) for line in arguments.cases.read_text().splitlines() if line.strip()]
    cases = [case for case in cases if re.search(arguments.only, case["name"])]
    if not cases:
        parser.error("no case is chosen")

    keys, above = [f"time_limit={arguments.seconds}", "solver=highs", "cluster=inline", "tracking.enabled=false"], []
    print("| case | best known | ours, above it | our bound | HiGHS, above it | its bound |\n" + "|---" * 6 + "|")
    for case in cases:
        best = case["best"]
        ours = solve((arguments.folder / case["name"]).resolve(), best, keys)
        theirs = facility_location(case, arguments.seconds)
        above.append((ours.excess / best, theirs.objective / best - 1))
        cells = f"{above[-1][0]:.2%} | {ours.lower_bound:,.0f} | {above[-1][1]:.2%} | {theirs.bound:,.0f}"
        print(f"| {case['name']} | {best:,.0f} | {cells} |", flush=True)
    for name, own in zip(("Ours", "HiGHS"), np.array(above).T, strict=True):
        print(f"\n{name}: {own.mean():.2%} above the best known on average, and {own.max():.2%} at worst.")


if __name__ == "__main__":
    main()

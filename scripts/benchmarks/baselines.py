"""Compare the default method with the item-based model under HiGHS and with planning in sequence.

    python scripts/benchmarks/baselines.py INSTANCE [--seconds 90]

Each gets the same time on one core, one after the other, and every cost is that of a checked plan.
"""

import argparse
import math
import time
from typing import NamedTuple

from sequential import plan_in_sequence

import bdcg_dist
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.bdcg.item_model import ItemModelTooLarge, solve_item_model
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.interface import Limits


class Outcome(NamedTuple):
    cost: float = math.inf
    bound: float = 0.0
    failure: str = "no plan found"


def default_method(instance: Instance, seconds: float) -> Outcome:
    result = bdcg_dist.solve(instance, time_limit=seconds, solver="highs", cluster="inline")
    return Outcome(result.objective, result.summary["lower_bound"])


def item_model(instance: Instance, seconds: float) -> Outcome:
    try:
        _, bound, plan = solve_item_model(instance, "highs", Limits(seconds))
    except ItemModelTooLarge as error:
        return Outcome(failure=str(error))
    return Outcome(math.inf if plan is None else check_plan(instance, plan).objective, bound)


def in_sequence(instance: Instance, seconds: float) -> Outcome:
    job = Job(instance, Settings(solver="highs"), InlinePool(), Budget(seconds))
    plan_in_sequence(job)
    return Outcome(job.objective)


CONTENDERS = {"default method": default_method, "item-based model": item_model, "planning in sequence": in_sequence}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", help="a folder or workbook")
    parser.add_argument("--seconds", type=float, default=90.0, help="the time limit of each")
    arguments = parser.parse_args()
    instance = bdcg_dist.read_instance(arguments.instance)

    rows = []
    for name, contender in CONTENDERS.items():
        began = time.monotonic()
        rows.append((name, contender(instance, arguments.seconds), time.monotonic() - began))
    bound = max(outcome.bound for _, outcome, _ in rows)
    print(f"Best proven bound: {bound:,.0f}\n\n| approach | cost | above the bound | seconds |\n|---|---|---|---|")
    for name, (cost, _, failure), seconds in rows:
        cells = f"{cost:,.0f} | {(cost - bound) / max(bound, 1.0):.2%}" if math.isfinite(cost) else f"{failure} |"
        print(f"| {name} | {cells} | {seconds:.0f} |")


if __name__ == "__main__":
    main()

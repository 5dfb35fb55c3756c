"""The report's estimates against what-ifs: what more machine hours save, and what more rolls of orders cost.

    python scripts/benchmarks/estimates.py --periods 2 --scale 0.1 --work-limit 2

One hour or one roll would drown in the noise of a search. So machines' periods and orders are grouped by their
estimates, and each what-if changes one group: it adds --hours to each of those periods, or one roll to a third of those
orders. It goes on from the base plan, as `task=whatif` does, and is set against solves of the unchanged data.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.start import Start, start_from
from bdcg_dist.report.comparison_page import Cell, Number, Table, markdown
from bdcg_dist.report.estimates import Estimates, estimate

HOUR_GROUPS, ORDER_GROUPS, CONTROLS = 5, 3, 2


def groups(estimates: Floats, among: Ints, count: int) -> list[Ints]:
    """From the lowest estimates to the highest."""
    return [group for group in np.array_split(among[np.argsort(estimates.flat[among])], count) if len(group)]


def what_ifs(
    instance: Instance, estimates: Estimates, hours: float, seed: int
) -> Iterator[tuple[str, Instance, float]]:
    """A name, the changed instance, and the estimated change in cost."""
    rng, pairs = np.random.default_rng(seed), instance.pairs
    for slots in groups(estimates.hours, np.flatnonzero(instance.capacity), HOUR_GROUPS):
        capacity, worth = instance.capacity.copy(), estimates.hours.flat[slots]
        capacity.flat[slots] += hours
        name = f"{hours:g} h more in {len(slots)} machine periods, at {worth.mean():,.0f}"
        yield name, replace(instance, capacity=capacity), -hours * worth.sum()
    for channel, is_mts in (("MTO", False), ("MTS", True)):
        ordered = np.flatnonzero((pairs.demand > 0) & (instance.is_mts[pairs.customer, None] == is_mts))
        for group in groups(estimates.rolls, ordered, ORDER_GROUPS):
            orders, demand = rng.choice(group, max(len(group) // 3, 1), replace=False), pairs.demand.copy()
            demand.flat[orders] += 1
            costs = estimates.rolls.flat[orders]
            name = f"1 roll more in {len(orders)} {channel} orders, at {costs.mean():,.0f}"
            yield name, replace(instance, pairs=pairs._replace(demand=demand)), costs.sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--periods", type=int, default=2)
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--family", default="standard")
    parser.add_argument("--seed", type=int, default=0, help="of the instance")
    parser.add_argument("--work-limit", type=float, default=3.0, help="for each of the 14 solves")
    parser.add_argument("--hours", type=float, default=1.0)
    parser.add_argument("--cluster", default="inline", choices=("local", "attach", "inline"))
    given = parser.parse_args()
    instance = generate(
        GeneratorSettings(periods=given.periods, seed=given.seed, scale=given.scale, family=given.family)
    )
    settings = Settings(cluster=ClusterSettings(given.cluster), solver="highs", work_limit=given.work_limit, gap=0.0)
    with Session(settings.cluster, quiet=True) as session:
        base = session.solve(Request(instance, settings, None))

        def cost_of(changed: Instance, seed: int = 0) -> float:
            start = start_from(changed, Start(base.plan, base.prices), None, settings, session.notify)
            request = Request(changed, replace(settings, seed=seed), None, start.plan, start.prices)
            return session.solve(request).costing.objective

        estimates = estimate(instance, base.plan, base.costing, base.prices)
        assert estimates is not None
        controls = [cost_of(instance, seed) for seed in range(1, CONTROLS + 1)]
        rows: list[dict[str, Cell]] = []
        for name, changed, expected in what_ifs(instance, estimates, given.hours, given.seed):
            found = cost_of(changed) - float(np.mean(controls))
            print(f"{name}: {found:,.0f} for {expected:,.0f}", file=sys.stderr, flush=True)
            ratio = Number(found / expected, ".2f") if expected else ""
            rows.append({"what if": name, "estimated": Number(expected), "solved": Number(found), "ratio": ratio})
    print(markdown(Table("", "", rows)))
    unchanged = [base.costing.objective, *controls]
    print(f"\nSolves of the unchanged data cost from {min(unchanged):,.0f} to {max(unchanged):,.0f}.")


if __name__ == "__main__":
    main()

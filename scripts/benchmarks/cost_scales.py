"""Solve one instance with its costs on other scales, at equal counted work. The plan and the gap should not mind.

    python scripts/benchmarks/cost_scales.py [--scale 0.1] [--seed 0] [--work-limit 4]

The instance is generated, with two weeks and no safety stock. Its costs compare only if its plan loses no sale.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.model.instance import Instance

NEVER = 999_999_999


def cases(instance: Instance) -> Iterator[tuple[str, Instance, float]]:
    """A name, the changed instance, and the factor on its unit of money."""
    pairs, runs, freight = instance.pairs, instance.runs, instance.freight
    yield "as generated", instance, 1.0
    for every, name in ((1, "every lost sale"), (10, "a tenth of the lost sales")):
        cost = np.where(np.arange(len(pairs.product)) % every, pairs.lost_sale_cost, NEVER)
        yield f"{name} at {NEVER:,}", replace(instance, pairs=pairs._replace(lost_sale_cost=cost)), 1.0
    for factor in (1000.0, 0.001):
        scaled = replace(
            instance,
            pairs=pairs._replace(lost_sale_cost=factor * pairs.lost_sale_cost),
            runs=runs._replace(cost_per_hour=factor * runs.cost_per_hour),
            freight=freight._replace(cost=factor * freight.cost),
        )
        yield f"all costs times {factor:,g}", scaled, factor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--seed", type=int, default=0, help="of the instance")
    parser.add_argument("--work-limit", type=float, default=4.0, help="for each solve")
    options = parser.parse_args()
    instance = generate(GeneratorSettings(periods=2, seed=options.seed, scale=options.scale, family="plain"))
    settings = Settings(cluster=ClusterSettings("inline"), solver="highs", work_limit=options.work_limit)
    print("| costs | cost of the plan, in the first unit | gap | rolls lost |\n|---|---|---|---|")
    with Session(settings.cluster, quiet=True) as session:
        for name, changed, factor in cases(instance):
            result = session.solve(Request(changed, settings, None))
            cost, lost = result.costing.objective / factor, result.costing.lost.sum()
            print(f"| {name} | {cost:,.0f} | {result.summary['gap']:.2%} | {lost:,.0f} |", flush=True)


if __name__ == "__main__":
    main()

"""What each device of bdcg_blocks is worth: solve generated instances with all of them, and then without each.

python scripts/ablation.py [--periods 2] [--scale 0.3] [--seconds 15] [--families standard slack]
"""

import argparse
from contextlib import closing

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.cluster.connect import open_pool
from bdcg_dist.cluster.pool import Pool
from bdcg_dist.data.generator import GeneratorSettings, generate
from bdcg_dist.data.instance import Instance
from bdcg_dist.methods.blocks.devices import Devices
from bdcg_dist.methods.blocks.method import run_blocks
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.commitments import cover_commitments
from bdcg_dist.methods.job import Job
from bdcg_dist.search.anneal import Schedule

VARIANTS = {
    "nothing": Devices(),
    "fluid rounds": Devices(fluid_rounds=False),
    "the vehicle bound": Devices(vehicle_bound=False),
    "consolidation": Devices(consolidation=False),
    "soft orders": Devices(schedule=Schedule(spread_until=0.0)),
    "soft deckles": Devices(schedule=Schedule(overflow_until=0.0)),
    "sloped vehicle costs": Devices(schedule=Schedule(shaping=0.0)),
    "exchanges": Devices(schedule=Schedule(exchanges=0.0)),
    "real loads in the search": Devices(schedule=Schedule(packs_from=2.0)),
    "trading": Devices(trading=False),
    "regrouping patterns": Devices(fewer_patterns=False),
}


def cells(instance: Instance, pool: Pool, seconds: float, devices: Devices) -> str:
    job = Job(instance, Settings(solver="highs"), pool, Budget(seconds))
    job.offer(cover_commitments(job))
    run_blocks(job, devices)
    assert job.plan is not None
    return f"{job.gap:.2%} | {len(job.plan.cuts.count):,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--periods", type=int, default=2)
    parser.add_argument("--scale", type=float, default=0.3)
    parser.add_argument("--seconds", type=float, default=15.0, help="for each solve")
    parser.add_argument("--families", nargs="+", default=["standard", "slack"])
    options = parser.parse_args()
    instances = [generate(GeneratorSettings(options.periods, 0, options.scale, name)) for name in options.families]
    print("| without |", *(f"{name}: gap | patterns |" for name in options.families))
    print("|---|" + "---|---|" * len(instances))
    with closing(open_pool(ClusterSettings(), print)) as pool:
        cells(generate(GeneratorSettings(1, 0, 0.03)), pool, 120.0, Devices())  # Starts the workers, and compiles.
        for name, devices in VARIANTS.items():
            print(
                f"| {name} |", *(f"{cells(each, pool, options.seconds, devices)} |" for each in instances), flush=True
            )


if __name__ == "__main__":
    main()

"""What each part of bdcg_blocks is worth: solve generated instances with all of them, and then without each.

    python scripts/benchmarks/ablation.py [--periods 2] [--scale 0.3] [--seconds 10] [--families standard slack]

Rows that differ only in the search start from one and the same LP, which keeps the LP's noise out of their difference.
"""

import argparse
from contextlib import closing
from typing import NamedTuple

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.cluster.connect import open_pool
from bdcg_dist.cluster.pool import Pool
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.blocks.method import run_blocks
from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS, BlocksParams
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import Checkpoint, Event, Round
from bdcg_dist.methods.improve.annealer.params import SearchParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.state import State
from bdcg_dist.model.instance import Instance

IN_THE_LP = {
    "fluid rounds": BlocksParams(fluid_rounds=False),
    "the vehicle bound": BlocksParams(vehicle_bound=False),
    "the bound's ascent": BlocksParams(ascent_share=0.0),
    "consolidation": BlocksParams(consolidation=False),
}
IN_THE_SEARCH = {
    "nothing": DEFAULT_PARAMS,
    "soft orders": BlocksParams(search=SearchParams(trades_until=0.0)),
    "moving prices": BlocksParams(search=SearchParams(price_step=0.0, margin_step=0.0)),
    "the reward for slack": BlocksParams(search=SearchParams(slack_reward=0.0)),
    "sloped vehicle costs": BlocksParams(search=SearchParams(part_load_discount=0.0)),
    "exchanges": BlocksParams(search=SearchParams(exchange_rate=0.0, shift_rate=0.0, regroup_rate=0.0)),
    "recutting in fewer patterns": BlocksParams(recut_per_sweep=0.0),
}
AMPLE_SECONDS = 300.0


class Relaxed(NamedTuple):
    instance: Instance
    state: State
    bound: float


def relax(instance: Instance, pool: Pool, limit: float, params: BlocksParams) -> Relaxed:
    """Phase 1 of a solve with this time limit."""
    job, state = Job(instance, Settings(solver="highs"), pool, Budget(limit)), State()

    def listen(event: Event) -> None:
        if isinstance(event, Checkpoint):
            state.update(event.state())
        elif isinstance(event, Round) and event.step == "rounding":
            job.budget.interrupt.set()

    job.emit = listen
    job.offer(cover_commitments(job))
    run_blocks(job, params)
    return Relaxed(instance, state, job.lower_bound)


def cells(relaxed: Relaxed, pool: Pool, seconds: float, params: BlocksParams) -> str:
    job = Job(relaxed.instance, Settings(solver="highs"), pool, Budget(seconds), saved=relaxed.state)
    job.prove(relaxed.bound)
    job.offer(cover_commitments(job))
    run_blocks(job, params)
    assert job.plan is not None
    return f"{job.gap:.2%} | {len(job.plan.cuts.count):,} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--periods", type=int, default=2)
    parser.add_argument("--scale", type=float, default=0.3)
    parser.add_argument("--seconds", type=float, default=10.0, help="for each search; the LP gets about as long")
    parser.add_argument("--families", nargs="+", default=["standard", "plain"])
    options = parser.parse_args()
    instances = [generate(GeneratorSettings(options.periods, 0, options.scale, name)) for name in options.families]
    print("| without |", *(f"{name}: gap | patterns |" for name in options.families))
    print("|---|" + "---|---|" * len(instances))
    with closing(open_pool(ClusterSettings(), print)) as pool:
        relax(instances[0], pool, AMPLE_SECONDS, DEFAULT_PARAMS)  # Starts the workers, and compiles.
        limit = 2 * options.seconds
        shared = [relax(instance, pool, limit, DEFAULT_PARAMS) for instance in instances]
        for name, params in (IN_THE_SEARCH | IN_THE_LP).items():
            starts = shared if name in IN_THE_SEARCH else [relax(each, pool, limit, params) for each in instances]
            print(f"| {name} |", *(cells(start, pool, options.seconds, params) for start in starts), flush=True)


if __name__ == "__main__":
    main()

"""The driver's side of the vehicle bound: give each shard its part of the allowance, and add up what they prove."""

from bdcg_dist.methods.bounds.shards import BlockBounds, prove_sum
from bdcg_dist.methods.bounds.vehicles.bound import BoundTask, bound_shard
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Shard, run_routes
from bdcg_dist.model.arrays import Floats

_OPERATIONS_PER_SECOND = 3e8
"""Of the sourcing search on one core, on the slow side."""
_COUNTED_CORES = 2
_SECONDS_PER_ORDER = 4e-5
"""To lay a shard out, on one core."""


def prove_with_vehicles(
    job: Job, shards: list[Shard], roll_prices: Floats, jumbo_prices: Floats, allowance: float, ascent: float = 0.0
) -> BlockBounds:
    """Within about `allowance` of the budget, and `ascent` more for better prices. Shards must not cut grades apart."""
    shards = largest_first(job, shards)
    tasks = bound_tasks(job, shards, roll_prices, jumbo_prices, allowance, ascent)
    bounds = job.pool.map(bound_shard, tasks, job.budget.is_over)
    charge_work(job, sum(bound.work for bound in bounds))
    parts = prove_sum(job, shards, [(bound.constant, bound.earnings) for bound in bounds], in_whole_jumbos=True)[1]
    job.report("vehicle_bound")
    return parts


def largest_first(job: Job, shards: list[Shard]) -> list[Shard]:
    routes = run_routes(job.instance)
    return sorted(shards, key=lambda shard: -routes[shard.runs].sum())


def bound_tasks(
    job: Job, shards: list[Shard], roll_prices: Floats, jumbo_prices: Floats, allowance: float, ascent: float = 0.0
) -> list[BoundTask]:
    routes, orders, prices = run_routes(job.instance), job.instance.orders, roll_prices.ravel()
    cores = _COUNTED_CORES if job.budget.counts_work else job.pool.size
    tasks = []
    for shard in shards:
        own, share = orders.of(shard.pairs), min(cores * routes[shard.runs].sum() / max(routes.sum(), 1.0), 1.0)
        work, ascent_work = (share * _OPERATIONS_PER_SECOND * seconds for seconds in (allowance, ascent))
        tasks.append(BoundTask(shard, prices[own], jumbo_prices[shard.runs], work, ascent_work))
    return tasks


def charge_work(job: Job, operations: float) -> None:
    """Count the work of one task for each shard, whose searches took so many operations in all."""
    seconds = _SECONDS_PER_ORDER * job.instance.orders.size
    job.budget.charge((seconds + operations / _OPERATIONS_PER_SECOND) / _COUNTED_CORES)

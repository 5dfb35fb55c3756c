"""The refill step of the `fast` protocol: the local search of `bdcg_blocks`, from a given plan."""

from bdcg_dist.methods.job import Job
from bdcg_dist.model.plan import Plan


def refill(job: Job, plan: Plan, allowance: float) -> None:
    """Hand the plan's idle hours to its runs, and offer what the search makes of it. It may break mill rules."""
    if job.is_done():
        return
    # The search's kernels load only when they are wanted.
    from bdcg_dist.methods.blocks.lp.first_prices import first_prices
    from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS
    from bdcg_dist.methods.improve.passes.passes import BlockPlans
    from bdcg_dist.methods.shards.partition import find_blocks
    from bdcg_dist.methods.shards.warm_up import warm_up

    stage = job.stage(allowance)
    warm_up(job, relaxes=False)
    job.ran("refill")
    plans = BlockPlans(job, find_blocks(job.instance), first_prices(job.instance, job.prices).rolls, DEFAULT_PARAMS)
    plans.start_from(plan, plans.schedule.short("refill")._replace(allowance=stage.left / 2))
    plans.deepen(stage)

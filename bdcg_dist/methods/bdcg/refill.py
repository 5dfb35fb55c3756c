"""The refill step of the paper's methods: the search of `bdcg_blocks`, from a given plan."""

from bdcg_dist.methods.blocks.devices import ALL_DEVICES
from bdcg_dist.methods.blocks.first_prices import first_prices
from bdcg_dist.methods.blocks.passes import FIRST_SWEEPS, Pass, Passes
from bdcg_dist.methods.blocks.warm_up import warm_up
from bdcg_dist.methods.blocks.workspace import share_blocks
from bdcg_dist.methods.job import Job
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import jumbos_of


def refill(job: Job, plan: Plan, allowance: float) -> None:
    """Hand the plan's idle hours to its runs, and offer what the search makes of it."""
    stage, blocks = job.stage(allowance), share_blocks(job)
    warm_up(job, blocks, relaxes=False)
    passes = Passes(job, blocks, first_prices(job.instance, job.prices).rolls, ALL_DEVICES)
    first = Pass("refill", FIRST_SWEEPS, 0.0, stage.left / 2)
    passes.start(passes.split(plan), jumbos_of(job.instance, plan), first)
    passes.deepen(stage)

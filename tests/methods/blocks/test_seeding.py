import numpy as np

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, rounds_of
from bdcg_dist.methods.blocks.workspace import share_blocks
from bdcg_dist.model.subset import jumbos_of
from tests.methods.blocks.support import blocks_job, solved


def test_a_start_plans_patterns_and_rolls_reach_the_lps():
    instance = generate(GeneratorSettings(periods=1, scale=0.04))
    earlier, job = solved(instance, 0.5)[0], blocks_job(instance)
    relaxation = Relaxation(job, share_blocks(job))
    relaxation.iterate(next(rounds_of(FLUID, job.stage(1.0), is_warm=False)))
    runs = np.arange(len(instance.ids.run))
    relaxation.seed([earlier.plan.of_runs(np.isin(runs, block.runs)) for block in relaxation.blocks])
    cut = sum(len(np.unique(lp.patterns.owner[lp.patterns.rolls > 0])) for lp in relaxation.lps)
    assert len(earlier.plan.cuts.count) <= cut <= jumbos_of(instance, earlier.plan).sum()
    assert sum(lp.earlier_flow.sum() for lp in relaxation.lps) == earlier.costing.shipped.sum()

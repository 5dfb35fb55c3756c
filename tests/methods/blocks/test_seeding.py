import numpy as np

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, rounds_of
from bdcg_dist.methods.shards.partition import find_blocks
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.model.subset import jumbos_of
from tests.methods.blocks.support import blocks_job, solved


def test_a_start_plans_patterns_and_rolls_reach_the_lps():
    instance = generate(GeneratorSettings(periods=1, scale=0.04))
    earlier, job = solved(instance, 0.5)[0], blocks_job(instance)
    share_instance(job)
    relaxation = Relaxation(job, find_blocks(instance), np.inf)
    relaxation.iterate(next(rounds_of(FLUID, job.stage(1.0), is_warm=False)))
    relaxation.seed(earlier.plan)
    states = [lp.state for lp in relaxation.lps.fetch()]
    cut = sum(len(np.unique(state.patterns.owner[state.patterns.rolls > 0])) for state in states)
    assert len(earlier.plan.cuts.count) <= cut <= jumbos_of(instance, earlier.plan).sum()
    assert sum(state.earlier_flow.sum() for state in states) == earlier.costing.shipped.sum()

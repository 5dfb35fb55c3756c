from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods import engine
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job

NOT_SMALL = BlocksParams(exact_finish=False)
ALL_CUT = BlocksParams(exact_finish=False, least_shard_routes=1)


def blocks_job(instance, work=1.0, gap=0.0, seed=0, **fields):
    return Job(instance, Settings(solver="highs", gap=gap, seed=seed), InlinePool(), Budget(work, True), **fields)


def solved(instance, work=1.0, params=None, **fields):
    job = blocks_job(instance, work, **fields)
    return job, engine.run(job, params)

from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods import engine
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job


def blocks_job(instance, work=1.0, gap=0.0, seed=0, **fields):
    return Job(instance, Settings(solver="highs", gap=gap, seed=seed), InlinePool(), Budget(work, True), **fields)


def solved(instance, work=1.0, **fields):
    job = blocks_job(instance, work, **fields)
    return job, engine.run(job)

import json
import os
import subprocess
import sys

from bdcg_dist.app.tasks import EXAMPLE
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.methods.shards.warm_up import warm_up
from tests.methods.blocks.support import blocks_job

STOPPED_WHILE_COMPILING = """
import json, sys
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.methods import engine
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job

said = []
def listen(event):
    said.append(getattr(event, "message", None) or getattr(event, "step", "plan"))
    if said[-1] == "compiling":
        job.budget.interrupt.set()
job = Job(read_instance(sys.argv[1]), Settings(), InlinePool(), Budget(600), listen)
engine.run(job, BlocksParams(exact_finish=False))
print(json.dumps([said, int(job.costing.lost.sum()) / int(job.instance.pairs.demand.sum())]))
"""


def test_a_first_run_says_that_it_compiles_and_has_a_real_plan_by_then(tmp_path):
    command, environment = [sys.executable, "-c", STOPPED_WHILE_COMPILING, EXAMPLE], {"NUMBA_CACHE_DIR": str(tmp_path)}
    said, lost_share = json.loads(subprocess.check_output(command, env=os.environ | environment))
    assert "happens once" in said[1] and said[2:4] == ["compiling", "plan"]
    assert lost_share < 0.2 and not list(tmp_path.rglob("*.nbc"))


def test_nothing_is_said_when_the_kernels_are_there():
    instance, events = read_instance(EXAMPLE), []
    warm_up(blocks_job(instance), relaxes=True)
    warm_up(blocks_job(instance, emit=events.append), relaxes=True)
    assert events == []

"""What a worker keeps of each block that it has met."""

from functools import cached_property

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.compact import Compact, build_compact
from bdcg_dist.methods.blocks.partition import Block, find_blocks
from bdcg_dist.methods.job import Job
from bdcg_dist.model.chains import build_chains
from bdcg_dist.model.network import build_network
from bdcg_dist.model.subset import Part, restrict


class Workspace:
    def __init__(self, part: Part) -> None:
        self.part, self.instance = part, part.instance
        self.network, self.chains = build_network(part.instance), build_chains(part.instance)

    @cached_property
    def compact(self) -> Compact:
        return build_compact(self.instance, self.network, self.chains)


def share_blocks(job: Job) -> list[Block]:
    """Cut the instance into blocks, which tasks can then name by number."""
    blocks = find_blocks(job.instance, job.network)
    job.pool.share("blocks", (job.instance, blocks))
    return blocks


def workspace(worker: Worker, block: int) -> Workspace:
    if ("block", block) not in worker.cache:
        instance, blocks = worker.shared["blocks"]
        worker.cache["block", block] = Workspace(restrict(instance, *blocks[block]))
    space: Workspace = worker.cache["block", block]
    return space

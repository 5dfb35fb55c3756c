"""A shard as a worker sees it: an instance of its own, with the arrays that are derived from that."""

from dataclasses import replace
from functools import cached_property

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.chains import Chains, build_chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.subset import Part, restrict

_KEY = "blocks"


class Workspace:
    def __init__(self, part: Part) -> None:
        self.part, self.instance = part, part.instance

    @cached_property
    def network(self) -> Network:
        return build_network(self.instance)

    @cached_property
    def chains(self) -> Chains:
        return build_chains(self.instance)


def share_instance(job: Job) -> None:
    """Give the workers the instance, so that tasks need only name their runs and pairs."""
    job.pool.share(_KEY, job.instance)


def part_of(worker: Worker, runs: Ints, pairs: Ints) -> Part:
    return restrict(worker.shared[_KEY], runs, pairs)


def relaxed_workspace(worker: Worker, shard: Shard) -> Workspace:
    """The shard's runs, with its pairs over the whole horizon. Other runs' commitments to those count as receipts."""
    whole, part = worker.shared[_KEY], part_of(worker, shard.runs, shard.pairs)
    pairs, received = part.instance.pairs, whole.committed_rolls[shard.pairs] - part.instance.committed_rolls
    instance: Instance = replace(part.instance, pairs=pairs._replace(receipts=pairs.receipts + received))
    return Workspace(part._replace(instance=instance))

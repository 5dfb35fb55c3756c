"""A shard as a worker sees it: an instance of its own, with the arrays that are derived from that."""

from functools import cached_property

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.market import Market, build_market, without_commitments
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.model.arrays import Ints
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


def share_instance(job: Job) -> None:
    """Give the workers the instance, so that tasks need only name their runs and pairs."""
    job.pool.share(_KEY, job.instance)


def shared_instance(worker: Worker) -> Instance:
    instance: Instance = worker.shared[_KEY]
    return instance


def part_of(worker: Worker, runs: Ints, pairs: Ints) -> Part:
    return restrict(shared_instance(worker), runs, pairs)


class RelaxedWorkspace(Workspace):
    """A shard's runs, with its pairs over the whole horizon. Other runs' commitments to those arrive anyway."""

    def __init__(self, worker: Worker, shard: Shard) -> None:
        whole = shared_instance(worker)
        is_others = np.isin(whole.commitments.pair, shard.pairs) & ~np.isin(whole.commitments.run, shard.runs)
        super().__init__(restrict(without_commitments(whole, is_others), shard.runs, shard.pairs))
        self._unit_hours = whole.rules.jumbo_hours[shard.runs]

    @cached_property
    def market(self) -> Market:
        return build_market(self.instance, self.network, self._unit_hours)

"""The groups of runs that can stand in for one another."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Ints


def grade_groups(job: Job) -> Ints:
    """A label by run. Runs with different labels serve no pair in common."""
    network, runs = job.network, len(job.instance.ids.run)
    size = runs + len(job.instance.pairs.product)
    edges = np.ones(len(network.route_run), dtype=bool), (network.route_run, runs + network.route_pair)
    return connected_components(coo_array(edges, shape=(size, size)), directed=False)[1][:runs].astype(np.int64)

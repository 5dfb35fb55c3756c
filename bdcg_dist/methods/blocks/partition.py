"""Cut an instance into blocks: sets of runs and pairs that share nothing but machine hours."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network

_LEAST_ORDERS = 400
"""Smaller components are gathered, so that a task outweighs the cost of sending it."""


class Block(NamedTuple):
    runs: Ints
    pairs: Ints


def find_blocks(instance: Instance, network: Network) -> list[Block]:
    """Every run and pair in exactly one block, the largest block first."""
    runs, pairs = len(instance.ids.run), len(instance.pairs.product)
    edges = (np.ones(len(network.route_run), dtype=bool), (network.route_run, runs + network.route_pair))
    count, component = connected_components(coo_array(edges, shape=(runs + pairs,) * 2), directed=False)
    size = np.bincount(component[runs:], minlength=count) * instance.periods
    return gather(component[:runs], component[runs:], size)


def gather(run_group: Ints, pair_group: Ints, size: Ints) -> list[Block]:
    """Blocks of whole groups, each with at least `_LEAST_ORDERS` where there are that many."""
    block_of, sizes = np.zeros(len(size), dtype=np.int64), [0]
    for group in np.argsort(-size, kind="stable"):
        if sizes[-1] >= _LEAST_ORDERS and size[group] > 0:
            sizes.append(0)
        block_of[group] = len(sizes) - 1
        sizes[-1] += int(size[group])
    of_run, of_pair = block_of[run_group], block_of[pair_group]
    order = np.argsort(-np.array(sizes), kind="stable")
    return [Block(np.flatnonzero(of_run == block), np.flatnonzero(of_pair == block)) for block in order]

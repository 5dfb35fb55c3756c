"""Cut an instance into blocks, which share nothing but machine hours, and large blocks into shards for the workers.

Nothing here needs the network of routes, which the driver does not build.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Flags, Floats, Ints, total
from bdcg_dist.model.instance import Instance

_LEAST_ORDERS = 400
"""Smaller blocks are gathered, so that a task outweighs the cost of sending it."""
LEAST_ROUTES = 14_000
"""No shard need be smaller: a round of its LP takes 10 ms, and every cut costs a little of the plan's quality."""
_SHARDS_PER_WORKER = 2.5
"""With fewer, the largest shard leaves the other workers waiting."""
_COUNTED_WORKERS = 32
"""Counted work must give one plan on any pool, so it cuts as for this many workers."""


class Block(NamedTuple):
    runs: Ints
    pairs: Ints


class Shard(NamedTuple):
    """Some grades of a block, over the periods from `first` up to `end`. Each run and each order belongs to one."""

    block: int
    runs: Ints
    pairs: Ints
    """Those of its grades, and those that its runs may serve with a substitute."""
    owns: Flags
    """By position in `pairs`: whether the pair is of its grades."""
    first: int
    end: int


def whole_shard(instance: Instance, runs: Ints, pairs: Ints, block: int = 0) -> Shard:
    """One that owns all of these pairs, over the whole horizon."""
    return Shard(block, runs, pairs, np.ones(len(pairs), dtype=bool), 0, instance.periods)


def find_blocks(instance: Instance) -> list[Block]:
    """Every run and pair in exactly one block, the largest block first. Substitutes join grades."""
    extra, grades = instance.run_products, len(instance.ids.grade)
    edges = instance.runs.grade[extra.run], instance.products.grade[extra.product]
    graph = coo_array((np.ones(len(extra.run), dtype=bool), edges), shape=(grades, grades))
    count, component = connected_components(graph, directed=False)
    return gather(instance, component[instance.runs.grade], component[_pair_grades(instance)], count)


def gather(instance: Instance, run_group: Ints, pair_group: Ints, groups: int) -> list[Block]:
    """Blocks of whole groups, each with at least `_LEAST_ORDERS` where there are that many."""
    orders = np.bincount(pair_group, minlength=groups) * instance.periods
    block_of, sizes = np.zeros(groups, dtype=np.int64), [0]
    for group in np.argsort(-orders, kind="stable"):
        if sizes[-1] >= _LEAST_ORDERS and orders[group] > 0:
            sizes.append(0)
        block_of[group] = len(sizes) - 1
        sizes[-1] += int(orders[group])
    rank = np.argsort(np.argsort(-np.array(sizes), kind="stable"))
    return blocks_of(rank[block_of[run_group]], rank[block_of[pair_group]], len(sizes))


def blocks_of(run_block: Ints, pair_block: Ints, count: int) -> list[Block]:
    return [Block(*both) for both in zip(members(run_block, count), members(pair_block, count), strict=True)]


def members(label: Ints, count: int) -> list[Ints]:
    """The positions of each label, in rising order."""
    order = np.argsort(label, kind="stable")
    return [order[own] for own in slices(np.bincount(label, minlength=count).tolist())]


def slices(sizes: list[int]) -> list[slice]:
    """Where groups of these sizes lie, end to end."""
    return [slice(*edges) for edges in itertools.pairwise(itertools.accumulate(sizes, initial=0))]


def run_routes(instance: Instance) -> Floats:
    """By run, the pairs that it may serve if every lane is open. The work on a run grows with that."""
    extra = instance.run_products
    of_grade = np.bincount(_pair_grades(instance), minlength=len(instance.ids.grade))
    of_product = np.bincount(instance.pairs.product, minlength=len(instance.ids.product))
    is_foreign = instance.products.grade[extra.product] != instance.runs.grade[extra.run]
    substitutes = total(extra.run, of_product[extra.product] * is_foreign, len(instance.ids.run))
    return (of_grade[instance.runs.grade] + substitutes).astype(float)


def useful_workers(instance: Instance) -> int:
    """One for each shard of the least size. Even a small instance has two: one to search, and one to prove."""
    return max(math.ceil(run_routes(instance).sum() / LEAST_ROUTES), 2)


def shard_limit(job: Job, least: float = LEAST_ROUTES) -> float:
    """The routes past which a block is cut into shards."""
    workers = _COUNTED_WORKERS if job.budget.counts_work else job.pool.size
    if workers == 1:
        return math.inf
    return max(float(run_routes(job.instance).sum()) / (_SHARDS_PER_WORKER * workers), least)


def cut_shards(
    instance: Instance, blocks: list[Block], limit: float, *, shifted: bool = False, by_grade: bool = True
) -> list[Shard]:
    """Shards of about `limit` routes at most, by block. If `shifted`, the cuts fall halfway between the usual ones.

    Unless `by_grade`, only periods are cut apart, so that a shard has all the runs that serve its orders. The periods
    of a dated instance stay together, since its routes cross them.
    """
    routes, shards = run_routes(instance), []
    for number, block in enumerate(blocks):
        for runs, owned in _by_grade(instance, block, routes, limit, shifted) if by_grade else [block]:
            pairs, owns, period = owned, np.ones(len(owned), dtype=bool), instance.runs.period[runs]
            if len(owned) < len(block.pairs):
                pairs = _with_substitutes(instance, block, runs, owned)
                owns = np.isin(pairs, owned)
            share = 1.0 if instance.is_dated else limit / max(routes[runs].sum(), 1.0)
            for first, end in _ranges(instance.periods, share, shifted):
                shards.append(Shard(number, runs[(first <= period) & (period < end)], pairs, owns, first, end))
    return shards


def _by_grade(instance: Instance, block: Block, routes: Floats, limit: float, shifted: bool) -> list[Block]:
    """The runs and pairs of consecutive grades, as many together as the limit allows."""
    if routes[block.runs].sum() <= limit:
        return [block]
    run_grade = instance.runs.grade[block.runs]
    pair_grade = instance.products.grade[instance.pairs.product[block.pairs]]
    sizes = np.bincount(run_grade, routes[block.runs], len(instance.ids.grade))
    group_of, group, held, room = np.zeros(len(sizes), dtype=np.int64), 0, 0.0, limit / 2 if shifted else limit
    for grade in np.flatnonzero(sizes):
        if held and held + sizes[grade] > room:
            group, held, room = group + 1, 0.0, limit
        group_of[grade], held = group, held + sizes[grade]
    groups = blocks_of(group_of[run_grade], group_of[pair_grade], group + 1)
    return [Block(block.runs[runs], block.pairs[pairs]) for runs, pairs in groups]


def _with_substitutes(instance: Instance, block: Block, runs: Ints, owned: Ints) -> Ints:
    made = instance.run_products.product[np.isin(instance.run_products.run, runs)]
    return np.union1d(owned, block.pairs[np.isin(instance.pairs.product[block.pairs], made)])


def _ranges(periods: int, share: float, shifted: bool) -> list[tuple[int, int]]:
    """Even ranges of periods, each at most this share of the horizon or else a single period."""
    count = math.ceil(periods / max(math.floor(min(share, 1.0) * periods), 1))
    if count == 1:
        return [(0, periods)]
    edges = np.linspace(0, periods, count + 1)
    if shifted:
        edges = np.concatenate(([0], (edges[:-1] + edges[1:]) / 2, [periods]))
    return list(itertools.pairwise(np.unique(np.floor(edges + 0.5).astype(np.int64)).tolist()))


def _pair_grades(instance: Instance) -> Ints:
    return instance.products.grade[instance.pairs.product]

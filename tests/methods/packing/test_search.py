import functools
import itertools

import numpy as np
import pytest

from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.packing.bins import ANY_KIND, Packing, cost_of, pack_greedily, quick_bound
from bdcg_dist.methods.packing.dive import Diver, covering_columns
from bdcg_dist.methods.packing.listing import list_fills
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.stage import Stage


def stage(solver="highs"):
    return Stage(Budget(30, counts_work=True), solver)


def jumbos(widths, need, deckle, max_rolls=2**40):
    size = np.column_stack((np.array(widths) * 1e6, np.ones(len(need))))
    room = np.array([[deckle * 1e6, max_rolls]])
    return Packing(size, np.array(need), np.full(len(need), ANY_KIND), room, np.ones(1), True)


def random_packing(seed):
    rng = np.random.default_rng(seed)
    need = rng.integers(1, 4, 5)
    if seed % 2:
        return jumbos(rng.integers(15, 56, 5), need, 100, rng.choice([3, 2**40]))
    size = np.column_stack((rng.integers(150, 560, 5) / 10, rng.choice([1, 1.5, 2], 5)))
    only = rng.choice([ANY_KIND, ANY_KIND, 0, 2], 5)
    return Packing(size, need, only, np.array([[90, 4], [500, 9], [150, 5.5]]), np.array([30, np.inf, 47.5]), False)


def brute_force(packing):
    fills = [
        (cost, fill)
        for kind, cost in enumerate(packing.cost)
        for fill in itertools.product(*(range(rolls + 1) for rolls in packing.need))
        if any(fill) and cost < np.inf and (fill @ packing.size <= packing.room[kind] + 1e-9).all()
        if not (fill * ~np.isin(packing.only, (ANY_KIND, kind))).any()
    ]

    @functools.cache
    def cheapest(left):
        rests = ((cost, tuple(a - b for a, b in zip(left, fill, strict=True))) for cost, fill in fills)
        return min(cost + cheapest(rest) for cost, rest in rests if min(rest) >= 0) if any(left) else 0

    return cheapest(tuple(packing.need.tolist()))


def assert_holds_exactly(packing, bins):
    packed = np.zeros_like(packing.need)
    for kind, copies, rolls in bins:
        items, counts = list(rolls), np.array(list(rolls.values()))
        assert copies > 0 and counts.min() > 0
        assert (counts @ packing.size[items] <= packing.room[kind] + 1e-7).all()
        assert np.isin(packing.only[items], (ANY_KIND, kind)).all()
        packed[items] += copies * counts
    assert packed.tolist() == packing.need.tolist()


@pytest.mark.parametrize("seed", range(24))
def test_packs_as_cheaply_as_brute_force_and_proves_it(seed):
    packing = random_packing(seed)
    optimum = brute_force(packing)
    bins, bound = pack(packing, stage("gurobi" if seed % 3 == 0 else "highs"))
    assert_holds_exactly(packing, bins)
    assert_holds_exactly(packing, pack_greedily(packing))
    assert quick_bound(packing) <= optimum
    assert cost_of(packing, bins) == optimum == pytest.approx(bound)


@pytest.mark.parametrize("seed", range(8))
def test_column_generation_bounds_the_optimum_and_keeps_the_bins_that_reach_it(seed):
    packing = random_packing(seed)
    kinds = np.isfinite(packing.cost)
    packing = packing._replace(room=packing.room[kinds], cost=packing.cost[kinds], only=packing.only.clip(max=1))
    optimum, columns = brute_force(packing), covering_columns(packing, stage())
    root = columns.generate(lambda value, bound: False)
    assert root.bound == pytest.approx(root.value) and root.bound <= optimum + 1e-6
    exact = covering_columns(packing, stage())
    exact.add(columns.list_all(1000, root, optimum))
    exact.model.set_integer(exact.numbers)
    assert exact.model.solve().objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(10))
def test_lists_exactly_the_maximal_fills_that_are_worth_enough(seed):
    packing, value = random_packing(seed), np.random.default_rng(seed).uniform(0, 1, 5).round(1)
    size, room, limit, least = packing.size, packing.room[0], packing.need, 0.1 * seed + 0.05
    fitting = {f for f in itertools.product(*(range(n + 1) for n in limit)) if (f @ size <= room + 1e-9).all()}
    maximal = {f for f in fitting if not any(tuple(f + more) in fitting for more in np.eye(5, dtype=int))}
    expected = sorted(fill for fill in maximal if fill @ value >= least)
    count, fill, item, rolls = list_fills(size, room, limit, (value, least), 1000)
    listed = np.zeros((count, 5), dtype=int)
    listed[fill, item] = rolls
    assert sorted(map(tuple, listed.tolist())) == expected
    assert count == 0 or list_fills(size, room, limit, (value, least), count - 1) is None


def triplets(bins, copies):
    """Widths that fill each of `bins` x `copies` jumbos exactly."""
    rng = np.random.default_rng(0)
    first = rng.integers(380, 490, bins)
    second = rng.integers(250, (1000 - first) // 2)
    return jumbos(np.concatenate((first, second, 1000 - first - second)), np.full(3 * bins, copies), 1000)


@pytest.mark.parametrize("copies", [1, 10_000_001])
def test_finds_a_planted_perfect_packing_that_greed_misses(copies):
    packing = triplets(20, copies)
    assert cost_of(packing, pack_greedily(packing)) > 20 * copies
    bins, bound = pack(packing, stage())
    assert_holds_exactly(packing, bins)
    assert cost_of(packing, bins) == bound == 20 * copies
    assert len(bins) < 200


def test_a_dive_without_effort_still_leaves_a_whole_packing():
    packing, spent = triplets(5, 1), Stage(Budget(0), "highs")
    diver = Diver(packing, covering_columns(packing, spent), pack_greedily(packing))
    diver.dive()
    assert_holds_exactly(packing, diver.bins)

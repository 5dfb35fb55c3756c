import numpy as np
import pytest

from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.packing.bins import pack_greedily
from bdcg_dist.methods.packing.patterns.reduction import with_fewer_patterns
from bdcg_dist.methods.packing.rolls import faulty_runs, rolls_of, widths_of
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.packing.tasks import as_cuts, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import total
from bdcg_dist.model.plan import bundles_from
from tests.methods.packing.support import planted_run
from tests.support import make_instance, random_tables, with_extensions, with_random_rules


def rolls_cut(instance, cuts):
    rolls = np.zeros((len(instance.ids.run), len(instance.ids.product)), dtype=np.int64)
    np.add.at(rolls, (cuts.run[cuts.owner], cuts.product), rolls_of(cuts))
    return rolls


def packed(instance):
    product = instance.pairs.product
    (task,) = run_tasks(instance, 0 * product, product, instance.pairs.demand[:, 0])
    return as_cuts([(task, pack(task.packing, Stage(Budget(5, counts_work=True), "highs"))[0])])


def test_patterns_are_merged_where_the_rolls_allow():
    instance = make_instance(products=[("P", "G", 30, 10, 1), ("Q", "G", 20, 10, 1)])
    fewer = with_fewer_patterns(instance, bundles_from([((0,), 1, {0: 3}), ((0,), 1, {0: 1, 1: 2})], 1), 0.01, 0)
    assert (fewer.count.tolist(), fewer.rolls.tolist()) == ([2], [2, 1])


@pytest.mark.parametrize("seed", range(20))
def test_every_run_cuts_the_same_rolls_within_its_rules(seed):
    tables = with_random_rules(random_tables(seed, periods=6, products=12, jumbos=50), seed)
    instance = make_instance(**with_extensions(tables, seed, ["diameters"]) if seed % 3 == 2 else tables)
    runs, rng = len(instance.ids.run), np.random.default_rng(seed)
    run, product = np.divmod(np.arange(12 * runs), 12)
    is_made = instance.rules.winding_of(run, product) >= 0
    run, product, kind = run[is_made], product[is_made], instance.rules.product_kind
    tasks = run_tasks(instance, run, product, rng.integers(0, 9, len(run)) * rng.integers(1, 3, runs)[run])
    before = as_cuts((task, pack_greedily(task.packing)) for task in tasks)
    after = with_fewer_patterns(instance, before, 0.2 if seed % 4 == 0 else 0.003, seed)

    assert np.array_equal(rolls_cut(instance, after), rolls_cut(instance, before))
    assert (widths_of(instance, after) <= instance.rules.usable_width[after.run]).all()
    assert (np.bincount(after.owner, after.rolls) <= instance.rules.max_rolls[after.run]).all()
    assert (total(after.run, after.count, runs) <= total(before.run, before.count, runs)).all()
    assert (kind[after.product] == kind[after.product[after.start[:-1]]][after.owner]).all()
    was_sound = ~faulty_runs(instance, before)
    assert not faulty_runs(instance, after)[was_sound].any()
    saved = (np.bincount(before.run) - np.bincount(after.run))[was_sound]
    assert saved.min() >= 0 and saved.sum() > 0


@pytest.mark.parametrize("seed", range(3))
def test_finds_as_few_patterns_as_were_planted_and_mends_short_ones(seed):
    instance, jumbos, patterns = planted_run(seed, patterns=14, rolls=3, min_pattern_jumbos=2)
    fewer = with_fewer_patterns(instance, packed(instance), 0.2, seed)
    assert fewer.count.sum() == jumbos and fewer.count.min() >= 2 and len(fewer.count) <= patterns


def test_a_seed_gives_one_result_and_a_stop_changes_nothing():
    instance = planted_run(0, patterns=14, rolls=3)[0]
    cuts = packed(instance)
    first, second = (with_fewer_patterns(instance, cuts, 0.02, 7) for _ in range(2))
    assert len(first.count) < len(cuts.count) and all(map(np.array_equal, first, second))
    assert all(map(np.array_equal, with_fewer_patterns(instance, cuts, 100, 7, stop=lambda: True), cuts))


def test_no_cuts_and_millions_of_jumbos_pass_through():
    instance = make_instance(products=[("P", "G", 30, 10, 1), ("Q", "G", 20, 10, 1)])
    assert len(with_fewer_patterns(instance, bundles_from((), 1), 1.0, 0).count) == 0
    cuts = bundles_from([((0,), 5_000_000, {0: 3}), ((0,), 3_000_001, {1: 5})], 1)
    assert np.array_equal(with_fewer_patterns(instance, cuts, 1.0, 0).count, cuts.count)

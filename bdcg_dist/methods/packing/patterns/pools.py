"""Choose in each run some related patterns to cut anew, and lay their rolls out for the kernels."""

import numpy as np

from bdcg_dist.methods.packing.patterns.cutting import Cutting
from bdcg_dist.methods.packing.patterns.records import POOL, Pools
from bdcg_dist.methods.packing.rolls import rolls_of
from bdcg_dist.model.arrays import Flags, Floats, Ints, starts, total
from bdcg_dist.model.plan import Bundles


def choose_patterns(cutting: Cutting, cuts: Bundles, size: Ints, rng: np.random.Generator) -> Flags:
    """Of each run, `size` patterns that share products with a random one: a faulty one if any, or else a short one."""
    params, owner, patterns = cutting.params, cuts.owner, len(cuts.count)
    is_barred = np.bincount(owner[rolls_of(cuts) > params.most_rolls], minlength=patterns) > 0
    urge = rng.random(patterns) ** np.sqrt(cuts.count) + cutting.is_faulty(cuts)
    is_seed = _ranks(cuts.run, urge - 2 * is_barred) == 0

    # Warmth spreads from the seed to its products, from them to their patterns, and so on.
    item = np.unique(cuts.run[owner] * len(cutting.width) + cuts.product, return_inverse=True)[1]
    warmth, entries = is_seed + params.background * rng.random(patterns), np.diff(cuts.start)
    for _ in range(params.spreading_steps):
        warmth = warmth + np.bincount(owner, np.bincount(item, warmth[owner])[item], patterns) / entries
    warmth = np.where(is_seed, np.inf, warmth * rng.lognormal(0.0, params.warmth_noise, patterns))
    return (_ranks(cuts.run, np.where(is_barred, -1.0, warmth)) < size[cuts.run]) & ~is_barred


def _ranks(run: Ints, score: Floats) -> Ints:
    """Each pattern's place in its run by falling score. `run` rises."""
    rank = np.empty_like(run)
    rank[np.lexsort((-score, run))] = np.arange(len(run)) - np.searchsorted(run, run)
    return rank


def build_pools(
    cutting: Cutting, chosen: Bundles, jumbos: Ints, allowance: Floats, rng: np.random.Generator
) -> tuple[Pools, Ints, Ints]:
    """One pool for each run of the chosen patterns; `jumbos` and `allowance`, in seconds, are by run.

    Returns the pools, the run of each, and the product of each item.
    """
    params, width = cutting.params, cutting.width
    run, first, pool = np.unique(chosen.run, return_index=True, return_inverse=True)
    by_width = np.argsort(-width, kind="stable")
    key, item = np.unique(pool[chosen.owner] * len(width) + np.argsort(by_width)[chosen.product], return_inverse=True)
    item_pool, product = key // len(width), by_width[key % len(width)]
    need, trim = total(item, rolls_of(chosen), len(key)), cutting.usable_width[chosen.run] - cutting.widths(chosen)

    records = np.zeros(len(run), POOL)
    records["items"] = items = np.bincount(item_pool)
    records["first_item"] = first_item = starts(items)[:-1]
    records["jumbos"] = own_jumbos = np.add.reduceat(chosen.count, first)
    records["trim"] = own_trim = np.add.reduceat(trim * chosen.count, first)
    records["spare_jumbos"] = np.maximum(jumbos - cutting.min_jumbos, 0)[run]
    records["width"], records["min_copies"] = cutting.usable_width[run], cutting.min_pattern_jumbos[run]
    records["allowance"], records["salt"] = 1e9 * allowance[run], rng.integers(2**62, size=len(run))

    # Trim that the pool's jumbos cannot hold within `min_width` is at least spread, for later pools to spread further.
    allowed, worst = (cutting.usable_width - cutting.min_width)[run], np.maximum.reduceat(trim, first)
    spread = (params.trim_spread * own_trim / own_jumbos).astype(np.int64)
    allowed = np.where(spread < worst, np.maximum(allowed, spread), allowed)
    patterns, is_faulty = np.bincount(pool), np.bincount(pool, cutting.is_faulty(chosen)) > 0
    grid = np.gcd.reduceat(width[product], first_item)
    likely = (params.listed_trim * own_trim / patterns).astype(np.int64) + 2 * grid
    records["max_trim"] = allowed
    records["listed_trim"] = np.minimum.reduce((own_trim, allowed, likely))
    rolls = np.add.reduceat(need, first_item) / own_jumbos
    records["listed_rolls"] = np.minimum((params.listed_rolls * rolls).astype(np.int64) + 1, cutting.max_rolls[run])
    records["max_patterns"] = np.where(is_faulty, 2 * patterns + 2, patterns)
    hoped = np.minimum(patterns + is_faulty, params.uses_per_product * items / rolls)
    records["target"] = hoped * rng.uniform(*params.target_range, len(run))
    is_quick = allowance[run] <= params.first_allowance
    records["root_rounds"] = np.where(is_quick, params.quick_root_rounds, params.root_rounds)
    records["levels"] = records["max_patterns"] + 1

    is_valid = trim <= allowed[pool]
    records["patterns"] = np.bincount(pool[is_valid], minlength=len(run))
    records["first_pattern"] = starts(records["patterns"])[:-1]
    valid = chosen._replace(product=item - first_item[item_pool[item]]).select(is_valid)
    return Pools(records, width[product], need, valid.start, valid.product, valid.rolls), run, product

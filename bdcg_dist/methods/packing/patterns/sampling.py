"""Cut a pool that has too many patterns to list, as one with many narrow rolls to a jumbo has.

The beam search fixes a few patterns from a random sample, and a fresh sample is drawn for the rolls that are left,
until their patterns are few enough to list. The last patterns must fit exactly, which no sample would provide.
"""

from collections.abc import Callable

import numpy as np

from bdcg_dist.methods.packing.patterns.records import TOO_LARGE, Pools, Record
from bdcg_dist.methods.packing.patterns.tuning import TUNING
from bdcg_dist.model.arrays import Ints, starts
from bdcg_dist.model.plan import Bundles, tidy

_DRAW_NANOSECONDS = 150
"""The work that is counted for each roll that is drawn."""


def recut_by_sampling(pools: Pools, number: int, rng: np.random.Generator, recut: Callable[[Pools], Ints]) -> Ints:
    """The rows that `recut` would give for one of the pools, whose `found` and `work` are set as it would set them."""
    pool, rest = pools.records[number], pools.records[number : number + 1].copy()
    items = slice(pool["first_item"], pool["first_item"] + pool["items"])
    width, need, none = pools.width[items], pools.need[items].copy(), np.zeros(0, dtype=np.int64)
    rest["first_item"] = rest["first_pattern"] = rest["patterns"] = rest["work"] = rest["found"] = 0
    levels = 1 + int(pool["target"] / TUNING.samples)
    fixed, pool["found"] = [], 0
    while rest["max_patterns"][0] > 0:
        step = rest.copy()
        step["allowance"] = TUNING.listing_share * pool["allowance"]
        rows = recut(Pools(step, width, need, none, none, none)) if fixed else none
        if not fixed or step["found"][0] == TOO_LARGE:
            pool["work"] += step["work"][0]
            step = rest.copy()
            step["allowance"] = TUNING.sample_share * pool["allowance"]
            sample = _sample(step[0], width, need, rng)
            step["listed_rolls"], step["patterns"], step["levels"] = 0, len(sample.count), levels
            rows = recut(Pools(step, width, need, sample.start, sample.product, sample.rolls))
        pool["work"] += step["work"][0]
        if len(rows) == 0:
            break
        _, pattern, copies, item, rolls = rows.T
        fixed.append(rows + np.array([number, pool["found"], 0, items.start, 0]))
        pool["found"] += step["found"][0]
        kinds = np.count_nonzero(need)
        np.subtract.at(need, item, copies * rolls)
        if not need.any():
            return np.concatenate(fixed)
        rest["jumbos"] -= copies[np.diff(pattern, prepend=-1) != 0].sum()
        rest["trim"] = rest["jumbos"] * rest["width"] - need @ width
        rest["max_patterns"] -= step["found"]
        rest["target"] *= np.count_nonzero(need) / kinds
        rest["salt"] += 1
    pool["found"] = 0
    return np.zeros((0, 5), dtype=np.int64)


def _sample(pool: Record, width: Ints, need: Ints, rng: np.random.Generator) -> Bundles:
    """Random patterns of little trim. Each batch suits one number of jumbos, and favours items that it would use up."""
    length, least = int(pool["listed_rolls"]), int(pool["min_copies"])
    draws = 1 + int(TUNING.drawing_share * pool["allowance"] / (_DRAW_NANOSECONDS * length * TUNING.batches))
    pool["work"] += _DRAW_NANOSECONDS * length * TUNING.batches * draws
    numbers = rng.choice(need[need > 0], TUNING.batches - 1) // rng.integers(1, 3, TUNING.batches - 1)
    patterns = [np.zeros((0, length), dtype=np.int64)]
    for copies in np.maximum([least, *numbers], least).tolist():
        usable = np.flatnonzero(need >= copies)
        if len(usable) == 0:
            continue
        odds = np.sqrt(need[usable] / copies) * np.where(need[usable] % copies == 0, TUNING.exact_odds, 1.0)
        drawn = rng.choice(usable, (draws, length), p=odds / odds.sum())
        # Any beginning of a draw makes a pattern if the widest roll that still fits leaves little trim.
        left = pool["width"] - np.cumsum(width[drawn], axis=1) + width[drawn]
        closing = usable[np.minimum(np.searchsorted(-width[usable], -left), len(usable) - 1)]
        draw, place = np.nonzero((width[closing] <= left) & (left - width[closing] <= pool["listed_trim"]))
        rows = np.where(np.arange(length) < place[:, None], drawn[draw], -1)
        rows[np.arange(len(draw)), place] = closing[draw, place]
        patterns.append(rows)
    table = np.concatenate(patterns)
    item, ones = table[table >= 0], np.ones(len(table), dtype=np.int64)
    return tidy(Bundles(ones[:, None], ones, starts((table >= 0).sum(axis=1)), item, np.ones_like(item)))

"""Cut a pool that has too many patterns to list, as one with many narrow rolls to a jumbo has.

The beam search fixes a few patterns from a random sample, and a fresh sample is drawn for the rolls that are left,
until their patterns are few enough to list. The last patterns must fit exactly, which no sample would provide.
Where they cannot, the latest steps are undone and drawn again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.patterns.params import ReductionParams
from bdcg_dist.methods.packing.patterns.records import TOO_LARGE, Pools, Record, Records
from bdcg_dist.model.arrays import Ints, starts, total
from bdcg_dist.model.plan import Bundles, tidy

_DRAW_NANOSECONDS, _CALL_NANOSECONDS = 150, 1e6
"""The work that is counted for each roll that is drawn, and for a step outside the kernels."""
_WEIGHING_NANOSECONDS = 400
"""About what a candidate adds to the work of a node, which limits how many a sample may have."""


class _Rest(NamedTuple):
    """What is left of a pool once some patterns are fixed."""

    record: Records
    """One pool."""
    need: Ints
    rows: Ints
    """The fixed patterns, as `recut_pools` writes them."""


def recut_by_sampling(
    pools: Pools,
    number: int,
    rng: np.random.Generator,
    recut: Callable[[Pools], Ints],
    stop: Callable[[], bool] | None,
    params: ReductionParams,
) -> Ints:
    """The rows that `recut` would give for one of the pools, whose `found` and `work` are set as it would set them."""
    pool, record = pools.records[number], pools.records[number : number + 1].copy()
    items = slice(pool["first_item"], pool["first_item"] + pool["items"])
    record["first_item"] = record["first_pattern"] = record["patterns"] = record["work"] = record["found"] = 0
    pool["found"], nothing = 0, np.zeros((0, 5), dtype=np.int64)
    width, path = pools.width[items], [_Rest(record, pools.need[items], nothing)]
    while pool["work"] < pool["allowance"] and not (stop is not None and stop()):
        rows = _fix_some(pool, path[-1], width, rng, recut, params)
        if len(rows) == 0:
            del path[max(len(path) - int(rng.integers(1, params.most_undone + 1)), 1) :]
            path[-1].record["target"] *= params.caution
            continue
        path.append(_after(path[-1], rows, width, params))
        if not path[-1].need.any():
            pool["found"] = path[-1].rows[-1, 1] + 1
            return path[-1].rows + np.array([number, 0, 0, items.start, 0])
    return nothing


def _fix_some(
    pool: Record,
    rest: _Rest,
    width: Ints,
    rng: np.random.Generator,
    recut: Callable[[Pools], Ints],
    params: ReductionParams,
) -> Ints:
    """All the patterns for the rest if its candidates can be listed, or else a few from a sample. Counts the work."""
    none, step = np.zeros(0, dtype=np.int64), rest.record.copy()
    step["allowance"], step["salt"] = params.listing_share * pool["allowance"], rng.integers(2**62)
    if np.count_nonzero(rest.need) <= params.most_listed_items:
        rows = recut(Pools(step, width, rest.need, none, none, none))
        pool["work"] += step["work"][0] + _CALL_NANOSECONDS
        if step["found"][0] != TOO_LARGE:
            return rows

    step["allowance"], step["work"], step["found"] = params.sample_share * pool["allowance"], 0, 0
    levels = 1 + int(pool["target"] / params.samples)
    most = int(step["allowance"][0] / (_WEIGHING_NANOSECONDS * (params.root_rounds + 2 * levels)))
    sample = _sample(step[0], width, rest.need, most, rng, params)
    step["listed_rolls"], step["patterns"], step["levels"] = 0, len(sample.count), levels
    rows = recut(Pools(step, width, rest.need, sample.start, sample.product, sample.rolls))
    pool["work"] += step["work"][0] + _CALL_NANOSECONDS
    return rows


def _after(rest: _Rest, rows: Ints, width: Ints, params: ReductionParams) -> _Rest:
    _, pattern, copies, item, rolls = rows.T
    record, need = rest.record.copy(), rest.need - total(item, copies * rolls, len(width))
    record["jumbos"] -= copies[np.diff(pattern, prepend=-1) != 0].sum()
    record["trim"] = record["jumbos"] * record["width"] - need @ width
    record["max_patterns"] -= pattern[-1] + 1
    record["target"] *= max(int(np.count_nonzero(need)), 1) / int(np.count_nonzero(rest.need))
    likely = np.maximum(params.listed_trim * record["trim"] / record["target"], record["listed_trim"])
    record["listed_trim"] = np.minimum.reduce((record["trim"], record["max_trim"], likely))
    fixed = rest.rows[:, 1].max(initial=-1) + 1
    return _Rest(record, need, np.concatenate((rest.rows, rows + np.array([0, fixed, 0, 0, 0]))))


def _sample(
    pool: Record, width: Ints, need: Ints, most: int, rng: np.random.Generator, params: ReductionParams
) -> Bundles:
    """Up to `most` patterns of little trim. Each batch suits a number of jumbos, and favours items that it uses up."""
    length, least = int(pool["listed_rolls"]), int(pool["min_copies"])
    draws = 1 + int(params.drawing_share * pool["allowance"] / (_DRAW_NANOSECONDS * length * params.batches))
    pool["work"] += _DRAW_NANOSECONDS * length * params.batches * draws
    numbers = rng.choice(need[need > 0], params.batches - 1) // rng.integers(1, 3, params.batches - 1)
    patterns = [np.zeros((0, length), dtype=np.int64)]
    for copies in np.maximum([least, *numbers], least).tolist():
        usable = np.flatnonzero(need >= copies)
        if len(usable) == 0:
            continue
        odds = np.sqrt(need[usable] / copies) * np.where(need[usable] % copies == 0, params.exact_odds, 1.0)
        drawn = rng.choice(usable, (draws, length), p=odds / odds.sum())
        # Any beginning of a draw makes a pattern if the widest roll that still fits leaves little trim.
        left = pool["width"] - np.cumsum(width[drawn], axis=1) + width[drawn]
        closing = usable[np.minimum(np.searchsorted(-width[usable], -left), len(usable) - 1)]
        draw, place = np.nonzero((width[closing] <= left) & (left - width[closing] <= pool["listed_trim"]))
        rows = np.where(np.arange(length) < place[:, None], drawn[draw], -1)
        rows[np.arange(len(draw)), place] = closing[draw, place]
        patterns.append(rows)
    table = np.concatenate(patterns)
    table = table[rng.permutation(len(table))[:most]]
    item, ones = table[table >= 0], np.ones(len(table), dtype=np.int64)
    return tidy(Bundles(ones[:, None], ones, starts((table >= 0).sum(axis=1)), item, np.ones_like(item)))

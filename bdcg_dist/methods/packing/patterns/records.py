"""The records and arrays that the kernels of pattern reduction work on.

A *pool* is the rolls of some patterns of one run, which are to be cut anew. Its *items* are its products, numbered by
falling width. A *candidate* is a pattern that may be used, and an *option* is a candidate with a number of jumbos.
"""

from typing import Any, NamedTuple

import numpy as np

from bdcg_dist._jit import record_dtype
from bdcg_dist.model.arrays import Floats, Ints

Record = Any
Records = Any


def _record(whole: str, real: str = "", size: type = np.int64) -> np.dtype:
    fields = [(name, np.float64) for name in real.split()] + [(name, size) for name in whole.split()]
    return record_dtype(fields)


POOL = _record(
    "first_item items first_pattern patterns jumbos spare_jumbos trim "
    "width min_copies listed_rolls listed_trim max_trim max_patterns levels salt found root_rounds",
    "allowance work target pattern_weight",
)
"""Of its `jumbos`, up to `spare_jumbos` may go unused; `trim` is that of them all, and `max_trim` the most of one.
Candidates are listed up to `listed_rolls` and `listed_trim`. The search may spend about `allowance` nanoseconds,
counts them in `work`, and sets `found` to the number of its patterns, which is at most `max_patterns`, to 0 if it
fails, or to `TOO_LARGE`. It sets `pattern_weight`, the factor that each pattern costs a solution, so that it expects
about `target` patterns. Once it has fixed `levels` patterns, it gives those and leaves the other rolls."""
TOO_LARGE = -1

NODE = _record(
    "parent candidate copies rolls jumbos trim hash first_int candidates first_float", "trim_price mass ceiling"
)
"""What is left of a pool once the parent has cut `copies` of `candidate`. From `first_int`, `Space.ints` has its rolls
by item and then its candidates. From `first_float`, `Space.floats` has its messages. `mass` is the number of patterns
that it is expected to need, and `ceiling` the most that its estimate is believed to be."""

MOVE = _record("node candidate copies next", "score", np.int32)
"""An option that a node proposes. `next` links the moves of about equal score."""

LINK = _record("candidate each first_option options next", size=np.int32)
"""A candidate that has `each` rolls of an item. `next` links those of one item."""


EXCHANGE_RUN = _record(
    "first patterns min_width width max_rolls min_copies random chances", "allowance work willingness"
)
"""A run's rows of a `Table`, its rules, the state of its random numbers, and its work in nanoseconds. `chances`
counts the swaps that were open to a sweep over its pairs of patterns."""


class Table(NamedTuple):
    """Patterns with a slot for each roll, for swaps between them. A *handful* is up to two of a pattern's rolls."""

    rolls: Ints
    """[pattern, slot]: products, and then -1. The last slot is always empty."""
    count: Ints  # type: ignore[assignment]
    """By pattern, 0 if it is gone; likewise `size`, in rolls, `hash` and `width`."""
    size: Ints
    hash: Ints
    width: Ints
    handful_width: Ints
    """[pattern, handful]."""
    handfuls: Ints
    """[handful, 2]: slots. Those within the first n slots come first, for every n."""
    roll_width: Ints
    """By product, with a 0 for an empty slot at the end; likewise `roll_hash`."""
    roll_hash: Ints
    fresh: Ints
    """[2, slot]: the patterns that a swap makes."""


class Pools(NamedTuple):
    records: Records
    width: Ints
    """By item of each pool; likewise `need`."""
    need: Ints
    start: Ints
    """Where the entries of `item` and `each` begin, for each present pattern that keeps the rules."""
    item: Ints
    each: Ints


class Space(NamedTuple):
    """Scratch arrays for one pool at a time."""

    start: Ints
    """By candidate, where its entries of `item` and `each` begin."""
    trim: Ints
    item: Ints
    each: Ints
    nodes: Records
    ints: Ints
    """Each half serves every other level of the search; likewise `floats` and `moves`."""
    floats: Floats
    moves: Records
    buckets: Ints
    """By score, the first move."""
    seen: Ints
    """Hashes of nodes, by their low bits."""
    weight: Floats
    """By option of the node at hand: the chance that a solution uses it."""
    links: Records
    first_link: Ints
    """By item; likewise `first_message`, `certainty` and the two arrays of the listing's stack."""
    first_message: Ints
    certainty: Floats
    stack_item: Ints
    stack_each: Ints
    supply: Floats
    """By number of rolls of one item; likewise `ways`."""
    ways: Floats


_NANOSECONDS_PER_CANDIDATE = 4000
"""A pool may list one candidate for this much of its allowance: with more, the root would use it all."""
_MOST_CANDIDATES, _MOST_CELLS = 400_000, 8_000_000
"""With these, the arrays take at most about 300 MB, of which a search touches a part."""
_BUCKETS = 256
"""Of the scores of moves. The last takes all that are further behind."""
_OPTIONS_PER_CANDIDATE = 24
"""Room for weights. A candidate's options end at its scarcest item, so most have few."""
_NANOSECONDS_PER_CELL, _LEAST_NODES = 200, 8
"""A level writes about one cell of `floats` for this much of the allowance, and has room for so many roots."""


def new_space(pools: Pools) -> Space:
    records = pools.records
    allowance, items = float(records["allowance"].max(initial=0)), int(records["items"].max(initial=0)) + 1
    candidates = min(int(allowance / _NANOSECONDS_PER_CANDIDATE), _MOST_CANDIDATES)
    candidates += int(records["patterns"].max(initial=0)) + 50
    entries = candidates * int(np.minimum(records["items"], records["listed_rolls"]).max(initial=0)) + len(pools.item)
    most_need = int(pools.need.max(initial=0)) + 1
    most_rolls = int(np.add.reduceat(pools.need, records["first_item"]).max(initial=0))
    cells = min(int(allowance / _NANOSECONDS_PER_CELL), _MOST_CELLS) + 2 * _LEAST_NODES * (
        candidates + items + most_rolls
    )
    return Space(
        start=np.empty(candidates + 1, np.int64),
        trim=np.empty(candidates, np.int64),
        item=np.empty(entries, np.int32),
        each=np.empty(entries, np.int32),
        nodes=np.empty(cells // 8, NODE),
        ints=np.empty(cells, np.int32),
        floats=np.empty(cells),
        moves=np.empty(cells // 4, MOVE),
        buckets=np.empty(_BUCKETS, np.int64),
        seen=np.zeros(1 << (cells // 16).bit_length(), np.int64),
        weight=np.empty(candidates * min(most_need, _OPTIONS_PER_CANDIDATE)),
        links=np.empty(entries, LINK),
        first_link=np.empty(items, np.int64),
        first_message=np.empty(items, np.int64),
        certainty=np.empty(items),
        stack_item=np.empty(items, np.int64),
        stack_each=np.empty(items, np.int64),
        supply=np.empty(most_need),
        ways=np.empty(most_need),
    )

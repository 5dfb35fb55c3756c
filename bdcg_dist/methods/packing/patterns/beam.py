"""Cut a pool of rolls exactly with few patterns, by a beam search that fixes one pattern and its jumbos at each level.

A node is ranked by `estimate`: the ways to cut what it leaves, where ways with fewer patterns count for more. It
proposes the options of its most certain item. The levels share out the work, so the beam widens as the rest gets
smaller and its nodes cheaper.
"""

import math

from bdcg_dist._jit import called_kernel, inner_kernel, leaf_kernel
from bdcg_dist.methods.packing.patterns.candidates import list_candidates
from bdcg_dist.methods.packing.patterns.estimate import estimate
from bdcg_dist.methods.packing.patterns.records import TOO_LARGE, Pools, Record, Space
from bdcg_dist.model.arrays import Ints

_BUCKET_WIDTH = 0.05
"""Moves whose scores differ by less count as equal. The estimate is no finer than this."""
_SURPRISE = 1.0
"""How far a node's estimate may pass its parent's forecast. More is a sign that its messages have not settled."""
_LEAST_CHANCE = 0.05
"""An option with less than this share of its item's typical chance is not proposed. A tenth of this gains nothing."""
_LATE_SHARE = 1.5
"""Of an equal share of the work, for each level of the second half. Early levels get less, as they seldom fail."""
_FIRST_WEIGHT, _LEAST_WEIGHT, _MOST_WEIGHT = 0.01, 1e-7, 0.5
"""Of a pattern. Runs of three or four rolls to a jumbo settle near the first; the others keep the messages finite."""
_OVERDRAFT = 1.5
"""A search may pass its allowance by this factor to bring one node to the end."""


@leaf_kernel
def recut_pools(pools: Pools, space: Space, halt: Ints, entries: Ints) -> int:
    """Search the pools until `halt[0]` is set. Write rows of pool, pattern, jumbos, item and rolls, and count them."""
    written = 0
    for number in range(len(pools.records)):
        pool = pools.records[number]
        last = _search(pools, pool, space, halt)
        while last > 0:
            node = space.nodes[last]
            for entry in range(space.start[node.candidate], space.start[node.candidate + 1]):
                row = entries[written]
                row[0], row[1], row[2] = number, pool.found, node.copies
                row[3], row[4] = pool.first_item + space.item[entry], space.each[entry]
                written += 1
            pool.found += 1
            last = node.parent
    return written


@called_kernel
def _search(pools: Pools, pool: Record, space: Space, halt: Ints) -> int:
    """The node at which no roll is left or the last level is reached, or 0."""
    candidates = -1 if halt[0] else list_candidates(pools, pool, space)
    if candidates < 0:
        pool.found = TOO_LARGE
        return 0
    _plant_root(pools, pool, space, candidates)
    half_cells, half_moves = len(space.ints) // 2, len(space.moves) // 2
    nodes, moves = 1, _propose(pool, space, 0, 0, half_moves)
    for level in range(1, pool.max_patterns + 1):
        side = level % 2
        _sort_moves(space, (1 - side) * half_moves, moves)
        levels_left = min(pool.max_patterns, pool.levels) + 1 - level
        share = min(2 * level / (level + levels_left), 1.0) * _LATE_SHARE / levels_left
        last_work = pool.work + share * (pool.allowance - pool.work)
        last_node = nodes + (len(space.nodes) - nodes) // levels_left
        ints = floats = side * half_cells
        first_node, moves, bucket, position = nodes, side * half_moves, 0, space.buckets[0]
        while nodes < last_node and (nodes == first_node or pool.work < last_work):
            while position < 0 and bucket + 1 < len(space.buckets):
                bucket += 1
                position = space.buckets[bucket]
            if position < 0:
                break
            move = space.moves[position]
            position, parent, node = move.next, space.nodes[move.node], space.nodes[nodes]
            if max(ints + parent.candidates, floats + parent.rolls) + pool.items > (side + 1) * half_cells:
                break
            if halt[0] or pool.work > _OVERDRAFT * pool.allowance:
                pool.found = TOO_LARGE
                return 0
            node.first_int, node.first_float = ints, floats
            if not _make_child(pool, space, move, node):
                continue
            if node.rolls == 0 and node.jumbos <= pool.spare_jumbos:
                return nodes
            proposed = _propose(pool, space, nodes, moves, (side + 1) * half_moves)
            if proposed > moves and level == pool.levels:
                return nodes
            if proposed > moves:
                ints, floats = ints + pool.items + node.candidates, floats + pool.items + node.rolls
                nodes, moves = nodes + 1, proposed
        if nodes == first_node:
            break
    return 0


@inner_kernel
def _plant_root(pools: Pools, pool: Record, space: Space, candidates: int) -> None:
    root = space.nodes[0]
    root.first_int = root.first_float = root.rolls = 0
    root.jumbos, root.trim, root.hash, root.candidates = pool.jumbos, pool.trim, pool.salt, candidates
    root.trim_price = root.mass = 0.0
    root.ceiling, pool.pattern_weight = math.inf, _FIRST_WEIGHT
    for item in range(pool.items):
        space.ints[item] = pools.need[pool.first_item + item]
        root.rolls += space.ints[item]
    for candidate in range(candidates):
        space.ints[pool.items + candidate] = candidate
    for cell in range(pool.items + root.rolls):
        space.floats[cell] = 1.0


@inner_kernel
def _make_child(pool: Record, space: Space, move: Record, node: Record) -> bool:
    """Fill in the node that a move leads to, with its parent's messages. False if these rolls were left before."""
    parent, first, end = space.nodes[move.node], space.start[move.candidate], space.start[move.candidate + 1]
    node.hash = parent.hash + move.copies * _scrambled(pool.items)
    for entry in range(first, end):
        node.hash += move.copies * space.each[entry] * _scrambled(space.item[entry])
    slot = (node.hash >> 20) & (len(space.seen) - 1)
    if space.seen[slot] == node.hash:
        return False
    space.seen[slot] = node.hash

    node.parent, node.candidate, node.copies = move.node, move.candidate, move.copies
    node.jumbos, node.trim = parent.jumbos - move.copies, parent.trim - move.copies * space.trim[move.candidate]
    node.candidates, node.trim_price, node.mass = parent.candidates, parent.trim_price, parent.mass
    node.ceiling = move.score - math.log(pool.pattern_weight) + _SURPRISE
    before, after = space.ints[parent.first_int :], space.ints[node.first_int :]
    for cell in range(pool.items + parent.candidates):
        after[cell] = before[cell]
    for entry in range(first, end):
        after[space.item[entry]] -= move.copies * space.each[entry]
    source, node.rolls = parent.first_float, 0
    for item in range(pool.items):
        old = space.floats[source + before[item] - after[item] :]
        new, scale = space.floats[node.first_float + item + node.rolls :], 1 / old[0]
        for rolls in range(after[item] + 1):
            new[rolls] = old[rolls] * scale
        source += before[item] + 1
        node.rolls += after[item]
    return True


@inner_kernel
def _scrambled(number: int) -> int:
    mixed = (number + 1) * 0x1E3779B97F4A7C15
    mixed = (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9
    return mixed ^ (mixed >> 32)


@called_kernel
def _propose(pool: Record, space: Space, number: int, moves: int, last_move: int) -> int:
    """Estimate a node, and add the likely options of its most certain item to the moves. Returns their new end."""
    node, ways = space.nodes[number], 0.0
    for turn in range(1 if number else pool.root_rounds):
        if number == 0 and turn < pool.root_rounds // 2:
            node.mass = 0.0  # No candidate is dropped until the messages have settled.
        ways = estimate(pool, space, node)
        if not math.isfinite(ways):
            return moves
        if number == 0 and 0 < turn < pool.root_rounds - 2:
            excess = node.mass / pool.target
            pool.pattern_weight = min(max(pool.pattern_weight / (excess * excess), _LEAST_WEIGHT), _MOST_WEIGHT)
    ways = min(ways, node.ceiling)
    item = 0
    for other in range(pool.items):
        if space.certainty[other] > space.certainty[item]:
            item = other
    link, least = space.first_link[item], _LEAST_CHANCE * space.certainty[item]
    while link >= 0:
        own = space.links[link]
        for at in range(own.options):
            weight = space.weight[own.first_option + at]
            if weight > least and moves < last_move:
                move = space.moves[moves]
                move.node, move.candidate, move.copies = number, own.candidate, pool.min_copies + at
                move.score = ways + math.log(weight)
                moves += 1
        link = own.next
    return moves


@inner_kernel
def _sort_moves(space: Space, first: int, end: int) -> None:
    """Link the moves into buckets by how far they fall short of the best. The last takes all the rest."""
    best = -math.inf
    for position in range(first, end):
        best = max(best, space.moves[position].score)
    for bucket in range(len(space.buckets)):
        space.buckets[bucket] = -1
    for position in range(first, end):
        move = space.moves[position]
        shortfall = (best - move.score) / _BUCKET_WIDTH
        bucket = int(min(shortfall, len(space.buckets) - 1))
        move.next, space.buckets[bucket] = space.buckets[bucket], position

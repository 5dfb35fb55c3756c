"""Estimate in how many ways some rolls can be cut exactly, where each pattern counts against a way by a fixed factor.

This is belief propagation, in its limit for many unlikely choices. Each option, which is a candidate with its jumbos,
has a weight: the chance that a solution uses it. Each item has a message for every number of its rolls: the factor by
which the item's other options like to be left the rest. So an option that uses up an item is favoured, and one that
leaves a rest which nothing can cut is ruled out. A price on trim keeps the expected trim at what the jumbos allow.
"""

import math

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.packing.patterns.records import TOO_LARGE, Record, Space

unsigned = np.uint64
"""An index of this type spares numba the test for a negative one."""

_NEGLIGIBLE = 0.02
"""A candidate with less than this share of the mean weight is dropped. From 0 to 0.1 the results hardly differ."""
_MOST_TRIM_REWARD = 10.0
"""The logarithm of the largest factor that a negative price of trim gives an option, which keeps weights finite."""
_ITEM_NANOSECONDS, _CANDIDATE_NANOSECONDS, _LINK_NANOSECONDS, _OPTION_NANOSECONDS = 30.0, 12.0, 35.0, 2.5
"""The work that is counted for an item, a candidate, an item of a candidate and an item of an option."""
_STEP_NANOSECONDS, _SHORTEST_LOOP = 0.5, 40
"""The work for a step of an item's recursion, and the steps that starting its inner loop is worth."""


@called_kernel
def estimate(pool: Record, space: Space, node: Record) -> float:
    """Update the node's messages once, and return the logarithm of its ways: minus infinity if there are none."""
    if not _weigh_options(pool, space, node):
        return -math.inf
    ways = node.trim_price * node.trim
    for item in range(pool.items):
        need = space.ints[node.first_int + item]
        space.certainty[item] = 0.0
        if need > 0:
            ways += _update_item(pool, space, item, need)
            if not math.isfinite(ways):
                return -math.inf
    _update_trim_price(pool, space, node)
    return ways + node.mass


@inner_kernel
def _weigh_options(pool: Record, space: Space, node: Record) -> bool:
    """Weigh the options by the messages and link them to their items. Candidates of no account leave the node."""
    need, listed = space.ints[node.first_int :], space.ints[node.first_int + pool.items :]
    message = node.first_float
    for item in range(pool.items):
        space.first_link[item], space.first_message[item] = -1, message
        message += need[item] + 1
    negligible = _NEGLIGIBLE * node.mass / max(node.candidates, 1)
    kept = option = link = cells = 0
    for position in range(node.candidates):
        candidate = listed[position]
        first, end, trim = space.start[candidate], space.start[candidate + 1], space.trim[candidate]
        most = node.jumbos
        for entry in range(first, end):
            rolls, each = need[space.item[entry]], space.each[entry]
            most = min(most, rolls if each == 1 else rolls // each)
        if most * trim > node.trim:
            most = node.trim // trim
        options = most - pool.min_copies + 1
        if options <= 0:
            continue
        if option + options > len(space.weight):
            pool.found = TOO_LARGE
            return False
        factor = math.exp(-node.trim_price * trim) if trim else 1.0
        value = pool.pattern_weight
        for _ in range(pool.min_copies):
            value *= factor
        for at in range(options):
            space.weight[unsigned(option + at)] = value
            value *= factor
        for entry in range(first, end):
            each = space.each[entry]
            cell = space.first_message[space.item[entry]] + pool.min_copies * each
            for at in range(options):
                space.weight[unsigned(option + at)] *= space.floats[unsigned(cell + at * each)]
        value = 0.0
        for at in range(options):
            value += space.weight[unsigned(option + at)]
        if value <= negligible:
            continue
        for entry in range(first, end):
            own, item = space.links[link], space.item[entry]
            own.candidate, own.each, own.first_option, own.options = candidate, space.each[entry], option, options
            own.next, space.first_link[item] = space.first_link[item], link
            link += 1
        listed[kept] = candidate
        kept, option, cells = kept + 1, option + options, cells + options * (end - first)
    pool.work += _ITEM_NANOSECONDS * pool.items + _CANDIDATE_NANOSECONDS * node.candidates
    pool.work += _LINK_NANOSECONDS * link + _OPTION_NANOSECONDS * cells
    node.candidates = kept
    return True


@inner_kernel
def _update_item(pool: Record, space: Space, item: int, need: int) -> float:
    """Renew an item's messages and its options' weights. Returns the item's term of the estimate."""
    supply, ways, message = space.supply, space.ways, space.floats[space.first_message[item] :]
    for rolls in range(need + 1):
        supply[rolls] = ways[rolls] = 0.0
    link = space.first_link[item]
    while link >= 0:
        own = space.links[link]
        for at in range(own.options):
            supply[unsigned((pool.min_copies + at) * own.each)] += space.weight[unsigned(own.first_option + at)]
        link = own.next
    for rolls in range(need + 1):
        supply[rolls] = rolls * supply[rolls] / message[rolls] if supply[rolls] > 0 else 0.0

    # The weighted ways to cut each number of rolls, by Panjer's recursion.
    ways[0] = 1.0
    for rolls in range(need):
        later, so_far = ways[rolls : need + 1], ways[rolls]
        for more in range(1, len(later)):
            later[more] += so_far * supply[more]
        ways[rolls + 1] /= rolls + 1
    pool.work += _STEP_NANOSECONDS * need * (need + _SHORTEST_LOOP)
    if not 0 < ways[need] < math.inf:
        return -math.inf

    expected, change, scale = 0.0, supply, 1 / ways[need]
    for rolls in range(1, need + 1):
        fresh = ways[need - rolls] * scale
        expected += supply[rolls] * fresh / rolls
        change[rolls] = fresh / message[rolls] if message[rolls] > 0 else 0.0
        message[rolls] = fresh
    squares, link = 0.0, space.first_link[item]
    while link >= 0:
        own = space.links[link]
        for at in range(own.options):
            option = unsigned(own.first_option + at)
            space.weight[option] *= change[unsigned((pool.min_copies + at) * own.each)]
            squares += space.weight[option] * space.weight[option]
        link = own.next
    space.certainty[item] = squares / expected
    return math.log(ways[need]) - expected


@inner_kernel
def _update_trim_price(pool: Record, space: Space, node: Record) -> None:
    """Sum the weights, and take a Newton step on the logarithm of the expected trim."""
    mass = mean = spread = 0.0
    link = 0
    for _ in range(node.candidates):
        own = space.links[link]
        weight, trim = space.weight[own.first_option :], space.trim[own.candidate]
        for at in range(own.options):
            wasted = float((pool.min_copies + at) * trim)
            mass += weight[at]
            mean += weight[at] * wasted
            spread += weight[at] * wasted * wasted
        link += space.start[own.candidate + 1] - space.start[own.candidate]
    node.mass = mass
    if spread > 0:
        step = math.log(mean / node.trim) * mean / spread
        node.trim_price = max(node.trim_price + step, -_MOST_TRIM_REWARD / node.trim)
    elif node.trim > 0:
        node.trim_price = -_MOST_TRIM_REWARD / node.trim

"""List the patterns that a pool of rolls may be cut with."""

from bdcg_dist._jit import called_kernel
from bdcg_dist.methods.packing.patterns.records import Pools, Record, Space

_STEP_NANOSECONDS = 5.0
"""The work that is counted for a step of the depth-first listing."""
_LISTING_SHARE = 0.4
"""Of a pool's allowance. A pool that needs more is too large for it."""


@called_kernel
def list_candidates(pools: Pools, pool: Record, space: Space) -> int:
    """Every pattern within the pool's listing limits, and its present ones. Returns how many, or -1 if too many."""
    width, need = pools.width[pool.first_item :], pools.need[pool.first_item :]
    item, each = space.stack_item, space.stack_each
    items, most_trim, narrowest = pool.items, pool.listed_trim, width[pool.items - 1]
    left, rolls_left, steps_left = pool.width, pool.listed_rolls, _LISTING_SHARE * pool.allowance / _STEP_NANOSECONDS
    count = depth = item[0] = each[0] = space.start[0] = 0
    while depth >= 0 and steps_left > 0 and count < len(space.trim) - pool.patterns:
        steps_left -= 1
        at = item[depth]
        if rolls_left > 0 and width[at] <= left and (each[depth] + 1) * pool.min_copies <= need[at]:
            each[depth] += 1
            left, rolls_left = left - width[at], rolls_left - 1
            if left <= most_trim:
                end = space.start[count]
                for level in range(depth + 1):
                    space.item[end + level], space.each[end + level] = item[level], each[level]
                space.start[count + 1], space.trim[count] = end + depth + 1, left
                count += 1
            if left < narrowest:
                continue
            depth += 1
        else:
            left, rolls_left = left + each[depth] * width[at], rolls_left + each[depth]
        at += 1
        while at < items and width[at] > left:
            at += 1
        item[depth], each[depth] = at, 0
        if at == items or rolls_left * float(width[at]) < left - most_trim:
            depth -= 1
    pool.work += _LISTING_SHARE * pool.allowance - steps_left * _STEP_NANOSECONDS
    if depth >= 0:
        return -1

    for pattern in range(pool.first_pattern, pool.first_pattern + pool.patterns):
        end, left, rolls_left = space.start[count], pool.width, pool.listed_rolls
        for entry in range(pools.start[pattern], pools.start[pattern + 1]):
            space.item[end], space.each[end] = pools.item[entry], pools.each[entry]
            left, rolls_left = left - pools.each[entry] * width[pools.item[entry]], rolls_left - pools.each[entry]
            end += 1
        if left > most_trim or rolls_left < 0:
            space.start[count + 1], space.trim[count] = end, left
            count += 1
    return count

"""The cheap way to fewer patterns: swap up to two rolls each way between two, in all jumbos of the shorter one.

A swap saves a pattern where it makes one that the run already has. Swaps that save nothing are made too, at
random, since they lead to ones that do. No swap adds a pattern.
"""

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel, leaf_kernel
from bdcg_dist.methods.packing.patterns.cutting import Cutting
from bdcg_dist.methods.packing.patterns.records import EXCHANGE_RUN, Record, Records, Table
from bdcg_dist.model.arrays import Floats, starts
from bdcg_dist.model.plan import Bundles, concatenate, tidy

_PAIR_NANOSECONDS, _SWAP_NANOSECONDS, _FIT_NANOSECONDS = 15.0, 1.2, 80.0
"""The work that is counted for a pair of patterns, for a swap that is tried, and for one that fits."""
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407
"""Knuth's linear congruential generator."""


def exchange_rolls(
    cutting: Cutting, cuts: Bundles, allowance: Floats, rng: np.random.Generator
) -> tuple[Bundles, Floats]:
    """Tidy cuts with no more patterns and no more faulty ones, and the seconds used of each run's `allowance`."""
    params, size = cutting.params, np.bincount(cuts.owner, cuts.rolls, len(cuts.count)).astype(np.int64)
    is_chosen = (size <= params.longest_exchanged) & (allowance[cuts.run] > 0)
    chosen, size = cuts.select(is_chosen), size[is_chosen]
    slots = int(size.max(initial=0)) + 1
    rolls = np.full((len(size), slots + 1), -1)
    rolls[np.arange(slots + 1) < size[:, None]] = np.repeat(chosen.product, chosen.rolls)

    runs = np.zeros(len(allowance), EXCHANGE_RUN)
    runs["patterns"] = np.bincount(chosen.run, minlength=len(runs))
    runs["first"], runs["allowance"] = starts(runs["patterns"])[:-1], 1e9 * allowance
    runs["min_width"], runs["width"] = np.maximum(cutting.min_width, 1), cutting.usable_width
    runs["max_rolls"], runs["min_copies"] = np.minimum(cutting.max_rolls, slots), cutting.min_pattern_jumbos
    runs["random"], runs["willingness"] = rng.integers(2**62, size=len(runs)), params.willingness
    handfuls = [(slots, slots), *((other, last) for last in range(slots) for other in (slots, *range(last)))]
    table = Table(
        rolls=rolls,
        count=chosen.count.copy(),
        size=size,
        hash=np.empty_like(size),
        width=np.empty_like(size),
        handful_width=np.empty((len(size), len(handfuls)), dtype=np.int64),
        handfuls=np.array(handfuls),
        roll_width=np.append(cutting.width, 0),
        roll_hash=np.append(rng.integers(2**62, size=len(cutting.width)), 0),
        fresh=np.empty((2, slots + 1), dtype=np.int64),
    )
    _exchange(runs, table)
    product = rolls[rolls >= 0]
    swapped = Bundles(chosen.key, table.count, starts(table.size), product, np.ones_like(product))
    return tidy(concatenate([cuts.select(~is_chosen), swapped])), runs["work"] / 1e9


@leaf_kernel
def _exchange(runs: Records, table: Table) -> None:
    for pattern in range(len(table.count)):
        _describe(table, pattern)
    for number in range(len(runs)):
        run = runs[number]
        end, run.chances = run.first + run.patterns, 1
        while run.chances > 0:
            run.chances = 0
            for one in range(run.first, end):
                for other in range(one + 1, end):
                    if table.count[one] > 0 and table.count[other] > 0 and run.work < run.allowance:
                        has_swapped = _try_pair(run, table, one, other)
                        run.chances += int(has_swapped)


@called_kernel
def _describe(table: Table, pattern: int) -> None:
    """Work out the pattern's size, width and hash, and the width of each handful of its rolls."""
    size = width = code = 0
    while table.rolls[pattern, size] >= 0:
        width += table.roll_width[table.rolls[pattern, size]]
        code += table.roll_hash[table.rolls[pattern, size]]
        size += 1
    table.size[pattern], table.width[pattern], table.hash[pattern] = size, width, code
    for handful in range(1 + size * (size + 1) // 2):
        first, second = (
            table.rolls[pattern, table.handfuls[handful, 0]],
            table.rolls[pattern, table.handfuls[handful, 1]],
        )
        table.handful_width[pattern, handful] = table.roll_width[first] + table.roll_width[second]


@inner_kernel
def _try_pair(run: Record, table: Table, one: int, other: int) -> bool:
    """Make the first swap between the two that fits and is accepted."""
    copies, rest = min(table.count[one], table.count[other]), abs(table.count[one] - table.count[other])
    run.work += _PAIR_NANOSECONDS
    if copies < run.min_copies or 0 < rest < run.min_copies:
        return False
    least = max(run.min_width - table.width[one], table.width[other] - run.width)
    most = min(run.width - table.width[one], table.width[other] - run.min_width)
    given = 1 + table.size[one] * (table.size[one] + 1) // 2
    taken = 1 + table.size[other] * (table.size[other] + 1) // 2
    run.work += _SWAP_NANOSECONDS * given * taken
    for give in range(given):
        low, high = least + table.handful_width[one, give], most + table.handful_width[one, give]
        for take in range(1 if give == 0 else 0, taken):
            width = table.handful_width[other, take]
            if (width >= low) & (width <= high) and _try_swap(run, table, one, other, give, take):
                return True
    return False


@called_kernel
def _try_swap(run: Record, table: Table, one: int, other: int, give: int, take: int) -> bool:
    """Swap two handfuls if that adds no pattern, and either saves one or is drawn by lot."""
    run.work += _FIT_NANOSECONDS
    code = gained = 0
    for place in range(2):
        given, taken = table.rolls[one, table.handfuls[give, place]], table.rolls[other, table.handfuls[take, place]]
        code += table.roll_hash[taken] - table.roll_hash[given]
        gained += int(taken >= 0) - int(given >= 0)
    first_hash, second_hash = table.hash[one] + code, table.hash[other] - code
    if code == 0 or first_hash == table.hash[other]:
        return False
    if table.size[one] + gained > run.max_rolls or table.size[other] - gained > run.max_rolls:
        return False
    first_twin = second_twin = -1
    for pattern in range(run.first, run.first + run.patterns):
        if table.hash[pattern] == first_hash and table.count[pattern] > 0:
            first_twin = pattern
        if table.hash[pattern] == second_hash and table.count[pattern] > 0:
            second_twin = pattern

    copies, is_even = min(table.count[one], table.count[other]), table.count[one] == table.count[other]
    added = int(first_twin < 0) + int(second_twin < 0 and first_hash != second_hash) - 1 - int(is_even)
    if added == 0:
        run.random = run.random * _MULTIPLIER + _INCREMENT
        run.chances += 1
    if added > 0 or (added == 0 and (run.random >> 40) & 0xFFFF > 0x10000 * run.willingness):
        return False

    _write_swapped(table, 0, one, give, other, take)
    _write_swapped(table, 1, other, take, one, give)
    table.count[one] -= copies
    table.count[other] -= copies
    for row in range(2):
        home = first_twin if row == 0 else second_twin
        if home < 0:
            home = one if table.count[one] == 0 else other
            for slot in range(table.rolls.shape[1]):
                table.rolls[home, slot] = table.fresh[row, slot]
            _describe(table, home)
            second_twin = home if first_hash == second_hash else second_twin
        table.count[home] += copies
    return True


@called_kernel
def _write_swapped(table: Table, row: int, pattern: int, give: int, other: int, take: int) -> None:
    """Write to a row of `fresh` the pattern without its handful `give`, and with the other's handful `take`."""
    size = 0
    for slot in range(table.rolls.shape[1]):
        table.fresh[row, slot] = -1
    for slot in range(table.size[pattern]):
        if slot != table.handfuls[give, 0] and slot != table.handfuls[give, 1]:
            table.fresh[row, size] = table.rolls[pattern, slot]
            size += 1
    for place in range(2):
        table.fresh[row, size] = table.rolls[other, table.handfuls[take, place]]
        size += int(table.fresh[row, size] >= 0)

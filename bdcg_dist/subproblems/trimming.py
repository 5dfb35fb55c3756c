"""Trimming: the most valuable ways to cut a jumbo, by dynamic programming over the width."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.subproblems.branching import search_knapsacks
from bdcg_dist.subproblems.knapsacks import (
    TOLERANCE,
    Columns,
    Knapsacks,
    columns_from,
    floats,
    gather_entries,
    greatest_divisor,
    has_room,
    ints,
    limits_of,
    position_of_largest,
    write_entry,
)

MOST_STEPS = 2**15
"""The longest table. A finer grid of widths goes to branch and bound."""


class Trimming(NamedTuple):
    """One problem per run, with its items end to end. Items may repeat a width."""

    start: Ints
    width: Ints
    """In millionths."""
    value: Floats
    room: Ints
    """[problem, 2]: the run's `Rules.room`, which is a width and a number of rolls."""
    threshold: Floats


class _Work(NamedTuple):
    """Scratch arrays for one problem. Its candidates are the items that fit and are worth something."""

    table: Floats
    """By steps of width: the most that fits."""
    holder: Ints
    """By steps of width: the best candidate of exactly that width, or -1."""
    item: Ints
    """By candidate; likewise `steps`, `value`, `through`, `used` and `rolls`."""
    steps: Ints
    value: Floats
    through: Floats
    """The value of the best pattern with this candidate in it."""
    used: Flags
    rolls: Ints
    kept: Ints
    """The candidates that no set of narrower ones beats, by rising width."""
    pattern: Ints
    """The candidates in the pattern being traced."""


def price_patterns(problems: Trimming, most: int = 1, limit: Ints | None = None, tables: int = 1) -> Columns:
    """Up to `most` patterns per problem that are worth more than its threshold, with at most `limit` rolls of an item.

    The first is optimal. Each other is the best through an item that no earlier one has. With several `tables`, each
    gives its share of the patterns and the next is built without their items, so the patterns overlap less.
    """
    start, width, value, room, threshold = problems
    problems = Trimming(ints(start), ints(width), floats(value), ints(room), floats(threshold))
    most_rolls, work = limits_of(limit, len(width)), _scratch(int(np.diff(start).max(initial=0)))
    best = np.zeros(len(room))
    per_table = -(-most // tables)
    entries = gather_entries(
        lambda chosen, buffer: _price_by_table(problems, most_rolls, chosen, most, per_table, work, best, buffer),
        problems.start,
        np.arange(len(best)),
        most,
    )
    left = np.flatnonzero(best < 0)
    if len(left):
        entries = np.concatenate((entries, search_knapsacks(as_knapsacks(problems, limit), left, most, best)))
    return columns_from(entries, problems.start, best)


def as_knapsacks(problems: Trimming, limit: Ints | None = None) -> Knapsacks:
    """With the number of rolls as the second size."""
    items = len(problems.width)
    return Knapsacks(
        start=ints(problems.start),
        size=np.column_stack((floats(problems.width), np.ones(items))),
        value=floats(problems.value),
        limit=limits_of(limit, items),
        capacity=floats(problems.room),
        threshold=floats(problems.threshold),
    )


def _scratch(items: int) -> _Work:
    item, steps, rolls, kept, pattern = np.zeros((5, items), dtype=np.int64)
    value, through = np.empty((2, items))
    table, holder = np.empty(MOST_STEPS + 1), np.empty(MOST_STEPS + 1, dtype=np.int64)
    return _Work(table, holder, item, steps, value, through, np.empty(items, dtype=bool), rolls, kept, pattern)


@leaf_kernel
def _price_by_table(
    problems: Trimming, limit: Floats, chosen: Ints, most: int, per_table: int, work: _Work, best: Floats, entries: Ints
) -> tuple[int, int]:
    """Price as if rolls had no limits. `best` is -1 where the table is too long or a pattern breaks a limit."""
    written = 0
    for done in range(len(chosen)):
        problem = chosen[done]
        if not has_room(entries, written, problems.start[problem + 1] - problems.start[problem], most):
            return done, written
        count, capacity = _list_candidates(problems, limit, problem, work)
        best[problem] = 0.0 if capacity <= MOST_STEPS else -1.0
        before, columns, kept = written, 0, 0
        while count > 0 and columns < most and best[problem] >= 0:
            if columns % per_table == 0:
                kept = _fill_table(work, count, capacity)
            seed = position_of_largest(work.through, count)
            worth = work.through[seed]
            if worth <= 0 or (columns > 0 and worth <= problems.threshold[problem]):
                break
            size = _trace(work, seed, kept, capacity)
            best[problem] = max(best[problem], worth)
            if not _write_pattern(work, size, limit, problems.room[problem, 1], entries[written:]):
                best[problem], written = -1.0, before
            elif worth > problems.threshold[problem]:
                written += size
            else:
                break
            columns += 1
    return len(chosen), written


@inner_kernel
def _list_candidates(problems: Trimming, limit: Floats, problem: int, work: _Work) -> tuple[int, int]:
    """Return their number, and the capacity in steps of the widths' greatest common divisor."""
    count, step = 0, 0
    for item in range(problems.start[problem], problems.start[problem + 1]):
        if problems.value[item] > 0 and problems.width[item] <= problems.room[problem, 0] and limit[item] > 0:
            step = greatest_divisor(problems.width[item], step)
            work.item[count], work.value[count], work.used[count] = item, problems.value[item], False
            count += 1
    for candidate in range(count):
        work.steps[candidate] = problems.width[work.item[candidate]] // step
    return count, problems.room[problem, 0] // step if count else 0


@inner_kernel
def _fill_table(work: _Work, count: int, capacity: int) -> int:
    """Fill `table`, `through` and `kept` from the unused candidates, and return how many are kept."""
    table, holder = work.table, work.holder
    for steps in range(capacity + 1):
        table[steps], holder[steps] = 0.0, -1
    narrowest, widest = capacity, 0
    for candidate in range(count):
        steps = work.steps[candidate]
        if not work.used[candidate] and (holder[steps] < 0 or work.value[candidate] > work.value[holder[steps]]):
            holder[steps] = candidate
            narrowest, widest = min(narrowest, steps), max(widest, steps)
    # Every pattern is one roll and a rest, so only rests are tabled.
    longest, kept = capacity - narrowest, 0
    for steps in range(narrowest, min(widest, longest) + 1):
        candidate = holder[steps]
        if candidate >= 0 and work.value[candidate] > table[steps]:
            work.kept[kept] = candidate
            kept += 1
            add_rolls(table[: longest + 1], steps, work.value[candidate])
    for candidate in range(count):
        worth = work.value[candidate] + table[capacity - work.steps[candidate]]
        work.through[candidate] = 0.0 if work.used[candidate] else worth
    return kept


@inner_kernel
def add_rolls(table: Floats, steps: int, value: float) -> None:
    """Allow any number of one roll. A block as long as the roll reads only the block before, so it vectorises."""
    for first in range(steps, len(table), steps):
        source, target = table[first - steps : first], table[first : first + steps]
        for cell in range(len(target)):
            with_roll, without = source[cell] + value, target[cell]
            target[cell] = with_roll if with_roll > without else without


@inner_kernel
def _trace(work: _Work, seed: int, kept: int, capacity: int) -> int:
    """Put the best pattern through `seed` into `pattern` and `rolls`, and return its number of items.

    Among equally good rolls, one that no earlier pattern has comes first.
    """
    size, candidate = 0, seed
    while candidate >= 0:
        if work.rolls[candidate] == 0:
            work.pattern[size] = candidate
            size += 1
        work.rolls[candidate] += 1
        capacity -= work.steps[candidate]
        candidate, enough = -1, work.table[capacity] * (1 - TOLERANCE)
        for position in range(kept):
            other = work.kept[position]
            if work.steps[other] > capacity:
                break
            if work.value[other] + work.table[capacity - work.steps[other]] >= enough:
                candidate = other
                if not work.used[other]:
                    break
    return size


@inner_kernel
def _write_pattern(work: _Work, size: int, limit: Floats, spare_rolls: int, entries: Ints) -> bool:
    """Move the traced pattern to `entries`, and say whether it keeps to the limits."""
    allowed = True
    for position in range(size):
        candidate = work.pattern[position]
        item, rolls = work.item[candidate], work.rolls[candidate]
        write_entry(entries, position, position == 0, item, rolls)
        spare_rolls -= rolls
        allowed = allowed and rolls <= limit[item]
        work.rolls[candidate], work.through[candidate], work.used[candidate] = 0, 0.0, True
    return allowed and spare_rolls >= 0

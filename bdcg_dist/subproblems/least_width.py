"""Trimming under `min_width`, where a pattern may need a roll that is worth nothing, or less."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Floats, Ints, owners, spans, starts
from bdcg_dist.subproblems.knapsacks import (
    Columns,
    columns_from,
    floats,
    gather_entries,
    has_room,
    ints,
    position_of_largest,
    write_entry,
)
from bdcg_dist.subproblems.trimming import MOST_STEPS, Trimming, add_rolls, price_patterns

_MOST_LAYERS = 32
"""The table counts rolls only where the winder allows no more than this many, as each costs a pass over it."""


class _Grid(NamedTuple):
    """Widths in steps, rounded down where the common divisor is too fine. Every real pattern then still fits."""

    start: Ints
    steps: Ints
    value: Floats
    least: Ints
    """By problem, as are the rest."""
    most: Ints
    layers: Ints
    """The winder's limit on rolls, or 0 where the table ignores it."""
    threshold: Floats


class _Work(NamedTuple):
    table: Floats
    """[rolls, steps]: the best value at exactly that width, with at most so many rolls. Flat."""
    holder: Ints
    """By steps: the best item of that width, or -1."""
    kept: Ints
    through: Floats
    """By position in the problem: the value of the best pattern with that item; likewise `rest` and `rolls`."""
    rest: Ints
    """The width of that pattern's other rolls."""
    rolls: Ints


def price_wide_patterns(problems: Trimming, min_width: Ints, most: int = 1, tables: int = 1) -> Columns:
    """As `price_patterns`, but every column is at least `min_width` wide, and values may be below 0.

    `best` bounds the value of such patterns, and is exact wherever it passes the threshold on an exact grid.
    """
    found = price_patterns(problems, most, tables=tables)
    if not min_width.any() or (is_wide := _keeps_rules(problems, min_width, found)).all():
        return found
    again, best = np.unique(found.problem[~is_wide]), found.best.copy()
    grid, items = _grid(problems, min_width), int(np.diff(problems.start).max())
    cells = int((np.maximum(grid.layers, 1) * (grid.most + 1))[again].max())
    kept, rest, rolls = np.zeros((3, items), dtype=np.int64)
    work = _Work(np.empty(cells), np.empty(MOST_STEPS + 1, dtype=np.int64), kept, np.empty(items), rest, rolls)
    entries = gather_entries(lambda left, into: _price(grid, left, most, work, best, into), grid.start, again, most)
    wide = columns_from(entries, grid.start, best)
    return _joined(_chosen(wide, _keeps_rules(problems, min_width, wide)), _chosen(found, is_wide))


def _keeps_rules(problems: Trimming, min_width: Ints, found: Columns) -> np.ndarray:
    width, rolls = (
        np.add.reduceat(size, found.start[:-1]) for size in (found.rolls * problems.width[found.item], found.rolls)
    )
    usable, most_rolls = problems.room[found.problem].T
    return (min_width[found.problem] <= width) & (width <= usable) & (rolls <= most_rolls)


def _chosen(found: Columns, column: np.ndarray) -> Columns:
    sizes = np.diff(found.start)[column]
    entry = spans(found.start[:-1][column], sizes)
    return Columns(found.best, found.problem[column], starts(sizes), found.item[entry], found.rolls[entry])


def _joined(first: Columns, second: Columns) -> Columns:
    problem = np.append(first.problem, second.problem)
    item, rolls = np.append(first.item, second.item), np.append(first.rolls, second.rolls)
    start = np.concatenate((first.start[:-1], first.start[-1] + second.start))
    return _chosen(Columns(first.best, problem, start, item, rolls), np.argsort(problem, kind="stable"))


def _grid(problems: Trimming, min_width: Ints) -> _Grid:
    problem, (usable, most_rolls) = owners(problems.start), problems.room.T
    divisor, narrowest = np.zeros(len(usable), dtype=np.int64), usable.copy()
    np.gcd.at(divisor, problem, problems.width)
    np.minimum.at(narrowest, problem, problems.width)
    step, fitting = np.maximum(divisor, usable // MOST_STEPS + 1), usable // np.maximum(narrowest, 1)
    least = -(-min_width // step) - np.where(step == divisor, 0, np.minimum(fitting, most_rolls))
    layers = np.where((most_rolls < fitting) & (most_rolls <= _MOST_LAYERS), most_rolls, 0)
    # With a roll narrower than a step, the table would be unbounded: such a problem keeps its first `best`.
    most = np.where(narrowest < step, -1, usable // step)
    arrays = ints(problems.start), problems.width // step[problem], floats(problems.value), least, most, layers
    return _Grid(*arrays, floats(problems.threshold))


@leaf_kernel
def _price(grid: _Grid, chosen: Ints, most: int, work: _Work, best: Floats, entries: Ints) -> tuple[int, int]:
    written = 0
    for done in range(len(chosen)):
        problem = chosen[done]
        count = grid.start[problem + 1] - grid.start[problem]
        if not has_room(entries, written, count, most):
            return done, written
        if grid.most[problem] < 0:
            continue
        kept = _fill_table(grid, problem, work)
        best[problem] = min(best[problem], max(work.through[position_of_largest(work.through, count)], 0.0))
        for _ in range(most):
            seed = position_of_largest(work.through, count)
            if work.through[seed] <= grid.threshold[problem]:
                break
            written += _write_pattern(grid, problem, work, kept, seed, entries[written:])
    return len(chosen), written


@inner_kernel
def _fill_table(grid: _Grid, problem: int, work: _Work) -> int:
    """Fill `table`, `kept`, `through` and `rest`, and return how many items are kept: one of each width."""
    first, end, size, layers = (
        grid.start[problem],
        grid.start[problem + 1],
        grid.most[problem] + 1,
        grid.layers[problem],
    )
    for steps in range(size):
        work.holder[steps] = -1
    for item in range(first, end):
        held = work.holder[grid.steps[item]]
        if held < 0 or grid.value[item] > grid.value[held]:
            work.holder[grid.steps[item]] = item
    kept = 0
    for steps in range(size):
        if work.holder[steps] >= 0:
            work.kept[kept], kept = work.holder[steps], kept + 1
    for layer in range(max(layers, 1)):
        table = work.table[layer * size : (layer + 1) * size]
        for steps in range(size):
            table[steps] = -np.inf if steps else 0.0
        for item in work.kept[:kept]:
            if layers == 0:
                add_rolls(table, grid.steps[item], grid.value[item])
            elif layer > 0:
                for steps in range(grid.steps[item], size):
                    fewer = work.table[(layer - 1) * size + steps - grid.steps[item]]
                    table[steps] = max(table[steps], fewer + grid.value[item])
    rests = work.table[(max(layers, 1) - 1) * size :]
    for item in work.kept[:kept]:
        narrowest = max(grid.least[problem] - grid.steps[item], 0)
        window = max(size - grid.steps[item] - narrowest, 0)
        work.holder[grid.steps[item]] = narrowest + position_of_largest(rests[narrowest:], window) if window else -1
    for item in range(first, end):
        rest = work.rest[item - first] = work.holder[grid.steps[item]]
        work.through[item - first] = grid.value[item] + rests[rest] if rest >= 0 else -np.inf
    return kept


@inner_kernel
def _write_pattern(grid: _Grid, problem: int, work: _Work, kept: int, seed: int, entries: Ints) -> int:
    """Write the best pattern through `seed`, and return its number of items."""
    first, size, rest, layer = grid.start[problem], grid.most[problem] + 1, work.rest[seed], grid.layers[problem] - 1
    work.rolls[seed] = 1
    while rest > 0:
        layer, last, worth = max(layer - 1, 0), -1, -np.inf
        for item in work.kept[:kept]:
            if (
                grid.steps[item] <= rest
                and grid.value[item] + work.table[layer * size + rest - grid.steps[item]] > worth
            ):
                last, worth = item, grid.value[item] + work.table[layer * size + rest - grid.steps[item]]
        work.rolls[last - first] += 1
        rest -= grid.steps[last]
    written = 0
    for position in range(grid.start[problem + 1] - first):
        if work.rolls[position]:
            write_entry(entries, written, written == 0, first + position, work.rolls[position])
            written, work.rolls[position], work.through[position] = written + 1, 0, -np.inf
    return written

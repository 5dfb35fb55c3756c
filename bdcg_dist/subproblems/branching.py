"""Exact knapsacks with two capacities and limits on items, by branch and bound in a fixed amount of memory.

The search tracks true sizes. It is bounded by value per size and, once it runs long, by a dynamic programme on a grid
to which sizes are rounded down. The grid is refined each time the search outlasts the cost of a finer one; when it
reaches the sizes' own, the bound is exact and the search walks straight to the optimum.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.subproblems.candidates import BLEND, Candidates, list_candidates, make_candidates
from bdcg_dist.subproblems.knapsacks import (
    TOLERANCE,
    Knapsacks,
    gather_entries,
    has_room,
    position_of_largest,
    write_entry,
)

MOST_CELLS = 2**22
_FIRST_CELLS, _REFINEMENT, _CELLS_PER_NODE = 1024, 4, 8
_UNLIMITED = 2**62
_WORTH = 3


class _Grid(NamedTuple):
    """A table with no cells bounds nothing."""

    rows: int
    columns: int
    row_scale: float
    """Cells per unit of size 1."""
    column_scale: float


class _Work(NamedTuple):
    table: Floats
    """[candidate, row, column], flat: the most that this candidate and the later ones give in that room."""
    state: Floats
    """[depth, 4]: the three capacities left, and the value so far."""
    rolls: Floats
    """By candidate, on the current branch."""
    best_rolls: Floats
    through: Floats
    """By candidate: a bound on the columns with it, or 0 once one has it."""


def search_knapsacks(problems: Knapsacks, chosen: Ints, most: int, best: Floats) -> Ints:
    """Write the chosen problems' optima into `best`, and return the entries of their columns."""
    items = int(np.diff(problems.start).max(initial=0))
    listed = make_candidates(items)
    rolls, best_rolls, through = np.empty((3, items))
    work = _Work(np.empty(MOST_CELLS), np.empty((items + 1, 4)), rolls, best_rolls, through)
    return gather_entries(
        lambda left, buffer: _search_all(problems, left, most, listed, work, best, buffer), problems.start, chosen, most
    )


@leaf_kernel
def _search_all(
    problems: Knapsacks, chosen: Ints, most: int, listed: Candidates, work: _Work, best: Floats, entries: Ints
) -> tuple[int, int]:
    written = 0
    for done in range(len(chosen)):
        problem = chosen[done]
        if not has_room(entries, written, problems.start[problem + 1] - problems.start[problem], most):
            return done, written
        count = list_candidates(problems, problem, listed)
        best[problem] = 0.0
        if count > 0:
            best[problem], grid = _optimise(listed, count, work)
            if best[problem] > problems.threshold[problem] and most > 0:
                threshold = max(problems.threshold[problem], 0.0)
                written += _write_columns(listed, count, work, grid, threshold, most, entries[written:])
    return len(chosen), written


@called_kernel
def _optimise(listed: Candidates, count: int, work: _Work) -> tuple[float, _Grid]:
    """Leave an optimum in `best_rolls`, and return its value and the last grid."""
    most_cells = len(work.table) // (count + 2)
    grid, cells, known, finest = _Grid(0, 0, 0.0, 0.0), min(_FIRST_CELLS, most_cells), 0.0, False
    while True:
        nodes = _UNLIMITED if finest else count * cells // _CELLS_PER_NODE
        known, proven = _improve(listed, count, work, grid, -1, known, nodes)
        if proven:
            return known, grid
        grid = _choose_grid(listed, cells)
        _fill_table(listed, count, work.table, grid)
        finest = cells == most_cells or (grid.column_scale == 1 and (grid.row_scale == 1 or listed.size[0, 1] == 0))
        cells = min(cells * _REFINEMENT, most_cells)


@called_kernel
def _write_columns(
    listed: Candidates, count: int, work: _Work, grid: _Grid, threshold: float, most: int, entries: Ints
) -> int:
    """Write the optimum, then columns through the most promising unused candidates. Return the number of entries."""
    for seed in range(count):
        work.through[seed] = _start(listed, work, grid, seed)
    written, columns, worth = 0, 0, np.inf
    for _ in range(2 * min(most, count)):
        if worth > threshold:
            columns, first = columns + 1, written
            for at in range(count):
                if work.best_rolls[at] > 0:
                    write_entry(entries, written, written == first, listed.item[at], int(work.best_rolls[at]))
                    written, work.through[at] = written + 1, 0.0
        seed = position_of_largest(work.through, count)
        if columns == most or work.through[seed] <= threshold:
            break
        work.through[seed] = 0.0
        worth, _proven = _improve(listed, count, work, grid, seed, threshold, 500 + 20 * count)
    return written


@called_kernel
def _improve(
    listed: Candidates, count: int, work: _Work, grid: _Grid, seed: int, known: float, nodes: int
) -> tuple[float, bool]:
    """Seek more than `known`, with a roll of `seed` unless it is -1. Return the best value and whether it is proven.

    With a table, the first tries look only just under its bound, where they are quick.
    """
    ceiling = _start(listed, work, grid, seed)
    if seed >= 0:
        listed.limit[seed] -= 1
    proven, before = False, known
    for attempt in range(0 if grid.rows else 2, 3):
        floor = max(known, ceiling - (1e-6, 0.1, np.inf)[attempt] * max(ceiling - known, 1e-9 * ceiling))
        found, finished = _branch(listed, count, work, grid, floor, nodes)
        proven = finished and (found > floor or floor == known)
        if found > floor:
            known = found
        if proven:
            break
    if seed >= 0:
        listed.limit[seed] += 1
        work.best_rolls[seed] += known > before
    return known, proven


@inner_kernel
def _start(listed: Candidates, work: _Work, grid: _Grid, seed: int) -> float:
    """Set the root of the search, and return its bound."""
    for side in range(3):
        work.state[0, side] = listed.capacity[side] - (listed.size[seed, side] if seed >= 0 else 0.0)
    work.state[0, _WORTH] = listed.value[seed] if seed >= 0 else 0.0
    return _bound(listed, work, grid, 0)


@inner_kernel
def _bound(listed: Candidates, work: _Work, grid: _Grid, depth: int) -> float:
    state = work.state
    gain = state[depth, BLEND] * listed.rate[depth, BLEND]
    for side in range(2):
        gain = min(gain, state[depth, side] * listed.rate[depth, side])
    if grid.rows:
        # The hundredth outweighs any rounding error in the cells of the sizes.
        row, column = int(state[depth, 1] * grid.row_scale + 0.01), int(state[depth, 0] * grid.column_scale + 0.01)
        gain = min(gain, work.table[(depth * grid.rows + row) * grid.columns + column])
    return state[depth, _WORTH] + max(gain, 0.0)


@called_kernel
def _branch(listed: Candidates, count: int, work: _Work, grid: _Grid, floor: float, nodes: int) -> tuple[float, bool]:
    """Search depth first, most rolls first, for more than `floor`. Return the best value and whether it ended."""
    state, rolls, depth = work.state, work.rolls, 0
    rolls[0] = _most_rolls(listed, work, depth)
    while depth >= 0 and nodes > 0:
        nodes -= 1
        below, enough = depth + 1, floor * (1 + TOLERANCE)
        for side in range(3):
            state[below, side] = state[depth, side] - rolls[depth] * listed.size[depth, side]
        worth = state[below, _WORTH] = state[depth, _WORTH] + rolls[depth] * listed.value[depth]
        if worth > enough:
            floor, enough = worth, worth * (1 + TOLERANCE)
            for at in range(count):
                work.best_rolls[at] = rolls[at] if at <= depth else 0.0
        if below == count or worth + state[below, BLEND] * listed.rate[below, BLEND] <= enough:
            rolls[depth] = 0.0  # Later candidates are worth less per blended size, so fewer rolls do no better.
        elif _bound(listed, work, grid, below) > enough:
            depth = below
            rolls[depth] = _most_rolls(listed, work, depth)
            continue
        while depth >= 0 and rolls[depth] == 0:
            depth -= 1
        if depth >= 0:
            rolls[depth] -= 1
    return floor, depth < 0


@inner_kernel
def _most_rolls(listed: Candidates, work: _Work, at: int) -> float:
    size, state = listed.size, work.state
    if size[at, 0] > state[at, 0] or size[at, 1] > state[at, 1]:
        return 0.0
    follows_twin = at > 0 and size[at, 0] == size[at - 1, 0] and size[at, 1] == size[at - 1, 1]
    if follows_twin and work.rolls[at - 1] < listed.limit[at - 1]:
        return 0.0
    most = min(listed.limit[at], state[at, 0] / size[at, 0])
    return np.floor(min(most, state[at, 1] / size[at, 1]) if size[at, 1] > 0 else most)


@inner_kernel
def _choose_grid(listed: Candidates, cells: int) -> _Grid:
    """Share the cells between the sizes. A short second one, such as a count of rolls, is kept exact."""
    long, short = listed.capacity[0], listed.capacity[1]
    side = np.sqrt(cells)
    rows = int(short + 1 if short + 1 <= min(4 * side, cells) else side)
    columns = int(min(long + 1, cells // rows))
    return _Grid(rows, columns, min((rows - 1) / short, 1.0), min((columns - 1) / long, 1.0))


@called_kernel
def _fill_table(listed: Candidates, count: int, table: Floats, grid: _Grid) -> None:
    """Add the candidates from last to first, each in lots of 1, 2, 4... rolls that are taken or not."""
    cells = grid.rows * grid.columns
    for cell in range(count * cells, (count + 1) * cells):
        table[cell] = 0.0
    for at in range(count - 1, -1, -1):
        lots = 1
        while 2.0**lots <= listed.limit[at]:
            lots += 1
        source, left, lot = at + 1, listed.limit[at], 1.0
        for later in range(lots - 1, -1, -1):
            target = count + 1 if later % 2 else at  # A spare layer takes every other pass.
            rolls = min(lot, left)
            down = int(rolls * listed.size[at, 1] * grid.row_scale + 1e-9)
            across = int(rolls * listed.size[at, 0] * grid.column_scale + 1e-9)
            _add_lot(table[source * cells :], table[target * cells :], grid, down, across, rolls * listed.value[at])
            source, left, lot = target, left - rolls, 2 * lot


@inner_kernel
def _add_lot(source: Floats, target: Floats, grid: _Grid, down: int, across: int, value: float) -> None:
    for row in range(grid.rows):
        first, unfit = row * grid.columns, min(across, grid.columns) if row >= down else grid.columns
        old, new = source[first:], target[first:]
        for cell in range(unfit):
            new[cell] = old[cell]
        old, new, rest = old[unfit:], new[unfit:], source[max(row - down, 0) * grid.columns :]
        for cell in range(grid.columns - unfit):
            with_lot, without = rest[cell] + value, old[cell]
            new[cell] = with_lot if with_lot > without else without

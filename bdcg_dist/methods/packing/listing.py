"""List every way to fill a bin that is worth enough; or only the maximal ones, with no room for one more roll."""

import numpy as np

from bdcg_dist.methods.packing.bins import most_rolls
from bdcg_dist.model.arrays import Floats, Ints, spans
from bdcg_dist.model.instance import SLACK

_CELLS = 10_000
"""The length of the tables that bound what a partial fill can still gain. A finer grid is rounded down to it."""
_PARTIAL_FILLS = 10
"""How many unfinished fills may be held for each fill that may be returned."""

Fills = tuple[int, Ints, Ints, Ints]
"""The number of fills, and the fill, item and rolls of each entry, ordered by fill."""


def list_fills(
    size: Floats, room: Floats, limit: Ints, worth: tuple[Floats, float], most: int, maximal: bool = True
) -> Fills | None:
    """The fills whose value, by `worth` = (value per roll, least total), is enough; None if over `most`."""
    value, least = worth
    limit = np.minimum(limit, most_rolls(size, room))
    order = np.array([item for item in np.argsort(-(size / room).max(axis=1), kind="stable") if limit[item] > 0], int)
    size, value, limit = size[order], value[order], limit[order]
    cell = np.maximum(np.gcd.reduce(size.astype(np.int64)) * (size % 1 == 0).all(axis=0), (room + SLACK) / _CELLS)
    reach = [_best_by_room(size[:, side] // cell[side], value, limit, room[side] / cell[side]) for side in range(2)]
    later = np.cumsum((size * limit[:, None])[::-1], axis=0)[::-1] - size * limit[:, None]

    left, gained, skipped = room[None, :].astype(float), np.zeros(1), np.full((1, 2), np.inf)
    steps, held = [], 0
    for item in range(len(order)):
        choices = np.minimum(most_rolls(size[item], left), limit[item]).clip(0) + 1
        held += len(left)
        if choices.sum() > 4 * _PARTIAL_FILLS * most or held > 30 * _PARTIAL_FILLS * most:
            return None
        parent, rolls = np.repeat(np.arange(len(left)), choices), spans(0 * choices, choices)
        left, gained = left[parent] - rolls[:, None] * size[item], gained[parent] + rolls * value[item]
        skipped = np.where((rolls < limit[item])[:, None], size[item], skipped[parent])
        cells = ((left + SLACK) / cell + 1e-9).astype(np.int64).clip(0)
        hope = np.minimum(reach[0][item + 1, cells[:, 0]], reach[1][item + 1, cells[:, 1]])
        alive = gained + hope >= least
        if maximal:
            alive &= (left - later[item] < skipped).any(axis=1)
        left, gained, skipped = left[alive], gained[alive], skipped[alive]
        steps.append((parent[alive], rolls[alive]))
    fills = _traced(steps, size, left, limit, maximal)
    return None if fills[0] > most else (fills[0], fills[1], order[fills[2]], fills[3])


def _best_by_room(cells: Floats, value: Floats, limit: Ints, room: float) -> Floats:
    """[item, room in cells]: no less than the value that this item and later ones can add."""
    best = np.zeros((len(value) + 1, int(room) + 2))
    for item in reversed(range(len(value))):
        row = best[item]
        row[:] = best[item + 1]
        left, batch = int(limit[item]) if value[item] > 0 else 0, 1
        while left:
            batch = min(batch, left)
            if (shift := int(cells[item]) * batch) < len(row):
                np.maximum(row[shift:], row[: len(row) - shift] + batch * value[item], out=row[shift:])
            left, batch = left - batch, 2 * batch
    return best


def _traced(steps: list[tuple[Ints, Ints]], size: Floats, left: Floats, limit: Ints, maximal: bool) -> Fills:
    """Trace each finished fill back through the items. If `maximal`, keep only those that no further roll fits."""
    state, full = np.arange(len(left)), np.full(len(left), bool(steps))
    entries = [np.zeros((3, 0), dtype=np.int64)]
    for item in reversed(range(len(steps))):
        state, rolls = (part[state] for part in steps[item])
        if maximal:
            full &= (rolls == limit[item]) | (size[item] > left).any(axis=1)
        fill = np.flatnonzero(rolls)
        entries.append(np.stack((fill, np.full(len(fill), item), rolls[fill])))
    table = np.concatenate(entries, axis=1)
    table = table[:, full[table[0]]]
    fill, items, rolls = table[:, np.argsort(table[0], kind="stable")]
    return int(full.sum()), (np.cumsum(full) - 1)[fill], items, rolls

"""Dives through a packing's LP, with fresh columns at every step and a growing number of departures from its advice."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.bins import (
    ANY_KIND,
    Bin,
    Packing,
    common_step,
    cost_of,
    most_rolls,
    noise,
    pack_greedily,
    round_up,
)
from bdcg_dist.methods.packing.columns import Columns, Family, LpSolution
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.solvers.choice import new_model

_MOVES = 4
"""How many ways on from a node are kept."""
_SETTLED = 0.05
"""A node's LP is solved to within this share of a step in cost."""
_COLUMNS_PER_ITEM = 12
"""Beyond this, the less promising half of the columns is dropped."""


class Node(NamedTuple):
    left: Ints
    fixed: tuple[Bin, ...]
    barred: frozenset[tuple[int, ...]]
    """Bins that a sibling has already tried."""


def covering_columns(packing: Packing, stage: Stage) -> Columns:
    """A model with a row per item and, so that it is always feasible, a column for each roll alone."""
    model = new_model(stage.solver)
    rows = model.add_rows(packing.need.astype(float), np.inf)
    families = []
    for kind, (room, cost) in enumerate(zip(packing.room, packing.cost, strict=True)):
        allowed = np.isin(packing.only, (ANY_KIND, kind)) & (most_rolls(packing.size, room) > 0)
        families.append(Family(rows, packing.size, packing.need * allowed, room, packing.is_jumbo, float(cost)))
    columns = Columns(model, families, stage)
    alone = ((kind, item) for kind, family in enumerate(families) for item in np.flatnonzero(family.limit).tolist())
    columns.add_bins(Bin(kind, 1, {item: 1}) for kind, item in alone)
    return columns


class Diver:
    """Holds the best bins so far, which may have room for more rolls than are needed."""

    def __init__(self, packing: Packing, columns: Columns, bins: list[Bin]) -> None:
        self.packing, self.columns, self.bins = packing, columns, bins
        self.cost = cost_of(packing, bins)
        self.step = common_step(packing.cost)
        self._families = list(columns.families)
        self._ticket = itertools.count()
        self._waiting = [(0, 0, next(self._ticket), Node(packing.need, (), frozenset()))]

    @property
    def ceiling(self) -> float:
        """The most that a better packing costs."""
        return self.cost - max(self.step, 2 * noise(self.cost))

    @property
    def is_exhausted(self) -> bool:
        return not self._waiting

    def offer(self, bins: list[Bin]) -> None:
        if (cost := cost_of(self.packing, bins)) < self.cost:
            self.bins, self.cost = bins, cost

    def dive(self) -> None:
        """Go down from the waiting node with the fewest departures, until it is packed or cannot be better."""
        departures, depth, _, node = heapq.heappop(self._waiting)
        options = [node]
        while options:
            node, *options = options
            if not node.left.any() or self.columns.stage.is_over():
                rest = pack_greedily(self.packing._replace(need=node.left))
                self.offer([*node.fixed, *rest])
                return
            relaxation = self.relax(node.left, self.ceiling - cost_of(self.packing, node.fixed))
            if self.columns.stage.is_over():
                options = [node]
            elif relaxation is not None:
                for extra, sibling in enumerate(options, 1):
                    heapq.heappush(self._waiting, (departures + extra, depth, next(self._ticket), sibling))
                options, depth = self._children(node, relaxation.values), depth + 1
                self._prune(relaxation)

    def relax(self, left: Ints, ceiling: float) -> LpSolution | None:
        """The LP of packing these rolls, or None if it shows that they cost more than `ceiling`."""
        columns, bins = self.columns, self.columns.bins
        columns.families = [family._replace(limit=np.minimum(family.limit, left)) for family in self._families]
        columns.model.set_row_bounds(np.arange(len(left)), left.astype(float), np.inf)
        wanted = left[bins.product]
        excessive = np.bincount(bins.owner, (bins.rolls > wanted) & (wanted > 0), len(columns)) > 0
        columns.model.set_column_bounds(columns.numbers, 0.0, np.where(excessive, 0.0, np.inf))

        def is_hopeless(bound: float) -> bool:
            return bound > ceiling + noise(ceiling)

        def is_enough(value: float, bound: float) -> bool:
            settled = round_up(bound, self.step) >= round_up(value, self.step) and value - bound < _SETTLED * self.step
            return is_hopeless(bound) or settled

        relaxation = columns.generate(is_enough, "dual")
        return None if relaxation is None or is_hopeless(relaxation.bound) else relaxation

    def _children(self, node: Node, values: Floats) -> list[Node]:
        """First the whole part of the LP's solution, if it has one; then single bins, the most used first."""
        used = np.flatnonzero(values > 1e-6)
        used = used[np.argsort(-values[used], kind="stable")]
        bins = [self.columns.bin(column, math.floor(values[column] + 1e-6)) for column in used.tolist()]
        bins = [_clipped(held, node.left) for held in bins]
        bins = [held for held in bins if held.rolls and _name(held) not in node.barred]
        if bulk := [held._replace(copies=held.copies - 1) for held in bins if held.copies > 2]:
            return [_after(node, bulk)]
        children = [_after(node, whole)] if len(whole := [held for held in bins if held.copies]) > 1 else []
        for held in bins[: _MOVES - len(children)]:
            children.append(_after(node, [held._replace(copies=1)]))
            node = node._replace(barred=node.barred | {_name(held)})
        return children

    def _prune(self, relaxation: LpSolution) -> None:
        columns = self.columns
        if len(columns) > (most := _COLUMNS_PER_ITEM * len(self.packing.need) + 200):
            reduced = columns.reduced_costs(relaxation.duals)
            alone = np.bincount(columns.bins.owner, columns.bins.rolls) == 1
            columns.keep(alone | (reduced <= max(np.partition(reduced, most // 2)[most // 2], 1e-9)))


def _after(node: Node, bins: list[Bin]) -> Node:
    left = node.left.copy()
    for _, copies, rolls in bins:
        for item, each in rolls.items():
            left[item] -= copies * each
    return Node(left.clip(0), (*node.fixed, *bins), node.barred)


def _clipped(held: Bin, left: Ints) -> Bin:
    return held._replace(rolls={item: each for item, each in held.rolls.items() if left[item]})


def _name(held: Bin) -> tuple[int, ...]:
    return (held.kind, *held.rolls, *held.rolls.values())

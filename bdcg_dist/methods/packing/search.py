"""The cheapest packing of given rolls that a stage can find, with a proven bound."""

import math
from collections.abc import Sequence

import numpy as np

from bdcg_dist.methods.packing.bins import (
    ANY_KIND,
    Bin,
    Packing,
    cost_of,
    hand_out,
    noise,
    pack_greedily,
    quick_bound,
    round_up,
)
from bdcg_dist.methods.packing.columns import LpSolution
from bdcg_dist.methods.packing.dive import Diver, covering_columns
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Ints, total

_FEW_COLUMNS = 300
"""With no more columns than this in all, a MIP is quicker than column generation."""
_MOST_COLUMNS = 20_000
"""Of a MIP between dives, as HiGHS needs seconds for the root of a larger one. The last MIP may have ten times this."""
_FIRST_DIVES = 3
"""If these do not meet the bound, the bound is often at fault, and a proof is tried before more of them."""
_PROOF_SHARE = 0.3
"""Of what is left, for a MIP between dives, which are the likelier way to a better packing."""


def pack(
    packing: Packing, stage: Stage, start: Sequence[Bin] | None = None, hints: Sequence[Bin] = ()
) -> tuple[list[Bin], float]:
    """Bins that hold exactly the rolls and cost no more than `start`, and a cost that no packing beats.

    `hints` are bins that may be useful. The search ends when the two meet, or when the stage is spent.
    """
    bins, bound = pack_greedily(packing), quick_bound(packing)
    if start is not None and (cost_of(packing, start), len(start)) <= (cost_of(packing, bins), len(bins)):
        bins = list(start)
    if _meets(cost_of(packing, bins), bound) or stage.is_over():
        return bins, bound

    kinds = np.flatnonzero(np.isfinite(packing.cost))
    merged, group = _merged(packing, kinds)
    columns = covering_columns(merged, stage)
    diver = Diver(merged, columns, [_regrouped(held, group, kinds, merged.need) for held in bins])
    columns.add_bins([*diver.bins, *(_regrouped(held, group, kinds, merged.need) for held in hints)])
    bound = _search(diver, bound)
    if diver.cost < cost_of(packing, bins):
        bins = [held._replace(kind=int(kinds[held.kind])) for held in hand_out(diver.bins, group, packing.need)]
    return bins, bound


def _search(diver: Diver, bound: float) -> float:
    columns, stage = diver.columns, diver.columns.stage

    def is_open() -> bool:
        return not _meets(diver.cost, bound) and not stage.is_over()

    bound = max(bound, _solve_listed(diver, stage.part(stage.left * _PROOF_SHARE), _FEW_COLUMNS))
    if not is_open():
        return bound
    root = columns.generate(lambda value, proven: _meets(diver.cost, round_up(proven, diver.step)))
    if root is None:
        return bound
    bound = max(bound, round_up(root.bound, diver.step))
    dives = 0
    while is_open() and not diver.is_exhausted:
        diver.dive()
        dives += 1
        if dives == _FIRST_DIVES and is_open():
            bound = max(bound, _solve_listed(diver, stage.part(stage.left * _PROOF_SHARE), _MOST_COLUMNS, root))
    if is_open():
        bound = max(bound, _solve_listed(diver, stage, 10 * _MOST_COLUMNS, root))
    return bound


def _solve_listed(diver: Diver, stage: Stage, most: int, root: LpSolution | None = None) -> float:
    """If the bins that a better packing could use are few, solve the MIP over them all. Returns a proven bound."""
    columns = covering_columns(diver.packing, stage)
    listed = columns.list_all(most, root, diver.ceiling)
    if listed is None:
        return -math.inf
    columns.add(listed)
    columns.model.set_integer(columns.numbers)
    solution = stage.solve_mip(columns.model, diver.ceiling + noise(diver.ceiling))
    bound = min(diver.cost, round_up(solution.bound, diver.step))
    if solution.values is not None:
        diver.offer(columns.used(solution.values))
    return bound


def _meets(cost: float, bound: float) -> bool:
    return cost <= bound + 2 * noise(cost)


def _merged(packing: Packing, kinds: Ints) -> tuple[Packing, Ints]:
    """The packing with only these kinds of bin and with alike items made one, and the new number of each item."""
    only = np.where(packing.only == ANY_KIND, ANY_KIND, np.searchsorted(kinds, packing.only))
    alike, group = np.unique(np.column_stack((packing.size, only)), axis=0, return_inverse=True)
    need = total(group, packing.need, len(alike))
    merged = Packing(
        alike[:, :2], need, alike[:, 2].astype(np.int64), packing.room[kinds], packing.cost[kinds], packing.is_jumbo
    )
    return merged, group


def _regrouped(held: Bin, group: Ints, kinds: Ints, need: Ints) -> Bin:
    rolls: dict[int, int] = {}
    for item, each in held.rolls.items():
        merged = int(group[item])
        rolls[merged] = min(rolls.get(merged, 0) + each, int(need[merged]))
    return Bin(int(np.searchsorted(kinds, held.kind)), held.copies, rolls)

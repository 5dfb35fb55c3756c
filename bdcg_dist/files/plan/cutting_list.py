"""The winder crew's list: each run's patterns in cutting order, with the knives' positions and each roll's order."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.csv_text import Columns, Labels
from bdcg_dist.files.plan.order_tables import line_names
from bdcg_dist.files.plan.pegging import NONE, Pegging, overlaps, peg, summed
from bdcg_dist.files.plan.tables import bundle_numbers
from bdcg_dist.model.arrays import Ints, owners, starts, take
from bdcg_dist.model.instance import WIDTH_SCALE, Instance
from bdcg_dist.model.knives import Sequence, sequence_patterns
from bdcg_dist.model.plan import Plan

MOST_POSITIONS = 5_000_000
"""Rolls across all patterns. A plan with more, which is over ten times the paper's largest, gets no list."""


class CuttingList(NamedTuple):
    """A row gives some of the rolls from one position of a pattern to one customer and order line."""

    sequence: Sequence
    pegging: Pegging
    position: Ints
    """By row, an entry of `sequence.product`; rising."""
    customer: Ints
    line: Ints
    """One of `Pegging.lines` that has a name, or `NONE`."""
    rolls: Ints


def cutting_list(instance: Instance, plan: Plan, pegging: Pegging | None = None) -> CuttingList | None:
    """Of a feasible plan. A run finishes one customer's rolls of a product before it starts the next customer's."""
    cuts = plan.cuts
    if cuts.rolls.sum() > MOST_POSITIONS:
        return None
    pegging = pegging or peg(instance, plan)
    sequence = sequence_patterns(instance, cuts)
    pattern = sequence.pattern[owners(sequence.start)]
    cut = np.lexsort((sequence.product, cuts.run[pattern]))
    keys, rolls = _destinations(instance, plan, pegging)
    # Each run loads the rolls that it cuts, so both lists pass through the same rolls.
    position, destination, rolls = overlaps(cuts.count[pattern][cut], rolls)
    row = np.argsort(cut[position], kind="stable")
    _, _, customer, line = keys[destination[row]].T
    return CuttingList(sequence, pegging, cut[position][row], customer, line, rolls[row])


def _destinations(instance: Instance, plan: Plan, pegging: Pegging) -> tuple[Ints, Ints]:
    """The distinct rows of run, product, customer and named line, sorted; and the rolls of each."""
    loads, pairs, pegs = plan.loads, instance.pairs, take(pegging.pegs, pegging.pegs.run != NONE)
    is_named = np.append((pegging.lines.order != "") | (pegging.lines.line != ""), False)
    line = np.where(is_named[pegs.line], pegs.line, NONE)
    ordered = np.column_stack((pegs.run, pairs.product[pegs.pair], pairs.customer[pegs.pair], line))
    run, customer, _ = loads.key[loads.owner].T
    is_mts = instance.is_mts[customer]
    stocked = np.column_stack((run, loads.product, customer, np.full(len(run), NONE)))[is_mts]
    rolls = np.concatenate((pegs.rolls, (loads.rolls * loads.count[loads.owner])[is_mts]))
    return summed(np.concatenate((ordered, stocked)), rolls)


def cutting_table(instance: Instance, plan: Plan, listed: CuttingList) -> Columns:
    """Knives are measured from the edge of the deckle, where half of the edge trim comes first."""
    cuts, (pattern, start, product), position = plan.cuts, listed.sequence, listed.position
    run, step = cuts.run[pattern], owners(start)[position]
    width = instance.products.width[product]
    before = starts(width)
    left = before[position] - before[start[step]] + instance.runs.edge_trim[run[step]] // 2
    return {
        "run": Labels(instance.ids.run, run[step]),
        "step": step - np.searchsorted(run, run)[step] + 1,
        "pattern": bundle_numbers(cuts)[pattern[step]],
        "jumbos": cuts.count[pattern[step]],
        "position": position - start[step] + 1,
        "left_knife": left / WIDTH_SCALE,
        "right_knife": (left + width[position]) / WIDTH_SCALE,
        "product": Labels(instance.ids.product, product[position]),
        "customer": Labels(instance.ids.customer, listed.customer),
        "rolls": listed.rolls,
        **(line_names(listed.pegging, listed.line) if (listed.line != NONE).any() else {}),
        **_windings(instance, product[position]),
    }


def _windings(instance: Instance, product: Ints) -> Columns:
    diameter, core = instance.products.diameter, instance.products.core
    if not diameter.any() and (core == "").all():
        return {}
    return {"diameter": np.where(diameter > 0, diameter, np.nan)[product], "core": Labels(core, product)}

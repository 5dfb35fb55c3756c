"""The winder crew's list: each run's patterns in cutting order, with the knives' positions and each roll's customer."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.csv_text import Columns, Labels
from bdcg_dist.files.plan.tables import bundle_numbers
from bdcg_dist.model.arrays import Ints, owners, starts
from bdcg_dist.model.instance import WIDTH_SCALE, Instance
from bdcg_dist.model.knives import Sequence, sequence_patterns
from bdcg_dist.model.plan import Plan

MOST_POSITIONS = 5_000_000
"""Rolls across all patterns. A plan with more, which is over ten times the paper's largest, gets no list."""


class CuttingList(NamedTuple):
    """A line gives some of the rolls from one position of a pattern to one customer."""

    sequence: Sequence
    position: Ints
    """By line, an entry of `sequence.product`; rising."""
    customer: Ints
    rolls: Ints


def cutting_list(instance: Instance, plan: Plan) -> CuttingList | None:
    """Of a feasible plan. A run finishes one customer's rolls of a product before it starts the next customer's."""
    cuts, loads = plan
    if cuts.rolls.sum() > MOST_POSITIONS:
        return None
    sequence, products = sequence_patterns(instance, cuts), len(instance.ids.product)
    pattern = sequence.pattern[owners(sequence.start)]
    cut = np.argsort(cuts.run[pattern] * products + sequence.product, kind="stable")
    cut_so_far = np.cumsum(cuts.count[pattern][cut])

    load = loads.owner
    orders = (loads.run[load] * products + loads.product) * len(instance.ids.customer) + loads.key[load, 1]
    sent = np.argsort(orders, kind="stable")
    is_last = np.diff(orders[sent], append=-1) != 0
    sent_so_far = np.cumsum((loads.rolls * loads.count[load])[sent])[is_last]
    customer = loads.key[load[sent[is_last]], 1]

    # Each run loads the rolls that it cuts, so both counts pass through the same rolls; a line ends where either steps.
    ends = np.sort(np.concatenate((cut_so_far, sent_so_far)), kind="stable")
    ends = ends[np.diff(ends, prepend=0) > 0]
    position = cut[np.searchsorted(cut_so_far, ends)]
    line = np.argsort(position, kind="stable")
    return CuttingList(
        sequence, position[line], customer[np.searchsorted(sent_so_far, ends)][line], np.diff(ends, prepend=0)[line]
    )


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
    }

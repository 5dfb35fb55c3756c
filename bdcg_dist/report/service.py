"""How a plan treats its customers, for `summary.json`, the closing summary and the report."""

from typing import Any

import numpy as np

from bdcg_dist.files.plan.pegging import Pegging, peg
from bdcg_dist.files.tables.faults import counted, quoted
from bdcg_dist.model.arrays import Ints, total
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan

EXAMPLES = 3


def service_summary(instance: Instance, plan: Plan, costing: Costing) -> dict[str, Any]:
    """The summary's keys `service` and `cautions`: what is cheapest by the tables, but a planner may not expect."""
    pegging, refused = peg(instance, plan), np.minimum(costing.lost, costing.inventory)
    lines, met, unordered = len(pegging.order), int(pegging.is_on_time_in_full.sum()), _unordered(instance, pegging)
    return {
        "service": {
            "lines": lines,
            "lines_on_time_in_full": met,
            "on_time_in_full": met / lines if lines else None,
            "unordered_rolls": int(unordered.sum()),
            "refused_with_stock": int(refused.sum()),
        },
        "cautions": [*_about_unordered(instance, unordered), *_about_refused(instance, refused)],
    }


def _unordered(instance: Instance, pegging: Pegging) -> Ints:
    """By pair, the rolls beyond its orders that no receipt or commitment forces, and no `overrun` allows."""
    orders, pegs, size = instance.orders, pegging.pegs, len(instance.pairs.product)
    served = total(pegging.lines.pair, pegging.lines.quantity - pegging.short, size)
    forced = total(orders.pair, (orders.inflow + orders.committed - orders.quantity).clip(0).astype(np.int64), size)
    return (total(pegs.pair, pegs.rolls, size) - served - forced).clip(0) * np.isinf(instance.pairs.overrun)


def _about_unordered(instance: Instance, rolls: Ints) -> list[str]:
    if not rolls.any():
        return []
    return [
        f"The plan sends MTO customers {counted(int(rolls.sum()), 'roll')} that they did not order for that time: "
        f"{_largest(instance, rolls, 'to')}. Such rolls fill a pattern or a run. Set terms.overrun to stop this: 0 "
        "allows none."
    ]


def _about_refused(instance: Instance, refused: Ints) -> list[str]:
    """A roll that is kept saves at most its pair's steepest penalty in each period that is left."""
    if not refused.any():
        return []
    rolls, lines = refused.sum(axis=1), instance.penalties
    pair = int(rolls.argmax())
    enough = lines.slope[lines.pair == pair].max(initial=0) * (instance.periods - (refused[pair] > 0).argmax())
    return [
        f"The plan turns away orders for {counted(int(rolls.sum()), 'roll')} while the warehouse has stock: "
        f"{_largest(instance, rolls, 'at')}. Falling below safety stock would cost more than the lost sales. To stop "
        f"this, lower penalties.slope or raise terms.lost_sale_cost: {enough:,.8g} is enough for "
        f"{_pair_name(instance, pair, 'at')}."
    ]


def _largest(instance: Instance, rolls: Ints, preposition: str) -> str:
    pairs = np.argsort(-rolls, kind="stable")[: min(np.count_nonzero(rolls), EXAMPLES)]
    named = ", ".join(f"{rolls[pair]:,} of {_pair_name(instance, pair, preposition)}" for pair in pairs)
    return named + " and others" * bool(np.count_nonzero(rolls) > EXAMPLES)


def _pair_name(instance: Instance, pair: int, preposition: str) -> str:
    ids, pairs = instance.ids, instance.pairs
    return f"{quoted(ids.product[pairs.product[pair]])} {preposition} {quoted(ids.customer[pairs.customer[pair]])}"

"""The tables with one more order in them, and what a plan does for its product and customer."""

from dataclasses import replace

import numpy as np

from bdcg_dist.model.arrays import Ints, stack
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.plan import Plan, empty_plan
from bdcg_dist.model.tables import BLANKS, LAST_DAY, Lines, Pairs, with_blanks

ORDER_NAME = "enquiry"


def with_pair(instance: Instance, product: int, customer: int) -> tuple[Instance, int]:
    """The instance with terms for this product and customer, and their row. New terms come last."""
    pairs = instance.pairs
    if (pair := int(instance.pair_of(np.array([product]), np.array([customer]))[0])) >= 0:
        return instance, pair
    # The customer's highest lost-sale cost; for a customer without any terms the product's, or else anyone's.
    alike = (pairs.customer == customer, pairs.product == product, slice(None))
    cost = next((pairs.lost_sale_cost[rows].max() for rows in alike if pairs.lost_sale_cost[rows].size), 0.0)
    cells = BLANKS[Pairs] | {"product": product, "customer": customer, "lost_sale_cost": cost, "overrun": np.inf}
    row = Pairs._make(
        np.full((1, *column.shape[1:]), cells.get(name, 0), column.dtype) for name, column in pairs._asdict().items()
    )
    return replace(instance, pairs=stack([pairs, row])), len(pairs.product)


def with_order(instance: Instance, pair: int, period: int, rolls: int, due_day: int = LAST_DAY) -> Instance:
    """It is a line of its own where the tables have lines or it has a day, and otherwise adds to the demand."""
    demand, lines = instance.pairs.demand.copy(), instance.lines
    demand[pair, period] += rolls
    if rolls and not instance.is_mts[instance.pairs.customer[pair]] and (len(lines.pair) or due_day != LAST_DAY):
        names = (ORDER_NAME + f" {number}" * (number > 1) for number in range(1, len(lines.pair) + 2))
        taken = set(lines.order)
        name = np.array([next(name for name in names if name not in taken)], dtype=object)
        numbers = (np.array([number]) for number in (pair, period, rolls, due_day))
        lines = stack([lines, with_blanks(Lines(*numbers)._replace(order=name))])
    return replace(instance, pairs=instance.pairs._replace(demand=demand), lines=lines)


def pair_alone(instance: Instance, plan: Plan, pair: int) -> Instance:
    """An instance of one pair and no runs, which gets what the plan delivers. It is quick to cost."""
    return fix_runs(instance, plan, np.ones(len(instance.ids.run), dtype=bool), np.array([pair])).instance


def lost_rolls(instance: Instance, plan: Plan, pair: int) -> int:
    return int(check_plan(pair_alone(instance, plan, pair), empty_plan()).lost.sum())


def counted_rolls(alone: Instance) -> tuple[Ints, Ints, Ints]:
    """The day, order and rolls of what arrives, for an instance without runs."""
    rows = alone.arrivals
    day = alone.day(rows.period, rows.arrival_day)
    counted = allot(alone.orders, rows.pair, day, rows.quantity)
    return day[counted.arrival], counted.order, counted.rolls

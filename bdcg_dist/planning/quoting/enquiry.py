"""The tables with one more order in them, and the costs that make a search serve it first."""

from dataclasses import replace

import numpy as np

from bdcg_dist.model.arrays import Ints, stack, take
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.plan import Plan, empty_plan
from bdcg_dist.model.tables import BLANKS, EVERY_PERIOD, LAST_DAY, Lines, Pairs, Penalties, with_blanks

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


def with_priority(instance: Instance, plan: Plan, pair: int, keeps_stock: bool = False) -> Instance:
    """The instance in which this pair's demand outranks all else, as far as `plan` serves it or it is added later.

    What the pair is served already must rank as high as the enquiry, or the search would only pass rolls from one to
    the other. What it is short of must not, or the enquiry would pay for making that up. With `keeps_stock`, a
    warehouse must also keep the stock that it has under `plan`.
    """
    alone, pairs, priority = pair_alone(instance, plan, pair), instance.pairs, _priority(instance, plan)
    costing, is_pair = check_plan(alone, empty_plan()), np.arange(len(pairs.product)) == pair
    pairs = pairs._replace(lost_sale_cost=np.where(is_pair, priority, pairs.lost_sale_cost))
    if not instance.is_mts[pairs.customer[pair]]:
        # A roll that comes after its period is not promised for that period.
        is_punctual = is_pair & (not _has_late_rolls(alone))
        pairs = pairs._replace(underrun=pairs.underrun * ~is_pair, late_days=pairs.late_days * ~is_punctual)
        lines = stack([take(instance.mto_lines, instance.mto_lines.pair != pair), _lines_by_rank(alone, pair)])
        is_plain = (lines.due_day == LAST_DAY) & np.isnan(lines.lost_sale_cost) & (pairs.underrun[lines.pair] == 0)
        return replace(instance, pairs=pairs, lines=take(lines, ~is_plain), part_of_dated=instance.is_dated)
    pairs = pairs._replace(demand=pairs.demand - is_pair[:, None] * costing.lost)
    if not keeps_stock:
        return replace(instance, pairs=pairs)
    line = Penalties(np.array([pair]), np.array([EVERY_PERIOD]), np.array([2 * priority]), np.zeros(1))
    return replace(
        instance,
        pairs=pairs._replace(safety_stock=np.where(is_pair[:, None], costing.inventory, pairs.safety_stock)),
        penalties=stack([take(instance.penalties, instance.penalties.pair != pair), line]),
    )


def counted_rolls(alone: Instance) -> tuple[Ints, Ints, Ints]:
    """The day, order and rolls of what arrives, for an instance without runs."""
    rows = alone.arrivals
    day = alone.day(rows.period, rows.arrival_day)
    counted = allot(alone.orders, rows.pair, day, rows.quantity)
    return day[counted.arrival], counted.order, counted.rolls


def _has_late_rolls(alone: Instance) -> bool:
    if not alone.is_dated:
        return False
    day, order, _ = counted_rolls(alone)
    return bool((day > alone.orders.due_day[order]).any())


def _lines_by_rank(alone: Instance, pair: int) -> Lines:
    """For each order, a line of the rolls that it gets, at the pair's cost, and one for each cost of those it lacks."""
    orders, rows = alone.orders, []
    for order in np.flatnonzero(orders.quantity > 0).tolist():
        period = orders.period[order]
        day = orders.due_day[order] - alone.period_start[period] + 1 if alone.is_dated else LAST_DAY
        short = max(orders.quantity[order] - orders.inflow[order], 0.0)
        rows.append((period, orders.quantity[order] - short, day, np.nan))
        for tier in range(orders.tier_start[order], orders.tier_start[order + 1]):
            rolls = min(short, orders.tier_rolls[tier])
            rows.append((period, rolls, day, orders.tier_cost[tier]))
            short -= rolls
    table = np.array([row for row in rows if row[1] > 0], dtype=float).reshape(-1, 4)
    period, quantity, day = table[:, :3].astype(np.int64).T
    return with_blanks(Lines(np.full(len(table), pair), period, quantity, day, table[:, 3]))


def _priority(instance: Instance, plan: Plan) -> float:
    """More than one more roll can cost: the shortest run and a vehicle for it, and all rolls that lose their hours."""
    rules, cuts, pairs = instance.rules, plan.cuts, instance.pairs
    shortest = rules.min_jumbos * rules.jumbo_hours + rules.setup_hours
    hours = 2 * shortest.max(initial=0.0)  # The run that opens, and one that closes for it.
    rolls_per_jumbo = np.bincount(cuts.owner, cuts.rolls, len(cuts.count))
    rolls = hours * (rolls_per_jumbo / rules.jumbo_hours[cuts.run]).max(initial=0.0) + 1
    lost_sale = np.nanmax(np.concatenate(([0.0], pairs.lost_sale_cost, instance.lines.lost_sale_cost)))
    each_period = instance.penalties.slope.max(initial=0.0) + pairs.holding_cost.max(initial=0.0)
    each_day = max(pairs.early_cost.max(initial=0.0), pairs.late_cost.max(initial=0.0))
    roll = lost_sale + each_period * instance.periods + each_day * instance.period_start[-1]
    run = (rules.setup_cost + rules.pattern_cost + rules.min_jumbos * rules.jumbo_cost).max(initial=0.0)
    vehicle = max(instance.freight.cost.max(initial=0.0), instance.run_freight.cost.max(initial=0.0))
    return float(2 * (rolls * roll + run + vehicle) + 1)

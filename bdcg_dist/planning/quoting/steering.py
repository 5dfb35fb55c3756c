"""The costs that a quote's search runs under. Answers are costed by the user's own."""

from dataclasses import replace

import numpy as np

from bdcg_dist.model.arrays import Flags, Ints, owners, spans, stack, take
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.deliveries import deliveries
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, empty_plan
from bdcg_dist.model.tables import EVERY_PERIOD, LAST_DAY, Lines, Penalties, with_blanks
from bdcg_dist.planning.quoting.enquiry import counted_rolls, pair_alone


def without_gains(instance: Instance, plan: Plan) -> Instance:
    """The instance in which serving anyone worse than `plan` does costs what it did, and serving them better is free.

    No large plan is optimal, so searching a run again finds savings that have nothing to do with the enquiry, and that
    can be larger than its cost.
    """
    costing, pairs = check_plan(instance, plan), instance.pairs
    is_mts = instance.is_mts[pairs.customer]
    steady = replace(instance, penalties=_further_penalties(instance, costing.shortfall))
    pairs = pairs._replace(safety_stock=pairs.safety_stock - costing.shortfall)
    if not instance.extensions and not costing.lost[np.isfinite(pairs.overrun)].any():
        return replace(steady, pairs=pairs._replace(demand=pairs.demand - costing.lost))
    # Rolls that are short stay on order at no cost, since an order's size sets its overrun.
    lines, is_short = _lines_by_service(instance, plan)
    pairs = pairs._replace(demand=pairs.demand - costing.lost * is_mts[:, None], underrun=np.zeros(len(is_mts)))
    return replace(steady, pairs=pairs, lines=lines._replace(lost_sale_cost=lines.lost_sale_cost * ~is_short))


def _further_penalties(instance: Instance, shortfall: Ints) -> Penalties:
    """Lines for penalty(shortfall + s) - penalty(shortfall), by pair and period."""
    lines, always = instance.penalties, instance.penalties.period == EVERY_PERIOD
    sizes = np.where(always, instance.periods, 1)
    period = spans(np.where(always, 0, lines.period), sizes)
    lines = take(lines, np.repeat(np.arange(len(sizes)), sizes))._replace(period=period)
    on_line, paid = lines.slope * shortfall[lines.pair, period] - lines.offset, np.zeros(shortfall.shape)
    np.maximum.at(paid, (lines.pair, period), on_line)
    return lines._replace(offset=paid[lines.pair, period] - on_line)


def _lines_by_service(instance: Instance, plan: Plan) -> tuple[Lines, Flags]:
    """For each cost within each MTO order, a line of the rolls that it gets and one of those that it is short of."""
    orders, counted = instance.orders, deliveries(instance, plan)
    order, before = owners(orders.tier_start), np.concatenate(([0.0], np.cumsum(orders.tier_rolls)))
    cheaper = before[:-1] - before[orders.tier_start[order]]
    short = np.clip((orders.quantity - counted.supply - counted.inflow)[order] - cheaper, 0.0, orders.tier_rolls)
    rolls, is_short = np.concatenate((orders.tier_rolls - short, short)), np.repeat([False, True], len(order))
    order, cost = np.tile(order, 2), np.tile(orders.tier_cost, 2)
    period = orders.period[order]
    day = (
        orders.due_day[order] - instance.period_start[period] + 1
        if instance.is_dated
        else np.full(len(order), LAST_DAY)
    )
    lines = with_blanks(Lines(orders.pair[order], period, rolls.astype(np.int64), day, cost))
    is_kept = (rolls > 0) & ~orders.is_mts[lines.pair]
    return take(lines, is_kept), is_short[is_kept]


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
        own, is_short = _lines_by_service(alone, empty_plan())
        own = own._replace(pair=own.pair + pair, lost_sale_cost=np.where(is_short, own.lost_sale_cost, np.nan))
        lines = stack([take(instance.mto_lines, instance.mto_lines.pair != pair), own])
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


def _has_late_rolls(alone: Instance) -> bool:
    if not alone.is_dated:
        return False
    day, order, _ = counted_rolls(alone)
    return bool((day > alone.orders.due_day[order]).any())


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

"""Check a plan against every rule of the model, and cost it from scratch.

It reads the instance's tables, through `usage`, `fulfillment` and `service`, and none of the orders, routes and rules
that the methods derive from them.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import PlanError
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, total
from bdcg_dist.model.checker.breaches import SHOWN, TOLERANCE, breaches
from bdcg_dist.model.checker.service import serve_orders
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan

__all__ = ["SHOWN", "TOLERANCE", "Costing", "broken_rules", "check_plan"]


class Costing(NamedTuple):
    """A feasible plan's true cost, and what becomes of demand under it. The arrays are [pair, period]."""

    objective: float
    costs: dict[str, float]
    """By the keys of `summary.json`."""
    shipped: Ints
    """What the plan itself delivers, by the period of arrival and without the instance's receipts."""
    lost: Ints
    """By the period in which they were due."""
    inventory: Ints
    """At the end of the period; 0 for MTO."""
    shortfall: Ints
    cost: Floats
    """Lost sales, the safety-stock penalty, holding, and early and late rolls."""


def check_plan(instance: Instance, plan: Plan) -> Costing:
    """Cost the plan, or raise a `PlanError` that lists the rules that it breaks."""
    (cuts, loads), runs, pairs = plan, instance.runs, instance.pairs
    service = serve_orders(instance, loads) if _has_mto_terms(instance) else None
    if broken := breaches(instance, plan, service):
        raise PlanError("\n  ".join(["The plan breaks these rules:", *broken]))
    shipped, mts = _shipped(instance, loads), instance.is_mts[pairs.customer]
    lost, inventory, shortfall, penalty = fulfill(instance, shipped)
    lost_sales, holding = lost * pairs.lost_sale_cost[:, None], inventory * pairs.holding_cost[:, None]
    early = late = np.zeros(lost.shape)
    if service is not None:
        lost[~mts], lost_sales[~mts] = service.lost[~mts], service.lost_cost[~mts]
        early, late = service.early_cost, service.late_cost
    jumbos = total(cuts.run, cuts.count, len(instance.ids.run))
    if runs.diameter.any():
        production = usage.run_hours(instance, cuts) * runs.cost_per_hour
    else:  # In this order of factors, a stored plan costs to the last digit what its summary says.
        production = jumbos * (runs.hours_per_jumbo * runs.cost_per_hour)
    costs = {
        "production": float(production.sum()),
        "setups": float(runs.pattern_cost[cuts.run].sum() + runs.setup_cost[jumbos > 0].sum()),
        "transport": float((usage.vehicle_costs(instance, *loads.key.T) * loads.count).sum()),
        "mto_lost_sales": float(lost_sales[~mts].sum()),
        "mts_lost_sales": float(lost_sales[mts].sum()),
        "safety_stock": float(penalty.sum()),
        "holding": float(holding.sum()),
        "early": float(early.sum()),
        "late": float(late.sum()),
    }
    cost = lost_sales + penalty + holding + early + late
    return Costing(sum(costs.values()), costs, shipped, lost, inventory, shortfall, cost)


def broken_rules(instance: Instance, plan: Plan) -> list[str]:
    """A line for each breach, up to `SHOWN` of each rule; none for a feasible plan."""
    has_windows_to_keep = instance.is_dated and np.isfinite(instance.pairs.overrun).any()
    return breaches(instance, plan, serve_orders(instance, plan.loads) if has_windows_to_keep else None)


def _has_mto_terms(instance: Instance) -> bool:
    """If not, an MTO pair pays its one lost-sale cost for what each period's rolls leave short."""
    return instance.is_dated or bool({"demand.lost_sale_cost", "terms.underrun"} & set(instance.extensions))


def _shipped(instance: Instance, loads: Bundles) -> Ints:
    owner, demand = loads.owner, instance.pairs.demand
    period = instance.period_of(usage.arrival_days(instance, *loads.key.T))
    cell = instance.pair_of(loads.product, loads.key[owner, 1]) * instance.periods + period[owner]
    return total(cell, loads.rolls * loads.count[owner], demand.size).reshape(demand.shape)

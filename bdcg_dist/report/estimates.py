"""A planner's next questions, answered from prices: what another hour is worth, and what one more roll costs.

A dual price answers them only where its row is the one that binds. Elsewhere the plan itself says more.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import SolverError
from bdcg_dist.methods.formulation.fulfilment import add_fulfilment, prices_of
from bdcg_dist.methods.formulation.production import add_production
from bdcg_dist.methods.shards.partition import run_routes
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, total
from bdcg_dist.model.chains import build_chains
from bdcg_dist.model.checker import TOLERANCE, Costing
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import build_network, network_slices, route_of
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.quality import run_jumbos
from bdcg_dist.model.route_costs import freight_shares, jumbo_shares
from bdcg_dist.model.subset import supply_of
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.solvers.matrices import matrix_of

MOST_ROUTES = 25_000
"""Of an instance that gets an LP of its own here, which then takes up to a second."""
LP_SECONDS = 2.0
"""The estimates are not worth a longer delay of the report."""


class Estimates(NamedTuple):
    """NaN where there is no estimate."""

    hours: Floats
    """[machine, period]: what one more hour saves, after its running cost."""
    rolls: Floats
    """[pair, period]: what one more roll of demand costs, for the orders that have some."""
    are_inherited: bool
    """Whether they rest on the prices of a start plan, which the solve did not renew."""


def estimate(
    instance: Instance,
    plan: Plan,
    costing: Costing,
    prices: Prices | None,
    frozen: Flags | None = None,
    are_inherited: bool = False,
) -> Estimates | None:
    """`frozen` are the runs that may not change. None if the solve has no prices and an LP would take too long."""
    free = np.ones(len(instance.ids.run), dtype=bool) if frozen is None else ~frozen
    if (prices is None or are_inherited) and (own := _fluid_prices(instance, plan, free)) is not None:
        prices, are_inherited = own, False
    if prices is None:
        return None
    hours = np.nan_to_num(prices.hours).clip(0)
    rolls = np.where(_is_open(instance, plan, free), prices.rolls.clip(0), np.nan)
    # A run that is at a limit of its own earns more than its machine's hours cost.
    rent = np.maximum(hours.ravel()[instance.machine_period], _hourly_margins(instance, plan, rolls))
    made = _costs_of_making(instance, rolls, _delivered_costs(instance, rent, free))
    return Estimates(
        _hour_worth(instance, plan, hours, rent * free),
        np.where(instance.pairs.demand > 0, np.minimum(made, _costs_without(instance, costing)), np.nan),
        are_inherited,
    )


def _is_open(instance: Instance, plan: Plan, free: Flags) -> Flags:
    """[pair, period]: false for an MTO order that commitments and frozen runs fill, whose row any price fits."""
    pairs, owed = instance.pairs, instance.commitments
    order = owed.pair * instance.periods + instance.runs.period[owed.run]
    committed = total(order, owed.quantity * free[owed.run], pairs.demand.size).reshape(pairs.demand.shape)
    return instance.is_mts[pairs.customer, None] | (committed + supply_of(instance, plan.of_runs(~free)) < pairs.demand)


def _hourly_margins(instance: Instance, plan: Plan, prices: Floats) -> Floats:
    """By run, what an hour earns after freight and its running cost, going by the loads whose rolls have prices."""
    runs, loads, size = instance.runs, plan.loads, len(instance.ids.run)
    run, customer, _ = loads.key[loads.owner].T
    worth = usage.bundle_sums(loads, prices[instance.pair_of(loads.product, customer), runs.period[run]])
    jumbos = usage.bundle_sums(loads, 1 / instance.rules.rolls_per_jumbo(run, instance.products.width[loads.product]))
    earned = usage.sums(
        loads.run, np.nan_to_num(worth - usage.vehicle_costs(instance, *loads.key.T)) * loads.count, size
    )
    priced = usage.sums(loads.run, jumbos * loads.count * np.isfinite(worth), size)
    filled = usage.sums(loads.run, jumbos * loads.count, size)
    hours = run_jumbos(instance, plan.cuts) * runs.hours_per_jumbo * priced / np.where(filled > 0, filled, 1.0)
    return earned / np.where(hours > 0, hours, np.inf) - runs.cost_per_hour


def _hour_worth(instance: Instance, plan: Plan, prices: Floats, rent: Floats) -> Floats:
    """The machine's price, unless one run fills it alone: an LP may then put the price on that run's own limit."""
    runs, slot, worth = instance.runs, instance.machine_period, prices.copy()
    longer = (run_jumbos(instance, plan.cuts) + 1) * runs.hours_per_jumbo
    is_held_back = (longer > instance.capacity.ravel()[slot] + TOLERANCE) & (longer <= runs.max_hours + TOLERANCE)
    np.maximum.at(worth, (runs.machine, runs.period), rent * is_held_back)
    return np.where(instance.capacity > 0, worth, np.nan)  # Any price fits the row of a machine that is down.


def _costs_of_making(instance: Instance, prices: Floats, delivered: Floats) -> Floats:
    """[pair, period]: the price, or without one the cheapest route's cost; infinite if no run can serve the order."""
    is_mts, has_route = instance.is_mts[instance.pairs.customer, None], np.isfinite(delivered)
    can_be_served = np.where(is_mts, has_route.any(axis=1, keepdims=True), has_route)
    return np.where(np.isfinite(prices) & can_be_served, prices, delivered)


def _costs_without(instance: Instance, costing: Costing) -> Floats:
    """[pair, period]: what one more roll of demand costs if the plan stays as it is. That is a lost sale at most."""
    pairs, extra = instance.pairs, np.zeros(costing.cost.shape)
    for period in range(instance.periods):
        more = pairs._replace(demand=pairs.demand + (np.arange(instance.periods) == period))
        outcome = fulfill(replace(instance, pairs=more), costing.shipped)
        extra[:, period] = (outcome.lost * pairs.lost_sale_cost[:, None] + outcome.penalty - costing.cost).sum(axis=1)
    return extra.clip(0, pairs.lost_sale_cost[:, None])


def _delivered_costs(instance: Instance, rent: Floats, free: Flags) -> Floats:
    """[pair, period]: a roll's cost on its cheapest route, if runs pay this rent an hour; infinite if it has none."""
    runs, cheapest = instance.runs, np.full(instance.pairs.demand.size, np.inf)
    jumbo_cost = instance.rules.jumbo_cost + rent * runs.hours_per_jumbo
    jumbo_cost = np.where(free & (instance.rules.possible_jumbos > 0), jumbo_cost, np.inf)
    for network in network_slices(instance):
        run = network.route_run
        cost = jumbo_cost[run] * jumbo_shares(instance, network) + freight_shares(instance, network)
        np.minimum.at(cheapest, network.route_pair * instance.periods + runs.period[run], cost)
    return cheapest.reshape(instance.pairs.demand.shape)


def _fluid_prices(instance: Instance, plan: Plan, free: Flags) -> Prices | None:
    """The duals of an LP with full vehicles and the deckle as a fluid, of which a run wastes what it does in the plan.

    The exact solver of small instances has no prices of its own.
    """
    if not 0 < run_routes(instance).sum() <= MOST_ROUTES:
        return None
    network, loads, owed, runs = build_network(instance), plan.loads, instance.commitments, len(free)
    run, share, owner = network.route_run, jumbo_shares(instance, network), loads.owner
    route = route_of(network, loads.run[owner], instance.pair_of(loads.product, loads.key[owner, 1]))
    planned = usage.sums(route[route >= 0], (loads.rolls * loads.count[owner])[route >= 0], len(run))
    route = route_of(network, owed.run, owed.pair)
    committed = usage.sums(route[route >= 0], owed.quantity[route >= 0], len(run))
    used, jumbos = usage.sums(run, planned * share, runs), run_jumbos(instance, plan.cuts)
    yields = np.where(jumbos > 0, used / np.maximum(jumbos, 1), used.sum() / jumbos.sum() if jumbos.any() else 1.0)

    model = new_model("highs")
    order_rows, run_rows = add_fulfilment(model, build_chains(instance)), model.add_rows(np.zeros(runs), np.inf)
    production = add_production(model, instance, run_rows, yields)
    column, order = np.arange(len(run)), order_rows[network.route_pair, instance.runs.period[run]]
    matrix = matrix_of((model.rows, len(run)), (order, column, 1.0), (run_rows[run], column, -share))
    least, most = np.where(free[run], committed, planned), np.where(free[run], np.inf, planned)
    model.add_columns(freight_shares(instance, network), least, most, matrix)
    try:
        duals = model.solve(Limits(LP_SECONDS)).duals
    except SolverError:  # The report is worth more than its estimates.
        return None
    return None if duals is None else Prices(prices_of(production.machine_rows, duals), prices_of(order_rows, duals))

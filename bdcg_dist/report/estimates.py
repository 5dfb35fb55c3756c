"""A planner's next questions, answered from prices: what another hour is worth, and what one more roll costs.

A dual price answers them only where its row is the one that binds. Elsewhere the plan itself says more.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import SolverError
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.methods.shards.partition import run_routes
from bdcg_dist.methods.stock.rows import add_orders, roll_prices
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, sums, take, total
from bdcg_dist.model.checker import TOLERANCE, Costing
from bdcg_dist.model.deliveries import committed_by_route, deliveries, shipped_by_route
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import build_network, network_slices
from bdcg_dist.model.orders.book import Allotment
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.route_costs import freight_shares, jumbo_shares
from bdcg_dist.report.marginals import costs_of_more_demand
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
    """By order: what one more roll of demand costs, for the orders that have some."""
    are_inherited: bool
    """Whether they rest on the prices of a start plan, which the solve did not renew."""


def estimate(
    instance: Instance,
    plan: Plan,
    costing: Costing,
    prices: Prices | None,
    frozen: Flags | None = None,
    are_inherited: bool = False,
    most_routes: int = MOST_ROUTES,
) -> Estimates | None:
    """`frozen` are the runs that may not change. None if the solve has no prices and an LP would take too long."""
    rules, loaded = instance.rules, deliveries(instance, plan).loaded
    # One more roll or hour does not start a run that has a setup or a least length.
    free = (rules.run_hours(plan.cuts) > 0) | ((rules.setup_cost == 0) & (rules.min_jumbos == 1))
    free &= True if frozen is None else ~frozen
    wants_own = (prices is None or are_inherited) and 0 < run_routes(instance).sum() <= most_routes
    if wants_own and (own := _fluid_prices(instance, plan, loaded, free)) is not None:
        prices, are_inherited = own, False
    if prices is None:
        return None
    hours, orders = np.nan_to_num(prices.hours).clip(0), instance.orders
    rolls = np.where(_is_open(instance, plan, loaded, free), prices.rolls.ravel().clip(orders.least_price), np.nan)
    # A run that is at a limit of its own earns more than its machine's hours cost.
    rent = np.maximum(hours.ravel()[instance.machine_period], _hourly_margins(instance, plan, loaded, rolls))
    made = _costs_of_making(instance, rolls, _delivered_costs(instance, rent, free))
    without = costs_of_more_demand(instance, costing, peg(instance, plan))
    return Estimates(
        _hour_worth(instance, plan, hours, rent * free),
        np.where(orders.quantity > 0, np.minimum(made, without), np.nan),
        are_inherited,
    )


def _is_open(instance: Instance, plan: Plan, loaded: Allotment, free: Flags) -> Flags:
    """By order: false for an MTO order that receipts, commitments and frozen runs fill, whose row any price fits."""
    orders, owed = instance.orders, instance.orders.commitments
    committed = total(owed.order, owed.rolls * free[instance.commitments.run[owed.arrival]], orders.size)
    kept = total(loaded.order, loaded.rolls * ~free[plan.loads.run[plan.loads.owner[loaded.arrival]]], orders.size)
    return orders.is_mts[orders.pair] | (orders.inflow + committed + kept < orders.quantity)


def _hourly_margins(instance: Instance, plan: Plan, loaded: Allotment, prices: Floats) -> Floats:
    """By run, what an hour earns after freight and its running cost, going by the loads whose rolls have prices."""
    rules, loads, size = instance.rules, plan.loads, len(instance.ids.run)
    run = loads.run[loads.owner]
    worth = sums(loads.owner[loaded.arrival], loaded.rolls * (prices[loaded.order] - loaded.cost), len(loads.run))
    earned = sums(loads.run, np.nan_to_num(worth - usage.vehicle_costs(instance, *loads.key.T) * loads.count), size)
    pace = rules.windings.hours[rules.winding_of(run, loads.product)]
    needed = usage.bundle_sums(loads, pace / rules.rolls_per_jumbo(run, instance.products.width[loads.product]))
    priced = sums(loads.run, needed * loads.count * np.isfinite(worth), size)
    filled = sums(loads.run, needed * loads.count, size)
    hours = rules.run_hours(plan.cuts) * priced / np.where(filled > 0, filled, 1.0)
    return earned / np.where(hours > 0, hours, np.inf) - instance.runs.cost_per_hour


def _hour_worth(instance: Instance, plan: Plan, prices: Floats, rent: Floats) -> Floats:
    """The machine's price, unless one run fills it alone: an LP may then put the price on that run's own limit."""
    runs, rules, worth = instance.runs, instance.rules, prices.copy()
    longer = rules.run_hours(plan.cuts) + rules.jumbo_hours
    is_held_back = (longer > rules.max_hours + TOLERANCE) & (longer <= runs.max_hours + TOLERANCE)
    np.maximum.at(worth, (runs.machine, runs.period), rent * is_held_back)
    return np.where(instance.capacity > 0, worth, np.nan)  # Any price fits the row of a machine that is down.


def _costs_of_making(instance: Instance, prices: Floats, delivered: Floats) -> Floats:
    """By order: the price, or without one the cheapest route's cost; infinite if no run can serve the order."""
    orders, has_route = instance.orders, np.isfinite(delivered)
    pair_has_route = np.bincount(orders.pair, has_route, len(orders.is_mts)) > 0
    can_be_served = has_route | (orders.is_mts & pair_has_route)[orders.pair]
    return np.where(np.isfinite(prices) & can_be_served, prices, delivered)


def _delivered_costs(instance: Instance, rent: Floats, free: Flags) -> Floats:
    """By order: a roll's cost on its cheapest route, if runs pay this rent an hour; infinite if it has none."""
    windings, cheapest = instance.rules.windings, np.full(instance.orders.size, np.inf)
    can_run = (free & (instance.rules.possible_jumbos > 0))[windings.run] & (windings.max_jumbos > 0)
    jumbo_cost = np.where(can_run, windings.cost + rent[windings.run] * windings.hours, np.inf)
    for network in network_slices(instance):
        cost = jumbo_cost[network.route_winding] * jumbo_shares(instance, network) + freight_shares(instance, network)
        np.minimum.at(cheapest, network.route_order, cost + network.route_cost)
    return cheapest


def _fluid_prices(instance: Instance, plan: Plan, loaded: Allotment, free: Flags) -> Prices | None:
    """The duals of an LP with full vehicles and the deckle as a fluid, of which a run wastes what it does in the plan.

    The exact solver of small instances has no prices of its own.
    """
    network, rules, slot = build_network(instance), instance.rules, instance.machine_period
    run, routes, planned_hours = network.route_run, len(network.route_run), rules.run_hours(plan.cuts)
    planned, committed = (
        sums(routed.route, routed.rolls, routes)
        for shipped in (shipped_by_route(instance, network, plan, loaded), committed_by_route(instance, network))
        for routed in [take(shipped, shipped.route >= 0)]
    )
    hours = jumbo_shares(instance, network) * rules.windings.hours[network.route_winding]
    used = sums(run, planned * hours, len(free))
    usual = planned_hours.sum() / used.sum() if used.any() else 1.0
    hours *= np.divide(planned_hours, used, out=np.full(len(used), usual), where=used > 0)[run]

    model = new_model("highs")
    order_rows = add_orders(model, instance.orders).rows
    setups = sums(slot, rules.setup_hours * (planned_hours > 0), instance.capacity.size)
    machine_rows = model.add_rows(setups - instance.capacity.ravel(), np.inf)
    run_rows, column = model.add_rows(-instance.runs.max_hours, np.inf), np.arange(routes)
    entries = (order_rows[network.route_order], column, 1.0), (machine_rows[slot[run]], column, -hours)
    model.add_columns(
        hours * instance.runs.cost_per_hour[run] + freight_shares(instance, network) + network.route_cost,
        np.where(free[run], committed, planned),
        np.where(free[run], np.inf, planned),
        matrix_of((model.rows, routes), *entries, (run_rows[run], column, -hours)),
    )
    try:
        duals = model.solve(Limits(LP_SECONDS)).duals
    except SolverError:  # The report is worth more than its estimates.
        return None
    if duals is None:
        return None
    return Prices(duals[machine_rows].reshape(instance.capacity.shape), roll_prices(instance.orders, order_rows, duals))

"""A plan as the tables that its files and its workbook hold."""

import numpy as np

from bdcg_dist.files.csv_text import Columns, Labels
from bdcg_dist.files.periods.column import period_column
from bdcg_dist.files.plan.order_tables import order_status_table, pair_columns, pegging_table
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan, Prices
from bdcg_dist.model.quality import run_jumbos, trim_losses

DECIMALS = 9
"""Enough for any sum to check, and too few for float noise to show."""


def plan_tables(instance: Instance, plan: Plan, costing: Costing, prices: Prices | None) -> dict[str, Columns]:
    """By the name of the file or sheet."""
    pegging = peg(instance, plan)
    tables = {
        "cuts": _cuts(instance, plan.cuts),
        "loads": _loads(instance, plan.loads),
        "production": _production(instance, plan.cuts),
        "fulfillment": _fulfillment(instance, costing),
        "order_status": order_status_table(instance, pegging),
        "pegging": pegging_table(instance, pegging),
    }
    if prices is not None:
        tables["hour_prices"] = _hour_prices(instance, prices.hours)
        tables["roll_prices"] = _roll_prices(instance, prices.rolls)
    return tables


def _cuts(instance: Instance, cuts: Bundles) -> Columns:
    owner = cuts.owner
    return {
        "run": Labels(instance.ids.run, cuts.run[owner]),
        "pattern": bundle_numbers(cuts)[owner],
        "jumbos": cuts.count[owner],
        "product": Labels(instance.ids.product, cuts.product),
        "rolls": cuts.rolls,
    }


def _loads(instance: Instance, loads: Bundles) -> Columns:
    ids, owner = instance.ids, loads.owner
    run, customer, vehicle = loads.key[owner].T
    return {
        "run": Labels(ids.run, run),
        "customer": Labels(ids.customer, customer),
        "vehicle": Labels(ids.vehicle, vehicle),
        "load": bundle_numbers(loads)[owner],
        "vehicles": loads.count[owner],
        "product": Labels(ids.product, loads.product),
        "rolls": loads.rolls,
    }


def bundle_numbers(bundles: Bundles) -> Ints:
    """Each bundle's number, from 1, within its run or lane."""
    order = np.lexsort(bundles.key.T[::-1])
    fresh = np.diff(bundles.key[order], axis=0, prepend=-1).any(axis=1)
    position = np.arange(len(order))
    numbers = np.empty_like(position)
    numbers[order] = position - np.maximum.accumulate(position * fresh) + 1
    return numbers


def _production(instance: Instance, cuts: Bundles) -> Columns:
    ids, runs, jumbos = instance.ids, instance.runs, run_jumbos(instance, cuts)
    return {
        "run": Labels(ids.run, np.arange(len(ids.run))),
        "jumbos": jumbos,
        "hours": _rounded(instance.rules.run_hours(cuts)),
        "trim_loss": _rounded(trim_losses(instance, cuts)),
        "machine": Labels(ids.machine, runs.machine),
        "period": period_column(instance.calendar, runs.period),
        "grade": Labels(ids.grade, runs.grade),
    }


def _fulfillment(instance: Instance, costing: Costing) -> Columns:
    pairs = instance.pairs
    listed = instance.is_mts[pairs.customer, None] | (pairs.demand > 0) | (costing.shipped + instance.received > 0)
    return {
        **_cells(instance, *np.nonzero(listed)),
        "demand": pairs.demand[listed],
        "shipped": costing.shipped[listed],
        "lost": costing.lost[listed],
        "inventory": costing.inventory[listed],
        "shortfall": costing.shortfall[listed],
        "cost": _rounded(costing.cost[listed]),
        **({"receipts": instance.received[listed]} if instance.received.any() else {}),
    }


def _hour_prices(instance: Instance, hours: Floats) -> Columns:
    known = np.isfinite(hours)
    machine, period = np.nonzero(known)
    return {
        "machine": Labels(instance.ids.machine, machine),
        "period": period_column(instance.calendar, period),
        "price": _price(hours[known]),
    }


def _roll_prices(instance: Instance, rolls: Floats) -> Columns:
    orders = instance.orders
    order = np.flatnonzero(np.isfinite(rolls.ravel()) & ~orders.is_surplus)
    day = orders.due_day[order] - instance.period_start[orders.period[order]] + 1
    return {
        **_cells(instance, orders.pair[order], orders.period[order]),
        "price": _price(rolls.ravel()[order]),
        **({"due_day": day} if instance.is_dated else {}),
    }


def _cells(instance: Instance, pair: Ints, period: Ints) -> Columns:
    return {**pair_columns(instance, pair), "period": period_column(instance.calendar, period)}


def _rounded(numbers: Floats) -> Floats:
    return np.round(numbers, DECIMALS)


def _price(duals: Floats) -> Floats:
    """An LP's dual can be a hair below 0, but no hour or roll is worth less than nothing."""
    return _rounded(np.where(duals > 0, duals, 0.0))

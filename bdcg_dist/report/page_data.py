"""A plan as the compact columns that `report.html` embeds and its scripts draw on demand."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from bdcg_dist.files.instance.diagnosis import warnings_of
from bdcg_dist.files.plan.cutting_list import CuttingList
from bdcg_dist.files.plan.folder import json_ready
from bdcg_dist.files.plan.pegging import Pegging
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, owners, starts, sums
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import WIDTH_SCALE, Instance
from bdcg_dist.model.lanes import arrival_days
from bdcg_dist.model.plan import Bundles, Plan, Prices
from bdcg_dist.model.quality import run_jumbos, trim_losses
from bdcg_dist.model.tables import is_given
from bdcg_dist.report.changes import changes_data
from bdcg_dist.report.estimates import estimate
from bdcg_dist.report.mill_rules import MEANINGS, rule_in_force
from bdcg_dist.report.order_data import estimate_data, line_data, peg_data, shortage_data
from bdcg_dist.report.origin import Origin
from bdcg_dist.report.shortages.explain import explain_shortages

History = Sequence[tuple[float, float, float]]
"""Seconds, the best plan's cost, and the lower bound."""

MOST_POINTS = 1000


def page_data(
    instance: Instance,
    plan: Plan,
    costing: Costing,
    pegging: Pegging,
    prices: Prices | None,
    listed: CuttingList | None,
    origin: Origin,
) -> dict[str, Any]:
    """Named tables of arrays, for a plan that is sorted by run. Those of `cells` are raveled from [pair, period]."""
    products, pairs = instance.products, instance.pairs
    (cuts, loads), cell = plan, instance.orders.pair * instance.periods + instance.orders.period
    shortages = explain_shortages(instance, plan, costing, pegging, prices, origin.frozen)
    estimates = estimate(instance, plan, costing, prices, origin.frozen, origin.lent_prices)
    order_names, lines = line_data(instance, pegging, shortages)
    return {
        "objective": costing.objective,
        "costs": costing.costs,
        "periods": instance.periods,
        "period_labels": [instance.calendar.label(period) for period in range(instance.periods)],
        "period_start": instance.period_start,
        "first_date": date.fromordinal(instance.calendar.days[0]).isoformat() if instance.calendar.days else None,
        "is_dated": instance.is_dated,
        "has_ready_days": "runs.ready_day" in instance.extensions,
        "has_windings": bool(products.diameter.any() or (products.core != "").any()),
        "rules": [
            {"name": name, "meaning": MEANINGS[name], "values": rule_in_force(instance, name)}
            for name in instance.mill_rules
        ],
        "extensions": instance.extensions,
        "terms": _terms(instance),
        "notices": [*instance.notices, *warnings_of(instance)],
        "understood": instance.understood,
        "ids": instance.ids._asdict() | {"order": order_names},
        "capacity": instance.capacity,
        "estimates": None if estimates is None else estimate_data(instance, pegging, estimates),
        "changes": None if origin.changes is None else changes_data(instance, origin.changes),
        "runs": _runs(instance, cuts),
        "products": {name: getattr(products, name) for name in ("grade", "weight", "diameter", "core")}
        | {"width": products.width / WIDTH_SCALE},
        "is_mts": instance.is_mts,
        "pairs": {
            name: getattr(pairs, name) for name in ("product", "customer", "lost_sale_cost", "initial_inventory")
        },
        "overrun": np.where(np.isinf(pairs.overrun), -1, pairs.overrun) if "overrun" in instance.mill_rules else None,
        "cells": {
            "demand": pairs.demand,
            "safety_stock": pairs.safety_stock,
            **{name: getattr(costing, name) for name in ("shipped", "lost", "inventory", "shortfall")},
            "received": instance.received if instance.received.any() else None,
            "cost": np.round(sums(cell, shortages.cost, pairs.demand.size), 4),
        },
        "cuts": _bundles(instance, cuts),
        "cutting": None if listed is None else _cutting(instance, cuts, listed),
        "loads": _loads(instance, loads),
        "shortages": shortage_data(instance, shortages),
        "lines": lines,
        "pegs": peg_data(instance, pegging),
        "reasons": [reason._asdict() for reason in shortages.reasons],
    }


def progress(history: History | None, summary: Mapping[str, Any]) -> list[list[float | None]]:
    """Evenly thinned points that end at the plan's final figures."""
    if not history:
        return []
    points = [*history[:: len(history) // MOST_POINTS + 1]]
    points.append((history[-1][0], summary["objective"], summary.get("lower_bound", history[-1][2])))
    return json_ready(points)


def _terms(instance: Instance) -> dict[str, Any]:
    """The further columns of `terms` that are in use, with null for an empty cell."""
    pairs = instance.pairs
    names = [name.removeprefix("terms.") for name in instance.extensions if name.startswith("terms.")]
    return {name: np.where(is_given(pairs, name), getattr(pairs, name), np.array(None)) for name in names}


def _runs(instance: Instance, cuts: Bundles) -> dict[str, Any]:
    runs = instance.runs
    plain = ("mill", "machine", "period", "grade", "max_hours", "cost_per_hour")
    rules = ("pattern_cost", "min_pattern_jumbos", "setup_cost", "setup_hours", "min_hours")
    return {
        **{name: getattr(runs, name) for name in plain + rules},
        "min_width": runs.min_width / WIDTH_SCALE,
        "deckle_width": runs.deckle_width / WIDTH_SCALE,
        "edge_trim": runs.edge_trim / WIDTH_SCALE,
        "ready": instance.day(runs.period, runs.ready_day),
        "hours": np.round(instance.rules.run_hours(cuts), 9),
        "jumbos": run_jumbos(instance, cuts),
        "trim_loss": np.round(trim_losses(instance, cuts), 6),
    }


def _bundles(instance: Instance, bundles: Bundles) -> dict[str, Any]:
    return {
        "run_start": starts(np.bincount(bundles.run, minlength=len(instance.ids.run))),
        "count": bundles.count,
        "size": np.diff(bundles.start),
        "product": bundles.product,
        "rolls": bundles.rolls,
    }


def _cutting(instance: Instance, cuts: Bundles, listed: CuttingList) -> dict[str, Any]:
    """The patterns in cutting order, and the list's rows, from which the page works out the knives."""
    sequence = listed.sequence
    run = cuts.run[sequence.pattern[owners(sequence.start)[listed.position]]]
    return {
        "pattern": sequence.pattern,
        "run_start": starts(np.bincount(run, minlength=len(instance.ids.run))),
        "product": sequence.product[listed.position],
        "customer": listed.customer,
        "rolls": listed.rolls,
        "line": listed.line if (listed.line >= 0).any() else None,
    }


def _loads(instance: Instance, loads: Bundles) -> dict[str, Any]:
    run, customer, vehicle = loads.key.T
    return {
        **_bundles(instance, loads),
        "customer": customer,
        "vehicle": vehicle,
        "day": arrival_days(instance, run, customer, vehicle),
        "cost": usage.vehicle_costs(instance, run, customer, vehicle),
        "weight_fill": _thousandths(usage.load_weights(instance, loads) / instance.vehicles.max_weight[vehicle]),
        "position_fill": _thousandths(usage.load_positions(instance, loads) / instance.vehicles.max_positions[vehicle]),
    }


def _thousandths(share: Floats) -> Ints:
    return np.rint(1000 * share).astype(np.int64)

"""Check a plan against every rule of the model, and cost it from scratch. It shares no logic with the solver."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import PlanError
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, total
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.instance import WIDTH_SCALE, Instance
from bdcg_dist.model.plan import Bundles, Plan

TOLERANCE = 1e-6
"""How far a sum of hours, weights or positions may pass its limit. Widths are compared exactly."""

SHOWN = 10
"""The most breaches of one rule that are spelled out."""


class Costing(NamedTuple):
    """A feasible plan's true cost, and what becomes of demand under it. The arrays are [pair, period]."""

    objective: float
    costs: dict[str, float]
    """By the keys of `summary.json`."""
    shipped: Ints
    """What the plan itself delivers, without the instance's receipts."""
    lost: Ints
    inventory: Ints
    """At the end of the period; 0 for MTO."""
    shortfall: Ints
    cost: Floats
    """Lost sales and the safety-stock penalty."""


def check_plan(instance: Instance, plan: Plan) -> Costing:
    """Cost the plan, or raise a `PlanError` that lists the rules that it breaks."""
    if broken := broken_rules(instance, plan):
        raise PlanError("\n  ".join(["The plan breaks these rules:", *broken]))
    cuts, loads, pairs = plan.cuts, plan.loads, instance.pairs
    shipped = _shipped(instance, loads)
    outcome = fulfill(instance, shipped)
    lost_sales, mts = outcome.lost * pairs.lost_sale_cost[:, None], instance.is_mts[pairs.customer]
    runs, jumbos = instance.runs, total(cuts.run, cuts.count, len(instance.ids.run))
    costs = {
        "production": float((jumbos * (runs.hours_per_jumbo * runs.cost_per_hour)).sum()),
        "setups": float(runs.pattern_cost[cuts.run].sum() + runs.setup_cost[jumbos > 0].sum()),
        "transport": float((usage.vehicle_costs(instance, *loads.key.T) * loads.count).sum()),
        "mto_lost_sales": float(lost_sales[~mts].sum()),
        "mts_lost_sales": float(lost_sales[mts].sum()),
        "safety_stock": float(outcome.penalty.sum()),
    }
    return Costing(
        objective=sum(costs.values()),
        costs=costs,
        shipped=shipped,
        lost=outcome.lost,
        inventory=outcome.inventory,
        shortfall=outcome.shortfall,
        cost=lost_sales + outcome.penalty,
    )


def broken_rules(instance: Instance, plan: Plan) -> list[str]:
    """A line for each breach, up to `SHOWN` of each rule; none for a feasible plan."""
    return [
        *_pattern_rules(instance, plan.cuts),
        *_hour_rules(instance, plan.cuts),
        *_load_rules(instance, plan.loads),
        *_balance_rules(instance, plan),
        *_commitment_rules(instance, plan.loads),
        *_overrun_rules(instance, plan.loads),
    ]


def _shipped(instance: Instance, loads: Bundles) -> Ints:
    owner, demand = loads.owner, instance.pairs.demand
    pair = instance.pair_of(loads.product, loads.key[owner, 1])
    order = pair * instance.periods + instance.runs.period[loads.run[owner]]
    return total(order, loads.rolls * loads.count[owner], demand.size).reshape(demand.shape)


def _pattern_rules(instance: Instance, cuts: Bundles) -> Iterator[str]:
    def name(pattern: int) -> str:
        return f"run {instance.ids.run[cuts.run[pattern]]}, pattern {_content(instance, cuts, pattern)}"

    yield from _roll_rules(instance, cuts, name)
    width, usable = (
        usage.pattern_widths(instance, cuts),
        (instance.runs.deckle_width - instance.runs.edge_trim)[cuts.run],
    )
    yield from _breaches(
        width > usable,
        lambda i: (
            f"{name(i)}: {_shown(width[i] / WIDTH_SCALE)} wide, on a usable deckle of {_shown(usable[i] / WIDTH_SCALE)}"
        ),
    )
    rolls, most = usage.bundle_sums(cuts, 1.0), instance.runs.max_rolls[cuts.run]
    yield from _breaches(rolls > most, lambda i: f"{name(i)}: {_shown(rolls[i])} rolls, but max_rolls is {most[i]}")
    narrowest, fewest = instance.runs.min_width[cuts.run], instance.runs.min_pattern_jumbos[cuts.run]
    yield from _breaches(
        width < narrowest,
        lambda i: (
            f"{name(i)}: {_shown(width[i] / WIDTH_SCALE)} wide, but min_width is {_shown(narrowest[i] / WIDTH_SCALE)}"
        ),
    )
    yield from _breaches(
        (cuts.count > 0) & (cuts.count < fewest),
        lambda i: f"{name(i)}: used {cuts.count[i]} times, but min_pattern_jumbos is {fewest[i]}",
    )


def _roll_rules(instance: Instance, bundles: Bundles, name: Callable[[int], str]) -> Iterator[str]:
    """The rules that patterns and loads share."""
    owner = bundles.owner
    uncounted = (bundles.count <= 0) | (np.diff(bundles.start) == 0)
    uncounted[owner[bundles.rolls <= 0]] = True
    yield from _breaches(uncounted, lambda i: f"{name(i)}, used {bundles.count[i]} times: counts must be above 0")
    yield from _breaches(
        np.isnan(usage.roll_weights(instance, bundles.run[owner], bundles.product)),
        lambda i: f"{name(owner[i])}: the run cannot make product {instance.ids.product[bundles.product[i]]}",
    )


def _hour_rules(instance: Instance, cuts: Bundles) -> Iterator[str]:
    ids, runs, capacity = instance.ids, instance.runs, instance.capacity.ravel()
    hours = usage.sums(cuts.run, cuts.count, len(ids.run)) * runs.hours_per_jumbo
    yield from _breaches(
        hours > runs.max_hours + TOLERANCE,
        lambda i: f"run {ids.run[i]}: {_shown(hours[i])} hours, but max_hours is {_shown(runs.max_hours[i])}",
    )
    yield from _breaches(
        (hours > 0) & (hours < runs.min_hours - TOLERANCE),
        lambda i: f"run {ids.run[i]}: {_shown(hours[i])} hours, but min_hours is {_shown(runs.min_hours[i])}",
    )
    used = usage.sums(instance.machine_period, hours, len(capacity))
    yield from _breaches(
        used > capacity + TOLERANCE,
        lambda i: (
            f"machine {ids.machine[i // instance.periods]}, {instance.calendar.name(i % instance.periods)}: "
            f"{_shown(used[i])} hours, but its capacity is {_shown(capacity[i])}"
        ),
    )


def _load_rules(instance: Instance, loads: Bundles) -> Iterator[str]:
    ids, owner, (run, customer, vehicle) = instance.ids, loads.owner, loads.key.T

    def name(load: int) -> str:
        lane = f"run {ids.run[run[load]]}, {ids.vehicle[vehicle[load]]} to {ids.customer[customer[load]]}"
        return f"{lane}, load {_content(instance, loads, load)}"

    yield from _roll_rules(instance, loads, name)
    yield from _breaches(
        instance.pair_of(loads.product, customer[owner]) < 0,
        lambda i: f"{name(owner[i])}: the customer has no terms for product {ids.product[loads.product[i]]}",
    )
    yield from _breaches(
        np.isnan(usage.vehicle_costs(instance, run, customer, vehicle)),
        lambda i: f"{name(i)}: there is no such lane in freight or run_freight",
    )
    weight, max_weight = usage.load_weights(instance, loads), instance.vehicles.max_weight[vehicle]
    yield from _breaches(
        weight > max_weight + TOLERANCE,
        lambda i: f"{name(i)}: weighs {_shown(weight[i])}, but max_weight is {_shown(max_weight[i])}",
    )
    positions, max_positions = usage.load_positions(instance, loads), instance.vehicles.max_positions[vehicle]
    yield from _breaches(
        positions > max_positions + TOLERANCE,
        lambda i: f"{name(i)}: {_shown(positions[i])} positions, but max_positions is {_shown(max_positions[i])}",
    )


def _balance_rules(instance: Instance, plan: Plan) -> Iterator[str]:
    ids, products = instance.ids, len(instance.ids.product)
    keys = [side.run[side.owner] * products + side.product for side in plan]
    key, position = np.unique(np.concatenate(keys), return_inverse=True)
    cut = usage.sums(position[: len(keys[0])], _all_rolls(plan.cuts), len(key))
    loaded = usage.sums(position[len(keys[0]) :], _all_rolls(plan.loads), len(key))
    yield from _breaches(
        cut != loaded,
        lambda i: (
            f"run {ids.run[key[i] // products]}, product {ids.product[key[i] % products]}: "
            f"{_shown(cut[i])} rolls are cut, but {_shown(loaded[i])} are loaded"
        ),
    )


def _commitment_rules(instance: Instance, loads: Bundles) -> Iterator[str]:
    ids, owed = instance.ids, instance.commitments
    product, customer = instance.pairs.product[owed.pair], instance.pairs.customer[owed.pair]

    def key(run: Ints, pair: Ints, vehicle: Ints) -> Ints:
        return (run * (len(instance.pairs.product) + 1) + pair + 1) * len(ids.vehicle) + vehicle

    loads = loads.select(np.isin(loads.run, owed.run))
    run, to, vehicle = loads.key[loads.owner].T
    promised, position = np.unique(key(owed.run, owed.pair, owed.vehicle), return_inverse=True)
    row = find(promised, key(run, instance.pair_of(loads.product, to), vehicle))
    sent = usage.sums(row[row >= 0], _all_rolls(loads)[row >= 0], len(promised))[position]
    yield from _breaches(
        sent < owed.quantity,
        lambda i: (
            f"run {ids.run[owed.run[i]]}, {ids.vehicle[owed.vehicle[i]]} to {ids.customer[customer[i]]}: "
            f"{_shown(sent[i])} rolls of {ids.product[product[i]]} are loaded, but the commitment is {owed.quantity[i]}"
        ),
    )


def _overrun_rules(instance: Instance, loads: Bundles) -> Iterator[str]:
    ids, pairs, owed, periods = instance.ids, instance.pairs, instance.commitments, instance.periods
    if np.isinf(pairs.overrun).all():
        return
    pair = instance.pair_of(loads.product, loads.key[loads.owner, 1])
    order = pair * periods + instance.runs.period[loads.run[loads.owner]]
    sent = usage.sums(order[pair >= 0], _all_rolls(loads)[pair >= 0], pairs.demand.size)
    committed = usage.sums(owed.pair * periods + instance.runs.period[owed.run], owed.quantity, pairs.demand.size)
    overrun, ordered = np.repeat(pairs.overrun, periods), pairs.demand.ravel()
    tolerated = np.floor(ordered * (1 + np.nan_to_num(overrun, posinf=0.0)) + TOLERANCE)
    most = np.maximum(tolerated - instance.received.ravel(), committed)
    yield from _breaches(
        np.isfinite(overrun) & (sent > most),
        lambda i: (
            f"product {ids.product[pairs.product[i // periods]]} to {ids.customer[pairs.customer[i // periods]]}, "
            f"{instance.calendar.name(i % periods)}: {_shown(sent[i])} rolls are delivered, but an order of "
            f"{ordered[i]} with an overrun of {_shown(overrun[i])} allows {_shown(most[i])}"
        ),
    )


def _all_rolls(bundles: Bundles) -> Floats:
    return bundles.rolls.astype(float) * bundles.count[bundles.owner]


def _breaches(broken: Flags, describe: Callable[[int], str]) -> Iterator[str]:
    where = np.flatnonzero(broken)
    yield from (describe(int(position)) for position in where[:SHOWN])
    if len(where) > SHOWN:
        yield f"... and {len(where) - SHOWN:,} more of that kind"


def _content(instance: Instance, bundles: Bundles, bundle: int) -> str:
    entries = range(bundles.start[bundle], bundles.start[bundle + 1])
    return "[" + " + ".join(f"{bundles.rolls[i]} x {instance.ids.product[bundles.product[i]]}" for i in entries) + "]"


def _shown(number: float) -> str:
    return f"{number:.6f}".rstrip("0").rstrip(".")

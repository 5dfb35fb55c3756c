"""The checker's rules: a line for each that a plan breaks."""

from collections.abc import Callable, Iterator

import numpy as np

from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, sums
from bdcg_dist.model.checker.service import Service
from bdcg_dist.model.instance import WIDTH_SCALE, Instance
from bdcg_dist.model.plan import Bundles, Plan

TOLERANCE = 1e-6
"""How far a sum of hours, weights or positions may pass its limit. Widths are compared exactly."""

SHOWN = 10
"""The most breaches of one rule that are spelled out."""


def breaches(instance: Instance, plan: Plan, service: Service | None) -> list[str]:
    """`service` is needed for a dated instance with an overrun limit."""
    return [
        *_pattern_rules(instance, plan.cuts),
        *_hour_rules(instance, plan.cuts),
        *_load_rules(instance, plan.loads),
        *_balance_rules(instance, plan),
        *_commitment_rules(instance, plan.loads),
        *(_window_rules(instance, service) if instance.is_dated else _overrun_rules(instance, plan.loads)),
    ]


def _pattern_rules(instance: Instance, cuts: Bundles) -> Iterator[str]:
    def name(pattern: int) -> str:
        return f"run {instance.ids.run[cuts.run[pattern]]}, pattern {_content(instance, cuts, pattern)}"

    yield from _roll_rules(instance, cuts, name)
    for column in ("diameter", "core"):
        if f"products.{column}" in instance.extensions:
            wound, mixed = getattr(instance.products, column)[cuts.product], np.zeros(len(cuts.count), dtype=bool)
            mixed[cuts.owner[wound != wound[cuts.start[cuts.owner]]]] = True
            yield from _breaches(mixed, lambda i: f"{name(i)}: its rolls differ in {column}")  # noqa: B023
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
    hours = usage.run_hours(instance, cuts)
    yield from _breaches(
        hours > runs.max_hours + TOLERANCE,
        lambda i: f"run {ids.run[i]}: {_shown(hours[i])} hours, but max_hours is {_shown(runs.max_hours[i])}",
    )
    yield from _breaches(
        (hours > 0) & (hours < runs.min_hours - TOLERANCE),
        lambda i: f"run {ids.run[i]}: {_shown(hours[i])} hours, but min_hours is {_shown(runs.min_hours[i])}",
    )
    used = sums(instance.machine_period, hours + runs.setup_hours * (hours > 0), len(capacity))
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
    days_over = usage.arrival_days(instance, run, customer, vehicle) - instance.period_start[-1] + 1
    yield from _breaches(days_over > 0, lambda i: f"{name(i)}: arrives on day {days_over[i]} after the last period")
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
    cut = sums(position[: len(keys[0])], _all_rolls(plan.cuts), len(key))
    loaded = sums(position[len(keys[0]) :], _all_rolls(plan.loads), len(key))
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
    sent = sums(row[row >= 0], _all_rolls(loads)[row >= 0], len(promised))[position]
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
    sent = sums(order[pair >= 0], _all_rolls(loads)[pair >= 0], pairs.demand.size)
    committed = sums(owed.pair * periods + instance.runs.period[owed.run], owed.quantity, pairs.demand.size)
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


def _window_rules(instance: Instance, service: Service | None) -> Iterator[str]:
    ids, pairs = instance.ids, instance.pairs
    if service is not None:
        yield from _breaches(
            service.refused > 0,
            lambda i: (
                f"product {ids.product[pairs.product[i]]} to {ids.customer[pairs.customer[i]]}: {service.refused[i]} "
                "more rolls arrive than the orders take within their windows and an overrun of "
                f"{_shown(pairs.overrun[i])}"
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

"""Lay a block out as the search's records. Runs, links and orders keep their numbers."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.improve.annealer import records
from bdcg_dist.methods.improve.annealer.records import FORBIDDEN, Book, Freight, Records, Scratch, Search
from bdcg_dist.methods.packing.rolls import needs_whole_patterns
from bdcg_dist.model.arrays import Floats, Ints, starts, take
from bdcg_dist.model.chains import Chains, useful_supply
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, route_of

_PIECES = 4096
"""The most rolls and pairs of rolls on offer in one exchange."""
_TRIAL_STEPS = 16_384
"""The most rolls that one move may change: enough to open or close a run of a thousand jumbos."""


class Jumbos(NamedTuple):
    """One row per jumbo."""

    run: Ints
    routes: Ints
    """[jumbo, slot]: the network's route of each roll, or -1."""


class Layout(NamedTuple):
    search: Search
    scratch: Scratch
    book: Book | None
    route: Ints
    """The network's route for each of the search's, which are those that can use a roll or may need a filler."""


def lay_out(instance: Instance, network: Network, chains: Chains, jumbos: Jumbos, most_jumbos: Ints) -> Layout:
    """The jumbos must meet the commitments, and be no more than `most_jumbos` by run."""
    order = network.route_pair * instance.periods + instance.runs.period[network.route_run]
    committed, table = np.zeros((len(order), len(instance.ids.vehicle)), dtype=np.int32), instance.commitments
    table = take(table, table.quantity > 0)
    committed[route_of(network, table.run, table.pair), table.vehicle] = table.quantity
    width = instance.products.width[instance.pairs.product[network.route_pair]]
    is_kept = (useful_supply(chains).ravel()[order] > 0) | committed.any(axis=1)
    if instance.mill_rules:
        is_kept |= needs_whole_patterns(instance.rules)[network.route_run] & (
            instance.most_delivered.ravel()[order] > 0
        )
    kept = np.flatnonzero(is_kept)
    kept = kept[np.lexsort((width[kept], network.route_run[kept]))]
    run = network.route_run[kept]

    routes = np.zeros(len(kept), records.ROUTE)
    routes["width"], routes["weight"] = width[kept], network.route_weight[kept]
    routes["positions"] = instance.products.positions[instance.pairs.product[network.route_pair[kept]]]
    routes["link"], routes["order"], routes["pair"] = network.route_link[kept], order[kept], network.route_pair[kept]
    routes["run"], routes["committed"] = run, committed[kept].sum(axis=1)
    runs = _runs(instance, routes, run, most_jumbos)
    renumbered = np.full(len(order) + 1, -1)
    renumbered[kept] = np.arange(len(kept))
    rows, slots = _jumbos(runs, routes, jumbos._replace(routes=renumbered[jumbos.routes]))
    routes["rolls"] = np.bincount(slots[slots >= 0], minlength=len(routes))

    freight = _freight(instance, network, routes, committed[kept], int((runs["max_rolls"] * most_jumbos).max()))
    supply = np.bincount(routes["order"], routes["rolls"], chains.demand.size).astype(float)
    segments = np.column_stack((chains.segment_length, chains.segment_slope))
    search = Search(
        freight,
        _orders(chains, supply.reshape(chains.demand.shape), instance.most_delivered),
        segments,
        runs,
        rows,
        slots,
        np.zeros((8, 4), dtype=np.int32),
    )
    book = _book(instance, routes, len(rows)) if instance.mill_rules else None
    return Layout(search, _scratch(chains, routes, run), book, kept)


def most_rolls(instance: Instance, network: Network) -> Ints:
    """By run: the most rolls in a jumbo."""
    narrowest = instance.rules.usable_width + 1
    np.minimum.at(narrowest, network.route_run, instance.products.width[instance.pairs.product[network.route_pair]])
    return instance.rules.whole_rolls_per_jumbo(np.arange(len(narrowest)), np.maximum(narrowest, 1))


def _runs(instance: Instance, routes: Records, run: Ints, most_jumbos: Ints) -> Records:
    runs, rules = np.zeros(len(most_jumbos), records.RUN), instance.rules
    start = starts(np.bincount(run, minlength=len(runs)))
    runs["first_route"], runs["end_route"] = start[:-1], start[1:]
    runs["width"], runs["jumbo_cost"], runs["period"] = (
        instance.rules.usable_width,
        instance.rules.jumbo_cost,
        instance.runs.period,
    )
    narrowest = np.where(np.diff(start) > 0, np.append(routes["width"], np.inf)[start[:-1]], np.inf)
    runs["max_rolls"] = np.floor(rules.rolls_per_jumbo(np.arange(len(runs)), narrowest))
    runs["most_slack"] = rules.usable_width - rules.min_width
    runs["pattern_cost"], runs["setup_cost"] = rules.pattern_cost, rules.setup_cost
    runs["min_copies"] = np.minimum(rules.min_pattern_jumbos, most_jumbos + 1)
    runs["min_jumbos"] = np.minimum(rules.min_jumbos, most_jumbos + 1)
    runs["most_jumbos"], runs["first_jumbo"] = most_jumbos, starts(most_jumbos)[:-1]
    return runs


def _jumbos(runs: Records, routes: Records, jumbos: Jumbos) -> tuple[Records, Records]:
    jumbos = take(jumbos, np.argsort(jumbos.run, kind="stable"))
    count = np.bincount(jumbos.run, minlength=len(runs))
    runs["end_jumbo"] = runs["first_jumbo"] + count
    row = runs["first_jumbo"][jumbos.run] + np.arange(len(jumbos.run)) - starts(count)[jumbos.run]
    slots = np.full((int(runs["most_jumbos"].sum()), runs["max_rolls"].max() + 1), -1, dtype=np.int32)
    filled = -np.sort(-jumbos.routes, axis=1)[:, : slots.shape[1]]
    slots[row, : filled.shape[1]] = filled
    rows = np.zeros(len(slots), records.JUMBO)
    rows["size"] = (slots >= 0).sum(axis=1)
    rows["slack"] = np.repeat(runs["width"], runs["most_jumbos"]) - np.append(routes["width"], 0)[slots].sum(axis=1)
    return rows, slots


def _freight(instance: Instance, network: Network, routes: Records, committed: Records, most_on_link: int) -> Freight:
    links = np.zeros(len(network.link_run), records.LINK)
    by_link = np.lexsort((-routes["weight"], routes["link"]))
    link = routes["link"][by_link]
    routes["sibling"][by_link] = np.where(np.diff(link, append=-1) == 0, np.roll(by_link, -1), -1)
    heads = np.diff(link, prepend=-1) != 0
    links["first_route"] = -1
    links["first_route"][link[heads]] = by_link[heads]
    links["dearest"] = np.max(network.link_cost, axis=1, where=np.isfinite(network.link_cost), initial=0.0)

    limits = np.zeros((len(instance.ids.vehicle), 3))
    limits[:, :2] = np.column_stack(instance.vehicles) + SLACK
    lanes = np.zeros((len(links), len(limits), 2))
    lanes[:, :, 0] = np.minimum(network.link_cost, FORBIDDEN)
    for size, limit in zip((routes["weight"], routes["positions"]), limits.T, strict=False):
        shares = np.zeros(lanes.shape[:2])
        np.add.at(shares, routes["link"], committed * size[:, None] / limit)
        lanes[:, :, 1] = np.maximum(lanes[:, :, 1], np.ceil(shares))
    links["has_commitment"] = lanes[:, :, 1].any(axis=1)
    rolls, vehicles = np.zeros(most_on_link, records.ROLL), np.zeros(3 * most_on_link + 1, records.VEHICLE)
    return Freight(routes, links, lanes, limits, np.zeros(1, records.CONTROLS), committed, rolls, vehicles)


def _orders(chains: Chains, supply: Floats, most_delivered: Floats) -> Records:
    """With a feasible flow, which the first sweep makes optimal."""
    periods = chains.demand.shape[1]
    orders = np.zeros(chains.demand.shape, records.ORDER)
    number, is_mts = np.arange(orders.size).reshape(orders.shape), chains.is_mts[:, None]
    orders["first"] = np.where(is_mts, number[:, :1], number)
    orders["end"] = orders["first"] + np.where(is_mts, periods, 1)
    orders["lost_cost"] = chains.lost_sale_cost[:, None]
    orders["demand"], orders["safety_stock"] = chains.demand, chains.safety_stock
    orders["first_segment"], orders["end_segment"] = chains.segment_start[number], chains.segment_start[number + 1]
    stock = np.zeros(len(orders))
    for period in range(periods):
        net = stock * chains.is_mts + (chains.inflow + supply - chains.demand)[:, period]
        orders["lost"][:, period] = np.maximum(-net, 0.0)
        orders["stock"][:, period] = stock = np.maximum(net, 0.0)
    orders["most_stock"] = np.maximum(most_delivered + chains.inflow - chains.demand, 0.0)
    orders["bought"] = np.minimum(orders["most_stock"] - orders["stock"], 0.0)  # What passes an overrun counts as sold.
    orders["stock"] += orders["bought"]
    return orders.ravel()


def _book(instance: Instance, routes: Records, jumbos: int) -> Book:
    """The first sweep fills it in. Its table stays under a quarter full, so that a search for a key is short."""
    keys = np.random.default_rng(0).integers(2**62, size=len(instance.ids.run) + len(instance.ids.product))
    run_key, product_key = np.split(keys, [len(instance.ids.run)])
    table = np.zeros((4 << jumbos.bit_length(), 2), dtype=np.int64)
    return Book(run_key, product_key[instance.pairs.product[routes["pair"]]], np.zeros(jumbos, dtype=np.int64), table)


def _scratch(chains: Chains, routes: Records, run: Ints) -> Scratch:
    return Scratch(
        candidates=np.zeros(np.bincount(run).max(initial=0) + 1, records.CANDIDATE),
        pieces=np.zeros(_PIECES, records.PIECE),
        buckets=np.zeros(2 * _PIECES + 1, dtype=np.int32),
        route_at=np.full((2, len(chains.demand)), -1, dtype=np.int32),
        source_start=starts(np.bincount(routes["order"], minlength=chains.demand.size)).astype(np.int32),
        sources=np.argsort(routes["order"], kind="stable").astype(np.int32),
        trial=np.zeros(1, records.TRIAL),
        journal=np.zeros((_TRIAL_STEPS, 4), dtype=np.int32),
        change=np.zeros(8, dtype=np.int32),
    )

"""Lay a shard out as the search's records. Runs, windings, links and orders keep their numbers."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.improve.annealer import records
from bdcg_dist.methods.improve.annealer.records import Book, Freight, Scratch, Search
from bdcg_dist.methods.packing.rolls import needs_whole_patterns, share_out
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN, Records, order_records
from bdcg_dist.model.arrays import Ints, starts, take, total
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, find_links, routes_of_pair
from bdcg_dist.model.orders.book import Orders, useful_supply

_PIECES = 4096
"""The most rolls and pairs of rolls on offer in one exchange. A longer winding offers those of some of its jumbos."""
_ROUTES_PER_CHANGE = 64
"""A link works out all its marginal freight after one move for every so many routes, so no move takes long."""


class Jumbos(NamedTuple):
    """One row per jumbo."""

    winding: Ints
    routes: Ints
    """[jumbo, slot]: the network's route of each roll, or -1."""


class Layout(NamedTuple):
    search: Search
    scratch: Scratch
    book: Book | None
    route: Ints
    """The network's route for each of the search's, which are those that can use a roll or may need a filler."""


def lay_out(instance: Instance, network: Network, orders: Orders, jumbos: Jumbos, most_jumbos: Ints) -> Layout:
    """The jumbos must meet the commitments, and be no more than `most_jumbos` by winding.

    The orders' `inflow` is taken as given, so their `firm_inflow` should equal it.
    """
    order, product = network.route_order, instance.pairs.product[network.route_pair]
    committed = _committed(instance, network, np.bincount(jumbos.routes[jumbos.routes >= 0], minlength=len(order)))
    width = instance.products.width[product]
    is_kept = (useful_supply(orders)[order] > 0) | committed.any(axis=1)
    is_kept |= needs_whole_patterns(instance.rules)[network.route_run] & (orders.most[order] > 0)
    kept = np.flatnonzero(is_kept)
    kept = kept[np.lexsort((width[kept], network.route_winding[kept]))]

    routes = np.zeros(len(kept), records.ROUTE)
    routes["width"], routes["weight"] = width[kept], network.route_weight[kept]
    routes["positions"], routes["cost"] = instance.products.positions[product[kept]], network.route_cost[kept]
    routes["link"], routes["order"], routes["pair"] = network.route_link[kept], order[kept], network.route_pair[kept]
    routes["winding"], routes["committed"] = network.route_winding[kept], committed[kept].sum(axis=1)
    windings = _windings(instance, routes, most_jumbos)
    renumbered = np.full(len(order) + 1, -1)
    renumbered[kept] = np.arange(len(kept))
    rows, slots = _jumbos(windings, routes, jumbos._replace(routes=renumbered[jumbos.routes]))
    routes["rolls"] = np.bincount(slots[slots >= 0], minlength=len(routes))

    most_in_run = int(np.bincount(windings["run"], windings["max_rolls"] * most_jumbos).max(initial=0))
    freight = _freight(instance, network, routes, committed[kept], most_in_run)
    supply, sources = (np.bincount(routes["order"], weights, orders.size) for weights in (routes["rolls"], None))
    demand, segments = order_records(orders, supply.astype(float), sources > 0)
    search = Search(freight, demand, segments, _runs(instance), windings, rows, slots, np.zeros((8, 4), dtype=np.int32))
    book = _book(instance, routes, len(rows)) if instance.mill_rules else None
    return Layout(search, _scratch(orders, routes, most_in_run), book, kept)


def most_rolls(instance: Instance, network: Network) -> Ints:
    """By run: the most rolls in a jumbo."""
    narrowest = instance.rules.usable_width + 1
    np.minimum.at(narrowest, network.route_run, instance.products.width[instance.pairs.product[network.route_pair]])
    return instance.rules.whole_rolls_per_jumbo(np.arange(len(narrowest)), np.maximum(narrowest, 1))


def committed_routes(instance: Instance, network: Network) -> tuple[Ints, Ints]:
    """Every route that can meet a commitment: the commitment's row, and the route."""
    owed = instance.commitments
    link = find_links(network, owed.run, instance.pairs.customer[owed.pair], owed.vehicle)
    row, route = routes_of_pair(network, link, owed.pair) if owed.quantity.any() else (link[:0], link[:0])
    return row[owed.quantity[row] > 0], route[owed.quantity[row] > 0]


def _committed(instance: Instance, network: Network, rolls: Ints) -> Records:
    """[route, vehicle]: which of these rolls by route meet the commitments. They keep their routes during a pass."""
    owed, (row, route) = instance.commitments, committed_routes(instance, network)
    committed = np.zeros((len(rolls), len(instance.ids.vehicle)), dtype=np.int32)
    for vehicle in np.unique(owed.vehicle[row]).tolist():
        own_row, own = row[owed.vehicle[row] == vehicle], route[owed.vehicle[row] == vehicle]
        free = rolls[own] - committed[own].sum(axis=1)
        committed[own, vehicle] = share_out(owed.quantity, own_row, free, network.route_cost[own])
    return committed


def _runs(instance: Instance) -> Records:
    runs, rules = np.zeros(len(instance.ids.run), records.RUN), instance.rules
    runs["setup_cost"], runs["min_hours"] = rules.setup_cost, rules.min_hours - SLACK
    runs["first_winding"], runs["end_winding"] = rules.windings.start[:-1], rules.windings.start[1:]
    return runs


def _windings(instance: Instance, routes: Records, most_jumbos: Ints) -> Records:
    windings, rules, run = np.zeros(len(most_jumbos), records.WINDING), instance.rules, instance.rules.windings.run
    start = starts(np.bincount(routes["winding"], minlength=len(run)))
    windings["run"], windings["first_route"], windings["end_route"] = run, start[:-1], start[1:]
    windings["hours"], windings["jumbo_cost"] = rules.windings.hours, rules.windings.cost
    narrowest = np.where(np.diff(start) > 0, np.append(routes["width"], np.inf)[start[:-1]], np.inf)
    windings["max_rolls"] = np.floor(rules.rolls_per_jumbo(run, narrowest))
    windings["width"], windings["most_slack"] = rules.usable_width[run], (rules.usable_width - rules.min_width)[run]
    windings["pattern_cost"] = rules.pattern_cost[run]
    windings["min_copies"] = np.minimum(rules.min_pattern_jumbos[run], most_jumbos + 1)
    windings["most_jumbos"], windings["first_jumbo"] = most_jumbos, starts(most_jumbos)[:-1]
    return windings


def _jumbos(windings: Records, routes: Records, jumbos: Jumbos) -> tuple[Records, Records]:
    jumbos = take(jumbos, np.argsort(jumbos.winding, kind="stable"))
    count, most = np.bincount(jumbos.winding, minlength=len(windings)), windings["most_jumbos"]
    windings["end_jumbo"] = windings["first_jumbo"] + count
    row = windings["first_jumbo"][jumbos.winding] + np.arange(len(jumbos.winding)) - starts(count)[jumbos.winding]
    slots = np.full((int(most.sum()), windings["max_rolls"].max(initial=0) + 1), -1, dtype=np.int32)
    filled = -np.sort(-jumbos.routes, axis=1)[:, : slots.shape[1]]
    slots[row, : filled.shape[1]] = filled
    rows = np.zeros(len(slots), records.JUMBO)
    rows["size"][row], rows["slack"] = (filled >= 0).sum(axis=1), np.repeat(windings["width"], most)
    rows["slack"][row] -= np.append(routes["width"], 0)[filled].sum(axis=1)
    return rows, slots


def _freight(instance: Instance, network: Network, routes: Records, committed: Records, most_on_link: int) -> Freight:
    limits = np.zeros((len(instance.ids.vehicle), 3))
    limits[:, :2] = np.column_stack(instance.vehicles) + SLACK
    links = _links(network, routes)
    lanes = np.zeros((len(links), len(limits), 2))
    lanes[:, :, 0] = np.minimum(network.link_cost, FORBIDDEN)
    tied = np.flatnonzero(routes["committed"])
    for size, limit in zip((routes["weight"], routes["positions"]), limits.T, strict=False):
        shares = np.zeros(lanes.shape[:2])
        np.add.at(shares, routes["link"][tied], committed[tied] * size[tied, None] / limit)
        lanes[:, :, 1] = np.maximum(lanes[:, :, 1], np.ceil(shares))
    links["has_commitment"] = lanes[:, :, 1].any(axis=1)
    rolls, vehicles = np.zeros(most_on_link, records.ROLL), np.zeros(3 * most_on_link + 1, records.VEHICLE)
    controls = np.zeros(1, records.CONTROLS)
    controls["trade_margin"] = 1.0
    return Freight(routes, links, lanes, limits, controls, committed, rolls, vehicles)


def _links(network: Network, routes: Records) -> Records:
    """This also ties the routes of each link together."""
    links = np.zeros(len(network.link_run), records.LINK)
    by_link = np.lexsort((-routes["weight"], routes["link"]))
    link = routes["link"][by_link]
    routes["sibling"][by_link] = np.where(np.diff(link, append=-1) == 0, np.roll(by_link, -1), -1)
    heads = np.diff(link, prepend=-1) != 0
    links["first_route"] = -1
    links["first_route"][link[heads]] = by_link[heads]
    links["dearest"] = np.max(network.link_cost, axis=1, where=np.isfinite(network.link_cost), initial=0.0)
    links["patience"] = total(link, np.ones_like(link), len(links)) // _ROUTES_PER_CHANGE
    is_first = (np.diff(network.link_run, prepend=-1) != 0) | (np.diff(network.link_customer, prepend=-1) != 0)
    links["next_day"] = np.arange(1, len(links) + 1)
    links["next_day"][np.roll(is_first, -1)] = np.flatnonzero(is_first)
    return links


def _book(instance: Instance, routes: Records, jumbos: int) -> Book:
    """The first sweep fills it in. Its table stays under a quarter full, so that a search for a key is short."""
    windings = len(instance.rules.windings.run)
    keys = np.random.default_rng(0).integers(2**62, size=windings + len(instance.ids.product))
    product_key = keys[windings:][instance.pairs.product[routes["pair"]]]
    table = np.zeros((4 << jumbos.bit_length(), 2), dtype=np.int64)
    return Book(keys[:windings], product_key, np.zeros(jumbos, dtype=np.int64), table)


def _scratch(orders: Orders, routes: Records, most_in_run: int) -> Scratch:
    return Scratch(
        candidates=np.zeros(np.bincount(routes["winding"]).max(initial=0) + 1, records.CANDIDATE),
        pieces=np.zeros(_PIECES, records.PIECE),
        buckets=np.zeros(2 * _PIECES + 1, dtype=np.int32),
        route_at=np.full((2, len(orders.is_mts)), -1, dtype=np.int32),
        source_start=starts(np.bincount(routes["order"], minlength=orders.size)).astype(np.int32),
        sources=np.argsort(routes["order"], kind="stable").astype(np.int32),
        trial=np.zeros(1, records.TRIAL),
        journal=np.zeros((4 * most_in_run, 4), dtype=np.int32),  # Enough for two runs to swap all their rolls.
        change=np.zeros(8, dtype=np.int32),
    )

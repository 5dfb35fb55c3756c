"""A block's LP without vehicle columns: patterns name their orders and pay a linear freight that no load can beat."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, spans, starts
from bdcg_dist.model.chains import Chains, useful_supply
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, route_of
from bdcg_dist.solvers.first_order import OrderRows


class Arcs(NamedTuple):
    """From runs to rows, sorted by run: each route to an order that can use a roll, and each commitment."""

    start: Ints
    run: Ints
    route: Ints
    row: Ints
    width: Ints
    cost: Floats
    """Per roll: its share of a vehicle, and of the patterns that its product needs."""


class Compact(NamedTuple):
    """The rows are the orders and then the commitments, whose rolls count as having arrived at their orders."""

    rows: OrderRows
    arcs: Arcs
    chains: Chains
    """With the committed rolls as inflow."""
    pattern_charge: Floats
    """By route: the part of an arc's cost that is for patterns."""


def build_compact(instance: Instance, network: Network, chains: Chains) -> Compact:
    owed, periods = instance.commitments, instance.periods
    owed_route = route_of(network, owed.run, owed.pair)
    real = (owed_route >= 0) & (owed.quantity > 0)
    owed_route, vehicle, quantity = owed_route[real], owed.vehicle[real], owed.quantity[real].astype(float)
    order = network.route_pair * periods + instance.runs.period[network.route_run]
    chains = after_commitments(instance, chains)

    useful = useful_supply(chains).ravel()[order]
    most = useful + np.bincount(owed_route, quantity, len(order))
    rates, charge = _freight_rates(instance, network, most), pattern_charges(instance, network, most)
    free = np.flatnonzero(useful > 0)
    route = np.concatenate((free, owed_route))
    row = np.concatenate((order[free], chains.demand.size + np.arange(len(owed_route))))
    freight = np.concatenate((rates[free].min(axis=1, initial=np.inf), rates[owed_route, vehicle]))
    ranked = np.argsort(route, kind="stable")
    route = route[ranked]
    run = network.route_run[route]
    width = instance.products.width[instance.pairs.product[network.route_pair[route]]]
    start = starts(np.bincount(run, minlength=len(instance.ids.run)))
    arcs = Arcs(start, run, route, row[ranked], width, freight[ranked] + charge[route])
    return Compact(_order_rows(chains, quantity), arcs, chains, charge)


def after_commitments(instance: Instance, chains: Chains) -> Chains:
    """With the committed rolls as inflow."""
    return chains._replace(inflow=chains.inflow + instance.committed_rolls)


def keep_orders(compact: Compact, order: Ints, is_owned: Flags) -> tuple[OrderRows, Arcs]:
    """The LP with rows for these orders and the commitments. An order that is not owned has no need and no stock."""
    rows, orders = compact.rows, compact.chains.demand.size
    kept = np.concatenate((order, np.arange(orders, len(rows.need))))
    is_real = np.concatenate((is_owned, np.ones(len(kept) - len(order), dtype=bool)))
    sizes = np.append(np.diff(rows.segment_start), np.zeros(len(rows.need) - orders, dtype=np.int64))[kept] * is_real
    segment = spans(rows.segment_start[np.minimum(kept, orders)], sizes)
    by_row = {name: array[kept] * is_real for name, array in rows._asdict().items() if not name.startswith("segment")}
    rows = OrderRows(
        **by_row,
        segment_start=starts(sizes),
        segment_length=rows.segment_length[segment],
        segment_slope=rows.segment_slope[segment],
    )
    return rows, compact.arcs._replace(row=np.searchsorted(kept, compact.arcs.row))


def pattern_charges(instance: Instance, network: Network, rolls: Floats, extra_rolls: float = 0.0) -> Floats:
    """By route: what a roll pays toward patterns, if each route carries `rolls`.

    A run that cuts a product has a pattern with it. The product's share of that pattern's cost is its share of the
    deckle, and its rolls split that. So no plan with at most these rolls pays less for its patterns.
    """
    run, product = network.route_run, instance.pairs.product[network.route_pair]
    made = np.cumsum((np.diff(product, prepend=-1) != 0) | (np.diff(run, prepend=-1) != 0)) - 1
    share = instance.products.width[product] / instance.rules.usable_width[run]
    return instance.rules.pattern_cost[run] * share / np.maximum(np.bincount(made, rolls)[made] + extra_rolls, 1.0)


def most_stock(chains: Chains) -> Floats:
    """[pair, period]: a closing stock beyond which no roll saves a later sale or a penalty."""
    sold = np.cumsum(chains.demand, axis=1)
    return np.maximum.accumulate((sold + chains.safety_stock)[:, ::-1], axis=1)[:, ::-1] - sold


def _order_rows(chains: Chains, owed: Floats) -> OrderRows:
    periods, none = chains.demand.shape[1], np.zeros(len(owed))
    holds = np.repeat(chains.is_mts, periods)
    passes = holds & (np.arange(len(holds)) % periods < periods - 1)
    return OrderRows(
        need=np.concatenate(((chains.demand - chains.inflow).ravel(), owed)),
        lost_limit=np.concatenate((chains.demand.ravel(), none)),
        lost_cost=np.concatenate((np.repeat(chains.lost_sale_cost, periods), none)),
        holds_stock=np.concatenate((holds, none > 0)),
        passes_stock=np.concatenate((passes, none > 0)),
        safety_stock=np.concatenate((chains.safety_stock.ravel(), none)),
        most_stock=np.concatenate((most_stock(chains).ravel(), none)),
        segment_start=chains.segment_start,
        segment_length=chains.segment_length,
        segment_slope=chains.segment_slope,
    )


def _freight_rates(instance: Instance, network: Network, useful: Floats) -> Floats:
    """[route, vehicle]: shares of a vehicle's cost that add up to no more than it over any load of useful rolls.

    Each lane shares its cost by weight, by positions or by count, whichever recovers most of it.
    """
    link, links = network.route_link, len(network.link_run)
    sizes = (network.route_weight, instance.products.positions[instance.pairs.product[network.route_pair]])
    rates = np.full((len(link), len(instance.ids.vehicle)), np.inf)
    for vehicle, limits in enumerate(zip(*instance.vehicles, strict=True)):
        alone = np.floor(np.minimum((limits[0] + 10 * SLACK) / sizes[0], (limits[1] + 10 * SLACK) / sizes[1]))
        rolls = np.where(alone > 0, useful, 0.0)
        count = np.bincount(link, rolls, links).astype(float)
        rooms = []
        for size, limit in zip(sizes, limits, strict=True):
            least = np.full(links, np.inf)
            np.minimum.at(least, link[rolls > 0], size[rolls > 0])
            count = np.minimum(count, np.floor((limit + 10 * SLACK) / least))
            rooms.append(np.minimum(np.bincount(link, rolls * size, links), limit + 10 * SLACK))
        with np.errstate(divide="ignore"):
            shares = np.minimum(
                [size / room[link] for size, room in zip((*sizes, 1.0), (*rooms, count), strict=True)], 1.0
            )
        best = np.argmax([np.bincount(link, rolls * share, links) for share in shares], axis=0)
        cost = network.link_cost[link, vehicle]
        usable = (alone > 0) & np.isfinite(cost)
        rates[usable, vehicle] = (cost * shares[best[link], np.arange(len(link))])[usable]
    return rates

"""The rolls on each route: how many an optimal plan may need, what their orders pay, commitments and overruns."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.rolls import enough_jumbos, needs_whole_patterns
from bdcg_dist.methods.stock.rows import Demand, add_orders
from bdcg_dist.model.arrays import Floats, Ints, find, join, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, find_links, routes_of_pair
from bdcg_dist.model.orders.book import useful_supply
from bdcg_dist.solvers.interface import Model
from bdcg_dist.solvers.matrices import matrix_of


class Needs(NamedTuple):
    """Limits that some optimal plan keeps."""

    owed: Ints
    """[route, vehicle]: the rolls committed on the route's link to its pair. Any route to that pair may carry them."""
    wanted: Ints
    """By route: the rolls that its order can use, or its fillers if those are more."""
    jumbos: Ints
    """By winding."""

    @property
    def rolls(self) -> Ints:
        """By route."""
        return np.maximum(self.wanted, self.owed.sum(axis=1))


class Shipments(NamedTuple):
    columns: Ints
    order: Ints
    """By column."""
    demand: Demand


def needs_of(instance: Instance, network: Network, fillers: float = np.inf) -> Needs:
    """A run that needs whole patterns may send up to `fillers` rolls on a route beyond those that are of use.

    With fewer than infinitely many, the limits hold only for a plan with its other fillers taken out.
    """
    rules, orders, run, winding = instance.rules, instance.orders, network.route_run, network.route_winding
    committed = take(instance.commitments, instance.commitments.quantity > 0)
    link = find_links(network, committed.run, instance.pairs.customer[committed.pair], committed.vehicle)
    row, route = routes_of_pair(network, link, committed.pair)
    owed = np.zeros((len(run), len(instance.ids.vehicle)), dtype=np.int64)
    owed[route, committed.vehicle[row]] = committed.quantity[row]
    possible = rules.windings.max_jumbos * (rules.possible_jumbos > 0)[rules.windings.run]
    useful = useful_supply(orders)[network.route_order].astype(np.int64) * (possible > 0)[winding]

    # Beyond this many jumbos, some pattern could lose one that holds no useful roll, and still keep every rule.
    rolls = np.bincount(winding, useful + owed.sum(axis=1), len(possible))
    is_whole = needs_whole_patterns(rules)[rules.windings.run] & (fillers > 0)
    with_fillers = (rolls + 1) * rules.min_pattern_jumbos[rules.windings.run] + enough_jumbos(rules)
    jumbos = np.minimum(np.where(is_whole, with_fillers, np.maximum(rolls, enough_jumbos(rules))), possible)

    width = instance.products.width[instance.pairs.product[network.route_pair]]
    allowed = np.maximum(orders.limit - orders.firm_inflow, 0.0)[network.route_order]
    filled = np.minimum(
        np.minimum(allowed, useful + fillers), jumbos[winding] * rules.whole_rolls_per_jumbo(run, width)
    )
    return Needs(owed, np.where(is_whole[winding], filled, useful).astype(np.int64), jumbos.astype(np.int64))


def add_shipments(
    model: Model, instance: Instance, network: Network, route: Ints, vehicle: Ints | None, most: Ints
) -> Shipments:
    """Add the orders, and a column for each of these routes: for one vehicle type each, or else for all together."""
    demand, order = add_orders(model, instance.orders), network.route_order[route]
    matrix = matrix_of((model.rows, len(route)), (demand.rows[order], np.arange(len(route)), 1.0))
    shipments = Shipments(model.add_columns(network.route_cost[route], 0.0, most.astype(float), matrix), order, demand)

    owed, pairs = take(instance.commitments, instance.commitments.quantity > 0), len(instance.pairs.product)
    owed_key = find_links(network, owed.run, instance.pairs.customer[owed.pair], owed.vehicle) * pairs + owed.pair
    key = network.route_link[route] * pairs + network.route_pair[route]
    if vehicle is not None:
        owed_key, key = owed_key * len(instance.ids.vehicle) + owed.vehicle, key * len(instance.ids.vehicle) + vehicle
    keys, position = np.unique(owed_key, return_inverse=True)
    row, column = join(keys, key)
    matrix = matrix_of((len(keys), model.columns), (row, shipments.columns[column], 1.0))
    model.add_rows(total(position, owed.quantity, len(keys)).astype(float), np.inf, matrix)
    return shipments


def add_overruns(model: Model, instance: Instance, shipments: Shipments) -> None:
    orders, loose = instance.orders, shipments.demand.loose
    order, column = np.concatenate((shipments.order, loose.order)), np.concatenate((shipments.columns, loose.column))
    room: Floats = np.maximum(orders.limit - orders.firm_inflow, 0.0)
    limited = np.unique(order[np.isfinite(room[order])])
    model.add_rows(
        -room[limited], np.inf, matrix_of((len(limited), model.columns), (find(limited, order), column, -1.0))
    )

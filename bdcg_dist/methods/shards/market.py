"""A shard with linear costs, as the LP and the bounds see it: runs sell rolls to orders along arcs.

Each roll pays a share of a vehicle and of its patterns that no plan can beat, so there are no vehicles to choose.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.stock.free import holding_to_end, with_free_stock
from bdcg_dist.model.arrays import Flags, Floats, Ints, stack, starts, sums, take
from bdcg_dist.model.deliveries import committed_by_route
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.lanes import arrival_days
from bdcg_dist.model.network import Network
from bdcg_dist.model.orders.book import Orders, useful_supply
from bdcg_dist.model.tables import SLACK, Receipts, with_blanks


class Arcs(NamedTuple):
    """Sorted by winding: each route to an order that can use a roll, each commitment, and the filler rolls.

    A *filler* only widens a pattern to `min_width`. A winding has one for each width that some order takes without
    limit.
    """

    run: Ints
    winding: Ints
    route: Ints
    row: Ints
    """An order; after those a commitment; and last the row of all fillers, whose price is 0."""
    width: Ints
    cost: Floats
    """Of a roll: its share of a vehicle and of its product's patterns, and `surcharge`."""
    surcharge: Floats
    """For being early or late, or for being held to the end of the horizon."""
    widens: Flags
    """Whether the arc is there only because of `min_width`."""


class Earnings(NamedTuple):
    """A run earns at most `profit` for each jumbo of its length, and for no more jumbos than `reach`.

    So hours that no order needs do not magnify a small error in the prices.
    """

    profit: Floats
    reach: Floats


class Market(NamedTuple):
    instance: Instance
    network: Network
    orders: Orders
    """With free stock, and with the committed rolls among those that arrive anyway."""
    constant: Floats
    """By order, as are the next three: what every plan pays on top of the market's costs."""
    holding: Floats
    """By how much the market's price is above the true one."""
    spare: Floats
    """The rolls that it takes beyond its quantity. Without `min_width`, no pattern needs any, so this is infinite."""
    wanted: Floats
    """The most rolls that an arc need carry to it."""
    committed: Floats
    """By commitment row, as is `committed_vehicle`."""
    committed_vehicle: Ints
    arcs: Arcs
    winding_start: Ints
    """Where each winding's arcs begin."""
    length: Floats
    """By winding: how long its jumbo takes, in the run's unit."""
    pattern_charge: Floats
    """By arc: the part of its cost that is for patterns."""

    @property
    def filler_row(self) -> int:
        return self.orders.size + len(self.committed)

    @property
    def most_rolls(self) -> Floats:
        """By arc: what its order or commitment can use. A filler is of no use."""
        return np.concatenate((self.wanted, self.committed, [0.0]))[self.arcs.row]

    def reach(self, value: Floats, worth: Floats) -> Floats:
        """By winding: how many patterns of this worth hold all the value that it can sell, at `value` a roll by arc."""
        sold = np.bincount(self.arcs.winding, np.maximum(value, 0.0) * self.most_rolls, len(worth))
        return np.divide(sold, worth, out=np.zeros(len(worth)), where=worth > 0)

    def earnings(self, value: Floats, worth: Floats) -> Earnings:
        """If no pattern of a winding has more `value` than its `worth`."""
        rules, first = self.instance.rules, self.instance.rules.windings.start[:-1]
        profit = worth - rules.windings.cost - rules.least_setup_share[rules.windings.run]
        reach = self.reach(value, worth) * self.length
        return Earnings(np.maximum.reduceat(profit / self.length, first), np.add.reduceat(reach, first))


def build_market(instance: Instance, network: Network, unit_hours: Floats) -> Market:
    """`unit_hours` is by run: the jumbo in which its length is counted. A part may lack that winding of the whole."""
    rules, owed, order = instance.rules, committed_by_route(instance, network), network.route_order
    owed = take(owed, (owed.route >= 0) & (owed.rolls > 0))
    supplied = without_commitments(instance, np.ones(len(instance.commitments.run), dtype=bool)).orders
    (orders, constant), holding, useful = with_free_stock(supplied), holding_to_end(supplied), useful_supply(supplied)
    is_limited = np.isfinite(orders.limit) & rules.min_width.any()
    wanted = np.where(is_limited, np.maximum(orders.limit - orders.firm_inflow, 0.0), useful)

    needs_width = (rules.min_width > 0)[network.route_run]
    carried = np.where(needs_width, wanted[order], useful[order])
    most = carried + sums(owed.route, owed.rolls, len(order))
    (rates, further), charge = _freight_rates(instance, network, most), pattern_charges(instance, network, most)
    width, free = instance.products.width[instance.pairs.product[network.route_pair]], np.flatnonzero(carried > 0)
    unlimited = np.flatnonzero(needs_width & ~is_limited[order])
    costs = (shares[unlimited].min(axis=1, initial=np.inf) + holding[order[unlimited]] for shares in (rates, further))
    fillers, filler_cost = _fillers(network, width, unlimited, *costs)

    nothing = np.zeros(len(owed.route))
    route = np.concatenate((free, owed.route, fillers))
    commitment_row = orders.size + np.arange(len(owed.route))
    row = np.concatenate((order[free], commitment_row, np.full(len(fillers), orders.size + len(owed.route))))
    freight = rates[free].min(axis=1, initial=np.inf), rates[owed.route, owed.vehicle]
    surcharge = np.concatenate((network.route_cost[free] + holding[order[free]], nothing, holding[order[fillers]]))
    patterns = np.where(row < orders.size + len(owed.route), charge[route], 0.0)
    cost = np.concatenate((*freight, filler_cost - holding[order[fillers]])) + patterns + surcharge
    widens = np.concatenate((useful[order[free]] == 0, nothing > 0, np.ones(len(fillers), dtype=bool)))
    arcs = Arcs(
        network.route_run[route], network.route_winding[route], route, row, width[route], cost, surcharge, widens
    )
    ranked = np.lexsort((route, arcs.winding))
    return Market(
        instance,
        network,
        orders,
        constant,
        holding,
        np.where(is_limited, orders.limit - orders.quantity, np.inf),
        wanted,
        owed.rolls.astype(float),
        owed.vehicle,
        take(arcs, ranked),
        starts(np.bincount(arcs.winding, minlength=len(rules.windings.run))),
        rules.windings.hours / unit_hours[rules.windings.run],
        patterns[ranked],
    )


def without_commitments(instance: Instance, is_met: Flags) -> Instance:
    """The instance in which the rolls of these commitments arrive whatever is planned."""
    if not is_met.any():
        return instance
    met = take(instance.commitments, is_met)
    day = arrival_days(instance, met.run, instance.pairs.customer[met.pair], met.vehicle)
    period = np.minimum(instance.period_of(day), instance.periods - 1)
    arrivals = with_blanks(Receipts(met.pair, period, met.quantity, day - instance.period_start[period] + 1))
    return replace(instance, commitments=take(instance.commitments, ~is_met), fixed=stack([instance.fixed, arrivals]))


def _fillers(network: Network, width: Ints, route: Ints, cost: Floats, least_cost: Floats) -> tuple[Ints, Floats]:
    """For each winding and width among these routes: the one of least `cost`, and the least of `least_cost`."""
    ranked = np.lexsort((cost, width[route], network.route_winding[route]))
    route = route[ranked]
    first = np.flatnonzero(
        (np.diff(width[route], prepend=-1) != 0) | (np.diff(network.route_winding[route], prepend=-1) != 0)
    )
    return route[first], np.minimum.reduceat(least_cost[ranked], first)


def pattern_charges(instance: Instance, network: Network, rolls: Floats, extra_rolls: float = 0.0) -> Floats:
    """By route: what a roll pays toward patterns, if each route carries `rolls`.

    A run that cuts a product has a pattern with it. The product's share of that pattern's cost is its share of the
    deckle, and its rolls split that. So no plan with at most these rolls pays less for its patterns.
    """
    run, product = network.route_run, instance.pairs.product[network.route_pair]
    made = np.cumsum((np.diff(product, prepend=-1) != 0) | (np.diff(run, prepend=-1) != 0)) - 1
    share = instance.products.width[product] / instance.rules.usable_width[run]
    return instance.rules.pattern_cost[run] * share / np.maximum(np.bincount(made, rolls)[made] + extra_rolls, 1.0)


def _freight_rates(instance: Instance, network: Network, useful: Floats) -> tuple[Floats, Floats]:
    """[route, vehicle]: shares of a vehicle's cost that add up to no more than it over any load of useful rolls.

    Each lane shares its cost by weight, by positions or by count, whichever recovers most of it. Also return the
    shares that hold for any further roll, which are 0 where the useful rolls alone pay for a whole vehicle.
    """
    link, links = network.route_link, len(network.link_run)
    sizes = (network.route_weight, instance.products.positions[instance.pairs.product[network.route_pair]])
    rates = np.full((len(link), len(instance.ids.vehicle)), np.inf)
    further = rates.copy()
    for vehicle, limits in enumerate(zip(*instance.vehicles, strict=True)):
        alone = np.floor(np.minimum((limits[0] + 10 * SLACK) / sizes[0], (limits[1] + 10 * SLACK) / sizes[1]))
        rolls = np.where(alone > 0, useful, 0.0)
        count = np.bincount(link, rolls, links).astype(float)
        rooms, is_empty = [], count == 0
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
        rates[usable, vehicle] = cost[usable] * shares[best[link], np.arange(len(link))][usable]
        is_full = np.choose(best, (rooms[0] >= limits[0], rooms[1] >= limits[1], False))
        by_limit = np.where(best[link] == 1, sizes[1] / (limits[1] + 10 * SLACK), sizes[0] / (limits[0] + 10 * SLACK))
        further[usable, vehicle] = cost[usable] * (by_limit * (is_full | is_empty)[link])[usable]
    return rates, further

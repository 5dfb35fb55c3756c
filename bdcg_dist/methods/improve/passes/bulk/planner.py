"""An LP over known patterns, rounded down, and a packing of the rolls that this leaves uncut."""

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import most_rolls
from bdcg_dist.methods.improve.passes.bulk.loads import load_in_bulk
from bdcg_dist.methods.improve.routing import routed, with_inflow
from bdcg_dist.methods.packing.bins import ANY_KIND, Packing, pack_greedily
from bdcg_dist.methods.packing.rolls import rolls_of, share_out, widths_of, without_rolls
from bdcg_dist.methods.stock.rows import add_orders
from bdcg_dist.model.arrays import Floats, Ints, find, sums, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.orders.book import Orders, useful_supply
from bdcg_dist.model.plan import CUT_KEY, Bundles, Plan, bundles_from, combine, concatenate, tidy
from bdcg_dist.model.route_costs import freight_shares
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Status
from bdcg_dist.solvers.matrices import matrix_of

_MOST_SLOTS = 20_000_000
"""The search has a slot for every roll that could be cut, and more would take gigabytes."""
MOST_JUMBOS_PER_RUN = 2000
"""Past this mean, a sweep is slow, and the few jumbos that rounding leaves to pack cost well under a per cent."""
_MANY_ROLLS = 24
"""In a jumbo. With more, a pattern that is rounded the wrong way misses its orders by more than the search can mend."""


def is_bulk(instance: Instance, network: Network, jumbos: Ints, most_jumbos: Ints) -> bool:
    """Whether the shard is too large to search."""
    slots = float(most_jumbos.sum()) * float(most_rolls(instance, network).max(initial=0))
    runs = len(np.unique(instance.rules.windings.run[jumbos > 0]))
    return slots > _MOST_SLOTS or jumbos.sum() > MOST_JUMBOS_PER_RUN * runs


def has_many_rolls(cuts: Bundles) -> bool:
    return bool(rolls_of(cuts).sum() > _MANY_ROLLS * cuts.count.sum())


class BulkPlanner:
    """An *item* is a (run, product) that has a route."""

    def __init__(self, instance: Instance, network: Network, orders: Orders) -> None:
        self._instance, self._network, self._orders = instance, network, orders
        self._route_product = instance.pairs.product[network.route_pair]
        keys = network.route_run * len(instance.ids.product) + self._route_product
        self._keys, first, self._item = np.unique(keys, return_index=True, return_inverse=True)
        self._run, self._product = network.route_run[first], self._route_product[first]
        self._winding = network.route_winding[first]

    def plan(self, start: Plan, cover: Plan, most_jumbos: Ints, seconds: float) -> Plan:
        """The cover and, in the jumbos that it leaves, the best mix of the start's patterns and of single products.

        If the LP runs out of time, the start's own mix is taken.
        """
        rules = self._instance.rules
        room, patterns = most_jumbos - rules.winding_jumbos(cover.cuts), self._columns(start.cuts)
        if (mix := self._best_mix(patterns, self._after(cover), room, seconds)) is None:
            patterns, sent = self._sound(start.cuts), routed(self._instance, self._network, start, self._orders)
            count = share_out(room, rules.pattern_windings(patterns), patterns.count, -patterns.count)
            mix = count.astype(float), total(sent.route + 1, sent.rolls, len(self._item) + 1)[1:].astype(float)
        jumbos, flow = mix
        whole = np.floor(jumbos + 1e-7).astype(np.int64)
        cuts = tidy(patterns._replace(count=whole * (whole >= rules.min_pattern_jumbos[patterns.run])))
        rolls = np.floor(flow + 1e-6).astype(np.int64)
        wanted = total(self._item, rolls, len(self._keys))
        rest = self._packed(np.maximum(wanted - self._made(cuts), 0), room - rules.winding_jumbos(cuts))
        cuts = tidy(concatenate([cuts, rest]))
        made, item = self._made(cuts), self._items_of(cuts)
        cuts = without_rolls(
            cuts, share_out(np.maximum(made - wanted, 0), item, rolls_of(cuts), cuts.count[cuts.owner])
        )
        worth = self._orders.lost_sale_cost[self._network.route_pair]
        loads = load_in_bulk(self._instance, self._network, share_out(made, self._item, rolls, -worth))
        return combine([cover, Plan(cuts, loads)])

    def _after(self, cover: Plan) -> Orders:
        orders, sent = self._orders, routed(self._instance, self._network, cover, self._orders)
        return with_inflow(
            orders, orders.inflow + total(self._network.route_order[sent.route], sent.rolls, orders.size)
        )

    def _columns(self, patterns: Bundles) -> Bundles:
        instance, rules = self._instance, self._instance.rules
        fitting = rules.whole_rolls_per_jumbo(self._run, instance.products.width[self._product])
        singles = Bundles(self._run[:, None], fitting, np.arange(len(fitting) + 1), self._product, fitting)
        return self._sound(tidy(concatenate([patterns, singles])))

    def _sound(self, patterns: Bundles) -> Bundles:
        """The patterns of one winding that are wide enough, and whose rolls all have routes."""
        instance, rules = self._instance, self._instance.rules
        is_stray = (
            np.append(self._winding, -1)[self._items_of(patterns)] != rules.pattern_windings(patterns)[patterns.owner]
        )
        is_sound = np.bincount(patterns.owner[is_stray], minlength=len(patterns.count)) == 0
        return patterns.select(is_sound & (widths_of(instance, patterns) >= rules.min_width[patterns.run]))

    def _best_mix(self, patterns: Bundles, orders: Orders, room: Ints, seconds: float) -> tuple[Floats, Floats] | None:
        """The jumbos by pattern and the rolls by route, from the simplex method; None if it runs out of time."""
        network, rules, lp = self._network, self._instance.rules, new_model("highs")
        demand, has_fillers = add_orders(lp, orders), rules.min_width[self._run] > 0
        made = lp.add_rows(np.zeros(len(self._keys)), np.where(has_fillers, 0.0, np.inf))
        hours, is_limited = lp.add_rows(-room.astype(float), np.inf), np.isfinite(orders.most)
        limit = np.full(orders.size, -1)
        limit[is_limited] = lp.add_rows(-orders.most[is_limited], np.inf)

        winding, column = rules.pattern_windings(patterns), np.arange(len(patterns.count))
        entries = (made[self._items_of(patterns)], patterns.owner, patterns.rolls), (hours[winding], column, -1.0)
        jumbos = lp.add_columns(rules.windings.cost[winding], 0.0, np.inf, matrix_of((lp.rows, len(column)), *entries))
        route = np.flatnonzero((useful_supply(orders)[network.route_order] > 0) | has_fillers[self._item])
        order, column = network.route_order[route], np.arange(len(route))
        sending = (
            (made[self._item[route]], column, -1.0),
            (demand.rows[order], column, 1.0),
            (limit[order], column, -1.0),
        )
        cost = (freight_shares(self._instance, network) + network.route_cost)[route]
        rolls = lp.add_columns(cost, 0.0, np.inf, matrix_of((lp.rows, len(route)), *sending))
        solution = lp.solve(Limits(seconds))
        if solution.status is not Status.OPTIMAL or solution.values is None:
            return None
        values = np.maximum(solution.values, 0.0)
        return values[jumbos], sums(route, values[rolls], len(network.route_run))

    def _packed(self, rolls: Ints, room: Ints) -> Bundles:
        """These rolls by item, in the fullest jumbos that each winding has room for and that keep the mill rules."""
        rules, width, rows = self._instance.rules, self._instance.products.width, []
        for winding in np.unique(self._winding[rolls > 0]).tolist():
            item, run = np.flatnonzero((self._winding == winding) & (rolls > 0)), int(rules.windings.run[winding])
            product, lot = self._product[item], int(rules.min_pattern_jumbos[run])
            size, jumbo = (
                np.column_stack((width[product], np.ones(len(item)))).astype(float),
                rules.room[run, None].astype(float),
            )
            packing = Packing(size, rolls[item] // lot, np.full(len(item), ANY_KIND), jumbo, np.ones(1), is_jumbo=True)
            for _, copies, held in pack_greedily(packing):
                rows.append(((run,), copies * lot, {int(product[at]): each for at, each in held.items()}))
        cuts = bundles_from(rows, CUT_KEY)
        used, least = widths_of(self._instance, cuts), rules.min_pattern_jumbos[cuts.run]
        count = share_out(room, rules.pattern_windings(cuts), cuts.count * (used >= rules.min_width[cuts.run]), -used)
        return cuts._replace(count=count * (count >= least))

    def _items_of(self, cuts: Bundles) -> Ints:
        return find(self._keys, cuts.run[cuts.owner] * len(self._instance.ids.product) + cuts.product)

    def _made(self, cuts: Bundles) -> Ints:
        return total(self._items_of(cuts), rolls_of(cuts), len(self._keys))

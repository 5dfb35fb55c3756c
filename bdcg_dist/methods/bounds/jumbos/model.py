"""A compact model of the whole problem, in which jumbos and vehicles are counted but not filled.

Its columns are the rolls on each route, the vehicles on each lane and the jumbos of each run. Loads appear only as
cuts: at any prices for its rolls, a link ships no more value than its vehicles can hold, which a knapsack gives.
Trimming is added either as such cuts (`cuts.py`) or as patterns (`allotment.py`).
"""

import numpy as np

from bdcg_dist.methods.formulation.fulfilment import add_fulfilment, prices_of
from bdcg_dist.methods.formulation.production import add_production, add_setups
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import Bin
from bdcg_dist.methods.packing.columns import Family
from bdcg_dist.model.arrays import Floats, Ints, find, join, starts, take, total
from bdcg_dist.model.chains import useful_supply
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.network import route_of
from bdcg_dist.model.plan import Plan
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.subproblems.loading import Loading, price_loads


class CountModel:
    """`shipments`, `vehicles`, `jumbos`, `totals` and `switches` are columns. An item is a run and a width."""

    def __init__(self, job: Job) -> None:
        self.instance, self.network = instance, network = job.instance, job.network
        self.model = model = new_model(job.settings.solver)
        self._owed = owed = take(instance.commitments, instance.commitments.quantity > 0)
        self._product, period = instance.pairs.product[network.route_pair], instance.runs.period[network.route_run]
        self.committed = least = total(route_of(network, owed.run, owed.pair), owed.quantity, len(period))
        self._most = np.maximum(least, useful_supply(job.chains)[network.route_pair, period].astype(np.int64))

        self._order_rows = add_fulfilment(model, job.chains)
        delivery = self._order_rows[network.route_pair, period], np.arange(len(period)), 1.0
        matrix = matrix_of((model.rows, len(period)), delivery)
        self.shipments = model.add_columns(np.zeros(len(period)), least.astype(float), self._most.astype(float), matrix)
        self._add_runs()
        self._add_lanes()
        self._add_items()

    def make_whole(self, *groups: Ints) -> None:
        """Make these columns integer, and all others continuous."""
        self.model.set_integer(np.arange(self.model.columns), False)
        for columns in groups:
            self.model.set_integer(columns)

    def limit(self, columns: Ints, lower: Floats | Ints, upper: Floats | Ints) -> None:
        self.model.set_column_bounds(columns, lower.astype(float), upper.astype(float))

    def roll_prices(self, duals: Floats) -> Floats:
        """[pair, period]."""
        return prices_of(self._order_rows, duals)

    def hour_prices(self, duals: Floats) -> Floats:
        """[machine, period]."""
        return prices_of(self._machine_rows, duals)

    def vehicles_of(self, plan: Plan) -> Ints:
        """By lane."""
        return total(self._lane_of(*plan.loads.key.T), plan.loads.count, len(self.vehicles))

    def add_route_cuts(self) -> None:
        """No vehicle carries more of a route than its order can use. These rows are many, and slow an LP down."""
        self._add_link_cuts(self.network.route_link, np.arange(len(self._most)), np.ones(len(self._most)))

    def families(self, rows: Ints, count_rows: Ints | None = None) -> list[Family]:
        """The runs' patterns, for a model with these rows by item. Without `count_rows`, a jumbo costs 1."""
        rules, size = self.instance.rules, np.column_stack((self.item_width, np.ones(len(rows)))).astype(float)
        families = []
        for run, own in enumerate(np.split(np.arange(len(rows)), self.item_start[1:-1])):
            family = Family(rows[own], size[own], self.item_limit[own], rules.room[run].astype(float), True, 1.0)
            if count_rows is not None:
                family = family._replace(cost=float(rules.jumbo_cost[run]), count_row=int(count_rows[run]))
            families.append(family)
        return families

    def single_rolls(self, rows: Ints) -> list[Bin]:
        """A pattern for each item alone."""
        return [Bin(int(self.item_run[item]), 1, {int(rows[item]): 1}) for item in np.flatnonzero(self.item_limit)]

    def _add_runs(self) -> None:
        instance, model, rules, run = self.instance, self.model, self.instance.rules, self.network.route_run
        runs, machines = len(instance.ids.run), instance.capacity.size
        enough = np.maximum(total(run, self._most, runs), rules.min_jumbos)
        self.most_jumbos = np.minimum(rules.possible_jumbos, enough)
        sums = model.add_rows(np.zeros(machines), 0.0)
        self._machine_rows, self.jumbos = add_production(model, instance, sums[instance.machine_period])
        self.limit(self.jumbos, np.zeros(runs), self.most_jumbos)
        # A machine's runs differ little in pace, so its total is the count to branch on: it settles the idle hours.
        matrix = matrix_of((model.rows, machines), (sums, np.arange(machines), -1.0))
        most = total(instance.machine_period, self.most_jumbos, machines).astype(float)
        self.totals = model.add_columns(np.zeros(machines), 0.0, most, matrix)
        self.switches = add_setups(model, rules, (self.jumbos, self.most_jumbos), (self.shipments, self._most), run)
        self._add_pattern_costs()

    def _add_pattern_costs(self) -> None:
        """A run that cuts a product has a pattern with it, of which the product pays its share of the deckle."""
        instance, model, run = self.instance, self.model, self.network.route_run
        route = np.flatnonzero((instance.rules.pattern_cost[run] > 0) & (self._most > 0))
        made, position = np.unique(np.column_stack((run, self._product))[route], axis=0, return_inverse=True)
        share = instance.products.width[made[:, 1]] / instance.rules.usable_width[made[:, 0]]
        is_cut = model.add_columns(share * instance.rules.pattern_cost[made[:, 0]], 0.0, 1.0)
        row = np.arange(len(route))
        entries = (row, is_cut[position], self._most[route]), (row, self.shipments[route], -1.0)
        model.add_rows(np.zeros(len(row)), np.inf, matrix_of((len(row), model.columns), *entries))

    def _add_lanes(self) -> None:
        instance, network, owed = self.instance, self.network, self._owed
        self.lane_link, self._lane_vehicle = link, vehicle = np.nonzero(np.isfinite(network.link_cost))
        self._size = np.column_stack((network.route_weight, instance.products.positions[self._product]))
        self._room = np.column_stack(instance.vehicles).astype(float)[vehicle]
        committed = np.zeros(self._room.shape)
        lane = self._lane_of(owed.run, instance.pairs.customer[owed.pair], owed.vehicle)
        np.add.at(committed, lane, self._size[route_of(network, owed.run, owed.pair)] * owed.quantity[:, None])
        least = np.ceil(committed / (self._room + 10 * SLACK)).max(axis=1, initial=0.0)
        most = total(network.route_link, self._most, len(network.link_run))[link].astype(float)
        self.lane_cost = network.link_cost[link, vehicle]
        self.vehicles = self.model.add_columns(self.lane_cost, least, most)
        ones, links = np.ones(len(self._most)), np.arange(len(network.link_run))
        for value in (*(self._size / self._size.max(axis=0, initial=0.0)).T, ones):
            self._add_link_cuts(links, network.route_link, value)

    def _lane_of(self, run: Ints, customer: Ints, vehicle: Ints) -> Ints:
        ids, network = self.instance.ids, self.network
        link = find(network.link_run * len(ids.customer) + network.link_customer, run * len(ids.customer) + customer)
        return find(self.lane_link * len(ids.vehicle) + self._lane_vehicle, link * len(ids.vehicle) + vehicle)

    def _add_link_cuts(self, link: Ints, cut_of: Ints, value: Floats) -> None:
        """`link` is by cut. `cut_of` and `value` are by route: the cut that it is in, and the price of its rolls."""
        route = np.flatnonzero(self._most > 0)
        cut, lane = join(link, self.lane_link)
        problem, item = join(cut, cut_of[route])
        item, start = route[item], starts(np.bincount(problem, minlength=len(cut)))
        size, room = self._size[item].T.copy(), self._room[lane].T.copy()
        loading = Loading(start, size[0], size[1], value[item], room[0], room[1], np.full(len(cut), np.inf))
        worth = price_loads(loading, 1, self._most[item]).best
        entries = (cut, self.vehicles[lane], worth), (cut_of[route], self.shipments[route], -value[route])
        self.model.add_rows(np.zeros(len(link)), np.inf, matrix_of((len(link), self.model.columns), *entries))

    def _add_items(self) -> None:
        """Add rows that take the rolls shipped of each item, and rows that give each run's jumbos."""
        model, runs = self.model, np.arange(len(self.jumbos))
        keys = np.column_stack((self.network.route_run, self.instance.products.width[self._product]))
        items, self.route_item = np.unique(keys, axis=0, return_inverse=True)
        self.item_run, self.item_width = items.T.copy()
        self.item_start = starts(np.bincount(self.item_run, minlength=len(runs)))
        self.item_limit = total(self.route_item, self._most, len(items))
        matrix = matrix_of((len(items), model.columns), (self.route_item, self.shipments, -1.0))
        self.item_rows = model.add_rows(np.zeros(len(items)), np.inf, matrix)
        matrix = matrix_of((len(runs), model.columns), (runs, self.jumbos, 1.0))
        self.count_rows = model.add_rows(np.zeros(len(runs)), np.inf, matrix)

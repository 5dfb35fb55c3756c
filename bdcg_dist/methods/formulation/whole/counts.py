"""A compact model of the whole problem, in which jumbos and vehicles are counted but not filled.

Its columns are the rolls on each route, the vehicles on each lane and the jumbos of each winding. Loads appear only as
cuts: at any prices for its rolls, a link ships no more value than its vehicles can hold, which a knapsack gives.
Trimming is added as such cuts (`bounds/jumbos/cuts.py`), as generated patterns (`neighbourhoods/allotment.py`) or as
all patterns (`listed.py`).
"""

import numpy as np

from bdcg_dist.methods.formulation.program import prices_of
from bdcg_dist.methods.formulation.whole.lot_cuts import Gate, LotCuts, gate_of
from bdcg_dist.methods.formulation.whole.runs import add_runs, add_switched
from bdcg_dist.methods.formulation.whole.shipments import add_overruns, add_shipments, needs_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import Bin
from bdcg_dist.methods.packing.columns import Family, pattern_rules
from bdcg_dist.methods.packing.rolls import needs_whole_patterns
from bdcg_dist.methods.stock.rows import roll_prices
from bdcg_dist.model.arrays import Floats, Ints, find, join, starts, total
from bdcg_dist.model.deliveries import committed_by_route
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.network import find_links
from bdcg_dist.model.plan import Plan
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.subproblems.loading import Loading, price_loads


class CountModel:
    """`shipments`, `vehicles`, `jumbos`, `totals` and `switches` are columns. An *item* is a winding and a width.

    With `fillers` above 0 (see `needs_of`), a run that needs whole patterns ships all that it cuts, and has an item for
    each product. Otherwise any roll may be left out of a pattern, which relaxes the mill rules.
    """

    def __init__(self, job: Job, fillers: float = 0.0) -> None:
        self.instance, self.network = instance, network = job.instance, job.network
        self.model = model = new_model(job.settings.solver)
        self._product, needs = instance.pairs.product[network.route_pair], needs_of(instance, network, fillers)
        self._most, self.most_jumbos = needs.rolls, needs.jumbos
        self._is_whole = needs_whole_patterns(instance.rules)[instance.rules.windings.run] & (fillers > 0)
        self.committed = needs.owed.sum(axis=1)
        self._shipments = add_shipments(model, instance, network, np.arange(len(self._most)), None, self._most)
        self.shipments = self._shipments.columns
        if fillers or instance.is_dated:
            add_overruns(model, instance, self._shipments)
        self._add_runs()
        self._add_lanes()
        route, lane = join(network.route_link, self.lane_link)
        self.gates = [gate_of(self.runs.switch[network.route_run]), Gate(route, self.vehicles[lane])]
        self.lot_cuts = LotCuts(model, instance.orders, self._shipments, self.gates)
        if not fillers:
            self._add_pattern_costs()
        self._add_items()

    def make_whole(self, *groups: Ints) -> None:
        """Make these columns integer, and all others continuous."""
        self.model.set_integer(np.arange(self.model.columns), False)
        for columns in groups:
            self.model.set_integer(columns)

    def limit(self, columns: Ints, lower: Floats | Ints, upper: Floats | Ints) -> None:
        self.model.set_column_bounds(columns, lower.astype(float), upper.astype(float))

    def roll_prices(self, duals: Floats) -> Floats:
        """By order."""
        return roll_prices(self.instance.orders, self._shipments.demand.rows, duals)

    def hour_prices(self, duals: Floats) -> Floats:
        """[machine, period]."""
        return prices_of(self.runs.machine_rows, duals)

    def vehicles_of(self, plan: Plan) -> Ints:
        """By lane."""
        link = find_links(self.network, *plan.loads.key.T)
        return total(self._lane_of(link, plan.loads.key[:, 2]), plan.loads.count, len(self.vehicles))

    def add_route_cuts(self) -> None:
        """No vehicle carries more of a route than its order can use. These rows are many, and slow an LP down."""
        self._add_link_cuts(self.network.route_link, np.arange(len(self._most)), np.ones(len(self._most)))

    def families(self, rows: Ints, count_rows: Ints | None = None) -> list[Family]:
        """The windings' patterns, for a model with these rows by item. Without `count_rows`, a jumbo costs 1."""
        rules, size = self.instance.rules, np.column_stack((self.item_width, np.ones(len(rows)))).astype(float)
        families, room = [], rules.room.astype(float)
        for winding, run in enumerate(rules.windings.run.tolist()):
            own = slice(*self.item_start[winding : winding + 2])
            family = Family(rows[own], size[own], self.item_limit[own], room[run], True, 1.0)
            if count_rows is not None:
                family = family._replace(cost=float(rules.windings.cost[winding]), count_row=int(count_rows[winding]))
            if self._is_whole[winding]:
                family = family._replace(rules=pattern_rules(rules, run, int(self.most_jumbos[winding])))
            families.append(family)
        return families

    def single_rolls(self, rows: Ints) -> list[Bin]:
        """A pattern for each item alone."""
        return [Bin(int(self.item_winding[item]), 1, {int(rows[item]): 1}) for item in np.flatnonzero(self.item_limit)]

    def _add_runs(self) -> None:
        instance, model = self.instance, self.model
        self.runs = add_runs(model, instance, self.most_jumbos)
        self.jumbos, self.switches = self.runs.jumbos, self.runs.switches
        add_switched(model, self.shipments, self._most, self.runs.switch[self.network.route_run])
        # A machine's runs differ little in pace, so its total is the count to branch on: it settles the idle hours.
        slot, machines = instance.machine_period[instance.rules.windings.run], np.arange(instance.capacity.size)
        most = total(slot, self.most_jumbos, len(machines)).astype(float)
        self.totals = model.add_columns(np.zeros(len(machines)), 0.0, most)
        matrix = matrix_of((len(machines), model.columns), (slot, self.jumbos, 1.0), (machines, self.totals, -1.0))
        model.add_rows(np.zeros(len(machines)), 0.0, matrix)

    def _add_pattern_costs(self) -> None:
        """A run that cuts a product has a pattern with it, of which the product pays its share of the deckle."""
        instance, run = self.instance, self.network.route_run
        route = np.flatnonzero((instance.rules.pattern_cost[run] > 0) & (self._most > 0))
        made, position = np.unique(np.column_stack((run, self._product))[route], axis=0, return_inverse=True)
        share = instance.products.width[made[:, 1]] / instance.rules.usable_width[made[:, 0]]
        is_cut = self.model.add_columns(share * instance.rules.pattern_cost[made[:, 0]], 0.0, 1.0)[position]
        add_switched(self.model, self.shipments[route], self._most[route], is_cut)
        self.gates.append(Gate(route, is_cut))

    def _add_lanes(self) -> None:
        instance, network = self.instance, self.network
        self.lane_link, self._lane_vehicle = link, vehicle = np.nonzero(np.isfinite(network.link_cost))
        self._size = np.column_stack((network.route_weight, instance.products.positions[self._product]))
        self._room = np.column_stack(instance.vehicles).astype(float)[vehicle]
        committed, owed = np.zeros(self._room.shape), committed_by_route(instance, network)
        route, rolls = owed.route[owed.rolls > 0], owed.rolls[owed.rolls > 0]
        lane = self._lane_of(network.route_link[route], owed.vehicle[owed.rolls > 0])
        np.add.at(committed, lane, self._size[route] * rolls[:, None])
        least = np.ceil(committed / (self._room + 10 * SLACK)).max(axis=1, initial=0.0)
        most = total(network.route_link, self._most, len(network.link_run))[link].astype(float)
        self.lane_cost = network.link_cost[link, vehicle]
        self.vehicles = self.model.add_columns(self.lane_cost, least, most)
        ones, links = np.ones(len(self._most)), np.arange(len(network.link_run))
        for value in (*(self._size / self._size.max(axis=0, initial=0.0)).T, ones):
            self._add_link_cuts(links, network.route_link, value)

    def _lane_of(self, link: Ints, vehicle: Ints) -> Ints:
        vehicles = len(self.instance.ids.vehicle)
        return find(self.lane_link * vehicles + self._lane_vehicle, link * vehicles + vehicle)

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
        """Add rows that take the rolls shipped of each item, and rows that give each winding's jumbos."""
        model, windings, winding = self.model, np.arange(len(self.jumbos)), self.network.route_winding
        keys = (winding, self.instance.products.width[self._product], self._product * self._is_whole[winding])
        items, self.route_item = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        self.item_winding, self.item_width, _ = items.T.copy()
        self.item_start = starts(np.bincount(self.item_winding, minlength=len(windings)))
        self.item_limit = total(self.route_item, self._most, len(items))
        surplus = np.where(self._is_whole, 0.0, np.inf)
        matrix = matrix_of((len(items), model.columns), (self.route_item, self.shipments, -1.0))
        self.item_rows = model.add_rows(np.zeros(len(items)), surplus[self.item_winding], matrix)
        matrix = matrix_of((len(windings), model.columns), (windings, self.jumbos, 1.0))
        self.count_rows = model.add_rows(np.zeros(len(windings)), surplus, matrix)

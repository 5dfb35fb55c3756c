"""The whole problem as one MIP for small instances, tighter than the paper's.

Jumbos are whole, no shipment passes what its order can use, no pattern or load holds more than its shipments, and
rolls of one size share a row. A run that needs whole patterns, by its mill rules, is the exception: it may have to ship
fillers, each of its products has a row, and those rows are equations.
"""

from collections.abc import Iterator

import numpy as np

from bdcg_dist.methods.formulation.fulfilment import add_fulfilment
from bdcg_dist.methods.formulation.production import add_production, add_setups
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import Bin, hand_out, most_rolls
from bdcg_dist.methods.packing.columns import Columns, Family, PatternRules
from bdcg_dist.methods.packing.rolls import needs_whole_patterns
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, find, take, total
from bdcg_dist.model.chains import useful_supply
from bdcg_dist.model.network import route_of
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Bundles, Plan, bundles_from, concatenate, tidy
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of


class ExactModel:
    """A shipment is a route and a vehicle type. The families are the runs, and then the lanes with shipments."""

    def __init__(self, job: Job, stage: Stage) -> None:
        self.instance, self.network = instance, network = job.instance, job.network
        self.model = model = new_model(stage.solver)
        self._route, self._vehicle, owed, most, self._most_jumbos = _shipments(job)
        self.run, self.pair = network.route_run[self._route], network.route_pair[self._route]
        self._product = instance.pairs.product[self.pair]
        self._families: list[Family] = []
        self.keys: list[tuple[int, ...]] = []
        """By family: the key of its patterns or loads in a plan."""
        order_rows = add_fulfilment(model, job.chains)[self.pair, instance.runs.period[self.run]]
        self._cut_row, jumbos = self._add_runs(most)
        self._load_row, vehicles = self._add_lanes(most)
        column = np.arange(len(most))
        entries = (order_rows, column, 1.0), (self._cut_row, column, -1.0), (self._load_row, column, -1.0)
        matrix = matrix_of((model.rows, len(most)), *entries)
        self.shipments = model.add_columns(np.zeros(len(most)), owed.astype(float), most.astype(float), matrix)
        self._add_overruns()
        switches = add_setups(model, instance.rules, (jumbos, self._most_jumbos), (self.shipments, most), self.run)
        self._counts = np.concatenate((jumbos, vehicles, self.shipments, switches))
        self.columns = Columns(model, self._families, stage)

    def make_whole(self) -> None:
        self.model.set_integer(self._counts)
        self.columns.make_whole()

    def plain_loads(self) -> Iterator[Bin]:
        """For each lane and size of roll, the fullest load of that size alone."""
        for number, family in enumerate(self._families):
            if not family.is_jumbo:
                fullest = np.minimum(most_rolls(family.size, family.room), family.limit)
                for row, rolls in zip(family.rows.tolist(), fullest.tolist(), strict=True):
                    yield Bin(number, 1, {row: rolls})

    def bins_of(self, plan: Plan) -> Bundles:
        """A plan's patterns and loads as columns, without the rolls that no order can use, if wide enough."""
        instance, (cuts, loads) = self.instance, plan
        products, vehicles = len(instance.ids.product), len(instance.ids.vehicle)
        cut = find(self.run * products + self._product, cuts.run[cuts.owner] * products + cuts.product)
        run, customer, vehicle = loads.key[loads.owner].T
        route = route_of(self.network, run, instance.pair_of(loads.product, customer))
        loaded = find(self._route * vehicles + self._vehicle, route * vehicles + vehicle)
        bins = concatenate([side._replace(key=side.key[:, :1]) for side in plan])
        row = np.concatenate((np.append(self._cut_row, -1)[cut], np.append(self._load_row, -1)[loaded]))
        bins = tidy(bins._replace(product=row.clip(0), rolls=bins.rolls * (row >= 0)))
        family, limit = np.zeros((2, self.model.rows), dtype=np.int64)
        for number, each in enumerate(self._families):
            family[each.rows], limit[each.rows] = number, each.limit
        key = family[bins.product[bins.start[:-1]], None]
        return self.columns.wide_enough(bins._replace(key=key, rolls=np.minimum(bins.rolls, limit[bins.product])))

    def plan_of(self, values: Floats) -> Plan:
        """The tidy plan of a whole-numbered solution."""
        rolls, bins = np.round(values[self.shipments]).astype(np.int64), self.columns.used(values)
        sides = []
        for size, row in ((CUT_KEY, self._cut_row), (LOAD_KEY, self._load_row)):
            filled = hand_out([held for held in bins if len(self.keys[held.kind]) == size], row, rolls)
            side = bundles_from(((self.keys[kind], copies, content) for kind, copies, content in filled), size)
            sides.append(tidy(side._replace(product=self._product[side.product])))
        return Plan(*sides)

    def _add_runs(self, most: Ints) -> tuple[Ints, Ints]:
        instance = self.instance
        runs = np.arange(len(instance.ids.run))
        size = np.column_stack((instance.products.width[self._product], np.ones(len(most)))).astype(float)
        room = instance.rules.room.astype(float)
        # The vehicle types of one route are alternatives, unless commitments name several.
        route, first, position = np.unique(self._route, return_index=True, return_inverse=True)
        owed = take(instance.commitments, instance.commitments.quantity > 0)
        needed = total(find(route, route_of(self.network, owed.run, owed.pair)), owed.quantity, len(route))
        np.maximum.at(needed, position, most)
        rules, is_whole = instance.rules, needs_whole_patterns(instance.rules)
        distinct = np.where(is_whole[self.run], self._product, 0)[first]
        rows, count_rows = self._add_families(self.run[first], size[first], needed, room, rules.jumbo_cost, distinct)
        for run in np.flatnonzero(is_whole).tolist():
            least, cost = int(rules.min_pattern_jumbos[run]), float(rules.pattern_cost[run])
            own = PatternRules(int(rules.min_width[run]), least, int(self._most_jumbos[run]), cost)
            self._families[run] = family = self._families[run]._replace(rules=own)
            self.model.set_row_bounds(np.append(family.rows, family.count_row), 0.0, 0.0)
        self.keys += [(run,) for run in runs.tolist()]
        jumbos = add_production(self.model, instance, count_rows).jumbo_columns
        self.model.set_column_bounds(jumbos, 0.0, self._most_jumbos.astype(float))
        return rows[position], jumbos

    def _add_lanes(self, most: Ints) -> tuple[Ints, Ints]:
        instance, network = self.instance, self.network
        lanes, lane = np.unique(
            np.column_stack((network.route_link[self._route], self._vehicle)), axis=0, return_inverse=True
        )
        link, vehicle = lanes.T
        size = np.column_stack((network.route_weight[self._route], instance.products.positions[self._product]))
        room, cost = np.column_stack(instance.vehicles)[vehicle], network.link_cost[link, vehicle]
        rows, count_rows = self._add_families(lane, size, most, room, cost, None)
        self.keys += zip(
            network.link_run[link].tolist(), network.link_customer[link].tolist(), vehicle.tolist(), strict=True
        )
        matrix = matrix_of((self.model.rows, len(link)), (count_rows, np.arange(len(link)), 1.0))
        return rows, self.model.add_columns(cost, 0.0, total(lane, most, len(link)).astype(float), matrix)

    def _add_overruns(self) -> None:
        order = self.pair * self.instance.periods + self.instance.runs.period[self.run]
        most = self.instance.most_delivered.ravel()
        limited = np.unique(order[np.isfinite(most[order])])
        matrix = matrix_of((len(limited), self.model.columns), (find(limited, order), self.shipments, -1.0))
        self.model.add_rows(-most[limited], np.inf, matrix)

    def _add_families(
        self, family: Ints, size: Floats, most: Ints, room: Floats, cost: Floats, distinct: Ints | None
    ) -> tuple[Ints, Ints]:
        """Add a row for each size in each family, and one for each family's count. Returns each item's, and those.

        Jumbos have `distinct`, a number that parts the rolls of one size where it differs; vehicles have None.
        """
        is_jumbo = distinct is not None
        keys = np.column_stack((family, size, family if distinct is None else distinct))
        alike, group = np.unique(keys.astype(float), axis=0, return_inverse=True)
        rows, limit = self.model.add_rows(np.zeros(len(alike)), np.inf), total(group, most, len(alike))
        count_rows = self.model.add_rows(np.zeros(len(cost)), np.inf)
        for number, count_row in enumerate(count_rows.tolist()):
            own = alike[:, 0] == number
            self._families.append(
                Family(rows[own], alike[own, 1:3], limit[own], room[number], is_jumbo, float(cost[number]), count_row)
            )
        return rows[group], count_rows


def _shipments(job: Job) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Route, vehicle type, least and most rolls of each shipment that an optimal plan needs; most jumbos by run."""
    instance, network, owed = job.instance, job.network, job.instance.commitments
    size = np.column_stack(
        (network.route_weight, instance.products.positions[instance.pairs.product[network.route_pair]])
    )
    fits = most_rolls(size[:, None, :], np.column_stack(instance.vehicles)) > 0
    useful = useful_supply(job.chains)[network.route_pair, instance.runs.period[network.route_run]].astype(np.int64)
    least = np.zeros(fits.shape, dtype=np.int64)
    owed = take(owed, owed.quantity > 0)
    least[route_of(network, owed.run, owed.pair), owed.vehicle] = owed.quantity
    most = np.maximum(least, (useful * (instance.rules.max_jumbos[network.route_run] > 0))[:, None])

    # Beyond this many jumbos, some pattern could lose one that holds no useful roll, and still keep every rule.
    rules, run = instance.rules, network.route_run
    wanted = np.bincount(run, useful + least.sum(axis=1), len(instance.ids.run))
    enough = np.minimum((wanted + 1) * rules.min_pattern_jumbos + rules.min_jumbos, rules.max_jumbos)
    is_whole = needs_whole_patterns(rules)
    most_jumbos = np.where(is_whole | (rules.setup_cost > 0), enough, rules.max_jumbos).astype(np.int64)
    width = instance.products.width[instance.pairs.product[network.route_pair]]
    allowed = instance.most_delivered[network.route_pair, instance.runs.period[run]]
    with_fillers = np.minimum(allowed, enough[run] * rules.whole_rolls_per_jumbo(run, width)).astype(np.int64)
    most = np.where(is_whole[run, None], np.maximum(least, with_fillers[:, None]), most)
    route, vehicle = np.nonzero(fits & np.isfinite(network.link_cost[network.route_link]) & (most > 0))
    return route, vehicle, least[route, vehicle], most[route, vehicle], most_jumbos

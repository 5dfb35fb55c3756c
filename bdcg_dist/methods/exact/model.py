"""The whole problem as one MIP for small instances, tighter than the paper's.

Jumbos are whole, no shipment passes what its order can use, no pattern or load holds more than its shipments, and
rolls of one size share a row. A run that needs whole patterns, by its mill rules, is the exception: it may have to ship
fillers, each of its products has a row, and those rows are equations.
"""

from collections.abc import Iterator

import numpy as np

from bdcg_dist.methods.formulation.whole.runs import add_runs, add_switched
from bdcg_dist.methods.formulation.whole.shipments import Needs, add_overruns, add_shipments, needs_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import Bin, hand_out, most_rolls
from bdcg_dist.methods.packing.columns import Columns, Family, pattern_rules
from bdcg_dist.methods.packing.rolls import needs_whole_patterns
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, find, total
from bdcg_dist.model.network import find_links
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Bundles, Plan, bundles_from, concatenate, tidy
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of


class ExactModel:
    """A shipment is a route and a vehicle type. The families are the windings, and then the lanes with shipments."""

    def __init__(self, job: Job, stage: Stage) -> None:
        self.instance, self.network = instance, network = job.instance, job.network
        self.model = model = new_model(stage.solver)
        needs, product = needs_of(instance, network), instance.pairs.product[network.route_pair]
        size = np.column_stack((network.route_weight, instance.products.positions[product]))
        fits = most_rolls(size[:, None, :], np.column_stack(instance.vehicles)) > 0
        most = np.maximum(needs.owed, needs.wanted[:, None]) * (
            fits & np.isfinite(network.link_cost[network.route_link])
        )
        self.route, self._vehicle = np.nonzero(most)
        self.run, self.product, most = network.route_run[self.route], product[self.route], most[most > 0]
        self._shipments = add_shipments(model, instance, network, self.route, self._vehicle, most)
        self.shipments = self._shipments.columns
        add_overruns(model, instance, self._shipments)
        self._runs = add_runs(model, instance, needs.jumbos)
        add_switched(model, self.shipments, most, self._runs.switch[self.run])

        self._families: list[Family] = []
        self.keys: list[tuple[int, ...]] = []
        """By family: the key of its patterns or loads in a plan."""
        self.places: list[int] = []
        """By family: its winding or its link."""
        self._cut_row = self._add_windings(needs)
        self._load_row, self._vehicles = self._add_lanes(size[self.route], most)
        self.columns = Columns(model, self._families, stage)

    def make_whole(self) -> None:
        """No column may be added after this."""
        self.columns.add_switches(self._cut_row)
        self.model.set_integer(np.concatenate((self._runs.jumbos, self._runs.switches, self._vehicles, self.shipments)))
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
        cut = find(self.run * products + self.product, cuts.run[cuts.owner] * products + cuts.product)
        lanes = self.network.route_link[self.route] * vehicles + self._vehicle
        lane = find_links(self.network, *loads.key.T) * vehicles + loads.key[:, 2]
        loaded = find(lanes * products + self.product, lane[loads.owner] * products + loads.product)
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
            sides.append(tidy(side._replace(product=self.product[side.product])))
        return Plan(*sides)

    def _add_windings(self, needs: Needs) -> Ints:
        """Returns each shipment's row."""
        rules, winding = self.instance.rules, self.network.route_winding[self.route]
        run, is_whole = rules.windings.run, needs_whole_patterns(rules)
        size = np.column_stack((self.instance.products.width[self.product], np.ones(len(winding)))).astype(float)
        # The vehicle types of one route share its limit, so only the first counts it.
        most = needs.rolls[self.route] * (np.diff(self.route, prepend=-1) != 0)
        alike = np.column_stack((winding, size, self.product * is_whole[self.run]))
        rows = self._add_families(
            alike, most, self._runs.jumbos, rules.room[run].astype(float), rules.windings.cost, True
        )
        for number in np.flatnonzero(is_whole[run]).tolist():
            own = pattern_rules(rules, int(run[number]), int(needs.jumbos[number]))
            self._families[number] = family = self._families[number]._replace(rules=own)
            self.model.set_row_bounds(np.append(family.rows, family.count_row), 0.0, 0.0)
        self.keys += [(maker,) for maker in run.tolist()]
        self.places += range(len(run))
        return rows

    def _add_lanes(self, size: Floats, most: Ints) -> tuple[Ints, Ints]:
        """Returns each shipment's row, and each lane's column of vehicles."""
        network = self.network
        keys = np.column_stack((network.route_link[self.route], self._vehicle))
        lanes, lane = np.unique(keys, axis=0, return_inverse=True)
        link, vehicle = lanes.T
        room, cost = np.column_stack(self.instance.vehicles)[vehicle], network.link_cost[link, vehicle]
        vehicles = self.model.add_columns(cost, 0.0, total(lane, most, len(link)).astype(float))
        self.keys += map(
            tuple, np.column_stack((network.link_run[link], network.link_customer[link], vehicle)).tolist()
        )
        self.places += link.tolist()
        return self._add_families(np.column_stack((lane, size)), most, vehicles, room, cost, False), vehicles

    def _add_families(
        self, alike: Floats, most: Ints, counts: Ints, room: Floats, cost: Floats, is_jumbo: bool
    ) -> Ints:
        """Add a family for each column of `counts`, and return each shipment's row.

        Shipments share a row if they are equal in `alike`, whose first columns are their family and their size.
        """
        model, number = self.model, np.arange(len(counts))
        items, item = np.unique(alike, axis=0, return_inverse=True)
        matrix = matrix_of((len(items), model.columns), (item, self.shipments, -1.0))
        rows, limit = model.add_rows(np.zeros(len(items)), np.inf, matrix), total(item, most, len(items))
        matrix = matrix_of((len(counts), model.columns), (number, counts, 1.0))
        for at, count_row in enumerate(model.add_rows(np.zeros(len(counts)), np.inf, matrix).tolist()):
            own = items[:, 0] == at
            self._families.append(
                Family(rows[own], items[own, 1:3], limit[own], room[at], is_jumbo, float(cost[at]), count_row)
            )
        return rows[item]

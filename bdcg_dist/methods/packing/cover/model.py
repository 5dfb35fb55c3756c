"""Whether some runs can cut their commitments under the mill rules, as a MIP over every pattern that they could use.

Loading is no part of it: a roll that has a route can always travel alone.
"""

import math
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.columns import Columns, Family, pattern_rules
from bdcg_dist.methods.packing.cover.fillers import Cover, Shipments
from bdcg_dist.methods.packing.rolls import enough_jumbos
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, take, total
from bdcg_dist.model.deliveries import committed_by_route
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.plan import CUT_KEY, Bundles, bundles_from, tidy
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of

_GAP = 0.02
"""A cover needs few jumbos, not the proof that they are the fewest."""
_LIMITED_FILLER_COST = 1e-3
"""In jumbos: just enough that orders which other runs may need are filled last."""


class Limits(NamedTuple):
    """What the runs share."""

    most: Floats
    """By order: the most rolls that it takes, receipts included."""
    hours: Floats
    """By machine and period, as `capacity.ravel()`."""
    fillers: Shipments
    """Those of other runs, which take up room."""
    patterns: int
    """The most that are listed for one winding."""


class Answer(NamedTuple):
    """With no cover and no proof, the question is undecided."""

    cover: Cover | None
    is_impossible: bool


def cover_exactly(instance: Instance, network: Network, runs: Ints, limits: Limits, stage: Stage) -> Answer:
    """A cover of the commitments of these runs, which all have some and come in rising order."""
    if (instance.rules.min_jumbos > instance.rules.max_jumbos)[runs].any():
        return Answer(None, is_impossible=True)
    problem = _CoverModel(instance, network, runs, limits, stage)
    is_complete = all([problem.add_patterns(number) for number in range(len(problem.columns.families))])
    if stage.is_over():
        return Answer(None, is_impossible=False)
    problem.columns.add_switches(np.arange(0))
    problem.columns.make_whole()
    solution = stage.solve_mip(problem.model, gap=_GAP)
    if solution.values is None:
        return Answer(None, is_impossible=is_complete and solution.bound == math.inf)
    return Answer(problem.cover_of(solution.values), is_impossible=False)


class _CoverModel:
    """The first rows are by run and product, and say that the rolls cut are the committed ones and the fillers."""

    def __init__(self, instance: Instance, network: Network, runs: Ints, limits: Limits, stage: Stage) -> None:
        self.model, self._most_patterns, rules = new_model(stage.solver), limits.patterns, instance.rules
        products = len(instance.ids.product)
        self._route = route = np.flatnonzero(np.isin(network.route_run, runs))
        self._run, product = network.route_run[route], instance.pairs.product[network.route_pair[route]]
        made, row = np.unique(self._run * products + product, return_inverse=True)
        maker, self._product = np.divmod(made, products)
        owed = take(instance.commitments, np.isin(instance.commitments.run, runs) & (instance.commitments.quantity > 0))
        self._need = total(
            find(made, owed.run * products + instance.pairs.product[owed.pair]), owed.quantity, len(made)
        )
        self.model.add_rows(self._need.astype(float), self._need.astype(float))

        room = self._add_fillers(instance, network, row, limits)
        limit = np.minimum(self._need + np.bincount(row, room, len(made)), 2.0**53).astype(np.int64)
        winding, windings = rules.winding_of(maker, self._product), np.flatnonzero(np.isin(rules.windings.run, runs))
        self._makers = rules.windings.run[windings]
        # Beyond this, some pattern could lose a jumbo with no harm to a commitment or a rule.
        committed = np.maximum(total(winding, self._need, len(rules.windings.run)), 1)
        enough = committed * rules.min_pattern_jumbos[rules.windings.run] + enough_jumbos(rules)
        most_jumbos = np.minimum(rules.windings.max_jumbos, enough)[windings]
        count_rows = self._add_jumbos(instance, runs, windings, most_jumbos, limits.hours)

        size = np.column_stack((instance.products.width[self._product], np.ones(len(made)))).astype(float)
        families = []
        for number, run in enumerate(self._makers.tolist()):
            rows, knapsack = np.flatnonzero(winding == windings[number]), rules.room[run].astype(float)
            own = pattern_rules(rules, run, int(most_jumbos[number]))._replace(cost=0.0)
            families.append(Family(rows, size[rows], limit[rows], knapsack, True, 1.0, int(count_rows[number]), own))
        self.columns = Columns(self.model, families, stage)

    def add_patterns(self, number: int) -> bool:
        """Add all of a winding's patterns, or else those with ever fewer kinds of filler. Say whether they are all."""
        family = self.columns.families[number]
        fillers = np.flatnonzero((self._need[family.rows] == 0) & (family.limit > 0))
        allowed: Flags = np.ones(len(family.rows), dtype=bool)
        listed: Bundles | None
        while (listed := self.columns.list_family(number, self._most_patterns, allowed=allowed)) is None:
            if len(fillers) == 0:
                return False
            allowed[fillers[::2]] = False
            fillers = fillers[1::2]
        self.columns.add(listed)
        return bool(allowed.all())

    def cover_of(self, values: Floats) -> Cover:
        used = self.columns.used(values)
        cuts = bundles_from((((self._makers[kind],), jumbos, rolls) for kind, jumbos, rolls in used), CUT_KEY)
        fillers = Shipments(self._run, self._route, np.round(values[self._fillers]).astype(np.int64))
        return Cover(tidy(cuts._replace(product=self._product[cuts.product])), take(fillers, fillers.rolls > 0))

    def _add_fillers(self, instance: Instance, network: Network, cut_row: Ints, limits: Limits) -> Floats:
        """Add a column for each route, and return the most that it can take."""
        order = network.route_order[self._route]
        room = np.maximum(limits.most - instance.orders.firm_inflow, 0.0)[order]
        room_rows, column = self._add_orders(instance, network, limits)[order], np.arange(len(order))
        matrix = matrix_of((self.model.rows, len(order)), (cut_row, column, -1.0), (room_rows, column, -1.0))
        self._fillers = self.model.add_columns(_LIMITED_FILLER_COST * np.isfinite(room), 0.0, room, matrix)
        self.model.set_integer(self._fillers)
        return room

    def _add_orders(self, instance: Instance, network: Network, limits: Limits) -> Ints:
        """By order, the row of its limit or -1. Rolls that arrive anyway may count toward any order that takes them."""
        given, owed, others = instance.arrivals, committed_by_route(instance, network), limits.fillers
        route = np.concatenate((owed.route, others.route))
        pair = np.concatenate((given.pair, network.route_pair[route]))
        day = np.concatenate(
            (instance.day(given.period, given.arrival_day), network.link_day[network.route_link[route]])
        )
        rolls = np.concatenate((given.quantity, owed.rolls, others.rolls)).astype(float)
        is_limited = np.isfinite(limits.most) & np.isin(instance.orders.pair, network.route_pair[self._route])
        rows = np.full(len(is_limited), -1)
        rows[is_limited] = self.model.add_rows(-limits.most[is_limited], np.inf)
        own = np.isin(pair, instance.orders.pair[is_limited])
        arrival, order, _ = instance.orders.choices(pair[own], day[own])
        arrival_rows, column = self.model.add_rows(rolls[own], np.inf), np.arange(len(order))
        entries = (arrival_rows[arrival], column, 1.0), (rows[order], column, -1.0)
        self.model.add_columns(np.zeros(len(order)), 0.0, np.inf, matrix_of((self.model.rows, len(order)), *entries))
        return rows

    def _add_jumbos(self, instance: Instance, runs: Ints, windings: Ints, most: Ints, hours: Floats) -> Ints:
        """Add a column for each winding, and return the rows that count its patterns' jumbos."""
        rules, model, column = instance.rules, self.model, np.arange(len(windings))
        slots, slot = np.unique(instance.machine_period[runs], return_inverse=True)
        hour_rows = model.add_rows(np.bincount(slot, rules.setup_hours[runs]) - hours[slots] - SLACK, np.inf)
        length_rows = model.add_rows(rules.min_hours[runs] - SLACK, rules.max_hours[runs] + SLACK)
        total_rows = model.add_rows(rules.min_jumbos[runs].astype(float), np.inf)
        count_rows = model.add_rows(np.zeros(len(windings)), 0.0)
        run, pace = np.searchsorted(runs, self._makers), rules.windings.hours[windings]
        matrix = matrix_of(
            (model.rows, len(windings)),
            (count_rows, column, 1.0),
            (hour_rows[slot[run]], column, -pace),
            (length_rows[run], column, pace),
            (total_rows[run], column, 1.0),
        )
        model.set_integer(model.add_columns(np.ones(len(windings)), 0.0, most.astype(float), matrix))
        return count_rows

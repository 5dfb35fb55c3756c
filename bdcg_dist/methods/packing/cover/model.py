"""Whether some runs can cut their commitments under the mill rules, as a MIP over every pattern that they could use.

Loading is no part of it: a roll that has a route can always travel alone.
"""

import math
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.columns import Columns, Family, PatternRules
from bdcg_dist.methods.packing.cover.fillers import Cover, Shipments
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, take, total
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.plan import CUT_KEY, Bundles, bundles_from, tidy
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of

_MOST_PATTERNS = 20_000
"""Of one run. HiGHS needs seconds for the root of a MIP with more."""
_GAP = 0.02
"""A cover needs few jumbos, not the proof that they are the fewest."""
_LIMITED_FILLER_COST = 1e-3
"""In jumbos: just enough that orders which other runs may need are filled last."""


class Limits(NamedTuple):
    """What the runs share."""

    room: Floats
    """[pair, period]: the fillers that each order takes."""
    hours: Floats
    """By machine and period, as `capacity.ravel()`."""


class Answer(NamedTuple):
    """With no cover and no proof, the question is undecided."""

    cover: Cover | None
    is_impossible: bool


def cover_exactly(instance: Instance, network: Network, runs: Ints, limits: Limits, stage: Stage) -> Answer:
    """A cover of the commitments of these runs, which all have some and come in rising order."""
    if (instance.rules.min_jumbos > instance.rules.max_jumbos)[runs].any():
        return Answer(None, is_impossible=True)
    problem = _CoverModel(instance, network, runs, limits, stage)
    is_complete = all([problem.add_patterns(number) for number in range(len(runs))])
    if stage.is_over():
        return Answer(None, is_impossible=False)
    problem.columns.make_whole()
    solution = stage.solve_mip(problem.model, gap=_GAP)
    if solution.values is None:
        return Answer(None, is_impossible=is_complete and solution.bound == math.inf)
    return Answer(problem.cover_of(solution.values), is_impossible=False)


class _CoverModel:
    """The first rows are by run and product, and say that the rolls cut are the committed ones and the fillers."""

    def __init__(self, instance: Instance, network: Network, runs: Ints, limits: Limits, stage: Stage) -> None:
        self.model, self._runs = new_model(stage.solver), runs
        products = len(instance.ids.product)
        route = np.flatnonzero(np.isin(network.route_run, runs))
        self._run, self._pair = network.route_run[route], network.route_pair[route]
        made, row = np.unique(self._run * products + instance.pairs.product[self._pair], return_inverse=True)
        maker, self._product = np.divmod(made, products)
        owed = take(instance.commitments, np.isin(instance.commitments.run, runs) & (instance.commitments.quantity > 0))
        self._need = total(
            find(made, owed.run * products + instance.pairs.product[owed.pair]), owed.quantity, len(made)
        )
        self.model.add_rows(self._need.astype(float), self._need.astype(float))

        room = self._add_fillers(instance, row, limits.room)
        limit = np.minimum(self._need + np.bincount(row, room, len(made)), 2.0**53).astype(np.int64)
        # Beyond this, some pattern could lose a jumbo with no harm to a commitment or a rule.
        rules, committed = instance.rules, total(maker, self._need, len(instance.ids.run))
        enough = np.maximum(committed, 1) * rules.min_pattern_jumbos + rules.min_jumbos
        most_jumbos = np.minimum(rules.max_jumbos, enough)[runs]
        count_rows = self._add_jumbos(instance, most_jumbos, limits.hours)

        size = np.column_stack((instance.products.width[self._product], np.ones(len(made)))).astype(float)
        families = []
        for run, count_row, most in zip(runs.tolist(), count_rows.tolist(), most_jumbos.tolist(), strict=True):
            rows, knapsack = np.flatnonzero(maker == run), rules.room[run].astype(float)
            own = PatternRules(int(rules.min_width[run]), int(rules.min_pattern_jumbos[run]), most, cost=0.0)
            families.append(Family(rows, size[rows], limit[rows], knapsack, True, 1.0, count_row, own))
        self.columns = Columns(self.model, families, stage)

    def add_patterns(self, number: int) -> bool:
        """Add all of a run's patterns, or else those with ever fewer kinds of filler. Say whether they are all."""
        family = self.columns.families[number]
        fillers = np.flatnonzero((self._need[family.rows] == 0) & (family.limit > 0))
        allowed: Flags = np.ones(len(family.rows), dtype=bool)
        listed: Bundles | None
        while (listed := self.columns.list_family(number, _MOST_PATTERNS, allowed=allowed)) is None:
            if len(fillers) == 0:
                return False
            allowed[fillers[::2]] = False
            fillers = fillers[1::2]
        self.columns.add(listed)
        return bool(allowed.all())

    def cover_of(self, values: Floats) -> Cover:
        used = self.columns.used(values)
        cuts = bundles_from((((self._runs[kind],), jumbos, rolls) for kind, jumbos, rolls in used), CUT_KEY)
        fillers = Shipments(self._run, self._pair, np.round(values[self._fillers]).astype(np.int64))
        return Cover(tidy(cuts._replace(product=self._product[cuts.product])), take(fillers, fillers.rolls > 0))

    def _add_fillers(self, instance: Instance, cut_row: Ints, room: Floats) -> Floats:
        """Add a column for each route, and return the room of its order."""
        order = self._pair * instance.periods + instance.runs.period[self._run]
        own_room = room.ravel()[order]
        limited = np.unique(order[np.isfinite(own_room)])
        room_rows = np.append(self.model.add_rows(-room.ravel()[limited], np.inf), -1)[find(limited, order)]
        column = np.arange(len(order))
        matrix = matrix_of((self.model.rows, len(order)), (cut_row, column, -1.0), (room_rows, column, -1.0))
        self._fillers = self.model.add_columns(_LIMITED_FILLER_COST * np.isfinite(own_room), 0.0, own_room, matrix)
        self.model.set_integer(self._fillers)
        return own_room

    def _add_jumbos(self, instance: Instance, most: Ints, hours: Floats) -> Ints:
        """Add a column for each run, and return the rows that count its patterns' jumbos."""
        runs, column = self._runs, np.arange(len(self._runs))
        slots, slot = np.unique(instance.machine_period[runs], return_inverse=True)
        hour_rows = self.model.add_rows(-(hours[slots] + SLACK), np.inf)
        count_rows = self.model.add_rows(np.zeros(len(runs)), 0.0)
        entries = (count_rows, column, 1.0), (hour_rows[slot], column, -instance.runs.hours_per_jumbo[runs])
        matrix, least = matrix_of((self.model.rows, len(runs)), *entries), instance.rules.min_jumbos[runs]
        self.model.set_integer(self.model.add_columns(np.ones(len(runs)), least / 1.0, most / 1.0, matrix))
        return count_rows

"""Mend the runs whose commitments the greedy cover left in breach of a rule, or prove that nothing can."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from bdcg_dist._errors import InfeasibleError, PlannerError
from bdcg_dist.methods.packing.cover import reasons
from bdcg_dist.methods.packing.cover.fillers import Cover
from bdcg_dist.methods.packing.cover.model import Limits, cover_exactly
from bdcg_dist.methods.packing.patterns.reduction import reduce_patterns
from bdcg_dist.methods.packing.rolls import faulty_patterns, rolls_of
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.packing.tasks import as_cuts, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Ints, take
from bdcg_dist.model.fixing import hours_left
from bdcg_dist.model.instance import NO_RULE, Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.plan import concatenate, empty_plan, tidy
from bdcg_dist.solvers.matrices import matrix_of

_FIRST_ALLOWANCE, _GROWTH = 1.0, 4
"""The budget of one MIP in the first round, and its factor from round to round, so that no hard run starves others."""
_LAST_ALLOWANCE = 1000.0
"""What is still open after this has too many patterns for the MIP, and more time would not help."""
_RULES = ("min_hours", "min_pattern_jumbos", "overrun", "min_width")
"""Those that can stand in the way of commitments, in the order in which they are tried for innocence."""


def mend_cover(instance: Instance, network: Network, cover: Cover, most_patterns: int, stage: Stage) -> Cover:
    """A cover that keeps every rule. All the instance's runs have commitments."""
    search, allowance = _Search(instance, network, cover, most_patterns), _FIRST_ALLOWANCE
    while (troubled := reasons.troubled_runs(instance, search.cover.cuts)).any():
        if stage.is_over() or allowance > _LAST_ALLOWANCE:
            raise PlannerError(reasons.undecided(instance, search.cover.cuts))
        for run in np.flatnonzero(troubled).tolist():
            if not stage.is_over() and reasons.troubled_runs(instance, search.cover.cuts)[run]:
                search.mend(run, stage, allowance)
        if search.proofs:
            raise InfeasibleError(reasons.impossible(list(search.proofs.values())))
        search.recut(stage.part(allowance))
        allowance *= _GROWTH
    return search.cover


class _Search:
    def __init__(self, instance: Instance, network: Network, cover: Cover, most_patterns: int) -> None:
        self.instance, self.network, self.cover = instance, network, cover
        self.limits = Limits(
            instance.orders.limit, instance.capacity.ravel(), take(cover.fillers, np.arange(0)), most_patterns
        )
        self.group = _groups(instance, network)
        self.proofs: dict[int, str] = {}
        """By group."""

    def mend(self, run: int, stage: Stage, allowance: float) -> None:
        """Try the run with what the others leave; then ask whether it fails even alone; then try its whole group."""
        group, alone = int(self.group[run]), np.array([run])
        members = np.flatnonzero(self.group == group)
        questions = [(members, self.limits, True)]
        if len(members) > 1:
            questions = [(alone, self._left_for(run), True), (alone, self.limits, False), *questions]
        for runs, limits, is_usable in questions:
            if group in self.proofs:
                return
            answer = cover_exactly(self.instance, self.network, runs, limits, stage.part(allowance))
            if answer.cover is not None and is_usable:
                self.cover = self.cover.of_runs(self._others(runs)).joined(answer.cover)
                return
            if answer.is_impossible and limits is self.limits:
                self.proofs[group] = reasons.conflict(self.instance, runs, self._to_blame(runs, stage, allowance))

    def recut(self, stage: Stage) -> None:
        """Pack the rolls of the runs with faulty patterns into few jumbos, and try to cut those within the rules."""
        instance, cuts = self.instance, self.cover.cuts
        is_chosen = np.isin(cuts.run, cuts.run[faulty_patterns(instance, cuts)])
        if not is_chosen.any():
            return
        chosen = cuts.select(is_chosen)
        tasks = run_tasks(instance, chosen.run[chosen.owner], chosen.product, rolls_of(chosen))
        packed = as_cuts((task, pack(task.packing, stage.share(0.5))[0]) for task in tasks)
        mended = reduce_patterns(instance, packed, stage, seed=0)
        self.cover = self.cover._replace(cuts=tidy(concatenate([cuts.select(~is_chosen), mended])))

    def _others(self, runs: Ints) -> Flags:
        return ~np.isin(np.arange(len(self.group)), runs)

    def _left_for(self, run: int) -> Limits:
        instance, others = self.instance, self.cover.of_runs(self._others(np.array([run])))
        hours = hours_left(instance, empty_plan()._replace(cuts=others.cuts))
        return self.limits._replace(hours=hours.ravel(), fillers=others.fillers)

    def _to_blame(self, runs: Ints, stage: Stage, allowance: float) -> list[str]:
        """Rules that leave no cover. One after another, a rule is left out if the rest still leave none."""
        instance, limits, blamed = self.instance, self.limits, []
        for rule in _RULES:
            trial, trial_limits = instance, limits
            if rule == "overrun":
                trial_limits = limits._replace(most=np.full_like(limits.most, np.inf))
                applies = np.isfinite(limits.most).any()
            else:
                column = getattr(instance.runs, rule)
                trial = replace(instance, runs=instance.runs._replace(**{rule: np.full_like(column, NO_RULE[rule])}))
                applies = (column[runs] != NO_RULE[rule]).any()
            if not applies:
                continue
            if cover_exactly(trial, self.network, runs, trial_limits, stage.part(allowance)).is_impossible:
                instance, limits = trial, trial_limits
            else:
                blamed.append(rule)
        return blamed


def _groups(instance: Instance, network: Network) -> Ints:
    """By run, a number that is equal for runs that are joined by a machine's hours or by an order's limited room.

    Where days count, a roll may move to another order of its pair, so a pair's orders share their room.
    """
    runs, orders = np.arange(len(instance.ids.run)), instance.orders
    owner = orders.pair if instance.is_dated else np.arange(orders.size)
    room = np.bincount(owner, orders.most - orders.committed, orders.size)
    shared = (np.isfinite(room) & (room > 0))[owner[network.route_order]]
    first_order = len(runs) + instance.capacity.size
    edges = (
        (runs, len(runs) + instance.machine_period, 1.0),
        (network.route_run[shared], first_order + owner[network.route_order[shared]], 1.0),
    )
    graph = matrix_of((first_order + orders.size, first_order + orders.size), *edges)
    return connected_components(graph, directed=False)[1][: len(runs)]

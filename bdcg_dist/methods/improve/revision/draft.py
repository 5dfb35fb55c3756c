"""The plan under revision, held run by run, so that a change of a few runs is costed without the others."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.improve.mending import run_products
from bdcg_dist.methods.improve.revision.params import DEFAULT_REVISION, RevisionParams
from bdcg_dist.methods.improve.revision.routes import carried, describe_routes
from bdcg_dist.methods.improve.revision.supply import Served, Supply
from bdcg_dist.methods.job import Job, Reference
from bdcg_dist.methods.packing.rolls import widths_of
from bdcg_dist.methods.shards.plans import merge_runs, split_plan
from bdcg_dist.model.arrays import Flags, Floats, Ints, sums, total
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.network import find_links
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import jumbos_of

_ROUNDING = 1e-11
"""Of the plan's cost. A smaller saving may be an error of the sums."""


class Version(NamedTuple):
    """What one run does."""

    plan: Plan
    cost: float
    """Its production, setups and freight."""
    hours: float
    """With those of its setup."""
    rolls: Ints
    """By route of the run, as `carried` gives them."""
    jumbos: Ints
    """By winding of the run, as are the next two."""
    spare_width: Ints
    """The trim of those jumbos that have room for one more roll."""
    committed_jumbos: Ints
    """Those that hold a product which the run is committed to."""


Change = dict[int, Version]
"""New versions, by run."""


def plan_of(versions: Change) -> Plan:
    return merge_runs([version.plan for version in versions.values()])


class Draft:
    """It begins as the better of the job's start plan and the reference, and is feasible at every moment."""

    def __init__(self, job: Job, reference: Reference, params: RevisionParams = DEFAULT_REVISION) -> None:
        assert job.start is not None
        self.job, self.is_free, self.params = job, reference.is_free, params
        instance, network, runs = job.instance, job.network, np.arange(len(reference.is_free))
        self.routes = describe_routes(instance, network)
        self._narrowest = np.full(len(instance.rules.windings.run), np.inf)
        np.minimum.at(self._narrowest, network.route_winding, self.routes.width)
        self.original = self.versions_of(reference.plan, runs)
        """The reference's versions."""
        self.versions = dict(self.original)
        self.edits = 0
        """How many changes were accepted."""
        self._carried = carried(instance, network, reference.plan.loads)
        self.served = Supply(instance, network, self._carried)
        self.original_rolls = self.served.rolls.copy()
        """By route."""
        self.jumbos = jumbos_of(instance, reference.plan)
        """By run, as is `hours`; `wound` holds them by winding."""
        self.wound = instance.rules.winding_jumbos(reference.plan.cuts)
        self.hours = np.array([version.hours for version in self.versions.values()])
        self.is_changed = np.zeros(len(runs), dtype=bool)
        self._least_saving = _ROUNDING * job.objective
        self._is_offered = job.start is reference.plan
        if not self._is_offered:
            self.accept(self.versions_of(job.start, runs), if_equal=True)

    @property
    def steered_cost(self) -> float:
        """The cost of the job's plan with its change costs, less what may be an error of the sums."""
        paid = np.count_nonzero(self.is_changed & ~self.is_free)
        return self.job.objective + self.job.change_cost * paid - self._least_saving

    @property
    def is_loose(self) -> Flags:
        """The runs that cost nothing to change further."""
        return self.is_free | self.is_changed

    @property
    def idle_hours(self) -> Floats:
        """By machine and period, flat."""
        return self._idle_after(self.hours)

    def plan_of(self, runs: Ints) -> Plan:
        return plan_of({run: self.versions[run] for run in runs.tolist()})

    def pairs_of(self, run: int) -> Ints:
        """By route of the run."""
        return self.job.network.route_pair[self.routes_of(run)]

    def routes_of(self, run: int) -> slice:
        return slice(*self.job.network.route_start[run : run + 2])

    def windings_of(self, run: int) -> slice:
        return slice(*self.job.instance.rules.windings.start[run : run + 2])

    def versions_of(self, plan: Plan, runs: Ints) -> Change:
        """What a tidy plan, which is feasible for each run by itself, does in these runs."""
        if len(runs) == 0:
            return {}
        instance, network, rules, (cuts, loads) = self.job.instance, self.job.network, self.job.instance.rules, plan
        count, winding, wound = len(instance.ids.run), rules.pattern_windings(cuts), rules.winding_jumbos(cuts)
        hours, rolls = rules.run_hours(cuts), carried(instance, network, loads)
        cost = sums(rules.windings.run, wound * rules.windings.cost, count) + (hours > 0) * rules.setup_cost
        cost += np.bincount(cuts.run, minlength=count) * rules.pattern_cost
        freight = network.link_cost[find_links(network, *loads.key.T), loads.key[:, 2]]
        cost += sums(loads.run, freight * loads.count, count)
        hours += (hours > 0) * rules.setup_hours

        trim = rules.usable_width[cuts.run] - widths_of(instance, cuts)
        has_room = (trim >= self._narrowest[winding]) & (
            total(cuts.owner, cuts.rolls, len(trim)) < rules.max_rolls[cuts.run]
        )
        spare = total(winding, trim * has_room * cuts.count, len(wound))
        owed, (made, cut_row, _) = instance.commitments, run_products(instance, plan)
        is_owed = np.isin(made, owed.run * len(instance.ids.product) + instance.pairs.product[owed.pair])[cut_row]
        committed = total(winding, cuts.count * (np.bincount(cuts.owner, is_owed, len(trim)) > 0), len(wound))
        versions = {}
        for run, own in zip(runs.tolist(), split_plan(plan, list(runs[:, None])), strict=True):
            by_winding = (column[self.windings_of(run)].copy() for column in (wound, spare, committed))
            versions[run] = Version(own, cost[run], hours[run], rolls[self.routes_of(run)].copy(), *by_winding)
        return versions

    def saving(self, change: Change) -> float:
        """What the change saves, less the change costs that it adds, if there are hours for it."""
        return self._saving(change, self.served_after(change))

    def fits(self, change: Change) -> bool:
        hours = self.hours.copy()
        hours[list(change)] = [version.hours for version in change.values()]
        return bool((self._idle_after(hours) >= np.minimum(self.idle_hours, 0.0)).all())

    def accept(self, change: Change, *, if_equal: bool = False) -> bool:
        """Make the change if it fits the machines and pays; with `if_equal`, also if it costs nothing."""
        change = {run: version for run, version in change.items() if version is not self.versions[run]}
        if not change or not self.fits(change):
            return False
        served = self.served_after(change)
        saving = self._saving(change, served)
        if not (saving >= -self._least_saving if if_equal else saving > self._least_saving):
            return False
        self.served.update(served)
        for run, version in change.items():
            self.versions[run], self.jumbos[run], self.hours[run] = version, version.jumbos.sum(), version.hours
            self._carried[self.routes_of(run)], self.wound[self.windings_of(run)] = version.rolls, version.jumbos
            self.is_changed[run] = self.differs(run, version)
        self._is_offered, self.edits = False, self.edits + 1
        return True

    def offer(self) -> None:
        """Make the draft the job's plan, and report the step."""
        job = self.job
        if not self._is_offered:
            plan = plan_of(self.versions)
            job.adopt(plan, check_plan(job.instance, plan))
            self._is_offered = True
        job.report("revision", changed_runs=float(self.is_changed.sum()))

    def served_after(self, change: Change) -> Served:
        """For the pairs whose deliveries the change touches."""
        pairs = [self.pairs_of(run)[version.rolls != self.versions[run].rolls] for run, version in change.items()]
        try:
            for run, version in change.items():
                self._carried[self.routes_of(run)] = version.rolls
            return self.served.serve(np.unique(np.concatenate(pairs)), self._carried)
        finally:
            for run in change:
                self._carried[self.routes_of(run)] = self.versions[run].rolls

    def _saving(self, change: Change, served: Served) -> float:
        saved = sum(self.versions[run].cost - version.cost for run, version in change.items())
        touched = sum(
            self.differs(run, change[run]) - int(self.is_changed[run]) for run in change if not self.is_free[run]
        )
        return float((self.served.cost[served.pairs] - served.cost).sum() + saved - self.job.change_cost * touched)

    def _idle_after(self, hours: Floats) -> Floats:
        instance = self.job.instance
        return instance.capacity.ravel() + SLACK - np.bincount(instance.machine_period, hours, instance.capacity.size)

    def differs(self, run: int, version: Version) -> bool:
        """Whether the version is another than the reference's."""
        sides = zip(self.original[run].plan, version.plan, strict=True)
        return not all(np.array_equal(*arrays) for old, new in sides for arrays in zip(old, new, strict=True))

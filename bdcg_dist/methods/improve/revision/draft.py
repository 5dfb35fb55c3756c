"""The plan under revision, held run by run, so that a change of a few runs is costed without the others."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.hours import idle_hours
from bdcg_dist.methods.improve.mending import run_products
from bdcg_dist.methods.improve.revision.routes import describe_routes
from bdcg_dist.methods.job import Job, Reference
from bdcg_dist.methods.packing.rolls import widths_of
from bdcg_dist.methods.shards.plans import merge_runs, split_plan
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, Ints, total
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.network import route_of
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import jumbos_of, supply_of
from bdcg_dist.subproblems.chains import evaluate_chains

_ROUNDING = 1e-11
"""Of the plan's cost. A smaller saving may be an error of the sums."""


class Version(NamedTuple):
    """What one run does."""

    plan: Plan
    jumbos: int
    cost: float
    """Its production, setups and freight."""
    rolls: Ints
    """By route of the run."""
    spare_width: int
    """The trim of those jumbos that have room for one more roll."""
    committed_jumbos: int
    """Those that hold a product which the run is committed to."""


Change = dict[int, Version]
"""New versions, by run."""


def plan_of(versions: Change) -> Plan:
    return merge_runs([version.plan for version in versions.values()])


class Draft:
    """It begins as the better of the job's start plan and the reference, and is feasible at every moment."""

    def __init__(self, job: Job, reference: Reference) -> None:
        assert job.start is not None
        self.job, self.is_free = job, reference.is_free
        instance, network, runs = job.instance, job.network, np.arange(len(reference.is_free))
        self.routes = describe_routes(instance, network)
        self._narrowest = np.full(len(runs), np.inf)
        np.minimum.at(self._narrowest, network.route_run, self.routes.width)
        self.original = self.versions_of(reference.plan, runs)
        """The reference's versions."""
        self.versions = dict(self.original)
        self.edits = 0
        """How many changes were accepted."""
        self.supply = supply_of(instance, reference.plan)
        """[pair, period]."""
        self.jumbos = jumbos_of(instance, reference.plan)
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
        return idle_hours(self.job.instance, self.jumbos)

    def plan_of(self, runs: Ints) -> Plan:
        return plan_of({run: self.versions[run] for run in runs.tolist()})

    def pairs_of(self, run: int) -> Ints:
        """By route of the run."""
        network = self.job.network
        return network.route_pair[network.route_start[run] : network.route_start[run + 1]]

    def versions_of(self, plan: Plan, runs: Ints) -> Change:
        """What a tidy plan, which is feasible for each run by itself, does in these runs."""
        if len(runs) == 0:
            return {}
        instance, network, rules, (cuts, loads) = self.job.instance, self.job.network, self.job.instance.rules, plan
        count, jumbos = len(instance.ids.run), jumbos_of(instance, plan)
        cost = jumbos * rules.jumbo_cost + (jumbos > 0) * rules.setup_cost
        cost += np.bincount(cuts.run, minlength=count) * rules.pattern_cost
        cost += usage.sums(loads.run, usage.vehicle_costs(instance, *loads.key.T) * loads.count, count)
        pair = instance.pair_of(loads.product, loads.key[loads.owner, 1])
        route = route_of(network, loads.run[loads.owner], pair)
        rolls = total(route, loads.rolls * loads.count[loads.owner], len(network.route_run))

        trim = rules.usable_width[cuts.run] - widths_of(instance, cuts)
        has_room = (trim >= self._narrowest[cuts.run]) & (usage.bundle_sums(cuts, 1.0) < rules.max_rolls[cuts.run])
        spare = total(cuts.run, trim * has_room * cuts.count, count)
        owed, (made, cut_row, _) = instance.commitments, run_products(instance, plan)
        is_owed = np.isin(made, owed.run * len(instance.ids.product) + instance.pairs.product[owed.pair])[cut_row]
        committed = total(cuts.run, cuts.count * (usage.bundle_sums(cuts, is_owed.astype(float)) > 0), count)
        start = network.route_start
        return {
            run: Version(
                own, int(jumbos[run]), cost[run], rolls[start[run] : start[run + 1]].copy(), spare[run], committed[run]
            )
            for run, own in zip(runs.tolist(), split_plan(plan, list(runs[:, None])), strict=True)
        }

    def saving(self, change: Change) -> float:
        """What the change saves, less the change costs that it adds, if there are hours for it."""
        pairs, supply = self._supply_after(change)
        if (supply > self.job.instance.most_delivered[pairs]).any():
            return -np.inf
        before, after = (
            evaluate_chains(self.job.chains, pairs, rolls.astype(float))[0] for rolls in (self.supply[pairs], supply)
        )
        saved = sum(self.versions[run].cost - version.cost for run, version in change.items())
        touched = sum(
            self.differs(run, change[run]) - int(self.is_changed[run]) for run in change if not self.is_free[run]
        )
        return float((before - after).sum() + saved - self.job.change_cost * touched)

    def fits(self, change: Change) -> bool:
        jumbos = self.jumbos.copy()
        jumbos[list(change)] = [version.jumbos for version in change.values()]
        return bool((idle_hours(self.job.instance, jumbos) >= np.minimum(self.idle_hours, 0.0)).all())

    def accept(self, change: Change, *, if_equal: bool = False) -> bool:
        """Make the change if it fits the machines and pays; with `if_equal`, also if it costs nothing."""
        change = {run: version for run, version in change.items() if version is not self.versions[run]}
        if not change or not self.fits(change):
            return False
        saving = self.saving(change)
        if not (saving >= -self._least_saving if if_equal else saving > self._least_saving):
            return False
        pairs, supply = self._supply_after(change)
        self.supply[pairs] = supply
        for run, version in change.items():
            self.versions[run], self.jumbos[run] = version, version.jumbos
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

    def _supply_after(self, change: Change) -> tuple[Ints, Ints]:
        """The pairs whose deliveries the change touches, and their new rows of `supply`."""
        runs = list(change)
        more = np.concatenate([change[run].rolls - self.versions[run].rolls for run in runs])
        period = np.repeat(self.job.instance.runs.period[runs], [len(change[run].rolls) for run in runs])
        pairs, row = np.unique(np.concatenate([self.pairs_of(run) for run in runs])[more != 0], return_inverse=True)
        supply = self.supply[pairs]
        np.add.at(supply, (row, period[more != 0]), more[more != 0])
        return pairs, supply

    def differs(self, run: int, version: Version) -> bool:
        """Whether the version is another than the reference's."""
        sides = zip(self.original[run].plan, version.plan, strict=True)
        return not all(np.array_equal(*arrays) for old, new in sides for arrays in zip(old, new, strict=True))

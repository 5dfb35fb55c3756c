"""Fit one more order into a plan, and leave every run that has nothing to do with it as it is."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.cluster.pool import Abandoned, InlinePool
from bdcg_dist.methods import engine
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.improve.revision.draft import Draft
from bdcg_dist.methods.improve.revision.restoring import restore
from bdcg_dist.methods.improve.revision.rounds import Rounds, give_back
from bdcg_dist.methods.job import Job, Reference
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.model.arrays import Flags, Ints
from bdcg_dist.model.checker import TOLERANCE, broken_rules, check_plan
from bdcg_dist.model.deliveries import load_arrivals
from bdcg_dist.model.fixing import fix_runs, hours_taken
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import cuttable
from bdcg_dist.model.plan import Plan, combine
from bdcg_dist.model.subset import Part
from bdcg_dist.planning.changes import changed_runs

_LEAST_SAVING = 5e-3
"""Of a busy run's mean cost. Without `start.change_cost`, the local search changes no further run to save less."""


@dataclass
class Search:
    """Its instances have the enquiry in them, at a cost that outranks all other demand."""

    start: Plan
    pair: int
    settings: Settings
    change_cost: float
    is_exact: bool
    """Whether the instance is small enough for the exact solver. If not, the rounds of a revision do the work."""
    work: float
    """For each solve."""
    stop: threading.Event

    def fit(self, instance: Instance, plan: Plan, is_open: Flags) -> Plan:
        """Go on from `plan` in the open runs and those that it has changed, and keep what the enquiry touches."""
        runs = len(instance.ids.run)
        part = _part(instance, plan, is_open | changed_runs(self.start, plan, runs), self.pair)
        start, found = part.lower(self.start), self._improve(part, plan)
        is_touched = touched_runs(part.instance, start, found, int(np.searchsorted(part.pairs, self.pair)))
        kept = _spliced(start, found, is_touched)
        return _put_back(part, self.start, found if broken_rules(part.instance, kept) else kept, runs)

    def finish(self, instance: Instance, plan: Plan) -> Plan:
        """Plan the changed runs together, with all others fixed, and give back each that is not needed."""
        runs = len(instance.ids.run)
        if not (is_changed := changed_runs(self.start, plan, runs)).any():
            return plan
        part = _part(instance, plan, is_changed, self.pair)
        start, found = part.lower(self.start), self._improve(part, plan, is_last=True)
        if self.is_exact:  # The exact solver does not care how many runs it changes among plans of equal cost.
            found = _without_idle_changes(part.instance, start, found)
        return _put_back(part, self.start, found, runs)

    def _improve(self, part: Part, plan: Plan, is_last: bool = False) -> Plan:
        instance, start = part.instance, part.lower(self.start)
        settings = replace(self.settings, method=METHODS["bdcg_blocks"], gap=0.0, work_limit=self.work)
        job = Job(instance, settings, InlinePool(), Budget(self.work, counts_work=True, interrupt=self.stop))
        job.start, job.change_cost = part.lower(plan), self.change_cost
        job.reference = Reference(start, np.zeros(len(part.runs), dtype=bool))
        if self.is_exact:
            engine.run(job)
        else:
            _revise(job, is_last)
        assert job.plan is not None
        return job.plan


def touched_runs(instance: Instance, start: Plan, plan: Plan, pair: int) -> Flags:
    """The changed runs that send the pair more, and, link by link, those that make room or make up for such a run.

    A run makes room if it gives up hours that a touched run needs. It makes up for one if it sends more of something
    of which that run sends less, or the other way round.
    """
    run, order, more = _moved_rolls(instance, start, plan)
    hours = instance.rules.run_hours(plan.cuts) - instance.rules.run_hours(start.cuts)
    is_touched = np.zeros(len(instance.ids.run), dtype=bool)
    is_touched[run[(order // instance.periods == pair) & (more > 0)]] = True
    while True:
        grown, is_own = is_touched.copy(), is_touched[run]
        for sign in (1, -1):
            grown[run[(sign * more > 0) & np.isin(order, order[is_own & (sign * more < 0)])]] = True
        is_over = hours_taken(instance, _spliced(start, plan, grown)) > instance.capacity + TOLERANCE
        grown |= is_over.ravel()[instance.machine_period] & (hours < 0)
        if (grown == is_touched).all():
            return is_touched
        is_touched = grown


def _moved_rolls(instance: Instance, start: Plan, plan: Plan) -> tuple[Ints, Ints, Ints]:
    """By run and demand, how many more rolls go. Periods are told apart only where no roll can serve another."""
    keys, amounts, size = [], [], instance.pairs.demand.size
    for sign, loads in ((-1, start.loads), (1, plan.loads)):
        pair, day, rolls = load_arrivals(instance, loads)
        spans_periods = instance.is_mts[instance.pairs.customer[pair]] | instance.is_dated
        keys.append(loads.run[loads.owner] * size + pair * instance.periods + instance.period_of(day) * ~spans_periods)
        amounts.append(sign * rolls)
    key, row = np.unique(np.concatenate(keys), return_inverse=True)
    return key // size, key % size, np.bincount(row, np.concatenate(amounts), len(key)).astype(np.int64)


def _revise(job: Job, is_last: bool) -> None:
    assert job.start is not None and job.reference is not None
    job.offer(job.start)
    if len(job.network.route_run) == 0:
        return
    assert job.costing is not None
    running = sum(job.costing.costs[name] for name in ("production", "setups", "transport"))
    job.change_cost = job.change_cost or _LEAST_SAVING * running / max(len(np.unique(job.start.cuts.run)), 1)
    draft = Draft(job, job.reference)
    share_instance(job)
    try:
        rounds = Rounds(draft)
        rounds.trade(job.stage())
        if is_last:
            rounds.search_grades(job.stage())
            give_back(draft)
            restore(draft)
        give_back(draft)
    except Abandoned:  # The draft is feasible at every moment.
        pass
    draft.offer()


def _without_idle_changes(instance: Instance, start: Plan, plan: Plan) -> Plan:
    runs, cost = len(instance.ids.run), check_plan(instance, plan).objective
    for run in np.flatnonzero(changed_runs(start, plan, runs)):
        back = _spliced(start, plan, np.arange(runs) != run)
        if not broken_rules(instance, back) and check_plan(instance, back).objective <= cost * (1 + 1e-12):
            plan = back
    return plan


def _part(instance: Instance, plan: Plan, is_free: Flags, pair: int) -> Part:
    """The free runs, with the pairs of all that they can cut."""
    run, product, _ = cuttable(instance)
    is_needed = np.isin(instance.pairs.product, product[is_free[run]])
    is_needed[pair] = True
    return fix_runs(instance, plan, ~is_free, np.flatnonzero(is_needed))


def _put_back(part: Part, start: Plan, plan: Plan, runs: int) -> Plan:
    return combine([start.of_runs(~np.isin(np.arange(runs), part.runs)), part.lift(plan)])


def _spliced(start: Plan, plan: Plan, is_new: Flags) -> Plan:
    return combine([start.of_runs(~is_new), plan.of_runs(is_new)])

"""The driver's side of the steps after the search: rounds of neighbourhoods, and the bound beside them."""

import itertools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.bounds.jumbos.bound import JumboBound
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.improve.neighbourhoods.moves import SHARED, MoveTask, Setting, make_moves
from bdcg_dist.methods.improve.neighbourhoods.neighbourhood import offer_change
from bdcg_dist.methods.improve.neighbourhoods.params import REFINE, RefineParams
from bdcg_dist.methods.improve.passes.pace import Pace
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.sizes import suits
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.plan import Plan

_CLOSING = 0.3
"""Of the budget: what a worker needs to hand in a move that was cut short."""


def can_refine(job: Job, params: RefineParams = REFINE, *, is_idle: bool = False) -> bool:
    """Whether the instance is small enough for what is left of the budget. If not, the job is told why.

    Less will do if it `is_idle`, so that no other step would use it.
    """
    routes_per_effort = params.routes_per_idle_effort if is_idle else params.routes_per_effort
    if job.change_cost:
        why = "a change cost forbids their small gains"
    elif not suits(job, "neighbourhoods"):
        why = job.skipped.get("neighbourhoods", "")
    elif (routes := len(job.network.route_run)) == 0:
        why = "no run can send anything"
    elif job.budget.left < max(routes / routes_per_effort, params.least_effort):
        why = "too little time was left"
    else:
        return True
    job.skip("neighbourhoods", why)
    job.skip("jumbo_bound", why)
    return False


def before_refining(stage: Stage, expected: Callable[[int], float], params: RefineParams = REFINE) -> Stage:
    """The part of the stage that the search keeps, given what it takes for a number of sweeps."""
    least, most = (share * stage.left for share in params.search_shares)
    return stage.part(min(max(expected(params.search_sweeps), least), most))


def refine(
    job: Job, cover: Plan, roll_prices: Floats, search: BlocksParams, stage: Stage, params: RefineParams = REFINE
) -> None:
    """Improve the job's plan and bound, in cycles that double in length, until they stall or the stage is over."""
    routes, bound, proves = len(job.network.route_run), JumboBound(job, params.bound), suits(job, "jumbo_bound")
    setting = Setting(job.instance, job.settings, cover, search, params, job.budget.counts_work)
    rounds = _Rounds(job, setting, roll_prices.ravel(), bound)
    job.ran("neighbourhoods")
    if proves:
        job.ran("jumbo_bound")
    length, gaps = max(routes / params.routes_per_effort, params.first_cycle), [job.objective - job.lower_bound]
    with _beside(bound.prove if proves and not job.budget.counts_work else None, stage) as is_proving:
        while not job.is_done() and stage.left > _CLOSING:
            cycle = stage.part(length)
            while cycle.left > 0 and stage.left > _CLOSING and not job.is_done():
                rounds.make(stage, job.pool.size - is_proving())
            if proves and job.budget.counts_work and not job.is_done():
                bound.prove(stage.part(length))
                rounds.take_bound()
            gaps.append(job.objective - job.lower_bound)
            if len(gaps) > 2 and gaps[-1] >= (1 - params.least_gain) * gaps[-3]:
                break
            length *= 2
    rounds.take_bound()
    if bound.failure is not None:
        job.emit(Notice(f"The bound was not raised further. {bound.failure}"))


class _Rounds:
    def __init__(self, job: Job, setting: Setting, roll_prices: Floats, bound: JumboBound) -> None:
        self._job, self._roll_prices, self._bound, self._pace = job, roll_prices, bound, Pace(job)
        self._params, self._numbers = setting.params, itertools.count()
        self._hours_due = 0
        """The number of the next task that moves hours."""
        self._misses = 0
        job.pool.share(SHARED, setting)

    def make(self, stage: Stage, workers: int) -> None:
        """Give each worker the best plan, and then make all their changes that still pay, the best worker's first."""
        job, before, proposals = self._job, self._job.objective, self._bound.proposals
        assert job.plan is not None
        tasks = []
        for _ in range(
            self._params.counted_tasks if job.budget.counts_work else min(max(workers, 1), self._params.most_tasks)
        ):
            number, vehicles = next(self._numbers), proposals.pop() if proposals else None
            if moves_hours := number >= self._hours_due:
                self._hours_due = number + (
                    1 if 2 * self._misses < job.instance.periods + 1 else self._params.hours_every
                )
            seed = hash((job.settings.seed, number)) % 2**63
            tasks.append(MoveTask(job.plan, self._roll_prices, moves_hours, vehicles, seed, stage.left - _CLOSING))
        outcomes = job.pool.map(make_moves, tasks, self._pace.is_overdue)
        job.budget.charge(max(outcome.spent for outcome in outcomes))
        for task, outcome in zip(tasks, outcomes, strict=True):
            if task.moves_hours:
                self._misses = 0 if outcome.changes else self._misses + 1
        outcomes.sort(key=lambda outcome: outcome.objective)
        self._roll_prices = outcomes[0].roll_prices
        for change in itertools.chain.from_iterable(outcome.changes for outcome in outcomes):
            offer_change(job, change)
        if job.objective < before:
            job.report("neighbourhoods", moves=sum(outcome.moves for outcome in outcomes))
        self.take_bound()

    def take_bound(self) -> None:
        job = self._job
        before = job.lower_bound
        job.prove(self._bound.value)
        if job.lower_bound > before:
            job.report("jumbo_bound")


@contextmanager
def _beside(work: Callable[[Stage], None] | None, stage: Stage) -> Iterator[Callable[[], bool]]:
    """Do the work on a thread, which is stopped on leaving. Gives a function that says whether it is still at it."""
    if work is None:
        yield lambda: False
        return
    stop = threading.Event()
    with ThreadPoolExecutor(1, "jumbo_bound") as aside:
        running = aside.submit(work, replace(stage, budget=replace(stage.budget, interrupt=stop)))
        try:
            yield running.running
        finally:
            stop.set()
    running.result()

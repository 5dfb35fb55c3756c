"""The clock arithmetic of the search: how long a pass will take, and how its time is dealt out to the tasks."""

import numpy as np

from bdcg_dist.methods.improve.passes.bulk.planner import MOST_JUMBOS_PER_RUN
from bdcg_dist.methods.improve.passes.schedule import Pass
from bdcg_dist.methods.improve.passes.task import Searched
from bdcg_dist.methods.improve.passes.timetable import timetable
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import run_routes
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance

_WORK_PER_ROLL = 0.8e-7
"""The measured seconds on two cores that a sweep takes for each roll. With a clock, it is only the first guess."""
_SWEEPS_AROUND = 40
"""Setting a shard up and writing its plan take about as long as this many sweeps."""
_ROLLS_PER_ROUTE = 0.2
"""A sweep also scans the routes, at this share of the work for a roll."""
_WAVE = 15.0
"""A long pass hands in its blocks in waves of about this much of the budget, so that a kill loses no more."""
_BLOCKS_PER_WORKER = 4
"""The fewest in a wave, without which workers wait for one another."""
_WHOLE_SWEEPS, _LONGEST_WHOLE = 1500, 15.0
"""A block is searched whole if one worker makes so many sweeps of it in this time. More sweeps then gain less than its
shards lose by keeping what the others count on.
"""


class Pace:
    """A *size* is about the work of a sweep, in rolls. With counted work, nothing here changes a plan."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._per_roll = _WORK_PER_ROLL
        self._per_roll_alone = np.inf
        """The seconds that it takes one worker. Counted work never learns them."""
        self._delay = 1.0
        """How many times longer the last pass took than its tasks explain."""
        self.joining = self.offering = 0.0
        """The budget that joining the last wave's shards took, and offering the whole plan."""
        self._routes = run_routes(job.instance)
        self._rolls_per_jumbo = _rolls_per_jumbo(job.instance) * (self._routes > 0)

    def run_sizes(self, jumbos: Floats | Ints) -> Floats:
        return np.minimum(jumbos, MOST_JUMBOS_PER_RUN) * self._rolls_per_jumbo + self._routes * _ROLLS_PER_ROUTE

    def expected(self, sweeps: int, sizes: Floats) -> float:
        return self._per_roll * (sweeps + _SWEEPS_AROUND) * float(sizes.sum()) + self.joining + self.offering

    def suits_one_worker(self, sizes: Floats) -> Flags:
        """Whether blocks of these sizes are better not cut into shards."""
        return self._per_roll_alone * _WHOLE_SWEEPS * sizes <= min(self._job.budget.left, _LONGEST_WHOLE)

    def within_allowance(self, step: Pass, sizes: Floats) -> Pass:
        """With counted work, the pass with as many sweeps as its allowance pays for. With a clock, tasks keep time."""
        if not self._job.budget.counts_work:
            return step
        affordable = step.allowance / (_WORK_PER_ROLL * sizes.sum()) - _SWEEPS_AROUND
        return step._replace(sweeps=int(np.clip(affordable, 1, step.sweeps)))

    def waves(self, step: Pass, blocks: int, sizes: Floats) -> int:
        wanted = min(self.expected(step.sweeps, sizes), step.allowance) // _WAVE
        return int(max(min(wanted, blocks // (_BLOCKS_PER_WORKER * self._job.pool.size)), 1))

    def deal(self, step: Pass, sizes: Floats) -> tuple[Ints, Ints, Floats]:
        """The order to start the tasks in, and each one's sweeps and seconds.

        A worker with less to do than the busiest makes more sweeps, and does not wait.
        """
        budget = self._job.budget
        if budget.counts_work:
            return np.argsort(-sizes, kind="stable"), np.full(len(sizes), step.sweeps), np.full(len(sizes), np.inf)
        order, shares = timetable(sizes, self._job.pool.size)
        load = sizes / shares
        seconds = budget.clock_limit(max(step.allowance - self.joining - self.offering, step.allowance / 2))
        sweeps = np.round(step.sweeps * load.max() / load).astype(np.int64)
        return order, sweeps, np.maximum(shares * seconds / self._delay, 1e-3)

    def record(self, sizes: Floats, outcomes: list[Searched], seconds: float, shards: Floats) -> None:
        """Charge the work of tasks that took these seconds together, and learn the pace from that.

        `sizes` are by task, and `shards` the sizes of the distinct shards among them.
        """
        job = self._job
        swept = sizes * [outcome.sweeps + _SWEEPS_AROUND if outcome.sweeps else 1 for outcome in outcomes]
        job.budget.charge(_WORK_PER_ROLL * float(np.round(swept).sum()))  # Whole numbers add up alike in any order.
        if not job.budget.counts_work:
            spent = [outcome.seconds for outcome in outcomes]
            ideal = max(sum(spent) / job.pool.size, *spent)
            # A pass that took far longer than its tasks explain had fewer workers than the pool hopes for.
            self._delay = seconds / ideal if seconds > 1.5 * ideal + 2.0 else 1.0
            busiest = max(sizes.sum() / job.pool.size, sizes.max())
            self._per_roll_alone = self._delay * sum(spent) / swept.sum()
            self._per_roll = self._per_roll_alone * busiest / shards.sum()

    def is_overdue(self) -> bool:
        """Tasks end by their own clocks, so a pass that is a moment late is worth waiting for."""
        budget = self._job.budget
        return budget.interrupt.is_set() or (not budget.counts_work and budget.spent > 1.01 * budget.limit + 1.5)


def _rolls_per_jumbo(instance: Instance) -> Floats:
    """By run, at the mean width of its grade."""
    products, grades = instance.products, len(instance.ids.grade)
    width = np.bincount(products.grade, products.width, grades) / np.bincount(products.grade, minlength=grades).clip(1)
    width = np.where(width > 0, width, products.width.max(initial=1))
    return instance.rules.rolls_per_jumbo(np.arange(len(instance.ids.run)), width[instance.runs.grade])

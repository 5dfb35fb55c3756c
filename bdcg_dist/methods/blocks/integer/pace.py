"""The clock arithmetic of the search: how long a pass will take, and how its time is dealt out to the tasks."""

import numpy as np

from bdcg_dist.methods.blocks.integer.task import MOST_JUMBOS_PER_RUN
from bdcg_dist.methods.blocks.integer.timetable import timetable
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Floats, Ints

_WORK_PER_ROLL = 0.8e-7
"""The measured seconds on two cores that a sweep takes for each roll. With a clock, it is only the first guess."""
_SWEEPS_AROUND = 40
"""Setting a block up and writing its plan take about as long as this many sweeps."""
_ROLLS_PER_ROUTE = 0.25
"""A sweep also scans every route, at this share of the work for a roll."""
_WAVE = 15.0
"""A long pass hands in its blocks in waves of about this much of the budget, so that a kill loses no more."""
_TASKS_PER_WORKER, _TASKS_PER_COUNTED_WAVE = 2, 8
"""The fewest tasks in a wave, without which workers wait for one another. Counted work ignores the pool's size."""


class Pace:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._per_roll = _WORK_PER_ROLL
        self._delay = 1.0
        """How many times longer the last pass took than its tasks explain."""
        self.overhead = 0.0
        """The budget that taking in a pass's plans takes."""
        self._routes = np.diff(job.network.route_start)
        self._rolls_per_jumbo = _rolls_per_jumbo(job)

    def run_sizes(self, jumbos: Ints) -> Floats:
        """By run, about the work of a sweep, in rolls."""
        return np.minimum(jumbos, MOST_JUMBOS_PER_RUN) * self._rolls_per_jumbo + self._routes * _ROLLS_PER_ROUTE

    def expected(self, sweeps: int, sizes: Floats) -> float:
        return self._per_roll * (sweeps + _SWEEPS_AROUND) * float(sizes.sum()) + self.overhead

    def waves(self, sweeps: int, allowance: float, sizes: Floats) -> list[Ints]:
        """The tasks of a pass, in groups that each get a like mix of large and small ones."""
        job = self._job
        fewest = _TASKS_PER_COUNTED_WAVE if job.budget.counts_work else _TASKS_PER_WORKER * job.pool.size
        count = int(max(min(min(self.expected(sweeps, sizes), allowance) // _WAVE, len(sizes) // fewest), 1))
        return [np.arange(wave, len(sizes), count) for wave in range(count)]

    def deal(self, sweeps: int, allowance: float, sizes: Floats) -> tuple[Ints, int, Floats]:
        """The order to start the tasks in, the sweeps for all of them, and each one's seconds."""
        budget = self._job.budget
        if budget.counts_work:
            sweeps = int(np.clip(allowance / (_WORK_PER_ROLL * sizes.sum()) - _SWEEPS_AROUND, 1, sweeps))
        order, shares = timetable(sizes, self._job.pool.size)
        seconds = budget.clock_limit(max(allowance - self.overhead, allowance / 2, 1e-3)) / self._delay
        return order, sweeps, np.maximum(shares * seconds, 1e-3)

    def record(self, sizes: Floats, sweeps: list[int], task_seconds: list[float], seconds: float) -> None:
        """Charge the work of tasks that are done, and learn the pace from their time."""
        job = self._job
        swept = float(sizes @ [made + _SWEEPS_AROUND if made else 1 for made in sweeps])
        job.budget.charge(_WORK_PER_ROLL * swept)
        if not job.budget.counts_work:
            ideal = max(sum(task_seconds) / job.pool.size, *task_seconds)
            # A pass that took far longer than its tasks explain had fewer workers than the pool hopes for.
            self._delay = seconds / ideal if seconds > 1.5 * ideal + 2.0 else 1.0
            self._per_roll = ideal * self._delay / swept

    def is_overdue(self) -> bool:
        """Tasks end by their own clocks, so a pass that is a moment late is worth waiting for."""
        budget = self._job.budget
        return budget.interrupt.is_set() or (not budget.counts_work and budget.spent > 1.01 * budget.limit + 1.5)


def _rolls_per_jumbo(job: Job) -> Floats:
    instance, network = job.instance, job.network
    routes = np.diff(network.route_start)
    width = np.append(instance.products.width[instance.pairs.product[network.route_pair]], 0)
    mean_width = np.add.reduceat(width, network.route_start[:-1]) / np.maximum(routes, 1)
    return instance.rules.rolls_per_jumbo(np.arange(len(routes)), np.maximum(mean_width, 1)) * (routes > 0)

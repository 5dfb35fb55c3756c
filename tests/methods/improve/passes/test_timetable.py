import heapq

import numpy as np
import pytest

from bdcg_dist.methods.improve.passes.timetable import timetable


@pytest.mark.parametrize(("tasks", "workers"), [(1, 1), (5, 2), (64, 2), (64, 24), (3, 8)])
def test_workers_that_take_the_tasks_in_order_all_end_with_the_time(tasks, workers):
    order, shares = timetable(np.random.default_rng(tasks).uniform(1, 5, tasks), workers)
    free = [0.0] * min(workers, tasks)
    for task in order:
        heapq.heappush(free, heapq.heappop(free) + shares[task])
    assert free == pytest.approx([1.0] * len(free))

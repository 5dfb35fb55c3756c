"""Give tasks that take as long as they are told their times, so that all workers end together."""

import heapq

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints


def timetable(sizes: Floats, workers: int) -> tuple[Ints, Floats]:
    """The order to start the tasks in, and each one's share of the time.

    The largest task goes to the least loaded worker, and a worker divides its time among its tasks by size.
    """
    loads = [(0.0, worker) for worker in range(workers)]
    before, holder = np.zeros(len(sizes)), np.zeros(len(sizes), dtype=np.int64)
    for task in np.argsort(-sizes, kind="stable"):
        before[task], holder[task] = load, worker = heapq.heappop(loads)
        heapq.heappush(loads, (load + sizes[task], worker))
    whole = np.bincount(holder, sizes)[holder]
    return np.argsort(before / whole, kind="stable"), sizes / whole

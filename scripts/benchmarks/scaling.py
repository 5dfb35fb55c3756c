"""How bdcg_blocks scales with workers. Both parts use counted work, so every run does the same steps.

    python scripts/benchmarks/scaling.py workers INSTANCE [--work 60]
    python scripts/benchmarks/scaling.py project INSTANCE [--work 150]

`workers` runs on Ray with one worker and with two. `project` runs in one process, times every task, and deals the
tasks of each step out to more workers on paper. INSTANCE is a folder or workbook, or t1 to t8 for a generated one.
"""

import argparse
import heapq
import time
from collections.abc import Callable, Sequence
from typing import Any

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.cluster.parcels import pack, unpack
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods import engine
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.instance import Instance


class TimingPool(InlinePool):
    """Packing items and unpacking outcomes count as the driver's time, as they do on Ray."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[list[float]] = []

    def map(self, task: Callable[..., Any], items: Sequence[Any], stop: Any = None) -> list[Any]:
        self.steps.append([])
        return [unpack(self._timed(task, pack(item))) for item in items]

    def _timed(self, task: Callable[..., Any], parcel: bytes) -> bytes:
        began = time.monotonic()
        outcome = pack(task(self._worker, unpack(parcel)))
        self.steps[-1].append(time.monotonic() - began)
        return outcome


def makespan(tasks: list[float], workers: int) -> float:
    free = [0.0] * workers
    for seconds in tasks:
        heapq.heappush(free, heapq.heappop(free) + seconds)
    return max(free)


def project(instance: Instance, work: float) -> None:
    pool = TimingPool()
    job = Job(instance, Settings(solver="highs"), pool, Budget(work, counts_work=True))
    engine.run(job)
    whole = job.budget.seconds
    serial = whole - sum(map(sum, pool.steps))
    print(
        f"Gap {job.gap:.2%} after {whole:.0f} s on one core, of which {serial:.1f} s ({serial / whole:.1%}) is serial."
    )
    print("\n| workers | projected seconds | speed-up |\n|---|---|---|")
    for workers in (2, 8, 24, 64):
        seconds = serial + sum(makespan(step, workers) for step in pool.steps)
        print(f"| {workers} | {seconds:.0f} | {whole / seconds:.1f} |")


def compare_workers(instance: Instance, work: float) -> None:
    histories = []
    for workers in (1, 2):
        settings = Settings(cluster=ClusterSettings(workers=workers), solver="highs", work_limit=work)
        began = time.monotonic()
        with Session(settings.cluster, quiet=True) as session:
            result = session.solve(Request(instance, settings, None, began=began))
        histories.append({objective: seconds for seconds, objective, _ in reversed(result.history)})
    print("| gap | one worker, s | two, s | ratio |\n|---|---|---|---|")
    for objective in sorted(set(histories[0]) & set(histories[1]), reverse=True)[1:]:
        one, two, gap = histories[0][objective], histories[1][objective], objective / result.summary["lower_bound"] - 1
        print(f"| {gap:.2%} | {one:.1f} | {two:.1f} | {one / two:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("workers", "project"))
    parser.add_argument("instance")
    parser.add_argument("--work", type=float, default=60.0, help="the work limit")
    options = parser.parse_args()
    is_generated = options.instance in ("t1", "t2", "t4", "t8")
    instance = (
        generate(GeneratorSettings(int(options.instance[1]))) if is_generated else read_instance(options.instance)
    )
    (compare_workers if options.what == "workers" else project)(instance, options.work)


if __name__ == "__main__":
    main()

"""How bdcg_blocks scales with workers. Both parts use counted work, so every run does the same steps.

    python scripts/benchmarks/scaling.py workers INSTANCE [--work 20]
    python scripts/benchmarks/scaling.py project INSTANCE [--work 100]

`workers` runs on Ray with one worker and with two, and times them from the first bound to the end. `project` runs in
one process, times and weighs every task, and deals the tasks of each step out to more workers on paper. INSTANCE is a
folder or workbook, or t1 to t8 for a generated one.
"""

import argparse
import heapq
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.cluster.parcels import pack, unpack
from bdcg_dist.cluster.placement import NOWHERE, place
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.cluster.residents import serve_inline
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods import engine
from bdcg_dist.methods.blocks.warm_up import warm_up
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.instance import Instance

NETWORK = 10e9 / 8
"""Bytes a second through the driver's one link."""
LATENCY, PER_CALL = 3e-3, 3e-4
"""Seconds for a step's round trip through Ray, and for each call on a worker, as measured on one machine."""


class Step(NamedTuple):
    """One map of the pool."""

    seconds: list[float]
    """By task, with the worker's own unpacking and packing."""
    sent: int
    is_pinned: bool
    """Whether the tasks must run where their LPs are."""


class TimingPool(InlinePool):
    """Packing items and unpacking outcomes count as the driver's time, as they do on Ray."""

    size = 64

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Step] = []
        self.shared_bytes = 0

    def share(self, key: str, value: Any) -> None:
        self.shared_bytes = len(pack(value))
        super().share(key, value)

    def map(self, task: Callable[..., Any], items: Sequence[Any], stop: Any = None) -> list[Any]:
        seconds, sent, outcomes = [], 0, []
        for item in items:
            parcel, began = pack(item), time.process_time()
            outcome = pack(task(self.worker, unpack(parcel)))
            seconds.append(time.process_time() - began)
            sent += len(parcel) + len(outcome)
            outcomes.append(unpack(outcome))
        self.steps.append(Step(seconds, sent, task is serve_inline))
        return outcomes


def makespan(tasks: list[float], workers: int) -> float:
    """Calls go out one after another, each to the next free worker."""
    free = [0.0] * workers
    for call, seconds in enumerate(tasks, 1):
        heapq.heappush(free, max(heapq.heappop(free), call * PER_CALL) + seconds)
    return max(free)


def projected(steps: list[Step], shared_bytes: int, workers: int) -> float:
    """The seconds of these steps. No transfer overlaps any work, and the LPs are placed once, by their mean time."""
    rounds = np.array([step.seconds for step in steps if step.is_pinned])
    home = place(rounds.mean(axis=0), np.full(rounds.shape[1], NOWHERE), workers)
    seconds = shared_bytes * workers / NETWORK
    for step in (step for step in steps if step.seconds):
        calls = np.bincount(home, step.seconds).tolist() if step.is_pinned else step.seconds
        seconds += LATENCY + step.sent / NETWORK + makespan(calls, workers)
    return seconds


def project(instance: Instance, work: float) -> None:
    pool, settings = TimingPool(), Settings(solver="highs")
    warm_up(Job(instance, settings, InlinePool(), Budget(work, counts_work=True)), relaxes=True)
    job = Job(instance, settings, pool, Budget(work, counts_work=True))
    began = time.process_time()
    engine.run(job)
    (loading, *steps), whole = pool.steps, time.process_time() - began
    whole -= sum(loading.seconds)  # Every worker loads its kernels once, however many there are.
    serial = whole - sum(sum(step.seconds) for step in steps)
    print(f"Gap {job.gap:.2%} after {whole:.0f} s on one core; {serial:.1f} s ({serial / whole:.2%}) are the driver's.")
    print(f"Tasks and outcomes: {sum(step.sent for step in steps) / 1e6:,.0f} MB.")
    print("\n| workers | projected seconds | of those, the LPs' | speed-up |\n|---|---|---|---|")
    for workers in (2, 8, 24, 64):
        seconds = serial + projected(steps, pool.shared_bytes, workers)
        lps = projected([step for step in steps if step.is_pinned], 0, workers)
        print(f"| {workers} | {seconds:.1f} | {lps:.1f} | {whole / seconds:.2f} |")


def compare_workers(instance: Instance, work: float) -> None:
    print("| workers | seconds from the first bound | cost | gap | workers busy |\n|---|---|---|---|---|")
    spans = []
    for workers in (1, 2):
        settings = Settings(cluster=ClusterSettings(workers=workers), solver="highs", work_limit=work)
        with Session(settings.cluster, quiet=True) as session:
            result = session.solve(Request(instance, settings, None, began=time.monotonic()))
        summary = result.summary
        spans.append(result.history[-1][0] - next(seconds for seconds, _, bound in result.history if bound > 0))
        cells = f"{spans[-1]:.1f}", f"{summary['objective']:,.0f}", f"{summary['gap']:.2%}"
        print(f"| {workers} | {' | '.join(cells)} | {summary['workers']['busy_share']:.0%} |", flush=True)
    print(f"\nTwo workers are {spans[0] / spans[1]:.2f} times as fast as one.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("workers", "project"))
    parser.add_argument("instance")
    parser.add_argument("--work", type=float, default=20.0, help="the work limit")
    options = parser.parse_args()
    is_generated = options.instance in ("t1", "t2", "t4", "t8")
    instance = (
        generate(GeneratorSettings(int(options.instance[1]))) if is_generated else read_instance(options.instance)
    )
    (compare_workers if options.what == "workers" else project)(instance, options.work)


if __name__ == "__main__":
    main()

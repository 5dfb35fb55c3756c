"""How bdcg_blocks scales with workers. Both parts use counted work, so every run does the same steps.

    python scripts/benchmarks/scaling.py workers INSTANCE [--work 20] [--repeats 5]
    python scripts/benchmarks/scaling.py project INSTANCE [--work 100]

`workers` runs on Ray with one worker and with two, and times them from the first bound to the end. `project` runs in
one process, times and weighs every task, and deals the tasks of each step out to more workers on paper: once with
serialisation and the network, and once also with the cost of a call, which it first measures on Ray (Linux only).
INSTANCE is a folder or workbook, or t1 to t8 for a generated one.
"""

import argparse
import heapq
import os
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.cluster.dispatcher import Dispatcher
from bdcg_dist.cluster.groups import WorkerHandle
from bdcg_dist.cluster.limits import collect_garbage_less_often
from bdcg_dist.cluster.payloads import pack, unpack
from bdcg_dist.cluster.pool import InlinePool, Worker
from bdcg_dist.cluster.ray_pool import RayPool
from bdcg_dist.cluster.states.calls import Call, free_states
from bdcg_dist.cluster.states.placement import NOWHERE, place
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods import engine
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import Event, Round
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.warm_up import warm_up
from bdcg_dist.model.instance import Instance

NETWORK = 10e9 / 8
"""Bytes a second through the driver's one link."""
WORKERS = (2, 8, 24, 64)


class Overheads(NamedTuple):
    """In seconds, of Ray and the way to it."""

    round_trip: float
    per_call: float
    """The processor time of the relay or of the driver, whichever needs more. They work side by side."""


FREE_CALLS = Overheads(0.0, 0.0)


def measure_overheads(repeats: int = 20, calls: int = 64) -> Overheads:
    """With tasks that do nothing, and items of the size that a round has."""
    with closing(RayPool(Dispatcher(ClusterSettings(workers=1), print))) as pool:
        (handle,), item = pool.workers(), bytes(10_000)
        relay = Path(f"/proc/{os.getsid(int(handle.name.split()[1]))}/stat")

        def used() -> Any:
            ticks = relay.read_text().rpartition(")")[2].split()[11:13]
            return np.array([sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), time.process_time()])

        def trip(queued: int) -> float:
            began = time.monotonic()
            for _ in range(queued):
                pool.post(handle, free_states, item)
            pool.map_on(free_states, {handle: item})
            return time.monotonic() - began

        round_trip, before = float(np.median([trip(0) for _ in range(repeats)])), used()
        for _ in range(repeats):
            trip(calls - 1)
        return Overheads(round_trip, (used() - before).max() / (repeats * calls))


class Map(NamedTuple):
    calls: list[float]
    """The seconds of each, with the worker's own unpacking and packing."""
    sent: int
    by_state: dict[int, float]
    """The same seconds by actor state, if the tasks must run where those are."""


class PaperPool:
    """It stands in for a `RayPool` of the most `WORKERS`, so that the driver packs, places and unpacks as on Ray."""

    size = WORKERS[-1]

    def __init__(self) -> None:
        self.maps: list[Map] = []
        self.shared_bytes = 0
        self._shared: dict[str, Any] = {}
        self._workers = {WorkerHandle(number, ""): Worker(self._shared) for number in range(self.size)}

    def request(self, workers: int) -> None:
        """There is no cluster to ask."""

    def share(self, key: str, value: Any) -> None:
        self.shared_bytes += len(pack(value))
        self._shared[key] = value

    def workers(self, stop: Any = None, with_stand_in: bool = False) -> list[WorkerHandle]:
        return list(self._workers)

    def map(self, task: Callable[..., Any], items: Sequence[Any], stop: Any = None) -> list[Any]:
        return self._run(task, [(Worker(self._shared), item) for item in items])

    def map_on(
        self, task: Callable[..., Any], calls: Mapping[WorkerHandle, Call], stop: Any = None
    ) -> dict[WorkerHandle, Any]:
        answers = self._run(task, [(self._workers[handle], call) for handle, call in calls.items()])
        for answer, seconds in zip(answers, self.maps[-1].calls if calls else [], strict=True):
            inside = sum(taken for _, taken in answer.values())
            self.maps[-1].by_state.update({state: seconds * taken / inside for state, (_, taken) in answer.items()})
        return dict(zip(calls, answers, strict=True))

    def post(self, handle: WorkerHandle, task: Callable[..., Any], item: Any) -> None:
        task(self._workers[handle], item)

    def check_deaths(self, deaths: int) -> None:
        """No worker dies on paper."""

    def _run(self, task: Callable[..., Any], calls: list[tuple[Worker, Any]]) -> list[Any]:
        """The driver's steps are kept together: on a cluster, no task clears its processor's caches between them."""
        payloads, seconds, answers = [pack((task, item)) for _, item in calls], [], []
        for (worker, _), payload in zip(calls, payloads, strict=True):
            began = time.process_time()
            answers.append(pack((task(worker, unpack(payload)[1]), None)))
            seconds.append(time.process_time() - began)
        if calls:
            self.maps.append(Map(seconds, sum(map(len, payloads + answers)), {}))
        return [unpack(answer)[0] for answer in answers]


def makespan(calls: list[float], workers: int, per_call: float) -> float:
    """Calls go out one after another, each to the next free worker, and their answers come in one after another."""
    free, ends, clock = [0.0] * workers, [], 0.0
    for number, seconds in enumerate(calls, 1):
        ends.append(max(heapq.heappop(free), number * per_call / 2) + seconds)
        heapq.heappush(free, ends[-1])
    for end in sorted(ends):
        clock = max(clock, end) + per_call / 2
    return max(clock, len(calls) * per_call)


def projected(maps: list[Map], workers: int, overheads: Overheads) -> list[float]:
    """By map. No transfer overlaps any work. On fewer workers than a map had, its states are placed anew, once."""
    work: Counter[int] = Counter()
    for one in maps:
        work.update(one.by_state)
    home = place(np.array([work[state] for state in range(len(work))]), np.full(len(work), NOWHERE), workers)
    seconds = []
    for calls, sent, by_state in maps:
        if by_state and workers < len(calls):
            calls = np.bincount(home[list(by_state)], list(by_state.values())).tolist()
        seconds.append(overheads.round_trip + sent / NETWORK + makespan(calls, workers, overheads.per_call))
    return seconds


class Trace:
    """Listens to a solve, and books the processor time and the maps since the last round to each round's step."""

    def __init__(self, pool: PaperPool) -> None:
        self.seconds: Counter[str] = Counter()
        self.step_of_map: list[str] = []
        self._pool, self._since = pool, time.process_time()

    def __call__(self, event: Event) -> None:
        if isinstance(event, Round):
            self.book(event.step)

    def book(self, step: str) -> None:
        self.seconds.update({step: time.process_time() - self._since})
        self.step_of_map += [step] * (len(self._pool.maps) - len(self.step_of_map))
        self._since = time.process_time()


def project(instance: Instance, work: float) -> None:
    overheads, pool, settings = measure_overheads(), PaperPool(), Settings(solver="highs")
    print(
        f"Measured on Ray: {1e3 * overheads.round_trip:.2f} ms a round trip, {1e3 * overheads.per_call:.2f} ms a call."
    )
    warm_up(Job(instance, settings, InlinePool(), Budget(work, counts_work=True)), relaxes=True)
    collect_garbage_less_often()
    trace = Trace(pool)
    job = Job(instance, settings, pool, Budget(work, counts_work=True), trace)  # type: ignore[arg-type]
    engine.run(job)
    trace.book("end")
    # Every worker loads its kernels once, however many there are.
    trace.seconds[trace.step_of_map.pop(0)] -= sum(pool.maps.pop(0).calls)
    print(f"The gap is {job.gap:.2%}.")
    report(trace, pool, overheads)


def report(trace: Trace, pool: PaperPool, overheads: Overheads) -> None:
    maps, most, whole = pool.maps, pool.size, sum(trace.seconds.values())
    tasks, sent = np.array([sum(one.calls) for one in maps]), np.array([one.sent for one in maps])
    serial = whole - tasks.sum()
    print(f"Of {whole:.0f} s on one core, {serial:.1f} s ({serial / whole:.2%}) are the driver's.")
    print(
        f"\n| step | maps | MB | one core, s | the driver's | {most} workers, s | of those, Ray's |\n"
        + "|---" * 7
        + "|"
    )
    on_ray, ideal = (np.array(projected(maps, most, costs)) for costs in (overheads, FREE_CALLS))
    for step, seconds in trace.seconds.items():
        own = np.array(trace.step_of_map) == step
        driver = seconds - tasks[own].sum()
        figures = sent[own].sum() / 1e6, seconds, driver, driver + on_ray[own].sum(), (on_ray - ideal)[own].sum()
        print(f"| {step} | {own.sum()} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")
    print("\n| workers | projected seconds | speed-up | with Ray's calls, s | speed-up |\n" + "|---" * 5 + "|")
    for workers in WORKERS:
        fixed = serial + pool.shared_bytes * workers / NETWORK
        both = [fixed + sum(projected(maps, workers, costs)) for costs in (FREE_CALLS, overheads)]
        print(f"| {workers} | {' | '.join(f'{seconds:.1f} | {whole / seconds:.2f}' for seconds in both)} |")


def compare_workers(instance: Instance, work: float, repeats: int) -> None:
    """One worker and two take turns, so that a change in the machine's speed falls on both.

    A first solve begins in the driver while Ray starts, and so has that start within its time. It is kept apart.
    """
    print("| workers | seconds from the first bound | cost | gap | workers busy | tasks, s |\n" + "|---" * 6 + "|")
    with ExitStack() as stack:
        sessions, first = [], []
        for workers in (1, 2):
            settings = Settings(cluster=ClusterSettings(workers=workers), solver="highs", work_limit=work)
            sessions.append((stack.enter_context(Session(settings.cluster, quiet=True)), settings))
            first.append(timed_solve(instance, *sessions[-1]))
        later = [[timed_solve(instance, *both) for both in sessions] for _ in range(repeats)]
    spans = {"While Ray starts": first, "Later, the median": np.median(later, 0), "The fastest": np.min(later, 0)}
    for name, (one, two) in spans.items():
        print(f"\n{name}: {one:.1f} s and {two:.1f} s, so two workers are {one / two:.2f} times as fast as one.")


def timed_solve(instance: Instance, session: Session, settings: Settings) -> float:
    """Print its row. If the same tasks take longer on two workers, the machine's cores slow each other down."""
    result = session.solve(Request(instance, settings, None, began=time.monotonic()))
    summary, usage = result.summary, result.summary["workers"]
    span = result.history[-1][0] - next(seconds for seconds, _, bound in result.history if bound > 0)
    cells = f"{span:.1f}", f"{summary['objective']:,.0f}", f"{summary['gap']:.2%}", f"{usage['busy_share']:.0%}"
    print(f"| {settings.cluster.workers} | {' | '.join(cells)} | {usage['busy_seconds']:.1f} |", flush=True)
    return span


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("workers", "project"))
    parser.add_argument("instance")
    parser.add_argument("--work", type=float, default=20.0, help="the work limit")
    parser.add_argument("--repeats", type=int, default=5, help="of each run of `workers`")
    options = parser.parse_args()
    is_generated = options.instance in ("t1", "t2", "t4", "t8")
    instance = (
        generate(GeneratorSettings(int(options.instance[1]))) if is_generated else read_instance(options.instance)
    )
    if options.what == "workers":
        compare_workers(instance, options.work, options.repeats)
    else:
        project(instance, options.work)


if __name__ == "__main__":
    main()

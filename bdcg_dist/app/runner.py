"""A session: the pool, console, tracker and output folders of one command, and the solves that use them."""

import copy
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from bdcg_dist import __version__, _notices
from bdcg_dist._errors import PlannerError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.app.archive import Archive
from bdcg_dist.app.folder import OutputFolder, snapshot
from bdcg_dist.app.recall import Earlier, begin, recall
from bdcg_dist.app.recorder import Recorder, final_metrics
from bdcg_dist.app.request import Request, Result
from bdcg_dist.app.storage import WORKBOOK, save_final, save_summary
from bdcg_dist.app.summary import Standing, result_of
from bdcg_dist.app.supervision import (
    NO_TIME_FOR_WORKBOOK,
    await_engine,
    has_time_for_workbook,
    in_background,
    solving_time,
)
from bdcg_dist.cluster.connect import open_pool
from bdcg_dist.cluster.pool import Pool
from bdcg_dist.cluster.usage import Usage
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Plan
from bdcg_dist.planning.options import StartSettings
from bdcg_dist.report.progress import Console, closing_summary
from bdcg_dist.report.tracking import Run, Tracker
from bdcg_dist.solvers.choice import release_licence, solver_label

__all__ = ["Request", "Result", "Session", "Standing"]

CLOSING_SECONDS = 60.0
"""The most that shutting down may take."""
CLOSING_AFTER_SIGNAL = 10.0
CLOSING_PAST_LIMIT = 7.0
_FINAL_TAGS = ("status", "solver", "algorithm", "protocol", "skipped")
WORKERS_MODULES = ("bdcg_dist.methods.blocks.method",)
"""Every method has tasks in here. A worker that imported it with its first task would hold up the others."""


class Session:
    """A context manager. `config` is logged with every run.

    `experiment` is MLflow's: empty to follow MLflow's own variables, or None for no tracking.
    """

    def __init__(
        self,
        cluster: ClusterSettings,
        *,
        experiment: str | None = None,
        config: Mapping[str, Any] | None = None,
        quiet: bool = False,
        began: float | None = None,
        interrupt: threading.Event | None = None,
    ) -> None:
        self.began = time.monotonic() if began is None else began
        self.interrupt = interrupt or threading.Event()
        self.console = Console(None if quiet else sys.stdout, sys.stderr)
        self.deadline: float | None = None
        """When the command should have ended, if it has one time limit."""
        self.inputs: dict[str, Path] = {}
        """What the command reads, by key, apart from its start plan."""
        self.about: dict[str, Any] = {}
        """For every summary of the command, unless its request says otherwise."""
        self._experiment, self._config = experiment, dict(config or {})
        self._open_pool: Callable[[], Pool] = lambda: open_pool(cluster, self.notify, WORKERS_MODULES, stands_in=True)
        self._told: set[str] = set()
        self._pool: Pool | None = None
        self._past_usage = Usage()
        """Of the pools that were let go."""
        self._closing: list[Future[None]] = []
        self._parents: list[Run] = []
        self._claimed: dict[Path, OutputFolder] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._tracker = Tracker(self._experiment, self.warn)
            stack.callback(self._shut_down)
            self._pool = self._open_pool()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *failure: object) -> None:
        self._stack.close()

    @property
    def pool(self) -> Pool:
        if self._pool is None:  # The last one was let go.
            self._pool = self._open_pool()
        return self._pool

    @property
    def usage(self) -> Usage:
        """Of the workers, over the whole command so far."""
        return self._past_usage if self._pool is None else self._past_usage + self._pool.usage

    def notify(self, text: str) -> None:
        self.console.say(text)

    def warn(self, text: str) -> None:
        self.console.warn(text)

    def claim(self, output: Path) -> OutputFolder:
        """Make sure that this folder can be written, and keep other runs out of it until the session ends."""
        if output.resolve() not in self._claimed:
            archive = Archive(output, self.inputs, self.notify, self.warn)
            self._claimed[output.resolve()] = self._stack.enter_context(closing(OutputFolder(output, archive)))
        return self._claimed[output.resolve()]

    def find_start(self, task: str, start: StartSettings, output: Path | None, resume: bool) -> StartSettings:
        """With the path to read the start plan from. `output` is claimed first, since the plan may lie in it."""
        path = None if start.plan is None else Path(start.plan).expanduser()
        if output is not None:
            path = self.claim(output).archive.find_start(task, path, resume)
        if path is None:
            return start
        self.about.setdefault("start_plan", start.plan)
        return replace(start, plan=str(snapshot(path)))

    @contextmanager
    def parent(self, name: str, tags: Mapping[str, Any] | None = None) -> Iterator[Run]:
        """An MLflow run under which the solves inside are nested."""
        with self._tracked(name, tags or {}, self._config) as run:
            self._parents.append(run)
            try:
                yield run
            finally:
                self._parents.pop()
                run.log_metrics({"workers": self.usage.figures()})

    def solve(self, request: Request, *, last: bool = False) -> Result:
        """After the `last` solve, the workers are let go while its plan is written."""
        began = time.monotonic() if request.began is None else request.began
        request = replace(request, began=began, about=self.about | request.about)
        with self.folder(request.output) as folder:
            earlier = Earlier() if folder is None else begin(folder, request, self.notify)
            job = self._job(request, earlier)
            with self._tracked_solve(request, earlier.standing.run_key) as run:
                recorder = job.emit = Recorder(request, job, earlier.standing, (self.console, run))
                recorder.save_to(folder)
                if request.on_round is not None:
                    from bdcg_dist.methods.workbench.rounds import watching

                    job.emit = watching(recorder, job, request.on_round, request.fixed_cost)
                try:
                    result = self._run_engine(job, recorder)
                    if last:
                        self.release_pool()
                    self._deliver(request, result, folder, run)
                finally:
                    recorder.flush_checkpoint()
                    if folder is not None and folder.holds_earlier_plan and folder.files():
                        self.warn(f"This run wrote no plan. The files in {folder.path} are still the earlier ones.")
                recorder.log_final(result)
        return result

    def solve_or_recall(self, request: Request, *, with_tables: bool = False) -> Result:
        """One of a task's several solves. With `resume`, a finished one is read back, and an unfinished one goes on."""
        assert request.output is not None
        with self.folder(request.output) as folder:
            assert folder is not None
            found = recall(folder, request, with_tables, self.notify)
        if isinstance(found, Request):
            return self.solve(found)
        self.notify(f"Already finished, in {request.output}.")
        return found

    def lanes(self, count: int) -> list[Self]:
        """Sessions for threads side by side, each with a part of the workers. Each must `leave_lane` when done."""
        whole = self.pool
        lanes = [copy.copy(self) for _ in range(count)]
        for lane, part in zip(lanes, whole.split(count), strict=True):
            lane._pool, lane._open_pool = part, lambda: whole.split(1)[0]
        return lanes

    def leave_lane(self) -> None:
        """Pass the workers on to the lanes that are still at work."""
        if self._pool is not None:
            self._pool.close()

    def publish(self, request: Request, plan: Plan, standing: Standing) -> Result:
        """Check and write a plan of `request.instance` that was made elsewhere. In MLflow it goes to the parent run."""
        began = self.began if request.began is None else request.began
        request = replace(request, began=began, about=self.about | request.about)
        result = result_of(request, plan, check_plan(request.instance, plan), replace(standing, usage=self.usage))
        with ExitStack() as stack:
            if (folder := stack.enter_context(self.folder(request.output))) is not None:
                folder.begin_new_run()
            run = self._parents[-1] if self._parents else stack.enter_context(self._tracked_solve(request, None))
            self._deliver(request, result, folder, run)
            run.log_metrics(final_metrics(result))
        return result

    def _job(self, request: Request, earlier: Earlier) -> Job:
        settings, standing = request.settings, earlier.standing
        writes, has_start = request.output is not None, request.earlier is not None
        limit = settings.work_limit or solving_time(settings.time_limit, request.instance, writes, has_start)
        return Job(
            request.solved,
            settings,
            self.pool,
            Budget(limit, settings.work_limit is not None, request.began or self.began, self.interrupt),
            start=earlier.plan or request.start,
            change_cost=request.change_cost,
            reference=request.reference,
            prices=standing.prices or request.prices,
            saved=earlier.saved,
            lower_bound=max(standing.lower_bound - request.fixed_cost, 0.0),
            root_lp=None if standing.root_lp is None else standing.root_lp - request.fixed_cost,
        )

    def _run_engine(self, job: Job, recorder: Recorder) -> Result:
        engine = in_background(lambda: _engine(job), "engine")
        status = None

        def tick() -> None:
            self._tell_notices()
            recorder.tick()

        try:
            if await_engine(engine, job.budget, lambda: recorder.best is not None, tick):
                status = engine.result()
            else:
                self.notify("The solver did not stop when asked, so the run ends without its last step.")
                status = "time_limit"
            status = "interrupted" if self.interrupt.is_set() else status
        finally:
            result = recorder.close(status)
            self._tell_notices()
            release_licence()
            if not engine.done():  # It may still use the pool, so a later solve needs another.
                job.budget.limit = 0.0
                self.release_pool()
        if result is None:
            raise PlannerError("The run was interrupted before it had a plan.")
        return result

    def _tell_notices(self) -> None:
        for notice in _notices.collect():
            if notice not in self._told:
                self._told.add(notice)
                self.notify(notice)

    def _deliver(self, request: Request, result: Result, folder: OutputFolder | None, run: Run) -> None:
        seconds, began = result.summary["seconds"], request.began or self.began
        seconds["total"] = time.monotonic() - began
        if folder is not None:
            settings, has_start = request.settings, request.earlier is not None
            if not (settings.work_limit or has_time_for_workbook(settings.time_limit, request.instance, has_start)):
                result.summary["skipped"].setdefault(WORKBOOK, NO_TIME_FOR_WORKBOOK)
            save_final(folder, request.instance, result, self.warn)
            seconds["total"] = time.monotonic() - began
            with suppress(OSError):  # The summary that came with the plan differs only in its total time.
                save_summary(folder, result.summary)
            run.log_files(folder.files())
        run.log_tags({key: result.summary[key] for key in _FINAL_TAGS} | {"steps": ", ".join(result.summary["steps"])})
        self.notify(closing_summary(result.summary))
        if folder is not None:
            self.notify(f"\nPlan:    {folder.path}")
            if (report := folder.path / "report.html").exists():
                self.notify(f"Report:  {report}")

    @contextmanager
    def folder(self, output: Path | None) -> Iterator[OutputFolder | None]:
        """Claimed already, or else locked for the time being. Within a claimed folder it shares the archive."""
        if output is None:
            yield None
        elif output.resolve() in self._claimed:
            yield self._claimed[output.resolve()]
        else:
            wholes = (whole for whole in self._claimed.values() if output.is_relative_to(whole.path))
            archive = next((whole.archive for whole in wholes), None) or Archive(output, {}, self.notify, self.warn)
            with closing(OutputFolder(output, archive)) as folder:
                yield folder

    @contextmanager
    def _tracked_solve(self, request: Request, key: str | None) -> Iterator[Run]:
        instance, settings = request.instance, request.settings
        tags = {
            "method": settings.method.name,
            "solver": solver_label(settings.solver),
            "horizon": instance.periods,
            "instance_fingerprint": instance.fingerprint,
            **({} if request.output is None else {"output": request.output.absolute()}),
        }
        name = request.name or f"{settings.method.name}, {instance.periods} periods, seed {settings.seed}"
        with self._tracked(name, tags | request.tags, self._config | asdict(settings), key) as run:
            yield run

    @contextmanager
    def _tracked(
        self, name: str, tags: Mapping[str, Any], params: Mapping[str, Any], key: str | None = None
    ) -> Iterator[Run]:
        parent = self._parents[-1] if self._parents else None
        run = self._tracker.start(name, {"version": __version__, **tags}, parent, key)
        run.log_params(params)
        try:
            yield run
        except BaseException as error:
            run.log_tags({"error": str(error)[:2000]})
            run.end("FAILED")
            raise
        run.end("KILLED" if self.interrupt.is_set() else "FINISHED")

    def release_pool(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            self._past_usage += pool.usage
            self._closing.append(in_background(pool.close, "close the pool"))

    def _shut_down(self) -> None:
        seconds = CLOSING_AFTER_SIGNAL if self.interrupt.is_set() else CLOSING_SECONDS
        left = seconds if self.deadline is None else self.deadline + CLOSING_PAST_LIMIT - time.monotonic()
        tracking = in_background(lambda: self._tracker.close(min(max(left, 2.0), seconds)), "close the tracker")
        self.release_pool()
        wait(self._closing, seconds)
        tracking.result()
        if self._tracker.recorded:
            self.notify(f"MLflow:  {self._tracker.whereabouts()}")


def _engine(job: Job) -> str:
    from bdcg_dist.methods.engine import run

    return run(job)

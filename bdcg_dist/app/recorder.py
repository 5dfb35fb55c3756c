"""The listener of one solve: it passes events on to the console, MLflow and the output folder."""

import math
import threading
import time
from copy import deepcopy
from dataclasses import replace

from bdcg_dist import _notices
from bdcg_dist.app.folder import OutputFolder
from bdcg_dist.app.request import Request, Result
from bdcg_dist.app.saver import USUAL_PACE, Saver
from bdcg_dist.app.storage import save_checkpoint, save_plan
from bdcg_dist.app.summary import Standing, gap_of, result_of
from bdcg_dist.methods.events import BetterPlan, Checkpoint, Event, Notice, Round
from bdcg_dist.methods.guard import guarded
from bdcg_dist.methods.job import Job
from bdcg_dist.model.checker import check_plan
from bdcg_dist.report.progress import Console, Progress
from bdcg_dist.report.tracking import Run

MUCH_BETTER = 0.02
"""A plan that saves this share of the cost of the one on disk is written sooner."""
FAR_BETTER = 0.25
"""One that saves this share is written at once: it is the first usable plan, after one that only meets commitments."""
FREE_POINTS, POINTS_PER_SECOND = 1000, 2
"""MLflow gets every round until there are more than these allow."""
LEAST_READING_SECONDS = 1.0
"""Of the workers' time. Over less, their busy share says only whether a map or the driver's own step came last."""
CHECKPOINT_BYTES_PER_SECOND = 400_000
"""A checkpoint that brings states from the workers puts off the next at this rate, to keep the traffic small."""


class Recorder:
    def __init__(self, request: Request, job: Job, standing: Standing, outlets: tuple[Console, Run]) -> None:
        self._request, self._job, self._standing = request, job, standing
        self._console, self._run = outlets
        self._progress = Progress(self._console, job.budget)
        self._earlier_seconds = standing.history[-1][0] if standing.history else 0.0
        self._lock = threading.Lock()
        self._closed = False
        self._folder: OutputFolder | None = None
        self._plans, self._checkpoints = Saver("plan", self._console.warn), Saver("checkpoint", self._console.warn)
        self._saved_objective = math.inf
        self._state_due = 0.0
        self._points = 0
        self._usage_at_start = self._usage_at_reading = job.pool.usage
        self.best: BetterPlan | None = None

    def save_to(self, folder: OutputFolder | None) -> None:
        self._folder = folder

    def __call__(self, event: Event) -> None:
        with self._lock:
            if self._closed:  # The engine was given up on, and has come back.
                return
            match event:
                case BetterPlan():
                    self.best = event
                    self._progress.better_plan(event.seconds, self._costs())
                    self._advance("plan", event.seconds, {}, {}, new_plan=True)
                case Round():
                    self._progress.round(event.step, event.seconds, self._costs(), event.figures)
                    self._advance(event.step, event.seconds, event.figures, event.timings)
                case Checkpoint():
                    self._keep(event)
                case Notice():
                    self._console.say(event.message)

    def tick(self) -> None:
        """Show that a long step is still going. It does not wait for the lock, which a stuck engine may hold."""
        if self._job.budget.interrupt.is_set():  # A scheduler may follow its signal with a kill within seconds.
            self._plans.hurry()
        if self._lock.acquire(blocking=False):
            self._progress.tick(self._costs())
            self._lock.release()

    def close(self, status: str | None) -> Result | None:
        """Stop listening. With a status, give the final result; with none, the run failed: save its best plan."""
        with self._lock:
            self._closed = True
            self._progress.close()
            self._note(self._job.budget.seconds, always=True)
        self._plans.flush() if status is None else self._plans.stop()
        if status is None or self.best is None:
            return None
        return self._result(self.best, replace(self._snapshot(), status=status), is_final=True)

    def flush_checkpoint(self) -> None:
        self._checkpoints.flush()

    def log_final(self, result: Result) -> None:
        self._run.log_metrics(final_metrics(result), self._points)

    def _costs(self) -> tuple[float, float]:
        """The best plan's cost and the bound, frozen runs included."""
        fixed = self._request.fixed_cost
        objective = math.inf if self.best is None else self.best.costing.objective + fixed
        bounds = (self._job.lower_bound + fixed, self._standing.lower_bound)
        return objective, max(guarded(bound, objective, _notices.post) for bound in bounds)

    def _advance(
        self, step: str, seconds: float, figures: dict[str, float], timings: dict[str, float], new_plan: bool = False
    ) -> None:
        objective, bound = self._costs()
        if self._points < FREE_POINTS + POINTS_PER_SECOND * seconds:
            gap = gap_of(objective, bound) if bound > 0 else None
            metrics = {"objective": objective, "lower_bound": bound, "gap": gap, "workers": self._workers()}
            self._run.log_metrics(metrics | {step: figures, "seconds": timings | {"total": seconds}}, self._points)
            self._points += 1
        if (self._note(seconds) or new_plan) and self._folder is not None and self.best is not None:
            best, standing = self.best, self._snapshot()
            urgent = objective < (1 - MUCH_BETTER) * self._saved_objective
            at_once = objective < (1 - FAR_BETTER) * self._saved_objective
            self._plans.submit(lambda: self._save(best, standing), urgent, at_once)

    def _workers(self) -> dict[str, float]:
        """The totals of this solve, and how busy the workers were since the last such reading."""
        usage = self._job.pool.usage
        figures, lately = (usage - self._usage_at_start).figures(), usage - self._usage_at_reading
        if lately.available_seconds >= LEAST_READING_SECONDS:
            figures["busy_share_lately"] = lately.busy_share
            self._usage_at_reading = usage
        return figures

    def _note(self, seconds: float, always: bool = False) -> bool:
        """Extend the history if the cost or the bound has moved."""
        history, costs = self._standing.history, self._costs()
        if self.best is None or (history and history[-1][1:] == costs and not always):
            return False
        history.append((round(self._earlier_seconds + seconds, 3), float(costs[0]), float(costs[1])))
        return True

    def _keep(self, checkpoint: Checkpoint) -> None:
        folder, began = self._folder, time.monotonic()
        if folder is None or (began < self._state_due and not checkpoint.is_milestone):
            return
        before = self._job.pool.usage
        state = {name: array.copy() for name, array in checkpoint.state().items()}
        fetched_bytes = (self._job.pool.usage - before).bytes_received
        for_traffic = min(fetched_bytes / CHECKPOINT_BYTES_PER_SECOND, USUAL_PACE.longest_pause)
        self._state_due = began + max(USUAL_PACE.pause * (time.monotonic() - began), for_traffic)
        best, standing = self.best, self._snapshot()

        def save() -> None:
            with folder.writing:
                if folder.holds_earlier_plan:  # The checkpoint must not lie beside another run's plan.
                    if best is None:
                        return
                    self._save(best, standing)
            save_checkpoint(folder, self._request, standing, state)

        self._checkpoints.submit(save)

    def _snapshot(self) -> Standing:
        job, standing = self._job, self._standing
        steps = list(dict.fromkeys([*standing.steps, *job.steps]))
        return replace(
            standing,
            lower_bound=self._costs()[1],
            root_lp=None if job.root_lp is None else float(job.root_lp + self._request.fixed_cost),
            seconds={"total": job.budget.seconds} | job.timings,
            usage=job.pool.usage - self._usage_at_start,
            steps=steps,
            skipped={step: why for step, why in job.skipped.copy().items() if step not in steps},
            extra={"study": deepcopy(job.study)} if job.study else {},
            prices=job.prices,
            history=list(standing.history),
        )

    def _result(self, best: BetterPlan, standing: Standing, is_final: bool) -> Result:
        request = self._request
        if request.frozen is None:
            return result_of(request, best.plan, best.costing, standing, is_final)
        plan = request.frozen.complete(best.plan)
        return result_of(request, plan, check_plan(request.instance, plan), standing, is_final)

    def _save(self, best: BetterPlan, standing: Standing) -> None:
        assert self._folder is not None
        result = self._result(best, standing, is_final=False)
        save_plan(self._folder, self._request.instance, result)
        self._saved_objective = result.costing.objective


def final_metrics(result: Result) -> dict[str, object]:
    figures = ("objective", "lower_bound", "gap", "root_lp", "gap_to_root_lp")
    groups = ("costs", "seconds", "workers", "quality", "changes")
    return {key: result.summary[key] for key in (*figures, *groups) if key in result.summary}

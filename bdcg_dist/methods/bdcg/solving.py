"""Solves of the master and of the guide: they can be interrupted, and their time is reported as the master's."""

from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.solvers.interface import Limits, Model, Solution

_WORK_PER_SOLVE = 1e-3
_WORK_PER_BARRIER_ENTRY = 3e-6
"""Per iteration and per row or column."""
_WORK_PER_SIMPLEX_ENTRY = 3e-8
_NODES_PER_WORK = 1e5
"""Times one over the number of rows and columns."""


def solve_relaxed(job: Job, stage: Stage, model: Model, algorithm: str = "auto") -> Solution:
    limits = Limits(job.budget.clock_limit(stage.left), stop=job.budget.interrupt.is_set)
    with job.timed("master"):
        solution = model.solve(limits, algorithm=algorithm)
    _charge(job, model, solution, _WORK_PER_BARRIER_ENTRY if algorithm == "barrier" else _WORK_PER_SIMPLEX_ENTRY)
    return solution


def solve_integer(job: Job, stage: Stage, model: Model, start: Solution | None = None) -> Solution:
    """Solve a MIP to the method's gap."""
    nodes = min(stage.left * _NODES_PER_WORK / (model.rows + model.columns + 1) + 1, 1e9)
    limits = Limits(
        seconds=job.budget.clock_limit(stage.left),
        gap=job.settings.method.mip_gap,
        nodes=int(nodes) if job.budget.counts_work else None,
        stop=job.budget.interrupt.is_set,
    )
    with job.timed("master"):
        solution = model.solve(limits, start=None if start is None else start.values)
    _charge(job, model, solution, _WORK_PER_SIMPLEX_ENTRY)
    return solution


def _charge(job: Job, model: Model, solution: Solution, rate: float) -> None:
    size = model.rows + model.columns
    job.budget.charge(_WORK_PER_SOLVE + size * (_WORK_PER_BARRIER_ENTRY + rate * solution.iterations))

"""Calls to the LP and MIP solver: they can be interrupted, and their time is reported as the master's."""

from bdcg_dist.methods.bdcg.tuning import WORK
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.solvers.interface import Limits, Model, Solution


def solve_relaxed(job: Job, stage: Stage, model: Model, algorithm: str = "auto") -> Solution:
    limits = Limits(job.budget.clock_limit(stage.left), stop=job.budget.interrupt.is_set)
    with job.timed("master"):
        solution = model.solve(limits, algorithm=algorithm)
    _charge(job, model, solution, WORK.barrier_line if algorithm == "crossover" else WORK.simplex_line)
    return solution


def solve_integer(job: Job, stage: Stage, model: Model, start: Solution | None = None) -> Solution:
    """Solve a MIP to the method's gap."""
    nodes = min(stage.left / WORK.node_line / (model.rows + model.columns + 1) + 1, 1e9)
    limits = Limits(
        seconds=job.budget.clock_limit(stage.left),
        gap=job.settings.method.mip_gap,
        nodes=int(nodes) if job.budget.counts_work else None,
        stop=job.budget.interrupt.is_set,
    )
    with job.timed("master"):
        solution = model.solve(limits, start=None if start is None else start.values)
    _charge(job, model, solution, WORK.simplex_line)
    return solution


def _charge(job: Job, model: Model, solution: Solution, rate: float) -> None:
    size = model.rows + model.columns
    job.budget.charge(WORK.solve + size * (WORK.barrier_line + rate * solution.iterations))

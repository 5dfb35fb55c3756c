"""The measurements of the paper's computational study, as `summary.json` gives them under `study` and `seconds`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from bdcg_dist.methods.job import Job


def note_round(job: Job, master_value: float, evaluated_value: float, lp_bound: float) -> dict[str, float]:
    """A round of Phase 1. Return those of its figures that are known.

    The paper's lower bound is the master's value, and its upper bound the same solution with the chains at their true
    cost. Only `lp_bound` holds for the patterns and loads that are not in the pools.
    """
    figures = {"master_value": master_value, "evaluated_value": evaluated_value, "lp_bound": lp_bound}
    known = {name: float(value) for name, value in figures.items() if math.isfinite(value)}
    job.study.setdefault("phase1", []).append({"seconds": _now(job), **known})
    return known


def note_incumbent(job: Job, step: str, objective: float) -> None:
    """An integer solution of Phase 2, at its true cost. It need not be better than the one before."""
    if math.isfinite(objective):
        job.study.setdefault("incumbents", []).append({"seconds": _now(job), "step": step, "objective": objective})
        job.report(step, incumbent=objective)


def note_warm_start(job: Job) -> None:
    """The paper's first incumbent is the one that its warm start ends with, and not the plan of the commitments."""
    if incumbents := job.study.get("incumbents"):
        job.study["first_incumbent"] = first = min(incumbents, key=lambda found: found["objective"])
        job.timings["first_incumbent"] = first["seconds"]


@contextmanager
def generating_cuts(job: Job) -> Iterator[None]:
    """Time spent on choosing cuts and adding them to the master. The chains' own LPs are timed apart."""
    job.timings.setdefault("cut_generation", 0.0)
    with job.timed("cut_generation"):
        yield


def _now(job: Job) -> float:
    return round(job.budget.seconds, 3)

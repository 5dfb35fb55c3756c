"""The plan that ships only the commitments, or the proof that there is none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bdcg_dist._errors import InfeasibleError, PlannerError
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import Bin, cost_of, pack_greedily, quick_bound
from bdcg_dist.methods.packing.tasks import Task, as_cuts, load_lanes, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Ints, find, take
from bdcg_dist.model.instance import SLACK, WIDTH_SCALE, Instance
from bdcg_dist.model.network import cuttable, lane_costs
from bdcg_dist.model.plan import Plan, empty_plan

GRACE = 5.0
"""Without this plan there is none at all, so the search gets this much even when the budget is gone."""

_SHOWN = 10


def cover_commitments(job: Job) -> Plan:
    """A tidy, feasible plan of the committed rolls alone. An `InfeasibleError` is raised only with proof."""
    instance = job.instance
    owed = take(instance.commitments, instance.commitments.quantity > 0)
    if len(owed.run) == 0:
        return empty_plan()
    if faults := list(_unshippable(instance)):
        raise InfeasibleError(_listed("The commitments cannot be met:", faults))
    tasks = {
        task.key[0]: task for task in run_tasks(instance, owed.run, instance.pairs.product[owed.pair], owed.quantity)
    }
    bins = _fit_hours(job, tasks)
    cuts = as_cuts((task, bins[run]) for run, task in tasks.items())
    return Plan(cuts, load_lanes(instance, job.network, owed.run, owed.pair, owed.quantity))


def _fit_hours(job: Job, tasks: dict[int, Task]) -> dict[int, list[Bin]]:
    """Pack greedily, and then ever harder where hours are short, until the jumbos fit or their lower bounds do not."""
    instance = job.instance
    bins = {run: pack_greedily(task.packing) for run, task in tasks.items()}
    found, fewest = (np.zeros(len(instance.ids.run), dtype=np.int64) for _ in range(2))
    for run, task in tasks.items():
        found[run], fewest[run] = cost_of(task.packing, bins[run]), quick_bound(task.packing)
    budget = replace(job.budget, limit=max(job.budget.limit, job.budget.spent + GRACE))
    stage, allowance = Stage(budget, job.settings.solver), 1.0
    while (crowded := _crowded(instance, found)).any() and not _crowded(instance, fewest).any():
        if stage.is_over():
            raise PlannerError(
                _listed(
                    "It is undecided whether the commitments can be met: no way to cut them in time was found, and "
                    "none was ruled out. Raise the limit, add hours or lower the commitments. The best packing found:",
                    list(_overruns(instance, found, "")),
                )
            )
        from bdcg_dist.methods.packing.search import pack

        for run in np.flatnonzero(crowded & (found > fewest)).tolist():
            if _crowded(instance, found)[run] and not _crowded(instance, fewest).any():
                bins[run], bound = pack(tasks[run].packing, stage.part(allowance), start=bins[run])
                found[run], fewest[run] = cost_of(tasks[run].packing, bins[run]), max(fewest[run], round(bound))
        allowance *= 4
    if faults := list(_overruns(instance, fewest, "at least ")):
        raise InfeasibleError(_listed("The commitments cannot be met:", faults))
    if job.budget.counts_work:
        job.budget.charge(budget.spent - job.budget.spent)
    return bins


def _overfull(instance: Instance, jumbos: Ints) -> tuple[Flags, Flags]:
    """By run: whether it passes its own hours, and whether its machine does in that period."""
    hours = jumbos * instance.runs.hours_per_jumbo
    used = np.bincount(instance.machine_period, hours, minlength=instance.capacity.size)
    machine = (used > instance.capacity.ravel() + SLACK)[instance.machine_period]
    return hours > instance.runs.max_hours + SLACK, machine & (jumbos > 0)


def _crowded(instance: Instance, jumbos: Ints) -> Flags:
    return np.logical_or(*_overfull(instance, jumbos))


def _overruns(instance: Instance, jumbos: Ints, qualifier: str) -> Iterator[str]:
    ids, runs = instance.ids, instance.runs
    hours = jumbos * runs.hours_per_jumbo
    own, shared = _overfull(instance, jumbos)
    for run in np.flatnonzero(own):
        yield (
            f"run {ids.run[run]} (machine {ids.machine[runs.machine[run]]}, period {runs.period[run] + 1}) needs "
            f"{qualifier}{_jumbos(jumbos[run])}, or {hours[run]:.10g} hours, but its max_hours is "
            f"{runs.max_hours[run]:.10g}"
        )
    for slot in np.unique(instance.machine_period[shared]):
        members = np.flatnonzero(shared & (instance.machine_period == slot))
        parts = "; ".join(f"run {ids.run[run]}: {_jumbos(jumbos[run])}, {hours[run]:.10g} hours" for run in members)
        yield (
            f"machine {ids.machine[slot // instance.periods]}, period {slot % instance.periods + 1} needs "
            f"{qualifier}{hours[members].sum():.10g} hours, but its capacity is {instance.capacity.ravel()[slot]:.10g} "
            f"({parts})"
        )


def _unshippable(instance: Instance) -> Iterator[str]:
    """The commitments of which not even one roll can be cut and sent."""
    ids, owed = instance.ids, take(instance.commitments, instance.commitments.quantity > 0)
    product, customer = instance.pairs.product[owed.pair], instance.pairs.customer[owed.pair]
    maker, made, weights = cuttable(instance)
    row = find(maker * len(ids.product) + made, owed.run * len(ids.product) + product)
    weight, positions = np.append(weights, 0.0)[row], instance.products.positions[product]
    width, usable = instance.products.width[product] / WIDTH_SCALE, instance.rules.usable_width[owed.run] / WIDTH_SCALE
    max_weight, max_positions = take(instance.vehicles, owed.vehicle)
    freight = lane_costs(instance, owed.run, customer)[np.arange(len(row)), owed.vehicle]
    reasons = (
        (width > usable, "the roll is {0:.10g} wide and the usable deckle {1:.10g}", width, usable),
        (row < 0, "the product is not of the run's grade, nor listed for it in run_products"),
        (np.isinf(freight), "there is no such lane in freight or run_freight"),
        (weight > max_weight + SLACK, "the roll weighs {0:.10g} and max_weight is {1:.10g}", weight, max_weight),
        (
            positions > max_positions + SLACK,
            "the roll takes {0:.10g} positions and max_positions is {1:.10g}",
            positions,
            max_positions,
        ),
    )
    for at in np.flatnonzero(np.any([reason[0] for reason in reasons], axis=0)):
        _, text, *figures = next(reason for reason in reasons if reason[0][at])
        run = owed.run[at]
        yield (
            f"run {ids.run[run]} (machine {ids.machine[instance.runs.machine[run]]}) cannot send product "
            f"{ids.product[product[at]]} to {ids.customer[customer[at]]} by {ids.vehicle[owed.vehicle[at]]}: "
            + str(text).format(*(figure[at] for figure in figures))
        )


def _jumbos(count: int) -> str:
    return "1 jumbo" if count == 1 else f"{count} jumbos"


def _listed(title: str, lines: list[str]) -> str:
    more = [f"... and {len(lines) - _SHOWN:,} more"] if len(lines) > _SHOWN else []
    return "\n  ".join([title, *lines[:_SHOWN], *more])

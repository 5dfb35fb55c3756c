"""A baseline that plans in sequence, as mills do: lot sizes first, then trimming, then loading.

No step looks back, but each is solved well. Lot sizing sees true hours, freight rates and stock costs, and only
guesses the trim loss. Several guesses are tried, and the best plan is kept.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.methods.bdcg.master.shipments import Shipments, build_shipments, cheapest_of
from bdcg_dist.methods.bdcg.warm_start import first_that_fit
from bdcg_dist.methods.formulation.production import add_production
from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import Bin
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.packing.rolls import rolls_of
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.packing.tasks import Task, as_cuts, as_loads, link_tasks, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.methods.stock.rows import add_orders
from bdcg_dist.model.arrays import Floats, Ints, find, total
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import route_of
from bdcg_dist.model.plan import Bundles, Plan, tidy
from bdcg_dist.solvers.choice import choose_solver, new_model
from bdcg_dist.solvers.matrices import matrix_of

TRIM_GUESSES = (0.03, 0.05, 0.02, 0.08)
"""The shares of the deckle that lot sizing writes off, the likeliest first."""
_LARGE_ROWS = 1000
"""From here on, an interior-point method solves the LP sooner than the simplex method."""
_TRIMMING_SHARE, _LOADING_SHARE = 0.6, 0.2
"""Of the budget for one guess. A jumbo costs more than a vehicle, and the rest is for the LP."""


class _Lots(NamedTuple):
    shipment: Ints
    rolls: Ints
    owed: Ints
    """How many of the rolls are committed."""


def plan_in_sequence(job: Job) -> None:
    """Offer the job the commitments' cover, and a plan for each guess of the trim loss that there is time for."""
    if columns := ", ".join((*job.instance.mill_rules, *job.instance.extensions)):
        raise InputError(f"Planning in sequence knows only the paper's model, and this instance has more: {columns}.")
    job.offer(cover_commitments(job))
    shipments, solver = build_shipments(job.instance, job.network), choose_solver(job.settings.solver)
    for done, guess in enumerate(TRIM_GUESSES):
        lots = _size_lots(job, shipments, guess, solver)
        if lots is None:
            continue
        allowance = job.budget.left / (len(TRIM_GUESSES) - done)
        stage = Stage(job.budget, solver)
        run, product = shipments.run[lots.shipment], shipments.product[lots.shipment]
        cuts = as_cuts(
            _packed(run_tasks(job.instance, run, product, lots.rolls), stage.part(_TRIMMING_SHARE * allowance))
        )
        cuts = _within_hours(job.instance, cuts, shipments, lots)
        rolls = _allocated(job.instance, cuts, shipments, lots)
        if (rolls >= lots.owed).all():
            pair = shipments.order[lots.shipment] // job.instance.periods
            tasks = link_tasks(job.instance, job.network, route_of(job.network, run, pair), rolls)
            loads = as_loads(_packed(tasks, stage.part(_LOADING_SHARE * allowance)))
            job.offer(without_useless_rolls(job.instance, job.network, Plan(cuts, loads)))
        job.report("sequence", trim_guess=guess)


def _size_lots(job: Job, shipments: Shipments, trim_loss: float, solver: str) -> _Lots | None:
    """Rolls by run and order, from an LP in which each run's width is a fluid."""
    if job.budget.is_over():
        return None
    instance, model = job.instance, new_model(solver)
    run_rows = model.add_rows(np.zeros(len(instance.ids.run)), np.inf)
    production = add_production(model, instance, run_rows, 1 - trim_loss)
    model.set_column_bounds(production.jumbo_columns, 0.0, instance.rules.max_jumbos.astype(float))
    order_rows = add_orders(model, instance.orders).rows

    route = shipments.run * len(order_rows) + shipments.order
    best = cheapest_of(route, shipments.rate)
    owed = total(find(route[best], route[shipments.owed]), shipments.owed_rolls, len(best))
    run, column = shipments.run[best], np.arange(len(best))
    share = instance.products.width[shipments.product[best]] / instance.rules.usable_width[run]
    share = np.maximum(share, (1 - trim_loss) / instance.rules.room[run, 1])
    entries = ((run_rows[run], column, -share), (order_rows[shipments.order[best]], column, 1.0))
    matrix = matrix_of((model.rows, len(best)), *entries)
    flows = model.add_columns(shipments.rate[best], owed.astype(float), np.inf, matrix)
    values = job.stage().solve_lp(model, "crossover" if model.rows >= _LARGE_ROWS else "auto").values
    if values is None:
        return None
    rolls = np.maximum(np.rint(values[flows]).astype(np.int64), owed)
    return _Lots(best[rolls > 0], rolls[rolls > 0], owed[rolls > 0])


def _packed(tasks: Iterable[Task], stage: Stage) -> list[tuple[Task, list[Bin]]]:
    tasks = list(tasks)
    return [
        (task, pack(task.packing, stage.part(stage.left / (len(tasks) - done)))[0]) for done, task in enumerate(tasks)
    ]


def _within_hours(instance: Instance, cuts: Bundles, shipments: Shipments, lots: _Lots) -> Bundles:
    """Where trimming needs more hours than were planned, drop the emptiest jumbos that hold no committed product."""
    products, owed = len(instance.ids.product), lots.shipment[lots.owed > 0]
    promised = shipments.run[owed] * products + shipments.product[owed]
    is_promised = np.isin(cuts.run[cuts.owner] * products + cuts.product, promised)
    filled: Floats = np.bincount(cuts.owner, cuts.rolls * instance.products.width[cuts.product], len(cuts.count)) / 1.0
    rank = -filled / instance.rules.usable_width[cuts.run] - np.bincount(cuts.owner, is_promised, len(cuts.count))
    count = first_that_fit(cuts.count / 1.0, np.ones(len(rank)), cuts.run, instance.rules.max_jumbos / 1.0, rank=rank)
    pace, machine = instance.runs.hours_per_jumbo[cuts.run], instance.machine_period[cuts.run]
    count = first_that_fit(count, pace, machine, instance.capacity.ravel() + SLACK, rank=rank)
    return tidy(cuts._replace(count=count.astype(np.int64)))


def _allocated(instance: Instance, cuts: Bundles, shipments: Shipments, lots: _Lots) -> Ints:
    """The rolls that were cut, by lot: first for commitments, then by falling cost of a lost sale."""
    products = len(instance.ids.product)
    made, group = np.unique(
        shipments.run[lots.shipment] * products + shipments.product[lots.shipment], return_inverse=True
    )
    source = np.searchsorted(made, cuts.run[cuts.owner] * products + cuts.product)
    cut = total(source, rolls_of(cuts), len(made))
    urgency = instance.pairs.lost_sale_cost[shipments.order[lots.shipment] // instance.periods]
    wanted = np.concatenate((lots.owed, lots.rolls - lots.owed)).astype(float)
    rank = np.concatenate((np.full(len(group), -np.inf), -urgency))
    given = first_that_fit(wanted, np.ones(len(wanted)), np.tile(group, 2), cut.astype(float), rank=rank)
    return given.reshape(2, -1).sum(axis=0).astype(np.int64)

"""The aggregate guide: an LP with no patterns or vehicles, in which a grade's width in a period is one fluid."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.restricted import LARGE_ROWS
from bdcg_dist.methods.bdcg.master.shipments import Shipments, cheapest_of
from bdcg_dist.methods.bdcg.solving import solve_relaxed
from bdcg_dist.methods.formulation.fulfilment import add_fulfilment, prices_of
from bdcg_dist.methods.formulation.production import add_production, best_use_of_hours, fractional_jumbos
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.chains import useful_supply
from bdcg_dist.model.plan import Prices
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.subproblems.chains import chain_bounds

_PREMIUMS = (0.0, *(2 ** (step / 2) for step in range(-4, 13)))
"""Prices to try for an hour, as multiples of its running cost."""


class Guide(NamedTuple):
    jumbos: Floats
    """By run."""
    supply: Floats
    """[pair, period]."""
    prices: Prices


def solve_guide(job: Job, shipments: Shipments, least_jumbos: Ints, solver: str, stage: Stage) -> Guide | None:
    """Each order pays the lowest freight rate of its grade's runs. None if the stage ends first."""
    if stage.is_over():
        return None
    instance, model = job.instance, new_model(solver)
    _, pool = np.unique(instance.runs.grade * instance.periods + instance.runs.period, return_inverse=True)
    unit = float(instance.rules.usable_width.max(initial=1))
    pool_rows = model.add_rows(np.zeros(pool.max(initial=-1) + 1), np.inf)
    production = add_production(model, instance, pool_rows[pool], instance.rules.usable_width / unit)
    model.set_column_bounds(production.jumbo_columns, least_jumbos.astype(float), fractional_jumbos(instance))
    order_rows = add_fulfilment(model, job.chains)

    best = cheapest_of(pool[shipments.run] * order_rows.size + shipments.order, shipments.rate)
    order, column = shipments.order[best], np.arange(len(best))
    width = (pool_rows[pool[shipments.run[best]]], column, -instance.products.width[shipments.product[best]] / unit)
    matrix = matrix_of((model.rows, len(best)), width, (order_rows.ravel()[order], column, 1.0))
    flows = model.add_columns(shipments.rate[best], 0.0, np.inf, matrix)

    solution = solve_relaxed(job, stage, model, "barrier" if model.rows >= LARGE_ROWS else "auto")
    if solution.values is None or solution.duals is None:
        return None
    values = np.maximum(solution.values, 0.0)
    return Guide(
        jumbos=values[production.jumbo_columns],
        supply=np.bincount(order, values[flows], order_rows.size).astype(float).reshape(order_rows.shape),
        prices=Prices(prices_of(production.machine_rows, solution.duals), prices_of(order_rows, solution.duals)),
    )


def rough_guide(job: Job, shipments: Shipments) -> Guide:
    """For when there is no time for the LP: busy machines, and the one price for every hour that proves the most."""
    instance, chains = job.instance, job.chains
    best, prices = -np.inf, _delivered_costs(job, shipments, 0.0)
    typical = float(instance.runs.cost_per_hour.sum()) / max(len(instance.ids.run), 1)
    for premium in _PREMIUMS:
        if job.budget.is_over():
            break
        trial = _delivered_costs(job, shipments, premium * typical)
        bound = chain_bounds(chains, trial.rolls).sum() - (trial.hours * instance.capacity).sum()
        if bound <= best:
            break
        best, prices = bound, trial
    served = np.bincount(shipments.order, minlength=chains.demand.size).reshape(chains.demand.shape) > 0
    return Guide(
        jumbos=best_use_of_hours(instance, np.sign(np.diff(shipments.run_start)) / 1.0, instance.rules.max_jumbos),
        supply=np.where(served, np.minimum(useful_supply(chains), chains.demand + chains.safety_stock), 0.0),
        prices=prices,
    )


def _delivered_costs(job: Job, shipments: Shipments, premium: float) -> Prices:
    """Each order's lowest cost of width and freight, if an hour costs this much more than it does."""
    instance, chains = job.instance, job.chains
    per_width = (instance.rules.jumbo_cost + premium * instance.runs.hours_per_jumbo) / np.maximum(
        instance.rules.usable_width, 1
    )
    # No roll saves more than a lost sale and the steepest penalty in every period.
    dearest = chains.lost_sale_cost.max(initial=0.0) + instance.periods * chains.segment_slope.max(initial=0.0)
    rolls = np.full(chains.demand.size, dearest)
    costs = per_width[shipments.run] * instance.products.width[shipments.product] + shipments.rate
    np.minimum.at(rolls, shipments.order, costs)
    return Prices(np.full(instance.capacity.shape, premium), rolls.reshape(chains.demand.shape))

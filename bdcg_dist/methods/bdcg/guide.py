"""The aggregate guide: the master with no patterns or vehicles, in which a run's width is a fluid.

It is the same LP for all four methods, with the chains written out. It gives the initial pool its weights, and
Phase 1 its first point.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster, Iterate
from bdcg_dist.methods.bdcg.master.fluid import Fluid
from bdcg_dist.methods.bdcg.master.restricted import Duals, Fractional
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.tuning import PaperParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.methods.stock.priced import chain_bounds
from bdcg_dist.model.arrays import Floats, Ints, sums
from bdcg_dist.model.plan import Prices


class Guide(NamedTuple):
    jumbos: Floats
    """By run."""
    supply: Floats
    """[pair, period]."""
    duals: Duals
    iterate: Iterate
    solution: Fractional


def solve_guide(
    job: Job, shipments: Shipments, params: PaperParams, stage: Stage, earlier: Prices | None, least: Ints | None = None
) -> Guide:
    """Take at least one round, and as many more as the stage allows, with at least `least` jumbos in each run."""
    master = FirstOrderMaster(job, shipments, params, Fluid(job.instance, shipments), np.zeros(0, dtype=np.int64))
    if least is not None:
        master.model.lower[master.production.jumbo_columns] = least
    first = _first_prices(job, shipments, params.guide.premiums)
    master.begin_at(duals_at(job, shipments, first.updated_by(earlier)))
    schedule = Schedule(params.guide.ramp, stage)
    while True:
        with schedule.round():
            solved = master.solve(schedule.weight, schedule.waste)
        if schedule.is_over() or job.budget.is_over():
            break
    iterate = master.iterate()
    chosen, jumbos, demand = iterate.fluid_shipments, iterate.fluid_jumbos, job.instance.pairs.demand
    return Guide(
        jumbos=sums(shipments.run[chosen], jumbos, len(job.instance.ids.run)),
        supply=sums(shipments.order, master.flows(), demand.size).reshape(demand.shape),
        duals=solved.duals,
        iterate=iterate,
        solution=master.fractional(),
    )


def duals_at(job: Job, shipments: Shipments, prices: Prices) -> Duals:
    """The duals that go with prices for hours and rolls alone: every lane fluid, and no commitment binding."""
    instance = job.instance
    jumbos = instance.rules.jumbo_cost + instance.rules.jumbo_hours * prices.hours.ravel()[instance.machine_period]
    no_shipments = np.zeros(0, dtype=np.int64)
    return Duals(prices.rolls, no_shipments, np.zeros(0), np.zeros(len(shipments.owed)), jumbos, prices.hours)


def _first_prices(job: Job, shipments: Shipments, premiums: tuple[float, ...]) -> Prices:
    """Each roll at its lowest delivered cost, under the one price for all hours that proves the most."""
    instance = job.instance
    best, prices = -np.inf, _delivered_costs(job, shipments, 0.0)
    typical = float(instance.runs.cost_per_hour.sum()) / max(len(instance.ids.run), 1)
    for premium in premiums:
        if job.budget.is_over():
            break
        trial = _delivered_costs(job, shipments, premium * typical)
        bound = chain_bounds(instance.orders, trial.rolls).sum() - (trial.hours * instance.capacity).sum()
        if bound <= best:
            break
        best, prices = bound, trial
    return prices


def _delivered_costs(job: Job, shipments: Shipments, premium: float) -> Prices:
    """Each order's lowest cost of width and freight, if an hour costs this much more than it does."""
    instance, orders = job.instance, job.instance.orders
    jumbo_cost = instance.rules.jumbo_cost + premium * instance.rules.jumbo_hours
    per_width = jumbo_cost / np.maximum(instance.rules.usable_width, 1)
    # No roll saves more than a lost sale and the steepest penalty in every period.
    dearest = orders.lost_sale_cost.max(initial=0.0) + instance.periods * orders.segment_slope.max(initial=0.0)
    rolls = np.full(orders.size, dearest)
    costs = per_width[shipments.run] * instance.products.width[shipments.product] + shipments.rate
    np.minimum.at(rolls, shipments.order, costs)
    return Prices(np.full(instance.capacity.shape, premium), rolls.reshape(instance.pairs.demand.shape))

"""The rounding that the search starts from: whole jumbos that keep the machines as full as the LP had them."""

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.master.columns import leading, no_rolls, stack
from bdcg_dist.methods.bdcg.master.plans import Counted, jumbos_by_run, plan_of
from bdcg_dist.methods.bdcg.master.restricted import Fractional, Master
from bdcg_dist.methods.hours import round_shares, rounded_down, share_hours, with_long_runs_open
from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Floats, Ints, apportion, sums
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import jumbos_of


def round_by_run(master: Master, cover: Counted, solution: Fractional) -> Plan:
    """The cover, and enough of the LP's patterns beside it to give each run about the LP's jumbos.

    The plan keeps the paper's rules, but maybe not the mill's. Its vehicles carry one product each.
    """
    shipments = master.shipments
    run, size = shipments.run[leading(solution.patterns)], len(shipments.run)
    baseline = jumbos_by_run(shipments, cover)
    wanted = sums(run, solution.jumbos, len(baseline))
    whole = _whole_jumbos(master.job, wanted, master.params.phase2.rounding_penalty)
    counts = _sample(solution, run, np.maximum(whole - baseline, 0))
    patterns = Counted(stack([cover.rolls, solution.patterns], size), np.append(cover.count, counts))
    return plan_of(shipments, patterns, Counted(no_rolls(size), np.zeros(0, dtype=np.int64)))


def offer_polished(job: Job, plan: Plan) -> float:
    """Offer the plan without the rolls that lower no cost. Return its cost, which is infinite if it breaks a rule."""
    if job.instance.mill_rules and broken_rules(job.instance, plan):
        return np.inf
    polished = without_useless_rolls(job.instance, job.network, plan)
    costing = check_plan(job.instance, polished)
    job.offer_checked(polished, costing)
    return costing.objective


def _whole_jumbos(job: Job, wanted: Floats, steepness: float) -> Ints:
    """Whole jumbos by run near to those wanted, which need not quite fit the machines. Dear hours are used up."""
    instance, rules = job.instance, job.instance.rules
    hour_price = np.zeros(instance.capacity.size) if job.prices is None else np.nan_to_num(job.prices.hours.ravel())
    rent = np.maximum(hour_price[instance.machine_period], 0.0) * instance.rules.jumbo_hours
    worth = rules.jumbo_cost + rent
    penalty = steepness * np.where(worth > 0, worth, 1.0) / np.maximum(rules.max_jumbos, 1)
    assert job.cover is not None
    least = with_long_runs_open(instance, wanted, jumbos_of(instance, job.cover))
    shares, _ = share_hours(instance, wanted, penalty, least)
    try:
        return round_shares(job, shares, rent, penalty, least)
    except Abandoned:  # The time is up, and any rounding beats the cover.
        return rounded_down(instance, shares)


def _sample(solution: Fractional, run: Ints, jumbos: Ints) -> Ints:
    """Share each run's jumbos among its patterns."""
    order = np.argsort(leading(solution.patterns), kind="stable")
    counts = np.empty(len(order), dtype=np.int64)
    counts[order] = apportion(run[order], solution.jumbos[order], jumbos, np.full(len(jumbos), 0.5))
    return counts

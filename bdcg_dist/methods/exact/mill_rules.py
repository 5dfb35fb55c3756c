"""The search of a small instance in which no roll may simply be left out of a pattern.

`min_width`, `min_pattern_jumbos`, `min_hours` and `pattern_cost` make every multiset of products a pattern of its own,
and a dual price proves nothing about them. So the bound comes from the MIP over all patterns, if they are few, and from
the instance without these rules. The plan of that relaxation, mended, is where the search for plans begins.
"""

from dataclasses import replace

import numpy as np

from bdcg_dist.methods.exact.model import ExactModel
from bdcg_dist.methods.exact.search import ExactSearch
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.cover.fillers import Shipments, with_fillers
from bdcg_dist.methods.packing.patterns.reduction import reduce_patterns
from bdcg_dist.methods.packing.rolls import faulty_patterns, faulty_runs
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.deliveries import deliveries, shipped_by_route
from bdcg_dist.model.instance import Instance, Runs, without_rules
from bdcg_dist.model.plan import Bundles, Plan, combine


def search_under_rules(search: ExactSearch, patience: float) -> None:
    job, stage = search.job, search.stage
    if not search.is_open():
        return
    everything = ExactModel(job, stage).columns.list_all(search.params.most_ruled_columns)
    if everything is not None and len(everything.count) <= search.params.few_columns:
        first = 1.0 if len(everything.count) <= search.params.very_few_columns else search.params.ruled_share
        search.solve(everything, stage.share(first).part(patience), is_complete=True)
    if not search.is_open():
        return

    relaxed = Job(_relaxed(job.instance), job.settings, job.pool, job.budget)
    relaxed.offer(search.plan)
    relaxation = ExactSearch(relaxed, stage.share(search.params.ruled_share), search.params)
    relaxation.run(patience)
    search.prove(relaxed.lower_bound)
    known = [search.plan, relaxation.plan, *_mend(search, relaxation.plan, patience)]

    share = stage.share(search.params.ruled_share) if job.instance.rules.pattern_cost.any() else stage
    while search.is_open() and not share.is_over():
        before = job.objective
        if everything is not None:
            search.solve(everything, share.part(patience), is_complete=True)
        else:
            step = share.part(search.params.likely_mip_share * patience)
            search.solve(
                _likely_columns(job, [*known, search.plan], step.share(search.params.ruled_share)),
                step,
                is_complete=False,
            )
        if job.objective >= before:
            break


def _relaxed(instance: Instance) -> Instance:
    """The instance with no rule of a run but a setup, which includes the first pattern. No plan costs more in it.

    With one run that pattern is left out: it would only hide that all costs are multiples of one amount.
    """
    runs = instance.runs
    columns = without_rules(Runs, len(runs.period))
    columns["setup_cost"] = runs.setup_cost + runs.pattern_cost * (len(runs.period) > 1)
    return replace(instance, runs=runs._replace(**columns))


def _mend(search: ExactSearch, plan: Plan, patience: float) -> list[Plan]:
    """Offer the plan cut anew and, where that still breaks a rule, with fillers. Returns the plans that were tried."""
    job, instance = search.job, search.job.instance
    for share in search.params.mending_shares:
        stage = search.stage.share(search.params.ruled_share).part(share * patience)
        plan = plan._replace(cuts=reduce_patterns(instance, plan.cuts, stage, job.settings.seed))
        if not faulty_patterns(instance, plan.cuts).any():
            break
    was_faulty, network, sent = faulty_runs(instance, plan.cuts), job.network, deliveries(instance, plan)
    cover = with_fillers(instance, network, plan.cuts, np.maximum(instance.orders.limit - sent.inflow - sent.supply, 0))
    _, route, _, rolls = shipped_by_route(instance, network, plan, sent.loaded)
    filled = cover.plan(instance, network, Shipments(network.route_run[route], route, rolls))
    is_faulty = faulty_runs(instance, filled.cuts)
    parts = plan.of_runs(~was_faulty), filled.of_runs(was_faulty & ~is_faulty), search.plan.of_runs(is_faulty)
    search.offer(combine(parts))
    return [plan, filled]


def _likely_columns(job: Job, plans: list[Plan], stage: Stage) -> Bundles:
    """Those of the plans that keep the rules, loads of one size of roll, and what column generation adds to them."""
    exact = ExactModel(job, stage)
    for plan in plans:
        exact.columns.add(exact.bins_of(plan))
    exact.columns.add_bins(exact.plain_loads())
    exact.columns.generate(lambda value, bound: False)
    return exact.columns.bins

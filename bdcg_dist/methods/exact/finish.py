"""Finish a small instance: go on to its optimum and the proof, or until that stalls."""

from bdcg_dist.methods.exact.mill_rules import search_under_rules
from bdcg_dist.methods.exact.model import ExactModel
from bdcg_dist.methods.exact.params import DEFAULT_EXACT, ExactParams
from bdcg_dist.methods.exact.search import ExactSearch
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.patterns.reduction import reduce_patterns
from bdcg_dist.methods.packing.rolls import needs_whole_patterns


def head_start(job: Job, params: ExactParams = DEFAULT_EXACT) -> float:
    """The budget that `finish_exactly` should get before any other method, on a small instance.

    With several links and too many patterns and loads to list, it needs a good plan to start from, and gets none.
    """
    left = job.budget.left
    if len(job.network.link_run) <= params.packing_links:
        return left
    most = params.most_ruled_columns if needs_whole_patterns(job.instance.rules).any() else params.few_columns
    if ExactModel(job, job.stage()).columns.list_all(most) is None:
        return 0.0
    return max(params.head_start_share * left, min(params.least_head_start, left))


def finish_exactly(job: Job, allowance: float, params: ExactParams = DEFAULT_EXACT) -> None:
    """Offer better plans than `job.plan`, which must be set, and prove bounds, within `allowance` of the budget."""
    search, rules = ExactSearch(job, job.stage(allowance), params), job.instance.rules
    search.prove(job.lower_bound)
    patience = max(params.patience, params.patience_share * search.stage.left)
    if needs_whole_patterns(rules).any():
        search_under_rules(search, patience)
    else:
        search.run(patience)

    stage = job.stage(params.tie_break_effort)
    if search.is_open() and rules.pattern_cost.any():
        stage = search.stage.share(params.reduction_share).part(params.reduction_steps * patience)
    if not stage.is_over():
        job.offer(search.plan._replace(cuts=reduce_patterns(job.instance, search.plan.cuts, stage, job.settings.seed)))
        search.prove(job.lower_bound)

import pytest

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.packing.greedy import plan_greedily
from bdcg_dist.model.checker import check_plan
from tests.methods.blocks.support import blocks_job
from tests.methods.blocks.test_rules import ruled
from tests.support import extended_instance, make_instance


def greedy(instance):
    job = blocks_job(instance)
    job.offer(cover_commitments(job))
    before = job.objective
    plan_greedily(job, 1.0)
    return before, check_plan(instance, job.plan)


def test_one_order_gets_its_two_jumbos_and_a_truck():
    assert greedy(make_instance())[1].objective == 250


def test_random_mill_rules_are_kept_and_most_plans_beat_the_cover():
    outcomes = [greedy(ruled(seed, periods=3, jumbos=6, quantity=8)) for seed in range(25)]
    assert sum(costing.objective < before for before, costing in outcomes) > 15


@pytest.mark.parametrize("periods", [1, 3])
def test_a_company_sells_nearly_all_that_is_asked_for(periods):
    instance = generate(GeneratorSettings(periods, scale=0.03))
    assert greedy(instance)[1].lost.sum() < 0.1 * instance.pairs.demand.sum()


def test_days_windings_and_setup_hours_are_kept_and_most_plans_beat_the_cover():
    outcomes = [greedy(extended_instance(seed, periods=3, jumbos=6, quantity=8)) for seed in range(25)]
    assert sum(costing.objective < before for before, costing in outcomes) > 15

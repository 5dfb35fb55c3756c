import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.methods.packing.commitments import cover_commitments
from scripts.benchmarks.sequential import plan_in_sequence
from tests.methods.paper_support import paper_job
from tests.support import make_instance, random_instance


def test_one_order_is_planned_at_its_optimum():
    job = paper_job(make_instance())
    plan_in_sequence(job)
    assert job.objective == pytest.approx(250)


def test_jumbos_that_trimming_cannot_fit_are_dropped():
    job = paper_job(make_instance(demand=[("P", "C", 1, 33)]))
    plan_in_sequence(job)
    assert job.plan.cuts.count.sum() == 10
    assert job.objective == pytest.approx(1850)


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_beats_shipping_only_the_commitments(seed):
    job = paper_job(random_instance(seed, products=8, customers=3, jumbos=6), work=1.0)
    job.offer(cover_commitments(job))
    idle = job.objective
    plan_in_sequence(job)
    assert job.objective < idle


def test_mill_rules_are_refused_by_name():
    terms = [{"product": "P", "customer": "C", "lost_sale_cost": 200, "overrun": 0.1}]
    with pytest.raises(InputError, match="overrun"):
        plan_in_sequence(paper_job(make_instance(terms=terms)))

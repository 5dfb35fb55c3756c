from dataclasses import replace

import numpy as np

from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.report.page import write_report
from bdcg_dist.report.service import service_summary
from tests.sample_plans import SUMMARY, plan_of
from tests.support import make_instance


def summary_of(instance, plan):
    return service_summary(instance, plan, check_plan(instance, plan))


def six_rolls(instance):
    return plan_of(instance, [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})])


def test_rolls_that_were_not_ordered_are_named_with_the_column_that_stops_them(page, tmp_path):
    instance = make_instance(demand=[("P", "C", 1, 4)])
    plan = six_rolls(instance)
    summary = summary_of(instance, plan)
    [caution] = summary["cautions"]
    assert summary["service"]["unordered_rolls"] == 2 and "2 of 'P' to 'C'" in caution and "terms.overrun" in caution
    write_report(tmp_path, instance, plan, check_plan(instance, plan), SUMMARY)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text(".caution") == caution


def test_rolls_that_are_committed_tolerated_or_stocked_are_no_surprise():
    ordered = {"demand": [("P", "C", 1, 4)]}
    tolerant = make_instance(**ordered)
    for instance in (
        make_instance(**ordered, commitments=[("R", "P", "C", "truck", 6)]),
        make_instance(**ordered, customers=[("C", "MTS")]),
        replace(tolerant, pairs=tolerant.pairs._replace(overrun=np.array([0.5]))),
    ):
        assert summary_of(instance, six_rolls(instance))["cautions"] == []


def test_an_order_refused_with_stock_is_named_with_a_lost_sale_cost_that_stops_it():
    def warehouse(lost_sale_cost):
        return make_instance(
            capacity=[("PM", period, 10) for period in (1, 2, 3)],
            customers=[("C", "MTS")],
            terms=[("P", "C", lost_sale_cost, 10)],
            demand=[("P", "C", period, 7 * (period == 1), 10) for period in (1, 2, 3)],
            penalties=[("P", "C", None, 100, 0)],
        )

    summary = summary_of(warehouse(299), empty_plan())
    assert summary["service"]["refused_with_stock"] == 7
    assert "raise terms.lost_sale_cost: 300 is enough for 'P' at 'C'" in summary["cautions"][0]
    assert summary_of(warehouse(300), empty_plan())["cautions"] == []

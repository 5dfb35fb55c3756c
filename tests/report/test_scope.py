"""Every page says what its bound holds for."""

import csv
from dataclasses import replace

from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.model.quality import plan_quality
from bdcg_dist.planning.outcomes import Outcome, Unsolved
from bdcg_dist.planning.scenarios import Change, Scenario, apply_scenario
from bdcg_dist.report.comparison_scenarios import WhatIf
from bdcg_dist.report.page import write_report
from bdcg_dist.report.progress import closing_summary
from tests.report.browsing import card, find
from tests.sample_plans import SUMMARY, plan_of
from tests.support import make_instance

HELD = {"instance": "week 9", "start_plan": "plans/monday", "frozen": {}, "frozen_runs": ["R", "<b>"]}
SCENARIO = {"scenario": {"name": "dear", "changes": ["freight: add 25", "down: machine PM"]}}


def outcome(name, cost, bound, **summary):
    instance = make_instance()
    costing = check_plan(instance, empty_plan())._replace(objective=cost)
    return Outcome(name, name, instance, empty_plan(), costing, bound, summary)


def test_the_report_and_the_closing_summary_say_what_was_held_fixed(page, tmp_path):
    instance, plan = make_instance(), empty_plan()
    costing = check_plan(instance, plan)
    summary = SUMMARY | HELD | SCENARIO | {"lower_bound": 1000.0}
    write_report(tmp_path, instance, plan, costing, summary)
    page.goto((tmp_path / "report.html").as_uri())
    assert "no plan that keeps the 2 frozen runs saves more than 200" in page.inner_text(".tiles")
    facts = "Instance: week 9 · Scenario: dear (freight: add 25; down: machine PM) · Start plan: plans/monday"
    assert page.inner_text(".scope") == f"{facts} · Frozen runs: 2 (R, <b>)"
    find(page, "C", "customer")
    assert page.inner_text(".scope").startswith(facts)

    changes = {"changed_runs": 0, "runs": 1, "gone_runs": 0, "change_cost": 500.0}
    figures = {"objective": 1200.0, "costs": costing.costs, "quality": plan_quality(instance, plan)}
    closing = closing_summary(summary | figures | {"seconds": {"total": 1}, "changes": changes})
    assert "no plan that keeps the 2 frozen runs saves more than this; the change cost" in closing


def test_the_report_keeps_the_readers_notices_as_text(page, tmp_path):
    instance = replace(make_instance(freight=[]), notices=("Not read: <img src=x>",), understood=("6 rolls in all.",))
    write_report(tmp_path, instance, empty_plan(), check_plan(instance, empty_plan()), SUMMARY)
    page.goto((tmp_path / "report.html").as_uri())
    notices = card(page, "Notices about the data").locator("li").all_inner_texts()
    assert notices[0] == "Not read: <img src=x>" and "no lane" in notices[1]
    assert f"{len(notices)} notices about the data" in page.inner_text(".caution")
    assert "6 rolls in all." in card(page, "How the tables were read").inner_text()


def test_the_what_if_page_says_what_was_held_fixed_and_changed(page, tmp_path):
    base = outcome("base", 1000, 990, **HELD, changes={"change_cost": 500.0})
    stuck = Unsolved("stuck", "no plan", {"scenario": {"changes": ["down: all"]}})
    WhatIf(base, [], [outcome("dear", 1100, 1090, **SCENARIO), stuck]).write(tmp_path)
    page.goto((tmp_path / "whatif.html").as_uri())
    text = page.inner_text("body")
    assert "Instance: week 9. Start plan: plans/monday. Frozen runs: 2 (R, <b>). Change cost: 500" in text
    assert "dearer, proven with the frozen runs kept" in text and "a plan that changes them may beat" in text
    assert "dear\tfreight: add 25; down: machine PM\nstuck\tdown: all" in text


def test_a_what_if_has_no_gap_or_verdict_without_a_bound_and_the_base_has_its_controls_bound(tmp_path):
    WhatIf(outcome("base", 1000, 700), [outcome("control", 1000, 990)], [outcome("dear", 1730, 0)]).write(tmp_path)
    with (tmp_path / "whatif.csv").open(encoding="utf-8-sig") as file:
        base, dear, _ = csv.DictReader(file)
    assert float(base["lower_bound"]) == 990 and float(dear["difference_at_most"]) == 740
    assert dear["gap"] == dear["difference_at_least"] == "" and dear["verdict"].startswith("no verdict")


def test_the_cost_of_the_frozen_runs_is_no_bound(tmp_path):
    frozen = {"frozen": {"cost": 700.0}}
    base, dear = WhatIf(outcome("base", 1000, 700, **frozen), [], [outcome("dear", 1010, 990, **frozen)]).rows
    assert str(base["gap"]) == "-" and dear["verdict"].startswith("no verdict")


def test_what_ifs_show_setups_patterns_and_each_scenarios_rules(tmp_path):
    plain = make_instance()
    ruled = apply_scenario(plain, Scenario("", [Change("pattern_cost", {}, "set", 40.0, "")]))
    plan = plan_of(plain, [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})])
    base, dear = (Outcome(x, x, one, plan, check_plan(one, plan), 0.0) for x, one in (("base", plain), ("dear", ruled)))
    WhatIf(base, [], [dear]).write(tmp_path)
    rows = list(csv.DictReader((tmp_path / "whatif.csv").read_text().splitlines()))
    assert [(float(row["setups"]), float(row["patterns"])) for row in rows] == [(0, 1), (40, 1)]
    assert "40, on 1 of 1 run" in (tmp_path / "whatif.html").read_text()

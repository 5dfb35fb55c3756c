import csv

import pytest

from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.outcomes import Outcome
from bdcg_dist.planning.scenarios import Change, Scenario, apply_scenario
from bdcg_dist.planning.trials import Trial
from bdcg_dist.report.comparison import Comparison, write_comparison
from bdcg_dist.report.comparison_page import Number, Table, markdown, write_table
from bdcg_dist.report.comparison_scenarios import WhatIf
from tests.sample_plans import plan_of
from tests.support import make_instance


def trial(instance, method, objective, bound, total, root_lp=None):
    seconds = {"total": total, "phase1": total / 2, "phase2": total / 4, "master": total / 4}
    seconds |= dict.fromkeys(("trimming_pricing", "loading_pricing", "chains"), total / 20)
    summary = {"objective": objective, "lower_bound": bound, "root_lp": root_lp, "status": "converged"}
    summary |= {"seconds": seconds, "costs": {"production": objective - 10, "transport": 10}}
    return Trial(1, instance, method, 0, summary, [(0.1, float("inf"), 0), (1, 2 * objective, 0)])


def test_the_tables_hold_medians_against_each_instances_best_bound(tmp_path):
    trials = [
        *(trial(1, "cg_mip", 110, 80, 100, 80), trial(2, "cg_mip", 260, 150, 40), trial(3, "cg_mip", 420, 400, 10)),
        *(trial(1, "bdcg_dp", 102, 100, 10), trial(2, "bdcg_dp", 208, 200, 4), trial(3, "bdcg_dp", 436, 300, 5)),
    ]
    write_comparison(tmp_path, "<b>", "", Comparison(trials, ["cg_mip", "cg_dp", "bdcg_dp"]))

    def last_row(name, *columns):
        with (tmp_path / f"{name}.csv").open() as file:
            row = list(csv.DictReader(file))[-1]
        return [float(row[column]) if row[column] else None for column in columns]

    assert last_row("gap", "median", "mean", "min", "max") == pytest.approx([0.04, 0.05, 0.02, 0.09])
    assert last_row("summary", "speed-up", "objective", "gap to root LP") == [8, 208, None]
    assert last_row("pairwise", "wins", "losses", "gap ratio") == pytest.approx([2, 1, 2.5])
    assert last_row("phase1", "chains", "master and other") == pytest.approx([0.25, 1.75])
    page = (tmp_path / "comparison.html").read_text()
    assert page.count("<svg") == 4 and "<b>" not in page and "27.50%" in page


def test_what_ifs_show_setups_patterns_and_each_scenarios_rules(tmp_path):
    plain = make_instance()
    ruled = apply_scenario(plain, Scenario("", [Change("pattern_cost", {}, "set", 40.0, "")]))
    plan = plan_of(plain, [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})])
    base, dear = (Outcome(x, x, one, plan, check_plan(one, plan), 0.0) for x, one in (("base", plain), ("dear", ruled)))
    WhatIf(base, [], [dear]).write(tmp_path)
    rows = list(csv.DictReader((tmp_path / "whatif.csv").read_text().splitlines()))
    assert [(float(row["setups"]), float(row["patterns"])) for row in rows] == [(0, 1), (40, 1)]
    assert "40, on 1 of 1 run" in (tmp_path / "whatif.html").read_text()


def test_text_stays_text_in_csv_and_markdown(tmp_path):
    table = Table("", "", [{"name": "=1|2", "n": Number(-1234.5, ",.1f")}])
    write_table(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text() == "name,n\n'=1|2,-1234.5\n"
    assert markdown(table).splitlines()[1:] == ["| ----- | -------: |", r"| =1\|2 | -1,234.5 |"]

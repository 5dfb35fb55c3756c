import codecs
import csv

import pytest

from bdcg_dist.planning.trials import Trial
from bdcg_dist.report.comparison import Comparison, write_comparison
from bdcg_dist.report.comparison_page import Link, Number, Table, markdown, write_page, write_table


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
    assert last_row("summary", "speed-up", "objective", "gap to root LP") == pytest.approx([8, 208, 0.275])
    assert last_row("pairwise", "wins", "losses", "gap ratio") == pytest.approx([2, 1, 2.5])
    assert last_row("phase1", "chains", "master and other") == pytest.approx([0.25, 1.75])
    page = (tmp_path / "comparison.html").read_text()
    assert page.count("<svg") == 4 and "<b>" not in page and "27.50%" in page


def test_text_stays_text_in_csv_and_markdown(tmp_path):
    table = Table("", "", [{"name": "=1|2", "n": Number(-1234.5, ",.1f")}])
    write_table(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text() == "name,n\n'=1|2,-1234.5\n"
    assert markdown(table).splitlines()[2].split() == ["|", r"=1\|2", "|", "-1,234.5", "|"]
    write_table(tmp_path / "t.csv", Table("", "", [{"name": "Köln"}]))
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8)


def test_with_no_bound_there_is_no_gap_but_costs_still_compare(tmp_path):
    comparison = Comparison([trial(1, "cg_dp", 110, 0, 1), trial(1, "bdcg_dp", 102, 0, 1)], ["cg_dp", "bdcg_dp"])
    write_comparison(tmp_path, "", "", comparison)
    assert "%" not in (tmp_path / "comparison.md").read_text()
    assert (tmp_path / "pairwise.csv").read_text().splitlines()[1] == "1,bdcg_dp,cg_dp,1,0,1,"


def test_links_work_in_a_tab_and_are_plain_text_in_a_frame_such_as_mlflows(page, tmp_path):
    write_page(tmp_path / "page.html", "", "", [Table("", "", [{"run": Link("<one>", "a b/report.html")}])])
    page.goto((tmp_path / "page.html").as_uri())
    assert page.get_by_role("link", name="<one>").get_attribute("href") == "a%20b/report.html"
    page.set_content('<iframe sandbox="allow-scripts"></iframe>')
    page.evaluate("text => document.querySelector('iframe').srcdoc = text", (tmp_path / "page.html").read_text())
    page.frame_locator("iframe").locator("td a:not([href])").wait_for()

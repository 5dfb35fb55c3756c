import csv
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

from bdcg_dist.files.csv_text import write_csv
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.files.plan.folder import read_plan, write_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.planning.changes import changes_from
from bdcg_dist.report.changes import changes_table
from tests.app.commands import QUICK, command, summary_of
from tests.sample_plans import plan_of, random_plan
from tests.support import make_instance, random_instance


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def stored(folder, instance, plan):
    folder.mkdir()
    write_plan(folder, instance, plan, check_plan(instance, plan), {})
    return folder


def items_in(folder):
    """Counts by (run, item, customer, vehicle, product, rolls), from the plan's files alone."""
    items = Counter()
    for item, name, count in (("pattern", "cuts.csv", "jumbos"), ("load", "loads.csv", "vehicles")):
        bundles = {}
        for row in rows_of(folder / name):
            key = row["run"], row.get("customer", ""), row.get("vehicle", ""), row[item], int(row[count])
            bundles.setdefault(key, []).append((row["product"], int(row["rolls"])))
        for (run, customer, vehicle, _, times), rolls in bundles.items():
            items[run, item, customer, vehicle, "", " + ".join(f"{n} x {product}" for product, n in rolls)] += times
            for product, number in rolls if item == "load" else ():
                items[run, "order", customer, "", product, ""] += number * times
            items[run, "jumbos", "", "", "", ""] += times * (item == "pattern")
    return items


@pytest.mark.parametrize("seed", range(6))
def test_the_table_is_the_difference_of_the_two_plans_files(tmp_path, seed):
    instance = random_instance(seed)
    old, new = random_plan(instance, seed), random_plan(instance, seed + 100)
    before, after = items_in(stored(tmp_path / "old", instance, old)), items_in(stored(tmp_path / "new", instance, new))
    changes = changes_from(instance, old, new)
    write_csv(tmp_path / "changes.csv", changes_table(instance, changes))
    rows, names = rows_of(tmp_path / "changes.csv"), ("run", "item", "customer", "vehicle", "product", "rolls")
    differing = {key for key in before | after if before[key] != after[key]}
    runs = {key[0] for key in differing}
    differing |= {(run, "jumbos", "", "", "", "") for run in runs}
    listed = [(tuple(row[name] for name in names), int(row["before"]), int(row["after"])) for row in rows]
    assert runs and sorted(listed) == sorted((key, before[key], after[key]) for key in differing)

    gain = check_plan(instance, new).shipped - check_plan(instance, old).shipped
    orders = {(row["product"], row["customer"], row["period"]): row["order_change"] for row in rows if row["product"]}
    assert sorted(filter(None, map(int, orders.values()))) == sorted(gain[gain != 0])
    counts = changes.counts()
    assert (counts["changed_runs"], counts["orders_losing"]) == (len(runs), (gain < 0).sum())
    assert counts["jumbos_added"] - counts["jumbos_removed"] == new.cuts.count.sum() - old.cuts.count.sum()
    assert counts["patterns_added"] - counts["patterns_removed"] == len(new.cuts.count) - len(old.cuts.count)


def test_what_the_data_no_longer_has_counts_as_removed(tmp_path):
    then = make_instance(
        runs=[(run, "mill", "PM", 1, "G", 100, 1, 10, 100) for run in ("R", "=old")],
        products=[("P", "G", 30, 10, 1), ("Q", "G", 10, 10, 1)],
        terms=[("P", "C", 200), ("Q", "C", 200)],
    )
    cuts = [("R", 1, {"P": 3, "Q": 1}), ("=old", 1, {"P": 3})]
    plan = plan_of(then, cuts, [(run, "C", "truck", 1, rolls) for run, _, rolls in cuts])
    now = make_instance()
    start = read_plan(stored(tmp_path / "old", then, plan), now, drop=lambda text: None)
    changes = changes_from(now, start, start)
    write_csv(tmp_path / "changes.csv", changes_table(now, changes))
    assert (tmp_path / "changes.csv").read_text().splitlines()[1:] == [
        "R,PM,1,changed,jumbos,,,,,1,1,0,",
        "R,PM,1,changed,pattern,,,,3 x P,0,1,1,",
        "R,PM,1,changed,pattern,,,,3 x P + 1 x Q,1,0,-1,",
        "R,PM,1,changed,load,C,truck,,3 x P,0,1,1,",
        "R,PM,1,changed,load,C,truck,,3 x P + 1 x Q,1,0,-1,",
        "R,PM,1,changed,order,C,,Q,,1,0,-1,-1",
        "'=old,,,gone,jumbos,,,,,1,0,-1,",
        "'=old,,,gone,pattern,,,,3 x P,1,0,-1,",
        "'=old,,,gone,load,C,truck,,3 x P,1,0,-1,",
        "'=old,,,gone,order,C,,P,,3,0,-3,",
    ]
    assert {"runs": 1, "changed_runs": 1, "gone_runs": 1, "jumbos_removed": 1}.items() <= changes.counts().items()


def test_a_solve_tells_its_changes_only_if_it_has_a_start_plan(tmp_path, capsys):
    instance = make_instance()
    solve = (f"instance.path={write_instance(instance, tmp_path / 'tables')}", "output=plan", *QUICK)
    idle = stored(tmp_path / "idle", instance, empty_plan())
    assert command(*solve, f"start.plan={idle}") == 0
    said = capsys.readouterr().out
    assert "1 of 1" in said and "set start.change_cost" in said
    assert [(row["status"], row["item"], row["change"]) for row in rows_of("plan/changes.csv")] == [
        *(("started", "jumbos", "2"), ("started", "pattern", "2"), ("started", "load", "1"), ("started", "order", "6"))
    ]
    assert openpyxl.load_workbook("plan/plan.xlsx")["changes"].max_row == 5

    assert command(*solve, "start.plan=plan") == 0
    assert rows_of("plan/changes.csv") == [] and "change_cost" not in capsys.readouterr().out

    assert command(*solve, f"start.plan={idle}", "start.change_cost=5") == 0
    assert summary_of("plan")["changes"]["changed_runs"] == 1 and "change_cost" not in capsys.readouterr().out
    assert command(*solve) == 0
    assert not Path("plan/changes.csv").exists() and "changes" not in summary_of("plan")

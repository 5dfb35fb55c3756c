import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pyarrow import parquet

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.files.plan.folder import read_plan, read_prices, read_summary, write_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import combine, empty_plan
from tests.sample_plans import AWKWARD_IDS, SUMMARY, named_case, plan_of, prices_of, random_plan, same_plan
from tests.support import make_instance, random_instance

FORMAT_1 = Path(__file__).with_name("format_1")
CUTS = "run,pattern,jumbos,product,rolls\n"
LOADS = "run,customer,vehicle,load,vehicles,product,rolls\n"
FULFILLMENT = "product,customer,period,demand,shipped,lost,inventory,shortfall,cost\n"
TWO_PRODUCTS = dict(products=[("P", "G", 30, 10, 1), ("Q", "G", 20, 5, 1)], terms=[("P", "C", 200), ("Q", "C", 9)])


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def by_hand(folder, cuts, loads="R,C,truck,a,1,P,6\n"):
    (folder / "cuts.csv").write_text(CUTS + cuts)
    (folder / "loads.csv").write_text(LOADS + loads)
    return folder


def test_the_files_say_what_the_format_promises(tmp_path):
    instance = make_instance(demand=[("P", "C", 1, 7)])
    plan = plan_of(instance, [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})])
    write_plan(
        tmp_path, instance, plan, check_plan(instance, plan), {"objective": 1, "gap": np.inf, "seed": np.int64(3)}
    )
    assert {path.name: path.read_text() for path in tmp_path.glob("*.csv")} == {
        "order_status.csv": "order,line,product,customer,due,quantity,on_time,early,late,short\n,,P,C,1,7,6,0,0,1\n",
        "pegging.csv": "order,line,product,customer,run,vehicle,arrival,rolls,due\n,,P,C,R,truck,1,6,1\n",
        "cuts.csv": CUTS + "R,1,2,P,3\n",
        "loads.csv": LOADS + "R,C,truck,1,1,P,6\n",
        "production.csv": "run,jumbos,hours,trim_loss,machine,period,grade\nR,2,2,0.1,PM,1,G\n",
        "fulfillment.csv": FULFILLMENT + "P,C,1,7,6,1,0,0,200\n",
    }
    summary = read_summary(tmp_path)
    assert [summary[key] for key in ("format_version", "objective", "gap", "seed")] == [1, 450, None, 3]


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_and_its_prices_read_back_the_same(tmp_path, seed):
    instance = random_instance(seed, periods=3, jumbos=4)
    plan, prices = random_plan(instance, seed), prices_of(instance)
    prices.rolls[0, 1] = np.nan
    write_plan(tmp_path, instance, plan, check_plan(instance, plan), SUMMARY, prices)
    assert same_plan(read_plan(tmp_path, instance), plan)
    for found, written in zip(read_prices(tmp_path, instance), prices, strict=True):
        np.testing.assert_array_equal(found, written)


def test_an_empty_plan_reads_back(tmp_path):
    instance = make_instance(runs=[], terms=[], demand=[])
    write_plan(tmp_path, instance, empty_plan(), check_plan(instance, empty_plan()), SUMMARY, prices_of(instance))
    assert same_plan(read_plan(tmp_path, instance), empty_plan())
    assert read_prices(tmp_path, instance).rolls.shape == (0, 1)


def test_awkward_ids_run_no_formula_and_read_back(tmp_path):
    instance, plan, costing = named_case(AWKWARD_IDS)
    write_plan(tmp_path, instance, plan, costing, SUMMARY, prices_of(instance))
    cells = [cell for path in tmp_path.glob("*.csv") for row in rows_of(path) for cell in row.values()]
    assert "'=1+1" in cells and not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert same_plan(read_plan(tmp_path, instance), plan)
    assert np.array_equal(read_prices(tmp_path, instance).rolls, prices_of(instance).rolls)
    assert parquet.read_table(tmp_path / "loads.parquet")["customer"].to_pylist() == AWKWARD_IDS


def test_an_edit_to_the_csv_wins_over_its_parquet_copy(tmp_path):
    instance, plan, costing = named_case(["=1"])
    write_plan(tmp_path, instance, plan, costing, SUMMARY)
    (tmp_path / "cuts.csv").write_text(CUTS + "'=1,1,1,=1,2\n")
    assert read_plan(tmp_path, instance).cuts.rolls.tolist() == [2]


def test_writing_again_leaves_nothing_of_the_earlier_plan(tmp_path):
    instance, plan, costing = named_case(["=1"])
    write_plan(tmp_path, instance, plan, costing, SUMMARY, prices_of(instance))
    write_plan(tmp_path, *named_case(["a"]), SUMMARY)
    assert len(list(tmp_path.iterdir())) == 7 and read_prices(tmp_path, instance) is None


def test_a_plan_that_a_planner_edited_and_saved_again_is_read(tmp_path):
    instance = make_instance(**TWO_PRODUCTS)
    cuts = ["Week 12", "Note;Run;Pattern;Jumbos;Product;Rolls", "ok;R;a;2,0;P;1", ";R;b;1;Q;2", "", ";R;a;2;Q;1"]
    cuts += [";R;b;1;P;0", ";R;struck;0;P;3", ";R;as b;3;Q;2"]
    (tmp_path / "Cuts.csv").write_text("\r\n".join(cuts), encoding="utf-16")
    (tmp_path / "loads.csv").write_text(LOADS + "R,C,truck,x,2,Q,5\nR,C,truck,x,2,P,1\n", encoding="utf-8-sig")
    expected = plan_of(
        instance, [("R", 2, {"P": 1, "Q": 1}), ("R", 4, {"Q": 2})], [("R", "C", "truck", 2, {"P": 1, "Q": 5})]
    )
    assert same_plan(read_plan(tmp_path, instance), combine([expected]))
    assert read_summary(tmp_path) == {} and read_prices(tmp_path, instance) is None


def test_faults_are_listed_together_by_file_and_row(tmp_path):
    by_hand(tmp_path, "R,a,2,P,1\nR,a,3,Q,1\nR9,b,1,P,1\nR,c,1.5,P,1\n", "R,C,truck,a,1,P,-6\nR,,truck,a,1,P,6\n")
    with pytest.raises(InputError) as error:
        read_plan(tmp_path, make_instance(**TWO_PRODUCTS))
    for fault in (
        "5 faults",
        "cuts.csv, row 3, column jumbos: found '3', expected 2, as in row 2 of the same pattern",
        "cuts.csv, row 4, column run: found 'R9'",
        "cuts.csv, row 5, column jumbos",
        "loads.csv, row 2, column rolls",
        "loads.csv, row 3, column customer",
    ):
        assert fault in str(error.value)


def test_a_missing_folder_or_table_is_named(tmp_path):
    with pytest.raises(InputError, match="There is no plan at"):
        read_plan(tmp_path / "nowhere", make_instance())
    (tmp_path / "cuts.csv").write_text(CUTS)
    with pytest.raises(InputError, match="loads is missing"):
        read_plan(tmp_path, make_instance())


def test_rows_with_unknown_ids_can_be_dropped(tmp_path):
    instance, told = make_instance(), []
    by_hand(tmp_path, "R,a,2,P,3\nR,a,2,gone,1\nold,a,1,P,1\n", "R,C,truck,a,1,P,6\nR,left,truck,a,1,P,1\n")
    plan = read_plan(tmp_path, instance, drop=told.append)
    assert same_plan(plan, plan_of(instance, [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})]))
    assert len(told) == 3 and "cuts.csv: left out 1 row (4), because the instance has no run 'old'" in told


def test_prices_are_matched_by_id_and_shifted(tmp_path):
    earlier = make_instance(capacity=[("PM", period, 10) for period in (1, 2, 3)])
    write_plan(tmp_path, earlier, empty_plan(), check_plan(earlier, empty_plan()), SUMMARY, prices_of(earlier))
    later = make_instance(
        capacity=[("new", 3, 10), ("PM", 1, 10)], **{**TWO_PRODUCTS, "terms": TWO_PRODUCTS["terms"][::-1]}
    )
    prices = read_prices(tmp_path, later, shift=1)
    assert prices.hours.tolist() == [[3, 3, 3], [2.5, 3.5, 3]]
    np.testing.assert_array_equal(prices.rolls, [[np.nan] * 3, [2.5, 3.5, np.nan]])
    assert read_prices(tmp_path, later, shift=3) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [(json.dumps({"format_version": 2}), "format_version 2"), ("{", "cannot be read"), ("[]", "not a JSON object")],
)
def test_a_newer_or_damaged_summary_is_refused(tmp_path, text, message):
    (by_hand(tmp_path, "R,a,2,P,3\n") / "summary.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path, make_instance())


def test_a_stored_plan_of_format_1_opens_whole(tmp_path):
    """These files stand for what users have on disk: never write them again."""
    instance, folder = read_instance(FORMAT_1 / "instance"), FORMAT_1 / "plan"
    plan, prices, summary = read_plan(folder, instance), read_prices(folder, instance), read_summary(folder)
    costing = check_plan(instance, plan)
    assert summary["format_version"] == 1 and costing.costs == pytest.approx(
        {**summary["costs"], **dict.fromkeys(("setups", "holding", "early", "late"), 0)}
    )
    write_plan(tmp_path, instance, plan, costing, summary, prices)
    for name in ("cuts", "loads", "production", "fulfillment", "hour_prices", "roll_prices"):
        stored = rows_of(folder / f"{name}.csv")
        assert [{key: row[key] for key in stored[0]} for row in rows_of(tmp_path / f"{name}.csv")] == stored

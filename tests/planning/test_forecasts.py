import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.planning.forecasts import read_forecasts
from tests.support import make_instance

INSTANCE = make_instance(
    capacity=[("PM", 3, 10)],
    customers=[("C", "MTS"), ("D", "MTO"), ("E", "MTO")],
    terms=[("P", "C", 200), ("P", "D", 200)],
    demand=[("P", customer, period, 5, 2 * (customer == "C")) for customer in "CD" for period in (1, 2, 3)],
)
HEADER = "product,customer,period,quantity"


def test_a_forecast_replaces_the_periods_that_it_mentions_from_its_step_on(tmp_path):
    (tmp_path / "step2.csv").write_text(f"{HEADER}\nP,C,3,9\n")
    (tmp_path / "Step 3.csv").write_text(f"{HEADER},safety_stock\nP,D,2,1,4\n")
    notices = []
    first, second, third = read_forecasts(str(tmp_path), INSTANCE, notices.append)
    assert first.demand.tolist() == [[5, 5, 5], [5, 5, 5]]
    assert second.demand.tolist() == [[5, 5, 9], [5, 5, 5]]
    assert second.safety_stock.tolist() == [[2, 2, 2], [0, 0, 0]]
    assert third.demand.tolist() == [[5, 0, 9], [5, 1, 5]]
    assert third.safety_stock.tolist() == [[2, 0, 2], [0, 0, 0]]
    assert notices == []


def test_what_a_forecast_drops_by_leaving_it_out_is_counted(tmp_path):
    (tmp_path / "step1.csv").write_text("SKU,Client,When,Qty\nP,D,2,1\nP,D,3,1\n")
    notices = []
    first, *_ = read_forecasts(str(tmp_path), INSTANCE, notices.append, columns={"forecast": {"period": "When"}})
    assert first.demand.tolist() == [[5, 0, 0], [5, 1, 1]]
    assert notices[-1].startswith("step1.csv drops 10 rolls in 2 orders of 'C'")


def test_all_faults_of_a_forecast_are_listed_with_their_rows(tmp_path):
    (tmp_path / "step1.csv").write_text(f"{HEADER}\nP,C,1,1\nP,C,1,2\nX,C,1,1\nP,E,1,1\nP,D,4,1\nP,D,1,-1\n")
    with pytest.raises(InputError) as error:
        read_forecasts(str(tmp_path), INSTANCE, print)
    assert all(f"row {row}" in str(error.value) for row in range(3, 8))


def test_a_folder_without_a_forecast_is_refused(tmp_path):
    (tmp_path / "demand.csv").write_text(f"{HEADER}\n")
    with pytest.raises(InputError, match="step1"):
        read_forecasts(str(tmp_path), INSTANCE, print)

import re
from pathlib import Path

import numpy as np
import pytest

import bdcg_dist
from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.writing import write_instance
from tests.methods.paper_support import full_lp
from tests.support import extended_instance, random_instance

PAPER = {"name": "bdcg_dp", "protocol": "paper"}


def solve(instance, on_round=None, **keys):
    method = PAPER | keys.pop("method", {})
    return bdcg_dist.solve(instance, method=method, cluster="inline", solver="highs", on_round=on_round, **keys)


def test_the_example_in_the_docs_prices_on_ray_and_plots_the_duals(pytestconfig):
    page = (pytestconfig.rootpath / "docs/experiments.md").read_text(encoding="utf-8")
    pricing, program = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    Path("pricing.py").write_text(pricing)
    write_instance(instance := random_instance(0), "tables")
    exec(program, names := {})
    summary = names["result"].summary
    assert summary["root_lp"] == pytest.approx(full_lp(instance), rel=1e-6)
    assert summary["study"]["trimming_heuristic"]["added"] > 0 == summary["study"]["trimming_heuristic"]["refused"]
    assert summary["status"] == "interrupted" and "integer_master" in summary["skipped"]
    assert len(names["prices"]) == instance.capacity.size and Path("duals.png").stat().st_size


def test_the_last_round_of_phase_1_is_an_optimum_under_the_users_ids():
    instance, rounds = random_instance(0), []
    solve(instance, lambda each: rounds.append(each) or each.step == "rounding")
    first, *_, last = (each for each in rounds if each.step == "phase1")
    assert first.table("patterns").num_rows < last.table("patterns").num_rows
    assert len(set(last.table("cuts")["cut"].to_pylist())) == last.values["cuts"] > 0

    duals = last.table("duals").to_pylist()
    price = {tuple(value for value in list(row.values())[:-1] if value is not None): row["price"] for row in duals}
    period, profit = dict(zip(instance.ids.run, instance.runs.period + 1, strict=True)), {}
    for row in last.table("patterns").to_pylist():
        if row["jumbos"] > 1e-6:  # A pattern in use earns just what its jumbo costs.
            shipment = row["run"], row["product"], row["customer"], row["vehicle"]
            value = price["order", *shipment[1:3], period[row["run"]]] - price["freight", *shipment]
            value += price.get(("commitment", *shipment), 0.0)
            profit[row["pattern"]] = profit.get(row["pattern"], -price["jumbo", row["run"]]) + value * row["rolls"]
    assert profit and np.allclose(list(profit.values()), 0.0, atol=1e-4)
    with pytest.raises(InputError, match="duals, patterns, loads, cuts"):
        last.table("prices")


def test_the_default_method_shows_its_prices_and_its_plan():
    rounds, instance = [], extended_instance(0, ["days"], products=30, customers=8)
    result = bdcg_dist.solve(instance, cluster="inline", work_limit=0.1, on_round=rounds.append)
    assert {kind for each in rounds for kind in each.table("duals")["kind"].to_pylist()} == {"hour", "order"}
    assert rounds[-1].table("cuts").num_rows == 0
    assert rounds[-1].table("patterns").num_rows > 0 and rounds[-1].objective >= result.objective


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(random_instance(0), lambda each: each.step == "fixed_loads" and 1 / 0)


HEURISTICS = """
def wrong(problem):
    size = len(problem.value)
    problem.value[:] = 1e9
    return [[10**6] * size, [0.5] * size, [-1] * size, [1] * (size + 1), None, [0] * size]

def failing(problem):
    raise KeyError("mine")
"""


@pytest.mark.parametrize(("key", "protocol"), [("trimming_heuristic", "paper"), ("loading_heuristic", "fast")])
def test_unsound_columns_are_left_out_and_counted(key, protocol):
    Path("mine.py").write_text(HEURISTICS)
    instance = random_instance(1)
    summary = solve(instance, method={key: "mine.py:wrong", "protocol": protocol, "refill": False}).summary
    assert summary["root_lp"] == pytest.approx(full_lp(instance), rel=1e-6)
    assert summary["study"][key]["added"] == 0 < summary["study"][key]["refused"] and key in summary["steps"]


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("absent.py:f", "cannot read"),
        ("mine.py:absent", "cannot be loaded"),
        ("no_such_package.f", "cannot be loaded"),
        ("greedy", "file.py:function"),
        ("math.pi", "not a function"),
        ("mine.failing", "KeyError: 'mine'"),
    ],
)
def test_a_heuristic_that_cannot_run_is_bad_input(name, why, monkeypatch):
    Path("mine.py").write_text(HEURISTICS)
    monkeypatch.syspath_prepend(".")
    with pytest.raises(InputError, match=f"(?s)method.trimming_heuristic={name}.*{why}"):
        solve(random_instance(1), method={"trimming_heuristic": name})

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist._errors import InfeasibleError, InputError
from bdcg_dist.app import roll
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.files.plan.folder import read_plan, read_summary, write_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.options import FreezeSettings, RollSettings, StartSettings
from tests.planning.support import SETTINGS, random_plan, same_plan
from tests.support import make_instance, random_instance

EXACT = replace(SETTINGS, work_limit=20.0, gap=0.0)


def rolled(instance, output, options, start=None, frozen_periods=0, settings=EXACT, interrupted=False, resume=False):
    with Session(settings.cluster, quiet=True) as session:
        if interrupted:
            solve = session.solve
            session.solve = lambda request: (solve(request), session.interrupt.set())[0]
        freeze = FreezeSettings([], frozen_periods)
        roll.run(session, instance, settings, output, options, StartSettings(start), freeze, resume)
    plan = read_plan(output, instance)
    return plan, check_plan(instance, plan), read_summary(output)


def one_solve(instance):
    with Session(EXACT.cluster, quiet=True) as session:
        return session.solve(Request(instance, EXACT, None)).costing.objective


def first_period(folder, column):
    with (folder / "fulfillment.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["period"] == "1"]
    return {(row["product"], row["customer"]): float(row[column]) for row in rows if float(row[column])}


@pytest.mark.parametrize("seed", range(3))
def test_inventory_is_carried_exactly_and_the_plan_is_the_steps_first_periods(seed, tmp_path):
    instance = random_instance(seed, periods=4)
    plan, costing, summary = rolled(instance, tmp_path, RollSettings(2))
    stock, carried, happened = instance.pairs.initial_inventory, 0, 0.0
    names = list(
        zip(instance.ids.product[instance.pairs.product], instance.ids.customer[instance.pairs.customer], strict=True)
    )
    for period in range(4):
        folder = tmp_path / "steps" / str(period + 1)
        assert read_instance(folder / "instance").pairs.initial_inventory.tolist() == stock.tolist()
        assert same_plan(*(p.of_runs(instance.runs.period == period) for p in (plan, read_plan(folder, instance))))
        shipped, lost, left = (
            np.array([first_period(folder, column).get(name, 0) for name in names])
            for column in ("shipped", "lost", "inventory")
        )
        stock = (stock + shipped - instance.pairs.demand[:, period] + lost) * instance.is_mts[instance.pairs.customer]
        assert stock.tolist() == left.tolist()
        carried, happened = carried + stock.sum(), happened + sum(first_period(folder, "cost").values())
    assert carried > 0
    assert costing.cost.sum() <= happened + 1e-6
    assert 0 < summary["lower_bound"] <= one_solve(instance) + 1e-6


def test_a_window_over_the_whole_horizon_costs_what_one_solve_does(tmp_path):
    instance = random_instance(5, periods=4)
    _, costing, summary = rolled(instance, tmp_path, RollSettings(4))
    assert costing.objective == pytest.approx(one_solve(instance))
    assert summary["lower_bound"] == pytest.approx(read_summary(tmp_path / "steps/1")["lower_bound"])


def test_steps_plan_on_their_forecast_and_carry_what_the_real_demand_leaves(tmp_path):
    instance = make_instance(
        capacity=[("PM", 1, 10), ("PM", 2, 0)],
        customers=[("C", "MTS")],
        demand=[("P", "C", 1, 2), ("P", "C", 2, 1)],
    )
    (tmp_path / "step1.csv").write_text("product,customer,period,quantity\nP,C,1,6\nP,C,2,6\n")
    (tmp_path / "step2.csv").write_text("product,customer,period,quantity\nP,C,2,4\n")
    _, costing, summary = rolled(instance, tmp_path / "out", RollSettings(2, str(tmp_path)))
    second = read_instance(tmp_path / "out/steps/2/instance").pairs
    assert costing.shipped.tolist() == [[12, 0]]
    assert (second.initial_inventory.tolist(), second.demand.tolist()) == ([10], [[4]])
    assert summary["lower_bound"] <= 150 + 1e-6  # One jumbo and one truck would have done.


def test_frozen_periods_come_through_a_roll_unchanged(tmp_path):
    instance = random_instance(1, periods=3)
    start = random_plan(instance, 1)
    write_plan(tmp_path, instance, start, check_plan(instance, start), {})
    plan, costing, summary = rolled(instance, tmp_path / "out", RollSettings(2), str(tmp_path), frozen_periods=2)
    assert same_plan(plan.of_runs(instance.runs.period < 2), start.of_runs(instance.runs.period < 2))
    assert summary["lower_bound"] <= costing.objective


def test_an_interrupted_roll_still_meets_the_commitments_of_later_periods(tmp_path):
    instance = make_instance(
        capacity=[("PM", week, 10) for week in (1, 2, 3)],
        runs=[(f"R{week}", "mill", "PM", week, "G", 100, 1, 10, 100) for week in (1, 2, 3)],
        commitments=[("R3", "P", "C", "truck", 2)],
    )
    _, costing, summary = rolled(instance, tmp_path, RollSettings(1), interrupted=True)
    assert (summary["status"], costing.shipped.tolist()) == ("interrupted", [[6, 0, 2]])


def test_a_resumed_roll_keeps_its_finished_steps_and_goes_on_with_the_unfinished_one(tmp_path):
    instance, steps = random_instance(2, periods=3), tmp_path / "cut/steps"
    _, whole, _ = rolled(instance, tmp_path / "whole", RollSettings(2))
    rolled(instance, tmp_path / "cut", RollSettings(2), interrupted=True)
    first = read_summary(steps / "1")
    assert not (steps / "2").exists()
    _, costing, summary = rolled(instance, tmp_path / "cut", RollSettings(2), resume=True)
    assert read_summary(steps / "1") == first and len(summary["roll"]["steps"]) == 3
    assert costing.objective == pytest.approx(whole.objective)

    unfinished = read_summary(steps / "3") | {"status": "interrupted"}
    (steps / "3/summary.json").write_text(json.dumps(unfinished))
    rolled(instance, tmp_path / "cut", RollSettings(2), resume=True)
    last = read_summary(steps / "3")
    assert last["status"] != "interrupted" and last["run_key"] == unfinished["run_key"]


def test_bad_input_and_impossible_commitments_are_found_before_any_step(tmp_path):
    with pytest.raises(InputError, match=r"roll\.window"):
        rolled(make_instance(), tmp_path, RollSettings(0))
    with pytest.raises(InfeasibleError):
        rolled(make_instance(commitments=[("R", "P", "C", "truck", 99)]), tmp_path, RollSettings(1))
    assert not (tmp_path / "steps").exists()

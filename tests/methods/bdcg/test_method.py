from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods import engine
from bdcg_dist.methods.bdcg.admission import refuse_unfit
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.bdcg.method import run_paper_method
from bdcg_dist.methods.bdcg.tuning import DEFAULT_PARAMS, FirstOrderParams, PaperParams, Phase1Params, Phase2Params
from bdcg_dist.methods.events import Checkpoint, Notice, Round
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Prices
from tests.methods.paper_support import PAPER_METHODS, full_lp, paper_job
from tests.support import extended_instance, make_instance, random_instance, random_tables, with_random_rules

ROUNDS = DEFAULT_PARAMS.first_order.ramp.rounds
LARGE = PaperParams(
    first_order=FirstOrderParams(coupling_vehicles=1e-3), phase1=Phase1Params(large_rows=0, simplex_seconds=np.inf)
)
"""Every master counts as large, and exact rounds never have the time to finish it. Any lane in use is busy."""


@cache
def case(seed):
    instance = random_instance(seed)
    return instance, full_lp(instance), solve_item_model(instance).objective


def run(job, params=DEFAULT_PARAMS):
    events = []
    job.emit = events.append
    return run_paper_method(job, params), events


def rounds(events, step):
    return [event for event in events if isinstance(event, Round) and event.step == step]


def same_plan(one, other):
    return all(np.array_equal(a, b) for x, y in zip(one, other, strict=True) for a, b in zip(x, y, strict=True))


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize(("seed", "solver"), [(0, "highs"), (1, "highs"), (2, "highs"), (3, "gurobi")])
def test_each_method_solves_the_full_lp_and_brackets_the_optimum(seed, solver, method):
    instance, root_lp, optimum = case(seed)
    job = paper_job(instance, method, solver=solver)
    status, events = run(job)
    assert status in ("converged", "gap_reached")
    assert job.root_lp == pytest.approx(root_lp, rel=1e-6)
    assert root_lp * (1 - 1e-6) <= job.lower_bound <= optimum * (1 + 1e-9)
    assert check_plan(instance, job.plan).objective >= optimum * (1 - 1e-9)
    assert (rounds(events, "phase1")[-1].figures["cuts"] > 0) == method.startswith("bdcg")


@pytest.mark.parametrize(("seed", "method"), [(0, "bdcg_dp"), (1, "bdcg_dp"), (2, "cg_dp")])
def test_first_order_rounds_alone_come_near_the_full_lp(seed, method):
    instance, root_lp, optimum = case(seed)
    job = paper_job(instance, method)
    last = rounds(run(job, LARGE)[1], "phase1")[-1].figures
    assert job.root_lp is None and "exact_lp" in job.skipped
    assert 0.99 * root_lp <= job.lower_bound <= optimum * (1 + 1e-9)
    assert last["loads"] > 0 and (last["cuts"] > 0) == (method == "bdcg_dp")
    assert job.objective < 1.5 * optimum


def test_the_simplex_method_finishes_from_the_pools_of_first_order_rounds():
    instance, root_lp, _ = case(0)
    job = paper_job(instance)
    assert len(rounds(run(job, PaperParams(phase1=Phase1Params(tiny_rows=0)))[1], "phase1")) > ROUNDS
    assert job.root_lp == pytest.approx(root_lp, rel=1e-6)


def test_a_gap_target_ends_the_run_during_phase_1():
    job = paper_job(random_instance(4, products=12, customers=4, jumbos=6, quantity=6), refill=True)
    job.settings.gap = 0.3
    status, events = run(job, LARGE)
    assert status == "gap_reached"
    assert len(rounds(events, "phase1")) < ROUNDS / 2


def test_a_first_order_master_resumes_at_its_round_and_point():
    instance, root_lp, _ = case(1)
    first, states = paper_job(instance), []
    first.emit = lambda event: states.append(event.state()) if isinstance(event, Checkpoint) else None
    run_paper_method(first, LARGE)
    second = paper_job(instance)
    second.saved = states[-6]
    resumed = rounds(run(second, LARGE)[1], "phase1")
    assert len(resumed) == 5
    assert resumed[0].figures["master_value"] == pytest.approx(first.lower_bound, rel=0.02)
    assert second.lower_bound >= 0.99 * root_lp


@pytest.mark.parametrize("method", ["bdcg_dp", "cg_dp"])
def test_receipts_count_as_supply(method):
    tables = random_tables(5, periods=3)
    receipts = [(product, customer, 1 + row % 3, 2) for row, (product, customer, *_) in enumerate(tables["terms"])]
    instance = make_instance(**tables, receipts=receipts)
    refuse_unfit(instance, Settings(METHODS[method]))
    job = paper_job(instance, method, mip_gap=0.5)
    run(job)
    assert job.root_lp == pytest.approx(full_lp(instance), rel=1e-6)


def test_the_integer_loop_finds_the_optimum_when_the_pools_hold_it():
    instance, _, optimum = case(1)
    job = paper_job(instance, mip_gap=0.0)
    job.start = solve_item_model(instance).plan
    run(job)
    assert job.objective == pytest.approx(optimum)


def test_the_refill_improves_on_rounding():
    job = paper_job(random_instance(4, products=12, customers=4, jumbos=6, quantity=6), refill=True, work=2.0)
    _, events = run(job)
    assert job.objective < rounds(events, "rounding")[0].objective


@pytest.mark.parametrize("work", [0.0, 0.001, 0.005, 0.02])
def test_a_run_cut_short_has_a_plan_and_a_valid_bound(work):
    instance, _, optimum = case(0)
    job = paper_job(instance, work=work)
    run(job)
    assert job.lower_bound <= optimum * (1 + 1e-9)
    assert check_plan(instance, job.plan).objective == job.objective


def test_an_integer_master_out_of_reach_is_left_out_with_a_notice():
    job = paper_job(random_instance(0, products=40, customers=8, jumbos=9, quantity=9), work=1.0)
    _, events = run(job)
    assert any(isinstance(event, Notice) for event in events)
    assert {"fixed_loads", "integer_master", "refill"} <= set(job.skipped) - set(job.steps)


def test_no_estimate_made_for_highs_holds_gurobi_back():
    never = PaperParams(phase1=LARGE.phase1, phase2=Phase2Params(mip_columns_per_second=0))
    job = paper_job(case(0)[0], solver="gurobi")
    run(job, never)
    assert job.root_lp == pytest.approx(case(0)[1], rel=1e-6) and "integer_master" in job.steps


def test_an_interrupt_ends_the_run_in_that_round():
    job, steps = paper_job(case(0)[0]), []

    def listen(event):
        if isinstance(event, Round):
            steps.append(event.step)
            if event.step == "phase1":
                job.budget.interrupt.set()

    job.emit = listen
    assert engine.run(job) == "interrupted"
    assert steps.count("phase1") == 1
    assert job.root_lp is None


def test_all_four_methods_begin_with_the_same_columns():
    instance = random_instance(0, products=10, customers=3)
    sizes = set()
    for method in PAPER_METHODS:
        job = paper_job(instance, method, work=0.05)
        sizes.add(rounds(run(job)[1], "initial_columns")[0].figures["columns"])
    assert len(sizes) == 1
    assert sizes.pop() > 5
    assert (
        rounds(run(paper_job(instance, initial_patterns=5, work=0.05))[1], "initial_columns")[0].figures["columns"] <= 5
    )


def test_counted_work_repeats_exactly():
    jobs = [paper_job(random_instance(2, products=10, customers=3), work=0.3, seed=7) for _ in range(2)]
    for job in jobs:
        run(job)
    assert jobs[0].budget.spent == jobs[1].budget.spent
    assert same_plan(jobs[0].plan, jobs[1].plan)


@pytest.mark.parametrize("method", ["bdcg_dp", "cg_dp"])
def test_a_resumed_run_goes_on_from_its_columns_and_cuts(method):
    instance, root_lp, _ = case(2)
    first, states = paper_job(instance, method), []
    first.emit = lambda event: states.append(event.state()) if isinstance(event, Checkpoint) else None
    run_paper_method(first)
    second = paper_job(instance, method)
    second.saved = states[-1]
    _, events = run(second)
    assert second.root_lp == pytest.approx(root_lp, rel=1e-6)
    assert second.lower_bound >= first.lower_bound
    assert len(rounds(events, "phase1")) < len(states)


def test_earlier_prices_prove_their_bound_before_any_master_is_solved():
    instance = case(0)[0]
    first = paper_job(instance)
    run(first)
    cold, warm = paper_job(instance), paper_job(instance)
    warm.prices = first.prices
    cold_bound, warm_bound = (rounds(run(job)[1], "initial_columns")[0].lower_bound for job in (cold, warm))
    assert cold_bound < warm_bound


def test_prices_that_are_unknown_or_negative_do_no_harm():
    instance, root_lp, optimum = case(0)
    job = paper_job(instance)
    job.prices = Prices(
        np.full(instance.capacity.shape, np.nan), np.resize([np.nan, -5, 1e6], instance.pairs.demand.shape)
    )
    run(job)
    assert job.root_lp == pytest.approx(root_lp, rel=1e-6)
    assert job.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize(("method", "refill"), [*((method, False) for method in PAPER_METHODS), ("bdcg_dp", True)])
def test_spare_width_is_not_cut_into_rolls_that_nobody_ordered(method, refill):
    instance = make_instance(
        products=[("wide", "G", 70, 1, 1), ("narrow", "G", 7, 1, 1)],
        vehicles=[("truck", 1000, 1000)],
        freight=[("mill", "C", "truck", 0)],
        terms=[("wide", "C", 500), ("narrow", "C", 500)],
        demand=[("wide", "C", 1, 9), ("narrow", "C", 1, 11)],
    )
    job = paper_job(instance, method, refill=refill, work=2.0)
    run(job)
    assert job.costing.shipped.ravel().tolist() == [9, 11]


@pytest.mark.parametrize(("seed", "method"), list(zip((0, 1, 4, 3), PAPER_METHODS, strict=True)))
def test_mill_rules_are_kept_and_the_bound_holds(seed, method):
    tables = random_tables(seed, jumbos=4, quantity=5)
    instance = make_instance(**with_random_rules(tables, seed))
    job = paper_job(instance, method, refill=True, work=1.0)
    _, events = run(job)
    assert job.root_lp == pytest.approx(full_lp(make_instance(**tables)), rel=1e-6)
    assert job.lower_bound <= check_plan(instance, job.plan).objective < rounds(events, "phase1")[0].objective
    assert "does not model" in job.skipped["integer_master"]


@pytest.mark.parametrize("keys", [{"refill": False}, {"refill": True, "protocol": "paper"}])
def test_without_the_refill_mill_rules_are_refused_by_name(keys):
    instance = make_instance(**with_random_rules(random_tables(0), 0))
    with pytest.raises(InputError, match=", ".join(instance.mill_rules)):
        engine.run(paper_job(instance, **keys))


@pytest.mark.parametrize(
    ("kind", "column"), [("days", "_day"), ("holding", "terms.holding_cost"), ("diameters", "products.diameter")]
)
def test_columns_beyond_the_papers_model_are_refused_by_name(kind, column):
    with pytest.raises(InputError, match=column):
        engine.run(paper_job(extended_instance(0, [kind]), refill=True))


@pytest.mark.parametrize("protocol", ["fast", "paper"])
def test_the_pass_with_the_rounded_up_loads_fixed_lowers_the_cost(protocol):
    job = paper_job(random_instance(4, products=8, customers=3, jumbos=6, quantity=6), protocol=protocol, mip_gap=0.1)
    job.emit = lambda event: isinstance(event, Round) and event.step == "integer_master" and job.budget.interrupt.set()
    run_paper_method(job)
    costs = {found["step"]: found["objective"] for found in job.study["incumbents"]}
    assert costs["fixed_loads"] < 0.95 * costs["rounding"]


def test_with_no_limit_on_runs_the_first_order_bound_and_the_plan_are_as_good():
    limited = generate(GeneratorSettings(periods=2, scale=0.02))
    hours = limited.capacity.ravel()[limited.machine_period]
    unlimited = replace(limited, runs=limited.runs._replace(max_hours=hours))
    jobs = [paper_job(instance, refill=True, work=1.5) for instance in (limited, unlimited)]
    for job in jobs:
        run(job, PaperParams(phase1=LARGE.phase1))
    assert jobs[1].lower_bound > 0.99 * jobs[1].study["phase1"][-1]["master_value"]
    assert jobs[1].gap < 1.25 * jobs[0].gap


@pytest.mark.parametrize(("seed", "protocol"), [(0, "fast"), (1, "paper"), (2, "fast"), (3, "paper")])
def test_lost_sales_ten_million_times_dearer_still_give_the_root_lp(seed, protocol):
    instance = case(seed)[0]
    instance = replace(instance, pairs=instance.pairs._replace(lost_sale_cost=1e7 * instance.pairs.lost_sale_cost))
    job = paper_job(instance, protocol=protocol)
    run(job)
    assert job.root_lp == pytest.approx(full_lp(instance), rel=1e-6)
    assert job.lower_bound >= job.root_lp * (1 - 1e-6)


WAREHOUSE = {
    "customers": [("C", "MTS")],
    "demand": [("P", "C", 1, 4, 2)],
    "penalties": [("P", "C", None, 90, 0)],
}
MILLIONS = {
    "capacity": [("PM", 1, 1e7)],
    "runs": [("R", "mill", "PM", 1, "G", 100, 1, 1e7, 100)],
    "demand": [("P", "C", 1, 6_000_000)],
}
FREE = {"runs": [("R", "mill", "PM", 1, "G", 100, 1, 10, 0)], "freight": [("mill", "C", "truck", 0)]}


@pytest.mark.parametrize(
    ("method", "protocol"), [("bdcg_dp", "fast"), ("cg_mip", "fast"), ("bdcg_mip", "paper"), ("cg_dp", "paper")]
)
@pytest.mark.parametrize(
    ("tables", "optimum"),
    [
        pytest.param({}, 250, id="only MTO"),
        pytest.param(WAREHOUSE, 250, id="only MTS"),
        pytest.param({"runs": []}, 1200, id="no runs"),
        pytest.param({**WAREHOUSE, "runs": []}, 980, id="no runs for a warehouse"),
        pytest.param({"demand": []}, 0, id="no demand"),
        pytest.param({"demand": [], "terms": []}, 0, id="no terms"),
        pytest.param({"freight": []}, 1200, id="no lanes"),
        pytest.param({"capacity": [("PM", 1, 0)]}, 1200, id="no hours"),
        pytest.param(FREE, 0, id="free supply"),
        pytest.param({"terms": [("P", "C", 0)]}, 0, id="free lost sales"),
        pytest.param({"demand": [], "commitments": [("R", "P", "C", "truck", 6)]}, 250, id="only a commitment"),
        pytest.param({"products": [("P", "G", 100, 60, 6)]}, 900, id="a roll that fills deckle and vehicle"),
        pytest.param(MILLIONS, 250e6, id="millions"),
    ],
)
def test_edge_cases_end_at_their_optimum(tables, optimum, method, protocol):
    job = paper_job(make_instance(**tables), method, mip_gap=0.0, protocol=protocol)
    run(job)
    assert job.objective == pytest.approx(optimum)
    assert job.root_lp == pytest.approx(optimum, rel=1e-6)
    assert job.lower_bound == pytest.approx(optimum, rel=1e-6)

from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist._settings import METHODS
from bdcg_dist.methods import engine
from bdcg_dist.methods.bdcg.master.columns import fingerprints
from bdcg_dist.methods.bdcg.method import run_paper_method, run_phase1
from bdcg_dist.methods.bdcg.published import STEPS
from bdcg_dist.methods.bdcg.tuning import PaperParams, Phase1Params
from bdcg_dist.methods.events import Checkpoint, Notice, Round
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Prices
from tests.methods.bdcg.test_method import case
from tests.methods.paper_support import PAPER_METHODS, paper_job
from tests.support import make_instance, random_instance


def published_job(instance, method="bdcg_dp", **keys):
    return paper_job(instance, method, protocol="paper", refill=True, **keys)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize(("seed", "solver"), [(1, "highs"), (3, "gurobi")])
def test_every_step_runs_and_the_root_lp_is_that_of_all_columns(seed, solver, method):
    instance, root_lp, optimum = case(seed)
    job = published_job(instance, method, solver=solver, patterns_per_run=1)
    assert run_paper_method(job) == "converged"
    assert (set(job.steps), job.skipped) == (set(STEPS), {})
    assert job.root_lp == pytest.approx(root_lp, rel=1e-6)
    assert job.lower_bound <= optimum * (1 + 1e-9) <= check_plan(instance, job.plan).objective * (1 + 2e-9)
    for each in job.study["phase1"]:
        assert each["lp_bound"] <= root_lp * (1 + 1e-9) <= each["evaluated_value"] * (1 + 1e-7)
        assert each["master_value"] <= each["evaluated_value"] * (1 + 1e-7)
    first, incumbents = job.study["first_incumbent"], job.study["incumbents"]
    assert first["step"] != "integer_master" and job.timings["first_incumbent"] == first["seconds"]
    assert job.objective == min(found["objective"] for found in incumbents)


def test_the_interior_point_method_takes_its_turns_to_the_same_root_lp():
    job = published_job(case(0)[0])
    run_phase1(job, PaperParams(phase1=Phase1Params(barrier_rows=0)))
    assert job.root_lp == pytest.approx(case(0)[1], rel=1e-6)


def test_the_initial_pool_depends_on_the_instance_and_the_seed_alone():
    instance = random_instance(0, products=10, customers=3)

    def pool(job):
        seen = []

        def listen(event):
            if isinstance(event, Round):
                seen.append(tuple(fingerprints(job.view().pools.patterns)))
                job.budget.interrupt.set()

        job.emit = listen
        run_paper_method(job)
        return seen[0]

    jobs = [published_job(instance, method) for method in PAPER_METHODS]
    jobs += [published_job(instance, solver="gurobi"), published_job(instance, phase1_share=1e-9)]
    jobs[0].prices = Prices(np.ones(instance.capacity.shape), np.ones(instance.pairs.demand.shape))
    (shared,) = {pool(job) for job in jobs}
    assert len(shared) > 5 and shared != pool(published_job(instance, seed=1))


def test_the_cover_has_the_fewest_jumbos_where_first_fit_has_not():
    widths = {"a": (51, 6), "b": (27, 6), "c": (26, 6), "d": (23, 12)}  # Johnson's example: 11 jumbos against 9.
    instance = make_instance(
        capacity=[("PM", 1, 50)],
        runs=[("R", "mill", "PM", 1, "G", 100, 1, 50, 100)],
        products=[(name, "G", width, 1, 1) for name, (width, _) in widths.items()],
        terms=[(name, "C", 0) for name in widths],
        demand=[],
        commitments=[("R", name, "C", "truck", rolls) for name, (_, rolls) in widths.items()],
    )
    assert run_phase1(published_job(instance)).cover.count.sum() == 9


@pytest.mark.parametrize("work", [0.001, 0.01, 0.05])
def test_a_run_cut_short_says_which_steps_it_lacks_and_has_not_converged(work):
    instance, _, optimum = case(0)
    job = published_job(instance, work=work)
    assert run_paper_method(job) == "time_limit"
    assert job.skipped and set(job.steps) ^ set(job.skipped) == set(STEPS)
    assert job.lower_bound <= optimum * (1 + 1e-9)


def test_a_resumed_run_goes_on_from_its_pools():
    instance, root_lp, _ = case(2)
    first, second, states = published_job(instance), published_job(instance), []
    first.emit = lambda event: states.append(event.state()) if isinstance(event, Checkpoint) else None
    run_phase1(first)
    second.saved = states[-1]
    run_phase1(second)
    assert second.root_lp == pytest.approx(root_lp, rel=1e-6)
    assert len(second.study["phase1"]) < len(first.study["phase1"])


def test_keys_that_do_not_go_with_the_method_are_refused_or_named():
    job = paper_job(make_instance())
    job.settings.solver_options = {"Threads": 2}
    with pytest.raises(InputError, match=r"solver_options\.Threads is not an option of HiGHS"):
        engine.run(job)
    job.settings.method = replace(METHODS["bdcg_blocks"], protocol="paper")
    with pytest.raises(InputError, match="one of the paper's methods"):
        engine.run(job)
    job.settings.method = METHODS["bdcg_blocks"]
    engine.run(job)
    assert "solver_options" in job.skipped


def test_solver_options_reach_the_master(tmp_path):
    job = published_job(case(1)[0])
    job.settings.solver_options = {"output_flag": True, "log_to_console": False, "log_file": str(tmp_path / "log")}
    run_phase1(job)
    assert "Optimal" in (tmp_path / "log").read_text()


def test_a_preset_is_named_for_what_its_keys_add_up_to():
    assert replace(METHODS["bdcg_dp"], pricing="mip", fulfilment="master").name == "cg_mip"
    assert "mine, which is bdcg_dp" in str(replace(METHODS["bdcg_dp"], name="mine"))


def test_a_phase_1_that_runs_out_of_time_says_so():
    job, events = published_job(case(0)[0], phase1_share=1e-9), []
    job.emit = events.append
    run_paper_method(job)
    assert job.root_lp is None
    assert any(isinstance(event, Notice) and "no root_lp" in event.message for event in events)

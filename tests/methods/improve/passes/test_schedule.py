"""Which passes the search makes in the time that it has."""

from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.improve.passes.schedule import PassParams, Schedule
from bdcg_dist.methods.job import Job
from tests.support import make_instance

PASSES = PassParams()


class Flat:
    """A search in which a sweep takes a twentieth of a unit, and gains nothing."""

    cost = 1.0

    def expected(self, sweeps, jumbos=None):
        return sweeps / 20


def job_with(work):
    return Job(make_instance(), Settings(), InlinePool(), Budget(work, counts_work=True))


def long_passes(work):
    job, made = job_with(work), []
    for step in Schedule(job, Flat(), PASSES).improving(job.stage()):
        job.budget.charge(min(Flat().expected(step.sweeps), step.allowance))
        made += [step] if step.name == "search" else []
    return made


def test_nothing_is_reheated_until_the_longest_pass_from_the_lp_is_made():
    assert [step.from_drafts for step in long_passes(50)] == [True]
    assert [step.from_drafts for step in long_passes(200)] == [True, True]
    *rising, last = long_passes(5000)
    lengths = *PASSES.interim_sweeps, PASSES.main_sweeps
    assert [(step.sweeps, step.from_drafts) for step in rising] == [(sweeps, True) for sweeps in lengths]
    assert last.reheat > 1 and not last.from_drafts


def test_a_planner_without_a_usable_plan_is_not_kept_waiting_for_one_long_pass():
    def is_short(work, has_plan):
        return Schedule(job_with(work), Flat(), PASSES).rounding(None, has_plan).sweeps == PASSES.short_sweeps

    assert is_short(30, has_plan=False) and not is_short(30, has_plan=True)
    assert not is_short(5, has_plan=False) and is_short(100, has_plan=True)


def test_no_time_is_kept_for_a_finishing_pass_that_would_not_fit():
    def kept(work):
        return 1 - Schedule(job_with(work), Flat(), PASSES).rounding(None, True).allowance / work

    assert kept(10) < PASSES.finishing_share / 2 < kept(40)

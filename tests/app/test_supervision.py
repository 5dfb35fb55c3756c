import threading
import time

from bdcg_dist.app import supervision
from bdcg_dist.app.supervision import await_engine, has_time_for_workbook, in_background, solving_time, workbook_seconds
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.budget import Budget
from tests.support import random_instance


def test_a_stuck_engine_is_left_behind_after_a_signal(monkeypatch):
    monkeypatch.setattr(supervision, "INTERRUPT_GRACE", 0.0)
    release, budget = threading.Event(), Budget(1e6)
    budget.interrupt.set()
    assert not await_engine(in_background(release.wait, "stuck"), budget, has_plan=lambda: False)
    release.set()


def test_an_overdue_engine_is_left_behind_only_once_there_is_a_plan():
    release, budget = threading.Event(), Budget(1.0, began=time.monotonic() - 100)
    engine = in_background(release.wait, "stuck")
    assert not await_engine(engine, budget, has_plan=lambda: True)
    assert await_engine(engine, budget, has_plan=lambda: bool(release.set()))


def test_a_larger_instance_keeps_more_time_for_writing_but_never_most_of_it():
    small, large = random_instance(0), random_instance(0, periods=8, products=40)
    assert solving_time(60, large, writes=True) < solving_time(60, small, writes=True) < 60
    assert solving_time(60, large, writes=True, has_start=True) < solving_time(60, large, writes=True)
    assert solving_time(1, large, writes=True) > 0.5
    assert solving_time(60, large, writes=False) == 60


def test_a_slow_workbook_gets_its_time_within_a_long_limit_and_is_left_out_of_a_short_one():
    large = generate(GeneratorSettings(periods=2, scale=0.5))
    seconds = workbook_seconds(large)
    assert has_time_for_workbook(5 * seconds, large, False) and solving_time(5 * seconds, large, True) < 4 * seconds
    assert not has_time_for_workbook(3 * seconds, large, False) and solving_time(3 * seconds, large, True) > 2 * seconds

import threading
import time

from bdcg_dist.app import supervision
from bdcg_dist.app.supervision import await_engine, in_background, solving_time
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

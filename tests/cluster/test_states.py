import os
import signal
import time
from collections import Counter

import numpy as np
import pytest

from bdcg_dist._errors import SolverError
from bdcg_dist.cluster.payloads import pack
from bdcg_dist.cluster.pool import Abandoned, InlinePool, WorkersLost
from bdcg_dist.cluster.states import ActorStates
from tests.cluster import tasks
from tests.cluster.tasks import all_workers

STATE_BYTES = 400_000


class Trial:
    """ActorStates beside a plain list of the states that they should be."""

    def __init__(self, pool, count=8, guess=1.0):
        self.states = [np.arange(STATE_BYTES // 8) + number for number in range(count)]
        self.held = ActorStates(pool, self.states, [guess] * count)
        self.rng = np.random.default_rng(0)

    def stir(self, seconds=0.0, marker=None, stop=None):
        """Check one map, and return the process that ran each state."""
        values = self.rng.integers(100, size=len(self.states)).tolist()
        naps = np.broadcast_to(seconds, len(values)).tolist()
        items = [(value, naps[number], marker if number == 3 else None) for number, value in enumerate(values)]
        outcomes = self.held.map(tasks.stir, items, stop)
        self.states = [(state * 31 + value) % 1_000_003 for state, value in zip(self.states, values, strict=True)]
        assert [total for total, _ in outcomes] == [state.sum() for state in self.states]
        return [process for _, process in outcomes]

    def fetch(self):
        np.testing.assert_equal(self.held.fetch(), self.states)


@pytest.fixture(params=["inline", "ray"])
def either_pool(request):
    return InlinePool() if request.param == "inline" else request.getfixturevalue("pool")


def test_a_map_that_is_abandoned_or_fails_changes_no_state(either_pool):
    trial = Trial(either_pool)
    trial.fetch()
    trial.stir()
    deadline = time.monotonic() + 0.15
    with pytest.raises(Abandoned):
        trial.stir(0.1, stop=lambda: time.monotonic() > deadline)
    trial.stir()
    with pytest.raises(SolverError, match="refused"):
        trial.held.map(tasks.refuse, [number == 7 for number in range(8)])
    trial.fetch()
    trial.stir()
    trial.held.close()
    assert set(either_pool.map(tasks.states_held, [None] * 6)) == {0}


def test_an_inline_pool_sees_one_item_for_each_state_and_no_state():
    class Watched(InlinePool):
        def map(self, task, items, stop=None):
            sizes.extend(len(pack(item)) for item in items)
            return super().map(task, items, stop)

    sizes = []
    Trial(Watched()).stir()
    assert len(sizes) == 8 and max(sizes) < 1000


def test_only_items_and_outcomes_travel_in_one_call_for_each_worker(pool):
    all_workers(pool, 2)
    trial = Trial(pool)
    assert sorted(Counter(trial.stir()).values()) == [4, 4]
    before = pool.usage
    trial.stir()
    used = pool.usage - before
    assert used.tasks == 2 and used.bytes_sent + used.bytes_received < STATE_BYTES / 20


def test_states_move_when_their_times_differ_from_the_guess(pool):
    all_workers(pool, 2)
    trial = Trial(pool)
    first = trial.stir()
    is_slow = np.equal(first, first[0])
    for _ in range(6):
        processes = trial.stir(0.03 * is_slow)
    assert sorted(Counter(np.array(processes)[is_slow].tolist()).values()) == [2, 2]
    trial.fetch()


def test_states_larger_than_one_answer_are_all_fetched(pool):
    held = ActorStates(pool, [np.full(2_200_000, number) for number in range(6)], [1.0] * 6)
    held.map(tasks.refuse, [False] * 6)
    assert [(state[-1], len(state)) for state in held.fetch()] == [(number + 1, 2_200_000) for number in range(6)]
    held.close()


def test_lost_states_are_rebuilt_and_a_new_worker_gets_its_part(pool, notices, tmp_path):
    all_workers(pool, 2)
    trial = Trial(pool)
    trial.stir()
    trial.fetch()
    trial.stir()
    trial.stir(marker=tmp_path / "died")
    assert "Lost a worker" in notices[-1]
    both = all_workers(pool, 2)
    for _ in range(4):
        processes = trial.stir(0.01)
    assert sorted(set(processes)) == both
    os.killpg(os.getsid(both[0]), signal.SIGKILL)
    trial.fetch()
    trial.stir()


def test_states_too_light_for_two_calls_share_one_worker_also_after_its_loss(pool, tmp_path):
    all_workers(pool, 2)
    trial = Trial(pool, guess=1e-6)
    (first,) = set(trial.stir())
    trial.stir(marker=tmp_path / "died")
    all_workers(pool, 2)
    (second,) = set(trial.stir() + trial.stir())
    assert second != first
    trial.fetch()


def test_a_state_that_kills_every_worker_is_given_up(pool, monkeypatch):
    monkeypatch.setattr(pool, "_most_deaths", 1)
    with pytest.raises(WorkersLost, match="died on the same task"):
        ActorStates(pool, [0], [1.0]).map(tasks.die_with, [None])

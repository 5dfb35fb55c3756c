import numpy as np
import pytest

from bdcg_dist.cluster.states.placement import NOWHERE, Workload, most_hosts, place, rebalance


def longest(seconds, homes):
    return np.bincount(homes, seconds).max()


@pytest.mark.parametrize(("states", "workers"), [(30, 2), (100, 8), (1000, 64)])
def test_after_workers_join_the_balance_is_near_ideal_and_then_nothing_moves(states, workers):
    for seed in range(3):
        seconds = np.random.default_rng(seed).uniform(0.002, 0.1, states)
        homes = rebalance(seconds, place(seconds, np.full(states, NOWHERE), workers // 2), workers)
        assert longest(seconds, homes) <= 1.05 * seconds.sum() / workers
        assert (rebalance(seconds, homes, workers) != homes).sum() == 0


def test_noise_in_the_times_moves_few_states():
    rng = np.random.default_rng(0)
    seconds = rng.uniform(0.002, 0.1, 60)
    workload, homes, moves = Workload(seconds), place(seconds, np.full(60, NOWHERE), 2), 0
    for _ in range(100):
        workload.record("task", seconds * rng.lognormal(0, 0.15, 60))
        better = rebalance(workload.expected("task"), homes, 2)
        moves, homes = moves + (better != homes).sum(), better
    assert moves <= 15 and longest(seconds, homes) <= 1.05 * seconds.sum() / 2


def test_the_time_to_load_kernels_is_not_taken_for_a_states_work():
    workload = Workload([1.0, 1.0])
    workload.record("task", np.array([20.0, 0.1]))
    assert np.ptp(workload.expected("task")) == 0
    workload.record("task", np.array([0.2, 0.1]))
    assert workload.expected("task").tolist() == [0.2, 0.1]


def test_short_tasks_get_no_more_hosts_than_their_calls_are_worth():
    assert most_hosts(np.full(500, 1.0)) == 500
    assert most_hosts(np.full(2, 1e-3)) == 2
    assert most_hosts(np.full(100, 1e-6)) == 1
    # A hundred states of 5 ms take as long on 50 hosts as on any number up to 99, which only need more calls.
    assert most_hosts(np.full(100, 5e-3)) == 50


def test_nothing_moves_while_the_calls_take_longer_than_the_work():
    seconds, homes = np.full(128, 1e-3), np.minimum(np.arange(128) // 2 + 1, 63)
    homes[0] = 0
    assert (rebalance(seconds, homes, 64) == homes).all()
    assert longest(seconds, rebalance(1000 * seconds, homes, 64)) == pytest.approx(2e-3)

import itertools
import random

import pytest

from bdcg_dist.cluster.schedule import Hand, Schedule


def simulate(seconds, workers):
    """The time at which each item ends, with messages that take no time."""
    schedule, tickets, ended, now = Schedule(len(seconds)), itertools.count(), {}, 0.0
    hands, due = {worker: Hand(worker, "") for worker in range(workers)}, {}
    while not schedule.is_done:
        while (worker := schedule.next_worker(hands)) is not None:
            schedule.issue(ticket := next(tickets))
            hands[worker].tickets.append(ticket)
        if recalls := schedule.recalls(hands):
            for worker, ticket in recalls:
                hands[worker].tickets.remove(ticket)
                schedule.take_back(ticket)
            continue
        for worker, hand in hands.items():
            if hand.tickets:
                due.setdefault(worker, now + seconds[schedule.item_of[hand.tickets[0]]])
        worker = min(due, key=due.get)
        now = due.pop(worker)
        item = schedule.finish(worker, hands[worker].tickets.pop(0))
        assert item not in ended
        ended[item] = now
    return ended


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_queueing_ahead_keeps_the_balance_of_largest_first(workers):
    for seed in range(20):
        rng = random.Random(seed)
        seconds = sorted((rng.lognormvariate(0, 1) for _ in range(100)), reverse=True)
        ended = simulate(seconds, workers)
        assert sorted(ended) == list(range(100))
        assert max(ended.values()) <= 1.05 * max(sum(seconds) / workers, seconds[0])


def test_nothing_waits_behind_one_giant():
    assert max(simulate([50, 10, 10, *[1] * 30], 2).values()) == 50


def test_workers_that_die_together_count_once_against_a_task():
    schedule = Schedule(1)
    for ticket in range(8):
        schedule.issue(ticket)
        deaths = schedule.blame(ticket)
        schedule.take_back(ticket)
    assert deaths == 1

import random

import numpy as np
import pytest
from scipy.optimize import linprog

from bdcg_dist.model.fulfillment import fulfill
from tests.support import make_instance


def warehouse(lost_sale_cost, stock, demand, targets, lines, holding=0):
    periods = range(1, len(demand) + 1)
    return make_instance(
        capacity=[("PM", period, 10) for period in periods],
        customers=[("C", "MTS")],
        terms=[
            dict(
                product="P", customer="C", lost_sale_cost=lost_sale_cost, initial_inventory=stock, holding_cost=holding
            )
        ],
        demand=[("P", "C", *row) for row in zip(periods, demand, targets, strict=True)],
        penalties=[("P", "C", *line) for line in lines],
    )


def plain_lp(lost_sale_cost, stock, demand, targets, lines, supply, holding):
    """Columns: lost sales, then penalties. Each penalty lies above its chords between whole rolls."""
    periods = len(demand)
    balance = stock + np.cumsum(supply) - np.cumsum(demand)
    rows, limits = [], []
    for t in range(periods):
        lost_so_far = np.concatenate((np.arange(periods) <= t, np.zeros(periods)))
        rows.append(-lost_so_far)
        limits.append(balance[t])
        own = [(slope, offset) for period, slope, offset in lines if period in (None, t + 1)]
        penalty = [max([0] + [slope * short - offset for slope, offset in own]) for short in range(targets[t] + 1)]
        for short, slope in enumerate(np.diff(penalty)):
            rows.append(-slope * lost_so_far - np.eye(2 * periods)[periods + t])
            limits.append(-penalty[short] - slope * (targets[t] - balance[t] - short))
    bounds = [(0, quantity) for quantity in demand] + [(0, None)] * periods
    lost = lost_sale_cost + holding * np.arange(periods, 0, -1)
    result = linprog([*lost, *[1] * periods], rows, limits, bounds=bounds)
    return result.fun + holding * balance.sum(), result.x[:periods]


@pytest.mark.parametrize("seed", range(150))
def test_a_warehouse_costs_what_a_plain_lp_finds_and_sells_as_soon_as_it_can(seed):
    rng = random.Random(seed)
    periods = rng.randint(1, 5)
    demand, targets, supply = ([rng.choice([0, rng.randint(0, 14)]) for _ in range(periods)] for _ in range(3))
    lines = [
        (rng.choice([None, None, rng.randint(1, periods)]), rng.randint(0, 12), rng.choice([0, rng.randint(0, 40)]))
        for _ in range(rng.randint(0, 4))
    ]
    price, *case = rng.randint(0, 12), rng.randint(0, 9), demand, targets, lines
    holding = rng.choice([0, 0, 1, 2.5])
    outcome = fulfill(warehouse(price, *case, holding), np.array([supply]))

    cost = price * outcome.lost.sum() + outcome.penalty.sum() + holding * outcome.inventory.sum()
    assert cost == pytest.approx(plain_lp(price, *case, supply, holding)[0])
    assert outcome.lost[0] == pytest.approx(plain_lp(price, *case, supply, holding + 0.001)[1])
    assert (outcome.inventory == case[0] + np.cumsum(outcome.lost + supply - demand)).all()
    assert (outcome.inventory >= 0).all() and (outcome.lost <= demand).all()


def test_a_sale_is_given_up_when_the_stock_is_worth_more():
    outcome = fulfill(warehouse(10, 5, [5, 0], [3, 3], [(None, 6, 0)]), np.zeros((1, 2), dtype=np.int64))
    assert outcome.lost.tolist() == [[3, 0]] and outcome.inventory.tolist() == [[3, 3]]


def test_a_sale_is_made_when_keeping_the_stock_only_ties():
    outcome = fulfill(warehouse(0.3, 5, [5, 0, 0], [3] * 3, [(None, 0.1, 0)]), np.zeros((1, 3), dtype=np.int64))
    assert not outcome.lost.any()


def test_stock_serves_the_first_order_and_not_a_later_one_of_the_same_cost():
    outcome = fulfill(warehouse(2000, 10, [10, 10], [0, 0], []), np.zeros((1, 2), dtype=np.int64))
    assert outcome.lost.tolist() == [[0, 10]]


@pytest.mark.parametrize("holding", [0, 1])
def test_demand_in_the_billions_is_settled_to_the_roll(holding):
    instance = warehouse(10, 4 * 10**9, [4 * 10**9], [3 * 10**9], [(None, 1, 0), (None, 20, 19 * 1234567)], holding)
    assert fulfill(instance, np.zeros((1, 1), dtype=np.int64)).shortfall.tolist() == [[1234567]]


@pytest.mark.parametrize("channel", ["MTS", "MTO"])
def test_receipts_count_as_supply(channel):
    instance = make_instance(customers=[("C", channel)], receipts=[("P", "C", 1, 4)])
    assert fulfill(instance, np.array([[1]])).lost.tolist() == [[1]]


def test_an_order_customer_keeps_no_stock():
    instance = make_instance(capacity=[("PM", 1, 10), ("PM", 2, 10)], demand=[("P", "C", 2, 6)])
    outcome = fulfill(instance, np.array([[6, 0]]))
    assert outcome.lost.tolist() == [[0, 6]] and not outcome.inventory.any()

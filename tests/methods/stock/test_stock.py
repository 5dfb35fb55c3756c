from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from bdcg_dist.methods.stock.priced import chain_bounds
from bdcg_dist.methods.stock.rows import add_orders
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.arrays import take
from bdcg_dist.model.tables import Pairs, Penalties, Receipts
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.solvers.matrices import matrix_of
from tests.support import extended_instance, random_instance

PAIRS = 30


def random_demand(rng, periods):
    """An instance of which only the demand side makes sense. Penalty lines cross at whole rolls."""
    customer = (rng.random(PAIRS) < 0.8).astype(np.int64)

    def rolls(most, share):
        return rng.integers(0, most, (PAIRS, periods)) * (rng.random((PAIRS, periods)) < share)

    lost_sale_cost = rng.choice([0.0, 3, 6, 10, 25], PAIRS)
    initial, safety_stock = rng.integers(0, 6, PAIRS) * customer, rolls(9, 0.8) * customer[:, None]
    amounts, received = (initial, rolls(8, 0.7), safety_stock), rolls(5, 0.2)
    pairs = Pairs(
        np.arange(PAIRS),
        customer,
        lost_sale_cost,
        *amounts,
        overrun=np.full(PAIRS, np.inf),
        holding_cost=rng.choice([0, 0, 0.7, 2, 8], PAIRS) * customer,
    )
    rise = rng.integers(0, 5, (PAIRS * periods, 3)).astype(float)
    offset = np.cumsum(rise * np.sort(rng.integers(0, 6, rise.shape), axis=1), axis=1)
    order = np.repeat(np.arange(PAIRS * periods), 3)
    lines = Penalties(order // periods, order % periods, np.cumsum(rise, axis=1).ravel(), offset.ravel())
    parts = {"capacity": np.zeros((1, periods)), "is_mts": np.array([False, True]), "pairs": pairs, "penalties": lines}
    plain = random_instance(0)
    return replace(
        plain,
        **parts,
        receipts=Receipts(*np.nonzero(received), received[received > 0]),
        commitments=take(plain.commitments, plain.commitments.quantity < 0),
    )


def lp_cost(instance, pair, supply_bounds, prices):
    """The paper's chain LP, with columns for supply, lost sales, inventory, shortfall and penalty."""
    pairs, periods, lines = instance.pairs, instance.periods, instance.penalties
    one, zero = np.eye(periods), np.zeros((periods, periods))
    carried = np.eye(periods, k=-1) * instance.is_mts[pairs.customer[pair]]
    need = pairs.demand[pair] - instance.received[pair] - pairs.initial_inventory[pair] * one[0]
    own = lines.pair == pair
    at = one[lines.period[own]]
    rows = np.block([[zero, zero, -one, -one, zero], [0 * at, 0 * at, 0 * at, lines.slope[own, None] * at, -at]])
    cost = np.concatenate((prices, np.repeat([pairs.lost_sale_cost[pair], pairs.holding_cost[pair], 0, 1], periods)))
    bounds = [*supply_bounds, *((0, demand) for demand in pairs.demand[pair]), *[(0, None)] * (3 * periods)]
    limits = np.concatenate((-pairs.safety_stock[pair], lines.offset[own]))
    return linprog(cost, rows, limits, np.hstack((one, one, carried - one, zero, zero)), need, bounds).fun


def random_supply(rng, periods, whole):
    """Whole supplies put most chains on a kink."""
    supply = rng.uniform(0, 9, (PAIRS, periods)) * (rng.random((PAIRS, periods)) < rng.random((PAIRS, 1)))
    return supply.round() if whole else supply


@pytest.mark.parametrize("periods", [1, 3, 8])
@pytest.mark.parametrize("whole", [False, True])
def test_values_match_the_lp(periods, whole):
    rng = np.random.default_rng(periods + whole)
    instance, supply, pairs = random_demand(rng, periods), random_supply(rng, periods, whole), rng.permutation(PAIRS)
    value, _ = evaluate_chains(instance.orders, pairs, supply)
    fixed = np.stack((supply, supply), axis=2)
    assert value == pytest.approx(
        [lp_cost(instance, *row, np.zeros(periods)) for row in zip(pairs, fixed, strict=True)]
    )


@pytest.mark.parametrize("seed", range(12))
def test_cuts_hold_near_and_far_from_their_point(seed):
    rng = np.random.default_rng(seed)
    periods, pairs = 1 + seed % 6, np.arange(PAIRS)
    chains, point = random_demand(rng, periods).orders, random_supply(rng, periods, seed % 4 > 0)
    value, slopes = evaluate_chains(chains, pairs, point)
    assert (slopes[chains.holding_cost == 0] <= 0).all()
    for reach in np.repeat([0.01, 1, 10], 20):
        supply = np.maximum(point + reach * rng.integers(-2, 3, point.shape), 0)
        assert (evaluate_chains(chains, pairs, supply)[0] >= value + (slopes * (supply - point)).sum(1) - 1e-9).all()
    # A cut holds everywhere exactly if its point is optimal at the prices of its slopes.
    assert chain_bounds(chains, -slopes) == pytest.approx(value - (slopes * point).sum(axis=1))


@pytest.mark.parametrize("periods", [1, 2, 5, 8])
def test_bounds_at_prices_match_the_lp(periods):
    rng = np.random.default_rng(periods)
    instance = random_demand(rng, periods)
    prices = rng.choice([0, 1.5, 3, 6, 9.25, 14, 40, np.inf], (PAIRS, periods))
    prices += instance.orders.least_price.reshape(prices.shape)
    expected = [
        lp_cost(instance, pair, [(0, 0 if price == np.inf else None) for price in row], np.nan_to_num(row, posinf=0))
        for pair, row in enumerate(prices)
    ]
    assert chain_bounds(instance.orders, prices) == pytest.approx(expected)


@pytest.mark.parametrize("periods", [1, 4])
def test_the_lp_rows_cost_what_the_chains_do(periods):
    rng = np.random.default_rng(periods)
    orders, supply = random_demand(rng, periods).orders, random_supply(rng, periods, whole=False).ravel()
    model = new_model("highs")
    rows = add_orders(model, orders).rows
    model.add_columns(0 * supply, supply, supply, matrix_of((model.rows, len(rows)), (rows, np.arange(len(rows)), 1.0)))
    assert model.solve(Limits()).objective == pytest.approx(evaluate_chains(orders, np.arange(PAIRS), supply)[0].sum())


@pytest.mark.parametrize("seed", range(20))
def test_the_priced_form_is_the_lp_with_loose_receipts(seed):
    orders = extended_instance(seed, ["days", "windows", "priorities", "receipts", "holding"], periods=3).orders
    prices = np.random.default_rng(seed).choice([5.0, 60, 500], orders.size) + orders.least_price
    model = new_model("highs")
    rows = add_orders(model, orders).rows
    model.add_columns(prices, 0.0, np.inf, matrix_of((model.rows, len(rows)), (rows, np.arange(len(rows)), 1.0)))
    assert model.solve(Limits()).objective == pytest.approx(chain_bounds(orders, prices).sum())

import itertools
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.bounds.vehicles.bound import BoundParams, BoundTask, bound_shard
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.methods.stock.priced import chain_bounds
from bdcg_dist.model.arrays import take
from bdcg_dist.model.tables import Receipts
from tests.methods.blocks.support import blocks_job
from tests.support import make_instance, random_instance


def tightened(instance, roll_prices, jumbo_prices, effort=1.0, ascent=0.0):
    roll_prices = np.broadcast_to(roll_prices, instance.pairs.demand.shape).astype(float).ravel()
    runs, pairs, job = np.arange(len(instance.ids.run)), np.arange(len(instance.pairs.product)), blocks_job(instance)
    shard, params = Shard(0, runs, pairs, pairs >= 0, 0, instance.periods), BoundParams(int(3000 * effort) + 1)
    share_instance(job)
    (bound,) = job.pool.map(bound_shard, [BoundTask(shard, roll_prices, jumbo_prices, np.inf, ascent, params)])
    return bound.constant, bound.earnings.profit


def bound_at(instance, roll_prices, jumbo_prices, effort=1.0, ascent=0.0):
    """With the profit taken over every count of jumbos that fits the machines."""
    constant, profit = tightened(instance, roll_prices, jumbo_prices, effort, ascent)
    jumbos = np.array(list(itertools.product(*(range(most + 1) for most in instance.rules.max_jumbos))))
    hours = np.eye(instance.capacity.size)[instance.machine_period] * instance.runs.hours_per_jumbo[:, None]
    return constant - (jumbos[(jumbos @ hours <= instance.capacity.ravel() + 1e-6).all(axis=1)] @ profit).max()


def listed(receipts):
    return Receipts(*np.nonzero(receipts), receipts[receipts > 0])


def varied_instance(seed):
    instance = random_instance(seed, periods=1 + seed % 3, grades=1 + seed % 2, products=3 + seed % 2)
    rng = np.random.default_rng(seed)
    receipts = rng.integers(0, 3, instance.pairs.demand.shape) * (rng.random(instance.pairs.demand.shape) < 0.15)
    vehicles = instance.vehicles._replace(max_positions=rng.choice([2, 3.5, 6], 2))
    return replace(instance, receipts=listed(receipts), vehicles=vehicles)


def without_most_penalties(seed):
    """Chains with no penalty are cut only after every second period."""
    instance = random_instance(seed, periods=2 + seed % 4, grades=1, products=2, warehouses=2, jumbos=2)
    rng = np.random.default_rng(seed)
    receipts = rng.integers(0, 6, instance.pairs.demand.shape) * (rng.random(instance.pairs.demand.shape) < 0.2)
    is_kept = (rng.random(len(receipts)) < 0.2)[instance.penalties.pair]
    return replace(instance, receipts=listed(receipts), penalties=take(instance.penalties, is_kept))


@pytest.mark.parametrize(
    ("make", "seed"),
    [*((varied_instance, seed) for seed in range(14)), *((without_most_penalties, seed) for seed in range(8))],
)
def test_no_prices_lift_the_bound_above_the_optimum(make, seed):
    """The prices climb toward the best bound, where a fault would show."""
    instance, rng = make(seed), np.random.default_rng(seed)
    optimum = solve_item_model(instance).objective
    rolls, jumbos, best = np.zeros(instance.pairs.demand.shape), np.zeros(len(instance.ids.run)), -np.inf
    for step in np.geomspace(100, 3, 50):
        moved = [np.maximum(old + step * rng.normal(size=old.shape) * rng.integers(2), 0) for old in (rolls, jumbos)]
        bound = bound_at(instance, *moved, effort=rng.choice([0, 0.002, 1, 1]))
        assert bound <= optimum + 1e-6
        if bound > best:
            (rolls, jumbos), best = moved, bound
    assert 0.5 * optimum < best
    ascended = bound_at(instance, rolls, jumbos, ascent=np.inf)
    assert bound_at(instance, rolls, jumbos) - 1e-6 <= ascended <= optimum + 1e-6


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 7, 9, 10])
def test_with_free_and_ample_production_the_bound_holds_the_customers_side_alone(seed):
    instance = varied_instance(seed)
    runs = instance.runs._replace(cost_per_hour=0 * instance.runs.cost_per_hour, max_hours=3 * instance.runs.max_hours)
    instance = replace(instance, runs=runs, capacity=instance.capacity + 100)
    constant, profit = tightened(instance, 0, np.zeros(len(instance.ids.run)))
    assert not profit.any()
    assert constant <= solve_item_model(instance).objective + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_cutting_chains_into_periods_loses_nothing_when_rolls_have_one_price_and_no_freight(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, periods=4, grades=1, products=1, warehouses=3, quantity=6)
    instance = replace(
        instance,
        freight=instance.freight._replace(cost=0 * instance.freight.cost),
        run_freight=instance.run_freight._replace(cost=0 * instance.run_freight.cost),
        commitments=instance.commitments._replace(quantity=0 * instance.commitments.quantity),
        runs=instance.runs._replace(cost_per_hour=np.zeros(4)),
        pairs=instance.pairs._replace(initial_inventory=0 * instance.pairs.initial_inventory),
        penalties=instance.penalties._replace(slope=0 * instance.penalties.slope),
    )
    prices = np.full(instance.pairs.demand.shape, rng.uniform(20, 150))
    constant, _ = tightened(instance, prices, np.zeros(4))
    assert constant == pytest.approx(chain_bounds(instance.orders, prices).sum())


@pytest.mark.parametrize("quantity", [6, 9, 15])
def test_a_part_load_pays_for_a_whole_vehicle(quantity):
    instance = make_instance(demand=[("P", "C", 1, quantity)])
    assert bound_at(instance, 100 / 3 + 50 / 6, np.zeros(1)) == pytest.approx(solve_item_model(instance).objective)


def test_a_warehouse_with_no_penalties_pays_for_a_vehicle_in_one_of_two_periods():
    instance = make_instance(
        capacity=[("PM", 1, 100), ("PM", 2, 100)],
        runs=[(name, "mill", "PM", period, "G", 100, 1, 100, 0) for name, period in (("R", 1), ("S", 2))],
        customers=[("C", "MTS")],
        demand=[("P", "C", 1, 4), ("P", "C", 2, 4)],
    )
    constant, _ = tightened(instance, 50 / 6, np.zeros(2))
    assert constant == pytest.approx(solve_item_model(instance).objective) == 100


def test_commitments_pay_for_their_own_vehicle_and_share_its_room():
    instance = make_instance(
        vehicles=[("truck", 60, 6), ("van", 40, 4)],
        freight=[("mill", "C", "truck", 50), ("mill", "C", "van", 90)],
        demand=[("P", "C", 1, 9)],
        commitments=[("R", "P", "C", "van", 1)],
    )
    assert bound_at(instance, 0, np.zeros(1)) == pytest.approx(300 + 90 + 50)


def test_demand_in_the_billions_gets_the_linear_bound():
    instance = make_instance(
        capacity=[("PM", 1, 10**10)],
        runs=[("R", "mill", "PM", 1, "G", 100, 1, 10**10, 100)],
        demand=[("P", "C", 1, 6 * 10**9)],
    )
    constant, profit = tightened(instance, 0, np.zeros(1))
    assert (constant, profit[0]) == pytest.approx((250 * 10**9, 0))


@pytest.mark.parametrize("table", ["runs", "freight", "demand"])
def test_with_nothing_to_ship_the_bound_is_the_cost_of_lost_sales(table):
    instance = make_instance(**{table: []})
    constant, profit = tightened(instance, 200, np.zeros(len(instance.ids.run)))
    assert constant == 200 * instance.pairs.demand.sum()
    assert (profit <= 0).all()

import itertools
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.deliveries import committed_by_route, supply_by_order
from bdcg_dist.model.network import build_network, network_slices
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.model.subset import restrict
from tests.support import extended_instance, make_instance, random_instance


def test_an_undated_instance_has_one_order_for_each_pair_and_period():
    instance = extended_instance(3, ["priorities", "receipts", "holding", "diameters"], periods=3)
    orders, network = instance.orders, build_network(instance)
    assert orders.quantity.tolist() == instance.pairs.demand.ravel().tolist()
    assert (network.route_order == network.route_pair * 3 + instance.runs.period[network.route_run]).all()
    assert not network.route_cost.any()


def test_a_truck_and_a_slower_railcar_are_two_links_with_the_orders_that_each_reaches():
    terms = {"product": "P", "customer": "C", "lost_sale_cost": 200, "early_cost": 1, "late_days": 2, "late_cost": 10}
    instance = make_instance(
        capacity=[("PM", 1, 10), ("PM", 2, 10)],
        runs=[dict(run="R", mill="mill", machine="PM", period=1, grade="G", deckle_width=100, hours_per_jumbo=1,
                   max_hours=10, cost_per_hour=100, ready_day=2)],
        vehicles=[("truck", 60, 6), ("railcar", 90, 9), ("ship", 900, 90)],
        freight=[("mill", "C", "truck", 50, 1), ("mill", "C", "railcar", 40, 6), ("mill", "C", "ship", 9, 13)],
        terms=[terms],
        demand=[{"product": "P", "customer": "C", "period": period, "due_day": day, "quantity": 2}
                for period, day in ((1, 6), (2, 1))],
    )  # fmt: skip
    network = build_network(instance)
    assert instance.orders.due_day.tolist() == [5, 7, 14]
    assert network.link_day.tolist() == [2, 7]
    assert network.link_cost.tolist() == [[50, np.inf, np.inf], [np.inf, 40, np.inf]]
    routes = np.column_stack((network.route_link, network.route_order, network.route_cost))
    assert routes.tolist() == [[0, 0, 3], [0, 2, 0], [1, 0, 20], [1, 1, 0]]


@pytest.mark.parametrize("seed", range(30))
def test_routes_commitments_and_parts_agree(seed):
    instance = extended_instance(seed, periods=3, customers=2)
    orders, network, rules = instance.orders, build_network(instance), instance.rules
    assert (orders.pair[network.route_order] == network.route_pair).all()
    assert (rules.windings.run[network.route_winding] == network.route_run).all()
    product = instance.pairs.product[network.route_pair]
    assert (rules.windings.kind[network.route_winding] == rules.product_kind[product]).all()
    assert list(itertools.chain(*(part.route_order for part in network_slices(instance)))) == list(network.route_order)
    owed = committed_by_route(instance, network)
    assert (owed.route >= 0).all() and owed.rolls.sum() == instance.commitments.quantity.sum()
    assert (orders.committed <= orders.most).all()
    assert orders.inflow.sum() == pytest.approx(orders.firm_inflow.sum() + orders.loose_rolls.sum())
    part = restrict(instance, np.array([1]), np.arange(1, len(orders.is_mts), 2))
    assert part.instance.orders.due_day.tolist() == orders.due_day[orders.of(part.pairs)].tolist()


@pytest.mark.parametrize("empty", [("runs",), ("terms", "demand"), ("products", "terms", "demand"), ("freight",)])
def test_a_dated_instance_may_have_empty_tables(empty):
    instance = make_instance(**dict.fromkeys(empty, ()))
    instance = replace(instance, part_of_dated=True)
    assert len(build_network(instance).route_run) == 0
    assert not supply_by_order(instance, empty_plan()).any()
    assert check_plan(instance, empty_plan()).objective == 200 * instance.pairs.demand.sum()


def test_the_fingerprint_follows_rules_and_not_names():
    demand = {"product": "P", "customer": "C", "period": 1, "quantity": 3}
    named = make_instance(demand=[demand | {"order": "A"}, demand | {"order": "B"}])
    dated = make_instance(demand=[demand | {"due_day": 2}, demand])
    assert named.fingerprint == make_instance().fingerprint != dated.fingerprint
    assert (dated.extensions, random_instance(0).extensions) == (("demand.due_day",), ())


def test_lines_follow_a_demand_that_was_changed():
    line = {"product": "P", "customer": "C", "period": 1}
    instance = make_instance(demand=[line | {"quantity": 4, "order": "A"}, line | {"quantity": 2, "order": "B"}])
    for demand, expected in ((3, [("A", 3), ("B", 0)]), (9, [("A", 4), ("B", 2), ("", 3)])):
        lines = replace(instance, pairs=instance.pairs._replace(demand=np.array([[demand]]))).mto_lines
        assert list(zip(lines.order, lines.quantity, strict=True)) == expected

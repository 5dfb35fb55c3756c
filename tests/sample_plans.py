"""Plans for the tests of checking, storing and reporting, made without the solver."""

import random
from dataclasses import replace
from datetime import date

import numpy as np

from bdcg_dist.model.calendar import Calendar
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Plan, Prices, bundles_from, combine
from tests.support import COLUMNS, make_instance

SUMMARY = {"method": "bdcg_dp", "seed": 0, "status": "stalled", "lower_bound": 1.0, "gap": 0.5, "root_lp": None}

AWKWARD_IDS = [
    *("=1+1", "-A", "+5", "@SUM(A1)", "'=1+1", "a;=1+1", 'say "hi", twice', "007", "Säge", "_x0041_", "$data"),
    *("<script>alert(1)</script>", "</script><img src=x onerror=alert(1)>", "<!--", "&amp;", "__proto__", "a/b#c%"),
]


def plan_of(instance, cuts, loads):
    """From rows (run, jumbos, {product: rolls}) and (run, customer, vehicle, vehicles, {product: rolls}) of ids."""

    def numbered(rows, kinds):
        for *key, count, content in rows:
            rolls = {list(instance.ids.product).index(product): number for product, number in content.items()}
            yield [list(getattr(instance.ids, kind)).index(x) for kind, x in zip(kinds, key, strict=True)], count, rolls

    return Plan(
        bundles_from(numbered(cuts, ["run"]), CUT_KEY),
        bundles_from(numbered(loads, ["run", "customer", "vehicle"]), LOAD_KEY),
    )


def random_plan(instance, seed):
    """A feasible plan of a `random_instance`: its commitment, and whichever random jumbos then fit."""
    rng, pairs, owed = random.Random(seed), instance.pairs, instance.commitments

    def jumbo(run, pair, vehicle):
        product = [int(pairs.product[at]) for at in pair]
        loads = [((run, pairs.customer[at], vehicle), 1, {pairs.product[at]: 1}) for at in pair]
        cuts = [((run,), 1, {each: product.count(each) for each in product})]
        return Plan(bundles_from(cuts, CUT_KEY), bundles_from(loads, LOAD_KEY))

    plan = combine([jumbo(owed.run[0], owed.pair[:1], owed.vehicle[0])] if len(owed.run) else [])
    for _ in range(30):
        pair = rng.choices(range(len(pairs.product)), k=rng.randint(1, 3))
        more = combine([plan, jumbo(rng.randrange(len(instance.ids.run)), pair, rng.randrange(2))])
        plan = plan if broken_rules(instance, more) else more
    return plan


def named_case(ids):
    """An instance, plan and costing in which each id names a thing of every kind, and every order is short."""
    instance = make_instance(
        capacity=[(x, 1, 2) for x in ids],
        runs=[(x, x, x, 1, x, 100, 1, 10, 100, 4) for x in ids],
        products=[(x, x, 30, 10, 1) for x in ids],
        customers=[(x, "MTS") for x in ids],
        vehicles=[(x, 60, 8) for x in ids],
        freight=[(x, x, x, 50) for x in ids],
        terms=[(x, x, 200) for x in ids],
        demand=[(x, x, 1, 7, 2) for x in ids],
    )
    plan = combine([plan_of(instance, [(x, 2, {x: 3}) for x in ids], [(x, x, x, 1, {x: 6}) for x in ids])])
    return instance, plan, check_plan(instance, plan)


def dated_case():
    """Order A is served by a receipt and a truck; B's dear line by rail, two days late, and its cheap line in part."""
    run = dict(zip(COLUMNS["runs"].split(), ("R", "mill", "PM", 1, "G", 100, 1, 10, 100), strict=False))
    line = {"product": "P", "customer": "C", "period": 1}
    instance = make_instance(
        capacity=[("PM", 1, 9), ("PM", 2, 10)],
        runs=[run | {"ready_day": 3, "diameter": 1000, "setup_hours": 1}],
        products=[("P", "G", 30, 10, 1, 2000, "76")],
        vehicles=[("truck", 60, 6), ("rail", 60, 6)],
        freight=[("mill", "C", "truck", 50, 1), ("mill", "C", "rail", 20, 6)],
        terms=[{"product": "P", "customer": "C", "lost_sale_cost": 200, "late_days": 2, "late_cost": 5, "overrun": 0}],
        demand=[
            line | {"order": "A", "line": "10", "quantity": 3, "due_day": 4},
            line | {"order": "<b>B", "line": "10", "quantity": 3, "due_day": 7, "lost_sale_cost": 150},
            line | {"order": "<b>B", "line": "20", "quantity": 3, "due_day": 7, "lost_sale_cost": 180},
        ],
        receipts=[("P", "C", 1, 1, 2)],
    )
    days = tuple(date(2027, 1, day).toordinal() for day in (4, 11, 18))
    instance = replace(instance, calendar=Calendar(labels=("2027-W01", "2027-W02"), days=days, weeks=(1, 2)))
    loads = [("R", "C", "truck", 1, {"P": 2}), ("R", "C", "rail", 1, {"P": 4})]
    plan = plan_of(instance, [("R", 2, {"P": 3})], loads)
    return instance, plan, check_plan(instance, plan)


def prices_of(instance):
    """A different price everywhere."""
    shapes = instance.capacity.shape, (instance.orders.size,) if instance.is_dated else instance.pairs.demand.shape
    return Prices(*(1.5 + np.arange(np.prod(shape)).reshape(shape) for shape in shapes))


def same_plan(one, other):
    return all(np.array_equal(a, b) for x, y in zip(one, other, strict=True) for a, b in zip(x, y, strict=True))

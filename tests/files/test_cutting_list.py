import random
from collections import Counter
from itertools import accumulate, groupby, pairwise, permutations, product

import pytest

from bdcg_dist.files.csv_text import arrow_table
from bdcg_dist.files.plan.cutting_list import cutting_list, cutting_table
from bdcg_dist.files.plan.tables import plan_tables
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import combine, empty_plan
from tests.sample_plans import plan_of, random_plan
from tests.support import make_instance, random_instance


def lines_of(instance, plan):
    return arrow_table(cutting_table(instance, plan, cutting_list(instance, plan))).to_pylist()


def moves(knives):
    return sum(len(set(after) - set(before)) for before, after in pairwise(knives))


def knives_for(patterns):
    """The knives of each step, for one run with these patterns of widths."""
    widths = sorted({width for pattern in patterns for width in pattern})
    instance = make_instance(
        products=[(str(width), "G", width, 1, 1) for width in widths],
        terms=[(str(width), "C", 1) for width in widths],
        demand=[],
    )
    cuts = [("R", 1, Counter(map(str, pattern))) for pattern in patterns]
    lines = lines_of(instance, plan_of(instance, cuts, [("R", "C", "truck", 1, rolls) for _, _, rolls in cuts]))
    return [[line["right_knife"] for line in step] for _, step in groupby(lines, lambda line: line["step"])]


def totals(rows, keys, amount):
    counted = Counter()
    for row in rows:
        counted[*(row[key] for key in keys.split())] += amount(row)
    return counted


@pytest.mark.parametrize("seed", range(8))
def test_the_list_cuts_the_plans_patterns_and_gives_each_customer_what_is_loaded(seed):
    instance = random_instance(seed, products=6, customers=3, jumbos=9)
    plan = random_plan(instance, seed)
    tables = plan_tables(instance, plan, check_plan(instance, plan), None)
    lines, (cuts, loads) = lines_of(instance, plan), (arrow_table(tables[x]).to_pylist() for x in ("cuts", "loads"))
    for keys, rows, count in (("run pattern product", cuts, "jumbos"), ("run product customer", loads, "vehicles")):
        planned = totals(rows, keys, lambda row, count=count: row[count] * row["rolls"])
        assert totals(lines, keys, lambda line: line["rolls"]) == planned
    by_position = totals(lines, "run step position jumbos", lambda line: line["rolls"])
    assert list(by_position) == sorted(by_position, key=lambda key: (list(instance.ids.run).index(key[0]), key[1:]))
    assert all(rolls == key[-1] for key, rolls in by_position.items())
    width = dict(zip(instance.ids.product, instance.products.width / 1e6, strict=True))
    trim = dict(zip(instance.ids.run, instance.runs.edge_trim / 1e6, strict=True))
    knife = {(line["run"], line["step"], line["position"]): line["right_knife"] for line in lines}
    for line in lines:
        assert line["left_knife"] == knife.get((line["run"], line["step"], line["position"] - 1), trim[line["run"]] / 2)
        assert line["right_knife"] - line["left_knife"] == width[line["product"]]


def test_a_position_is_shared_between_customers_in_turn():
    instance = make_instance(terms=[("P", x, 200) for x in "CD"], customers=[("C", "MTO"), ("D", "MTO")])
    loads = [("R", "C", "truck", 2, {"P": 2}), ("R", "D", "truck", 1, {"P": 2})]
    lines = lines_of(instance, combine([plan_of(instance, [("R", 3, {"P": 2})], loads)]))
    assert [(x["position"], x["customer"], x["rolls"]) for x in lines] == [(1, "C", 3), (2, "C", 1), (2, "D", 2)]
    assert lines_of(instance, empty_plan()) == []


def test_the_knife_moves_are_near_the_fewest_that_any_order_gives():
    rng, listed, fewest, plain = random.Random(0), 0, 0, 0
    for _ in range(12):
        widths = [rng.randrange(10_000, 33_000) / 1000 for _ in range(5)]
        patterns = list({tuple(sorted(rng.choices(widths, k=3))) for _ in range(4)})
        layouts = [{tuple(round(x, 6) for x in accumulate(rolls)) for rolls in permutations(p)} for p in patterns]
        fewest += min(moves(order) for chosen in product(*layouts) for order in permutations(chosen))
        listed += moves(knives_for(patterns))
        plain += moves([list(accumulate(pattern)) for pattern in patterns])
    assert fewest <= listed <= 1.1 * fewest < plain

from collections import Counter

import numpy as np
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.diagnosis import dimensions, warnings_of
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.generator.families import FAMILIES
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.horizon import window
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Plan, bundles_from, combine
from tests.saved import read

PAPER = {1: (528, 8_900, 0.22e6), 2: (1_079, 17_900, 0.45e6), 4: (2_200, 36_200, 0.92e6), 8: (4_361, 71_800, 1.83e6)}


def load(instance):
    runs, pairs = instance.runs, instance.pairs
    _, run = np.unique(instance.machine_period, return_index=True)
    width_per_hour = runs.deckle_width[run] / runs.hours_per_jumbo[run]
    ordered = pairs.demand.sum(axis=1) @ instance.products.width[pairs.product]
    return ordered / (width_per_hour @ instance.capacity.ravel()[instance.machine_period[run]])


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("periods", PAPER)
def test_each_horizon_has_the_papers_dimensions(periods, seed):
    size = dimensions(generate(GeneratorSettings(periods, seed * periods)))
    assert (size["runs"], size["orders"], size["combinations"]) == pytest.approx(PAPER[periods], rel=0.05)
    assert (size["products"], size["customers"]) == pytest.approx((6_000, 1_000), rel=0.05)


def test_a_seed_gives_one_company_whose_short_horizons_are_cut_from_eight_weeks():
    short, full, other = (generate(GeneratorSettings(*start, scale=0.05)) for start in ((2, 3), (8, 3), (2, 4)))
    assert short.fingerprint == window(full, 0, 2).instance.fingerprint != other.fingerprint


@pytest.mark.parametrize("family", [*FAMILIES, "varied"])
@pytest.mark.parametrize("scale", [0.001, 0.02, 0.2])
def test_every_family_is_valid_and_reads_back_the_same(tmp_path, family, scale):
    instance = generate(GeneratorSettings(2, 5, scale, family))
    assert read(write_instance(instance, tmp_path))[0].fingerprint == instance.fingerprint
    assert scale < 0.02 or family == "dated" or warnings_of(instance) == []


@pytest.mark.parametrize("family", [name for name, family in FAMILIES.items() if family.rules is None])
def test_the_commitments_can_be_met_by_a_plain_plan(family):
    instance = generate(GeneratorSettings(3, 7, 0.3, family))
    cuts, loads = [], []
    for run, pair, vehicle, quantity in zip(*instance.commitments, strict=True):
        product = instance.pairs.product[pair]
        across = instance.rules.usable_width[run] // instance.products.width[product]
        cuts += [((run,), quantity // across, {product: across}), ((run,), 1, {product: quantity % across})]
        loads.append(((run, instance.pairs.customer[pair], vehicle), quantity, {product: 1}))
    assert len(loads) > 100
    assert check_plan(instance, combine([Plan(bundles_from(cuts, CUT_KEY), bundles_from(loads, LOAD_KEY))])).objective


def test_the_mill_family_is_the_standard_company_with_rules():
    plain, mill = (generate(GeneratorSettings(2, 7, 0.1, family)) for family in ("standard", "mill"))
    assert (plain.mill_rules, len(mill.mill_rules)) == ((), 5)
    assert np.array_equal(plain.pairs.demand, mill.pairs.demand) and np.array_equal(plain.capacity, mill.capacity)
    assert mill.runs.setup_cost == pytest.approx(plain.rules.jumbo_cost, abs=0.5)
    assert mill.runs.pattern_cost == pytest.approx(plain.rules.jumbo_cost / 10, abs=0.5)
    assert mill.runs.min_width / mill.runs.deckle_width == pytest.approx(0.9, abs=0.005)
    assert np.array_equal(mill.rules.min_jumbos, np.minimum(3, mill.rules.max_jumbos))


def test_the_commitments_of_the_mill_family_can_be_met_with_filler_rolls():
    instance = generate(GeneratorSettings(2, 7, 0.1, "mill"))
    pairs, products, rules = instance.pairs, instance.products, instance.rules

    def plans(run, pair, quantity):
        stocked = instance.is_mts[pairs.customer] & (products.grade[pairs.product] == instance.runs.grade[run])
        width = products.width[pairs.product]
        for rolls in range(rules.usable_width[run] // width[pair], 0, -1):
            jumbos = max(-(-quantity // rolls), rules.min_jumbos[run])
            for filler in np.flatnonzero(stocked):
                more = (rules.usable_width[run] - rolls * width[pair]) // width[filler]
                is_wide = rolls * width[pair] + more * width[filler] >= rules.min_width[run]
                if is_wide and rolls * jumbos <= instance.orders.most.reshape(-1, 2)[pair, instance.runs.period[run]]:
                    yield jumbos, [(pair, rolls), (filler, more)]

    cuts, loads = [], []
    for run, pair, vehicle, quantity in zip(*instance.commitments, strict=True):
        jumbos, content = next(plans(run, pair, quantity))
        pattern = Counter()
        for to, rolls in content:
            pattern[pairs.product[to]] += rolls
            loads.append(((run, pairs.customer[to], vehicle), jumbos * rolls, {pairs.product[to]: 1}))
        cuts.append(((run,), jumbos, pattern))
    assert len(cuts) > 30
    assert check_plan(instance, combine([Plan(bundles_from(cuts, CUT_KEY), bundles_from(loads, LOAD_KEY))])).objective


def test_the_families_differ_as_their_names_say():
    made = {family: generate(GeneratorSettings(scale=0.2, family=family)) for family in FAMILIES}
    across = {name: one.runs.deckle_width.mean() / one.products.width.mean() for name, one in made.items()}
    assert across["standard"] < 4.5 < 6 < across["fine"]
    assert (load(made["standard"]), load(made["slack"])) == pytest.approx((0.96, 0.74), abs=0.03)
    assert [name for name, one in made.items() if len(one.run_products.run)] == ["linked"]
    assert [name for name, one in made.items() if not one.pairs.safety_stock.any()] == ["plain", "sunk", "remote"]
    assert (made["plain"].pairs.demand == made["standard"].pairs.demand).all()
    assert not made["sunk"].rules.jumbo_cost.any()
    assert (made["remote"].freight.cost == 5 * made["plain"].freight.cost).all()


def test_the_varied_family_draws_its_shape_from_the_seed():
    made = [generate(GeneratorSettings(seed=seed, scale=0.05, family="varied")) for seed in range(20)]
    assert len({one.periods for one in made}) > 3 and len({one.mill_rules for one in made}) > 2
    assert {len(one.ids.vehicle) for one in made} == {1, 2, 3}
    assert {bool((one.runs.max_hours == 168).all()) for one in made} == {False, True}
    sizes = [one.pairs.demand[one.pairs.demand > 0].mean() for one in made]
    assert max(sizes) > 8 * min(sizes)
    assert generate(GeneratorSettings(seed=3, scale=0.05, family="varied")).fingerprint == made[3].fingerprint


def test_the_dated_family_uses_every_kind_of_dated_rule():
    used = {name.split(".")[-1] for name in generate(GeneratorSettings(3, scale=0.05, family="dated")).extensions}
    assert {"ready_day", "transit_days", "due_day", "late_days", "underrun", "holding_cost", "diameter"} <= used
    assert {"receipts", "setup_hours", "lost_sale_cost"} <= used


def test_a_horizon_may_be_longer_than_eight_weeks():
    instance = generate(GeneratorSettings(periods=13, scale=0.02))
    assert instance.periods == instance.runs.period.max() + 1 == 13


@pytest.mark.parametrize("wrong", [{"periods": 0}, {"seed": -1}, {"scale": 0}, {"scale": 1e6}, {"family": "huge"}])
def test_settings_out_of_range_are_refused(wrong):
    with pytest.raises(InputError, match=f"generator's {next(iter(wrong))}"):
        generate(GeneratorSettings(**wrong))

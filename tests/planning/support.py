"""Plans for the re-planning tests, made without any solver."""

import random

import numpy as np

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import broken_rules
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Plan, bundles_from, combine
from bdcg_dist.planning.start import side_job

SETTINGS = Settings(cluster=ClusterSettings("inline"), solver="highs", work_limit=1.0)


def plan_of(instance, cuts, loads):
    """From (run, jumbos, {product: rolls}) and (run, customer, vehicle, vehicles, {product: rolls}), in ids."""

    def number(kind, name):
        return list(getattr(instance.ids, kind)).index(name)

    def row(*cells):
        *key, count, content = cells
        key = [number(kind, name) for kind, name in zip(("run", "customer", "vehicle"), key, strict=False)]
        return key, count, {number("product", product): rolls for product, rolls in content.items()}

    sides = ((cuts, CUT_KEY), (loads, LOAD_KEY))
    return combine([Plan(*(bundles_from([row(*cells) for cells in rows], size) for rows, size in sides))])


def random_jumbo(instance, rng):
    """One jumbo and its vehicles, feasible or not."""
    run, pairs = rng.randrange(len(instance.ids.run)), instance.pairs
    fitting = np.flatnonzero(instance.products.grade[pairs.product] == instance.runs.grade[run])
    cut, loads = {}, []
    for pair in rng.sample(fitting.tolist(), min(2, len(fitting))):
        product, rolls = pairs.product[pair], rng.randint(1, 2)
        cut[product] = cut.get(product, 0) + rolls
        loads.append(((run, pairs.customer[pair], rng.randrange(len(instance.ids.vehicle))), 1, {product: rolls}))
    return Plan(bundles_from([((run,), 1, cut)], CUT_KEY), bundles_from(loads, LOAD_KEY))


def random_plan(instance, seed, tries=40):
    """A feasible plan: the commitments, and whichever random jumbos the checker lets in."""
    rng, plan = random.Random(seed), cover_commitments(side_job(instance, SETTINGS))
    for _ in range(tries):
        if not broken_rules(instance, larger := combine([plan, random_jumbo(instance, rng)])):
            plan = larger
    return plan


def same_plan(one, other):
    return all(np.array_equal(a, b) for side in (0, 1) for a, b in zip(one[side], other[side], strict=True))

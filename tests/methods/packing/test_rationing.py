import random
from collections import Counter

import numpy as np
import pytest

from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.methods.packing.rolls import rolls_of, without_rolls
from bdcg_dist.model.plan import CUT_KEY, bundles_from, tidy


@pytest.mark.parametrize("seed", range(20))
def test_ration_equals_serving_claims_one_by_one(seed):
    rng = np.random.default_rng(seed)
    group, wanted = rng.integers(0, 4, 15), rng.integers(0, 6, 15)
    size, room, worth = rng.integers(1, 9, 15) / 4, rng.integers(0, 60, 4) / 4, rng.random(15)
    expected, left = np.zeros(15), room.copy()
    for claim in np.argsort(-worth):
        while expected[claim] < wanted[claim] and size[claim] <= left[group[claim]]:
            expected[claim] += 1
            left[group[claim]] -= size[claim]
    assert ration(group, wanted, size, room, worth).tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(20))
def test_thinning_keeps_exactly_the_rolls_asked_for_and_fills_no_bundle_further(seed):
    rng = random.Random(seed)
    rows = [((run,), rng.randint(1, 5), {p: rng.randint(1, 3) for p in rng.sample(range(5), 3)}) for run in range(4)]
    bundles = tidy(bundles_from(rows, CUT_KEY))
    kept = np.array([rng.randint(0, rolls) for rolls in rolls_of(bundles)])
    thinned = without_rolls(bundles, rolls_of(bundles) - kept)
    found = Counter()
    for owner, product, rolls in zip(thinned.owner, thinned.product, thinned.rolls, strict=True):
        run = thinned.run[owner]
        found[run, product] += rolls * thinned.count[owner]
        assert rolls <= rows[run][2][product]
    assert found == Counter(dict(zip(zip(bundles.run[bundles.owner], bundles.product, strict=True), kept, strict=True)))
    assert all(thinned.count[thinned.run == run].sum() <= rows[run][1] for run in range(4))

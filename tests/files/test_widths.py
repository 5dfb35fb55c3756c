import itertools
import random

import pytest

from bdcg_dist.files.instance.diagnosis import warnings_of
from tests.saved import read, save
from tests.support import COLUMNS, ONE_ORDER, make_instance


def instance_of(folder, widths, deckle, trim=0, least=0):
    tables = ONE_ORDER | {"products": [(f"P{n or ''}", "G", width, 10, 1) for n, width in enumerate(widths)]}
    tables = {name: [COLUMNS[name].split(), *rows] for name, rows in tables.items()}
    tables["runs"] = [
        [*tables["runs"][0], "min_width"],
        ("R", "mill", "PM", 1, "G", deckle, 1, 10, 100, trim, "", least),
    ]
    return read(save(folder, tables))[0]


@pytest.mark.parametrize(("unit", "decimals"), [(25.4, 15), (25.4, 7), (304.8, 9), (3, 12)])
def test_converted_widths_allow_exactly_the_patterns_that_the_original_ones_do(tmp_path, unit, decimals):
    rng = random.Random(decimals)
    for _ in range(5):
        widths, trim = rng.sample(range(700, 1500), 4), rng.randrange(60)
        usable, least = sum(rng.choices(widths, k=4)), sum(rng.choices(widths, k=3))
        *converted, deckle, edge, narrowest = (round(x / unit, decimals) for x in (*widths, usable + trim, trim, least))
        instance = instance_of(tmp_path, converted, deckle, edge, narrowest)
        rules = instance.rules
        for rolls in itertools.product(range(5), repeat=4):
            true, held = sum(map(int.__mul__, rolls, widths)), instance.products.width @ rolls
            assert (true <= usable, true >= least) == (held <= rules.usable_width[0], held >= rules.min_width[0])


def test_the_fingerprint_of_widths_rounded_to_the_nearest_is_still_known(tmp_path):
    instance = instance_of(tmp_path, [1100 / 25.4], 4400 / 25.4)
    runs = [("R", "mill", "PM", 1, "G", 4400 / 25.4, 1, 10, 100)]
    nearest = make_instance(runs=runs, products=[("P", "G", 1100 / 25.4, 10, 1)])
    across = [one.rules.usable_width[0] // one.products.width[0] for one in (instance, nearest)]
    assert across == [4, 3] and instance.former_fingerprint == nearest.fingerprint
    assert instance_of(tmp_path, [30], 100).former_fingerprint is None


def test_rolls_that_are_truly_too_wide_by_a_hair_do_not_fit_and_get_a_warning(tmp_path):
    for width, deckle, rolls in ((33.3333339, 100, 3), (43.3071, 173.2283, 4)):
        instance = instance_of(tmp_path, [width], deckle)
        assert rolls * instance.products.width[0] > instance.rules.usable_width[0]
        assert warnings_of(instance)[0].startswith(f"{rolls} rolls of 'P' would fit the run 'R' but for 0.000")

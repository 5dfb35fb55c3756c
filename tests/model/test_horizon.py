import pytest

from bdcg_dist.model.horizon import window
from tests.support import COLUMNS, make_instance, random_instance, random_tables


def cut_by_hand(tables, first, periods):
    cut = {}
    for name, rows in tables.items():
        rows = [dict(zip(COLUMNS[name].split(), row, strict=True)) for row in rows]
        timeless = [row.get("period") is None for row in rows]
        cut[name] = [
            row if always else {**row, "period": row["period"] - first}
            for row, always in zip(rows, timeless, strict=True)
            if always or first < row["period"] <= first + periods
        ]
    runs = {row["run"] for row in cut["runs"]}
    return make_instance(
        **{name: [r for r in rows if "run" not in r or r["run"] in runs] for name, rows in cut.items()}
    )


@pytest.mark.parametrize(("first", "periods"), [(0, 1), (1, 2), (2, 9), (0, 4)])
def test_a_window_equals_the_tables_cut_by_hand(first, periods):
    tables = random_tables(first, periods=4, machines=1, products=2, warehouses=3)
    whole = make_instance(**tables)
    part = window(whole, first, periods)
    assert part.instance.fingerprint == cut_by_hand(tables, first, periods).fingerprint
    assert list(whole.ids.run[part.runs]) == list(part.instance.ids.run)


def test_a_window_must_start_inside_the_horizon():
    with pytest.raises(ValueError, match="no window"):
        window(random_instance(0, periods=2), 2, 1)

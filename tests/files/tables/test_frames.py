import datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import csv

import bdcg_dist
from bdcg_dist.files.instance.reading import EXAMPLE
from tests.saved import read, refusal
from tests.support import COLUMNS, ONE_ORDER, make_instance

READERS = {
    "pandas": pd.read_csv,
    "pandas, nullable": lambda path: pd.read_csv(path).convert_dtypes(),
    "pandas, Arrow": lambda path: pd.read_csv(path, dtype_backend="pyarrow"),
    "pandas, categories and an index": lambda path: (frame := pd.read_csv(path, dtype="category")).set_index(
        frame.columns[0]
    ),
    "polars": pl.read_csv,
    "polars, categories": lambda path: pl.read_csv(path).cast({pl.String: pl.Categorical}),
    "arrow": csv.read_csv,
    "columns": lambda path: csv.read_csv(path).to_pydict(),
}


def frames():
    return {name: pd.DataFrame(rows, columns=COLUMNS[name].split()[: len(rows[0])]) for name, rows in ONE_ORDER.items()}


@pytest.mark.parametrize("reader", READERS)
def test_data_frames_equal_the_files(reader):
    tables = {path.stem: READERS[reader](path) for path in EXAMPLE.glob("*.csv")}
    assert bdcg_dist.read_instance(tables).fingerprint == read(EXAMPLE)[0].fingerprint


def test_dates_mixed_columns_single_precision_and_a_pivot_table_are_read():
    tables, monday = frames(), pd.Timestamp("2027-01-04")
    tables["capacity"]["period"] = monday.to_period("W")
    tables["runs"] = pl.from_pandas(tables["runs"]).with_columns(period=datetime.date(2027, 1, 5))
    tables["products"] = tables["products"].assign(width=67.9).astype({"width": "float32"})
    orders = tables["demand"].assign(period=monday)
    tables["demand"] = orders.pivot_table("quantity", ["product", "customer"], "period")
    tables["vehicles"] = pd.DataFrame({"vehicle": ["truck", 7], "max_weight": [60, "70"], "max_positions": 6})
    changed = {"products": [("P", "G", 67.9, 10, 1)], "vehicles": [("truck", 60, 6), ("7", 70, 6)]}
    instance, warnings = read(tables | {"penalties": None})
    assert (instance.fingerprint, warnings) == (make_instance(**changed).fingerprint, "")
    assert instance.calendar.labels == ("2027-01-04",)


def test_frames_are_validated_as_files_are():
    tables = frames()
    tables["demand"]["quantity"] = -1
    tables["term"] = tables.pop("terms")
    message = refusal(tables | {"vehicles": "vehicles.csv", "freight": pl.from_pandas(tables["freight"]).lazy()})
    assert "demand, row 1, column quantity: found '-1'" in message
    assert "The table terms is missing; expected a key of that name. Is it 'term'?" in message
    assert "vehicles: found a str, expected a pandas, Polars or Arrow table" in message
    assert "collect()" in message
    with pytest.raises(bdcg_dist.InputError, match="is a DataFrame; expected a path, or a mapping"):
        bdcg_dist.read_instance(tables["runs"])


def test_a_plan_is_solved_and_checked_from_frames():
    result = bdcg_dist.solve(frames(), cluster="inline", solver="highs")
    plan = {"cuts": result.table("cuts").to_pandas(), "loads": pl.from_arrow(result.table("loads"))}
    assert result.objective == bdcg_dist.check(frames(), plan).objective == 250
    assert result.table("cutting_list")["right_knife"].equals(pa.chunked_array([[30.0, 60.0, 90.0]]))

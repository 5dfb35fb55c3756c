from decimal import Decimal

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.files.tables.schema import MAX_ROWS
from bdcg_dist.model.instance import NO_ROLL_LIMIT
from tests.saved import read, refusal
from tests.support import make_instance


def rewrite(folder, name, **columns):
    path = folder / f"{name}.parquet"
    parquet.write_table(pa.table({**parquet.read_table(path).to_pydict(), **columns}), path)


def test_any_fitting_column_type_is_read(tmp_path):
    write_instance(make_instance(products=[("P", "42", 30, 10, 1)]), tmp_path, "parquet")
    rewrite(
        tmp_path,
        "products",
        product=pa.array(["P"]).dictionary_encode(),
        grade=[42.0],
        width=pa.array([67.9], pa.float32()),
        weight=[Decimal("10.25")],
        positions=["1.500"],
    )
    rewrite(tmp_path, "runs", grade=[42], edge_trim=[float("nan")], max_rolls=[float("inf")])
    rewrite(tmp_path, "demand", safety_stock=[None])
    instance, warnings = read(tmp_path)
    assert [column[0] for column in instance.products[:4]] == [0, 67_900_000, 10.25, 1.5]
    assert (list(instance.ids.grade), instance.runs.max_rolls[0], warnings) == (["42"], NO_ROLL_LIMIT, "")


def test_wrong_types_damage_and_too_many_rows_are_faults(tmp_path):
    write_instance(make_instance(), tmp_path, "parquet")
    rewrite(tmp_path, "demand", period=pa.array([20_000], pa.date32()))
    (tmp_path / "freight.parquet").write_text("mill,customer")
    parquet.write_table(pa.table({"run": pa.nulls(MAX_ROWS + 1)}), tmp_path / "commitments.parquet")
    message = refusal(tmp_path)
    assert "demand.parquet, row 1, column period: found '2024-10-04'" in message
    assert "freight.parquet: it cannot be read as Parquet" in message
    assert "commitments.parquet: it has 10,000,001 rows" in message


def test_long_decimal_ids_keep_every_digit(tmp_path):
    ids = ["100000000000000001", "100000000000000002", "12345678901234567890123456789012345678"]
    tables = {"products": [(x, "G", 30, 10, 1) for x in ids], "terms": [(x, "C", 200) for x in ids], "demand": []}
    write_instance(make_instance(**tables), tmp_path, "parquet")
    rewrite(tmp_path, "products", product=pa.array(map(Decimal, ids), pa.decimal128(38, 0)))
    rewrite(tmp_path, "terms", product=pa.array(map(Decimal, ids), pa.decimal256(42, 2)))
    instance, warnings = read(tmp_path)
    assert (instance.fingerprint, warnings) == (make_instance(**tables).fingerprint, "")


def test_long_ids_that_were_stored_as_floats_get_a_warning(tmp_path):
    write_instance(make_instance(), tmp_path, "parquet")
    for name in ("products", "runs"):
        rewrite(tmp_path, name, grade=[100000000000000001.0])
    assert "may have lost the digits after the first 15" in read(tmp_path)[1]


def test_text_that_a_dictionary_would_blow_up_is_refused_unexpanded(tmp_path):
    write_instance(make_instance(), tmp_path, "parquet")
    long = pa.DictionaryArray.from_arrays(np.zeros(1_000_000, dtype=np.int32), ["x" * 20_000])
    parquet.write_table(pa.table({"customer": long}), tmp_path / "customers.parquet", store_schema=False)
    assert "customers.parquet: it unpacks to 20,000,000,000 bytes" in refusal(tmp_path)


def test_prefix_coded_text_and_unread_lists_are_no_obstacle(tmp_path):
    write_instance(make_instance(), tmp_path, "parquet")
    table = parquet.read_table(tmp_path / "demand.parquet").append_column("tags", pa.array([[1, 2]]))
    coding = {"product": "DELTA_BYTE_ARRAY", "customer": "DELTA_LENGTH_BYTE_ARRAY"}
    parquet.write_table(table, tmp_path / "demand.parquet", use_dictionary=False, column_encoding=coding)
    assert read(tmp_path)[0].fingerprint == make_instance().fingerprint

import random

import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.diagnosis import warnings_of
from bdcg_dist.files.tables.schema import MAX_BYTES
from tests.saved import example_rows, put, read, refusal, renamed, save

FAULTS = [
    ("demand", 3, "customer", "Chicgo DC", "a customer that is listed in customers. Did you mean 'Chicago DC'?"),
    ("demand", 4, "quantity", "2.5", "a whole number, 0 or more"),
    ("demand", 5, "quantity", "-3", "a whole number, 0 or more"),
    ("demand", 6, "period", "5", "a period from 1 to 4, the last in capacity"),
    ("demand", 7, "period", "0", "a period: a number from 1 to 1,000, a date"),
    ("demand", 8, "safety_stock", "#N/A", "a whole number, 0 or more (or an empty cell)"),
    ("demand", 9, "quantity", "1e30", "at most 10,000,000,000, which is the limit"),
    ("demand", 10, "product", "1.23E+15", "a product that is listed in products. A spreadsheet rounds long numbers"),
    ("capacity", 2, "period", "20260101", "a period from 1 to 4, written as in capacity, which has numbers"),
    ("capacity", 3, "hours", "NaN", "a number, 0 or more"),
    ("runs", 3, "machine", "Riverside 1", "a machine that is listed in capacity. Did you mean 'Riverside-1'?"),
    ("runs", 4, "hours_per_jumbo", "0", "a number above 0"),
    ("runs", 5, "edge_trim", "204", "less than the run's deckle_width"),
    ("runs", 6, "max_rolls", "0", "a whole number above 0, or an empty cell for no limit"),
    ("runs", 7, "cost_per_hour", "", "a number, 0 or more"),
    ("runs", 8, "grade", "\x1b[1mMedium", "an id without control characters"),
    ("products", 2, "width", "inf", "a width above 0"),
    ("products", 3, "weight", "3310 lb", "a number above 0, without a unit or other text"),
    ("products", 4, "grade", "", "an id"),
    ("customers", 2, "channel", "stock", "MTS or MTO"),
    ("freight", 2, "vehicle", "Truck", "a vehicle that is listed in vehicles. Did you mean 'truck'?"),
    ("penalties", 2, "offset", "-1", "a number, 0 or more"),
    ("commitments", 2, "run", "W1-R1-L24", "a run that is listed in runs. Did you mean 'W1-R1-L42'?"),
    ("run_freight", 2, "customer", "#REF!", "an id"),
]


def line(table, row, column, value, expected):
    found = repr(value) if value else "an empty cell"
    return f"{table}.csv, row {row}, column {column}: found {found}, expected {expected}"


def test_all_faults_are_listed_at_once_each_with_its_place_and_no_others(tmp_path):
    tables = example_rows()
    for fault in FAULTS:
        put(tables, *fault[:4])
    message = refusal(save(tmp_path, tables))
    assert [fault for fault in FAULTS if line(*fault) not in message] == []
    assert f"has {len(FAULTS)} faults" in message


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    tables = example_rows()
    put(tables, "vehicles", 3, "max_weight", "-1")
    header, first, second = tables["vehicles"]
    tables["vehicles"] = [["Fleet\nin March"], [], header, first, [], second]
    assert "vehicles.csv, row 6, column max_weight" in refusal(save(tmp_path, tables))


@pytest.mark.parametrize("table", sorted(set(example_rows()) - {"penalties"}))
def test_a_duplicate_key_names_both_rows(tmp_path, table):
    tables = example_rows()
    tables[table].append(tables[table][2])
    message = refusal(save(tmp_path, tables))
    assert f"{table}.csv, row {len(tables[table])}, column" in message
    assert "as in row 3, expected no duplicate" in message
    assert "has 1 fault:" in message


def test_a_pair_must_be_in_terms_unless_the_row_asks_for_nothing(tmp_path):
    tables = example_rows()
    tables["demand"].append(["M26-36", "Acme Boxes", "1", "0", ""])
    assert len(read(save(tmp_path, tables))[0].pairs.product) == len(tables["terms"]) - 1
    put(tables, "demand", len(tables["demand"]), "quantity", "4")
    put(tables, "commitments", 2, "product", "M26-36")
    assert refusal(save(tmp_path, tables)).count("'M26-36', 'Acme Boxes', expected a pair that is listed in terms") == 2


def test_lost_leading_zeros_are_named_as_the_cause(tmp_path):
    tables = renamed(example_rows(), {"Acme Boxes": "0042"})
    put(tables, "commitments", 2, "customer", "42")
    assert "Did you mean '0042'? A spreadsheet drops leading zeros" in refusal(save(tmp_path, tables))


def test_a_fault_in_very_many_rows_is_counted_and_not_spelled_out_for_each(tmp_path):
    tables = example_rows()
    for row in range(2, 102):
        put(tables, "demand", row, "quantity", "-1")
    message = refusal(save(tmp_path, tables))
    assert "has 100 faults" in message
    (said,) = message.splitlines()[1:]
    assert "row 2, column quantity: found '-1'" in said and "likewise in 99 more rows: 3, 4, 5" in said


def test_each_unknown_id_is_named_once_and_many_are_counted(tmp_path):
    tables = example_rows()
    for row in range(2, 62):
        put(tables, "demand", row, "customer", f"X{row // 2}")
        put(tables, "demand", row, "product", tables["products"][1 + row % 2][0])
    _, *lines = refusal(save(tmp_path, tables)).splitlines()
    assert len(lines) == 11 and "found 'X1'" in lines[0] and "likewise in 1 more row: 3" in lines[0]
    assert "such faults in 40 more rows: 22, 23" in lines[-1]


def test_capacity_must_set_a_horizon(tmp_path):
    tables = example_rows()
    del tables["capacity"][1:]
    assert "capacity.csv: it has no rows" in refusal(save(tmp_path, tables))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(save(tmp_path, example_rows()) / "demand.csv", "ab") as file:
        file.truncate(MAX_BYTES + 1)
    assert "demand.csv: it has 1,000,000,001 bytes; the limit is" in refusal(tmp_path)


def test_too_many_machines_for_the_horizon_are_refused(tmp_path):
    tables = example_rows()
    tables["capacity"] += [[f"M{number}", 1000, 1] for number in range(20_000)]
    assert "20,003 machines times 1,000 periods is more than the limit" in refusal(save(tmp_path, tables))


def test_too_many_combinations_are_refused(tmp_path):
    tables = example_rows()
    tables["runs"] += [[f"R{number}", *tables["runs"][1][1:]] for number in range(10_001)]
    tables["products"] += [[f"P{number}", *tables["products"][1][1:]] for number in range(10_001)]
    assert "the limit is 100,000,000" in refusal(save(tmp_path, tables))


def test_random_damage_gives_an_instance_or_a_list_of_faults(tmp_path):
    rng, refused = random.Random(0), 0
    odd = ["", " ", "0", "-0", "1e400", "9" * 400, "1/0", "Total", "1,234", "1.234", '"', "é", "period", "MTS", "7"]
    for _ in range(60):
        tables = example_rows()
        for name in rng.sample(sorted(tables), rng.choice([1, 1, 3])):
            rows = tables[name] = tables[name][: rng.choice([1, 2, 3, 999, 999, 999])]
            row = rng.choice(rows)
            row[rng.randrange(len(row))] = rng.choice(odd)
        try:
            warnings_of(read(save(tmp_path, tables, delimiter=rng.choice(",;")))[0])
        except InputError:
            refused += 1
    assert 0 < refused < 60

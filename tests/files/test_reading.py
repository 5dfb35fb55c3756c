import csv
import unicodedata

import pytest

from bdcg_dist.files.instance.reading import EXAMPLE
from bdcg_dist.files.instance.schema import INSTANCE
from bdcg_dist.model.instance import NO_ROLL_LIMIT, NO_RULE
from tests.saved import as_text, example_rows, put, read, refusal, renamed, save
from tests.support import COLUMNS, make_instance, random_tables

NUMBERS = {column.name for schema in INSTANCE for column in schema.columns if column.kind.is_number}


@pytest.fixture(scope="module")
def clean():
    return read(EXAMPLE)[0].fingerprint


@pytest.fixture
def tables():
    return example_rows()


def respelled(tables, spell):
    return {
        name: [header]
        + [[spell(float(c)) if c and t in NUMBERS else c for t, c in zip(header, row, strict=True)] for row in rows]
        for name, (header, *rows) in tables.items()
    }


def grouped(number, thousands, decimal):
    return f"{number:,}".removesuffix(".0").translate(str.maketrans(",.", thousands + decimal))


def test_the_example_has_every_table_and_column_and_reads_without_a_warning(tables):
    headers = {name: [title for title in rows[0] if title not in NO_RULE] for name, rows in tables.items()}
    assert headers == {name: text.split() for name, text in COLUMNS.items()}
    assert all(len(rows) > 1 for rows in tables.values())
    assert read(EXAMPLE)[1] == ""


@pytest.mark.parametrize("seed", range(5))
def test_tables_give_the_arrays_that_plain_python_builds(tmp_path, seed):
    rows = random_tables(seed, periods=3, warehouses=2)
    save(tmp_path, {name: [COLUMNS[name].split(), *rows[name]] for name in rows})
    assert read(tmp_path)[0].fingerprint == make_instance(**rows).fingerprint


@pytest.mark.parametrize(
    "how",
    [
        *({"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-32")),
        *({"delimiter": separator} for separator in ";\t|"),
        {"lineterminator": "\r\n"},
        {"lineterminator": "\r"},
        {"quoting": csv.QUOTE_ALL},
        {"encoding": "utf-16", "delimiter": "\t"},
    ],
    ids=repr,
)
def test_encodings_separators_and_line_ends_change_nothing(tmp_path, tables, clean, how):
    instance, warnings = read(save(tmp_path, tables, **how))
    assert (instance.fingerprint, warnings) == (clean, "")


LAYOUTS = {
    "title": lambda rows: [["Plan for March; by product, period"], [], *rows],
    "separator line": lambda rows: [["sep=,"], *rows],
    "groups above the header": lambda rows: [["Key", "", "Values"], *rows],
    "empty rows": lambda rows: [*rows[:2], [], ["  "], *rows[2:], [""] * len(rows[0])],
    "empty columns": lambda rows: [["", *row, ""] for row in rows],
    "reversed columns": lambda rows: [row[::-1] for row in rows],
    "header in words": lambda rows: [[f" {name.replace('_', ' ').title()} " for name in rows[0]], *rows[1:]],
    "padded cells": lambda rows: [[f" {cell}\xa0\u200b" for cell in row] for row in rows],
    "no-break spaces": lambda rows: [[cell.replace(" ", "\xa0") for cell in row] for row in rows],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_of_a_table_changes_nothing(tmp_path, tables, clean, layout):
    instance, warnings = read(save(tmp_path, {name: LAYOUTS[layout](rows) for name, rows in tables.items()}))
    assert (instance.fingerprint, warnings) == (clean, "")


SPELLINGS = {
    "12.0": (",", str),
    "exponent": (",", "{:E}".format),
    "float noise": (",", lambda number: repr(number / 25.4 * 25.4 or -1e-14)),
    "1,234.5": (",", lambda number: grouped(number, ",", ".")),
    "1.234,5": (";", lambda number: grouped(number, ".", ",")),
    "1 234,5": (";", lambda number: grouped(number, "\u202f", ",")),
    "1'234.5": (";", lambda number: grouped(number, "'", ".")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_numbers_read_the_same_in_every_spelling(tmp_path, tables, spelling):
    separator, spell = SPELLINGS[spelling]
    instance, example = read(save(tmp_path, respelled(tables, spell), delimiter=separator))[0], read(EXAMPLE)[0]
    for table in ("runs", "products", "vehicles", "freight", "pairs", "penalties"):
        for found, expected in zip(getattr(instance, table), getattr(example, table), strict=True):
            assert found.dtype == object or found == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("width", ["67 7/8", '67-7/8"', "67⅞", "67.87499999999999", "67.8750000001", "67,875"])
def test_fractions_and_noise_give_the_exact_width(tmp_path, tables, clean, width):
    if "," in width:
        tables = respelled(tables, lambda number: str(number).replace(".", ","))
    put(tables, "products", 6, "width", width)
    instance, warnings = read(save(tmp_path, tables))
    assert (instance.fingerprint, warnings) == (clean, "")


def test_a_width_with_more_than_six_decimals_is_rounded_aloud(tmp_path, tables):
    put(tables, "products", 2, "width", "39.37007874")
    instance, warnings = read(save(tmp_path, tables))
    assert instance.products.width[0] == 39_370_078
    assert "rounded to 6 decimals in 1 row, such as '39.37007874' in row 2" in warnings


def test_a_number_that_reads_two_ways_is_refused_when_nothing_settles_it(tmp_path, tables):
    save(tmp_path, tables)
    (tmp_path / "vehicles.csv").write_text("vehicle;max_weight;max_positions\ntruck;45.000;16\nboxcar;150.000;46\n")
    message = refusal(tmp_path)
    assert "vehicles.csv, row 2, column max_weight: found '45.000'" in message
    assert "write 45.0000 or 45000" in message


def test_a_number_that_only_other_tables_settle_gets_a_warning(tmp_path, tables, clean):
    put(tables, "vehicles", 2, "max_weight", "45,000")
    instance, warnings = read(save(tmp_path, tables))
    assert instance.fingerprint == clean
    assert "'45,000' is taken to have a thousands separator" in warnings


def test_thousands_without_a_separator_show_that_a_mark_is_decimal(tmp_path, tables):
    save(tmp_path, tables)
    rows = [tables["products"][0]] + [
        [product, grade, "67,125", 4100, 1] for product, grade, *_ in tables["products"][1:]
    ]
    instance, warnings = read(save(tmp_path, {"products": rows}, delimiter=";"))
    assert set(instance.products.width) == {67_125_000}
    assert "taken to have a decimal mark" in warnings


def test_one_stray_decimal_comma_does_not_turn_points_into_thousands(tmp_path, tables):
    put(tables, "products", 2, "width", "38,5")
    assert "row 6, column width: found '67.875', expected a number that reads one way" in refusal(
        save(tmp_path, tables)
    )


def test_costs_may_carry_one_currency_sign(tmp_path, tables, clean):
    put(tables, "freight", 2, "cost", "$1,150.00")
    assert read(save(tmp_path, tables))[0].fingerprint == clean
    put(tables, "freight", 3, "cost", "2620 €")
    assert "found $ and €, expected one currency" in refusal(save(tmp_path, tables))


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Müller Cartón"),
        ("utf-16-le", "Müller Cartón"),
        ("cp1250", "Tektura Białystok"),
        ("cp1251", "Гофрокартон Плюс"),
        ("cp932", "東京ダンボール株式会社"),
        ("gbk", "上海纸箱包装有限公司"),
        ("cp949", "서울 포장 주식회사"),
    ],
)
@pytest.mark.parametrize("saved_again", [None, "customers"])
def test_a_code_page_can_be_stated_and_holds_beside_utf8(tmp_path, tables, page, name, saved_again):
    tables = renamed(tables, {"Acme Boxes": name})
    save(tmp_path, tables, page)
    if saved_again:
        save(tmp_path, {saved_again: tables[saved_again]})
    instance, warnings = read(tmp_path, encoding=page)
    assert name in instance.ids.customer and warnings == ""


def test_a_guessed_encoding_is_shown_and_a_wrong_one_names_the_key(tmp_path, tables):
    tables = renamed(tables, {"Acme Boxes": "Müller Cartón"})
    assert "taken to be Windows-1252, which gives 'Müller Cartón'" in read(save(tmp_path, tables, "cp1252"))[1]
    save(tmp_path, {"customers": tables["customers"]})
    assert "'Müller Cartón'? If a file's encoding was guessed wrongly, set instance.encoding" in refusal(
        tmp_path, encoding="cp1251"
    )
    assert "instance.encoding: found 'klingon'" in refusal(tmp_path, encoding="klingon")


def test_ids_keep_zeros_and_accents_however_the_accents_are_stored(tmp_path, tables):
    tables = renamed(tables, {"Acme Boxes": "007", "Dallas DC": "7", "Chicago DC": "Orléans", "Delta Packaging": "NA"})
    put(tables, "customers", 2, "customer", unicodedata.normalize("NFD", "Orléans"))
    assert {"007", "7", "Orléans", "NA"} <= set(read(save(tmp_path, tables))[0].ids.customer)


def test_file_names_may_have_any_case_and_spacing(tmp_path, tables, clean):
    save(tmp_path, tables)
    (tmp_path / "run_products.csv").rename(tmp_path / "Run Products.CSV")
    (tmp_path / "terms.csv").rename(tmp_path / "TERMS.txt")
    (tmp_path / "._runs.csv").write_bytes(b"\0\5\x16\7")
    instance, warnings = read(tmp_path)
    assert (instance.fingerprint, warnings) == (clean, "")


def test_names_close_to_known_ones_get_a_warning(tmp_path, tables):
    tables["comitments"] = tables.pop("commitments")
    put(tables, "demand", 1, "safety_stock", "safty_stock")
    put(tables, "terms", 1, "initial_inventory", "max_rolls")
    put(tables, "products", 1, "width", "Width (in)")
    (save(tmp_path, tables) / "March.xlsx").touch()
    warnings = read(tmp_path)[1]
    assert "The file 'comitments.csv' is ignored. Did you mean commitments?" in warnings
    assert "demand.csv: column 'safty_stock' is ignored. Did you mean safety_stock?" in warnings
    assert "terms.csv: column 'max_rolls' is ignored. It is read only in the table runs" in warnings
    assert "column 'Width (in)' is read as width" in warnings
    assert "Files that are not read: 'March.xlsx'" in warnings


def test_a_row_of_totals_is_left_out_aloud_but_a_customer_called_total_stays(tmp_path, tables, clean):
    tables["vehicles"].append(["Total", "195000", "62"])
    tables["demand"].append(["TOTAL:", "", "", "999", ""])
    instance, warnings = read(save(tmp_path, tables))
    assert instance.fingerprint == clean
    assert warnings.count("row of totals") == 2
    assert "Total" in read(save(tmp_path, renamed(example_rows(), {"Summit Containers": "Total"})))[0].ids.customer


def test_optional_tables_and_columns_may_be_absent(tmp_path, tables):
    for name in ("penalties", "commitments", "run_products", "run_freight"):
        del tables[name]
    for name, columns in (("runs", 9), ("terms", 3), ("demand", 4)):
        tables[name] = [row[:columns] for row in tables[name]]
    instance = read(save(tmp_path, tables))[0]
    assert set(instance.runs.max_rolls) == {NO_ROLL_LIMIT}
    assert not (instance.runs.edge_trim.any() or instance.pairs.safety_stock.any() or len(instance.commitments.run))


def test_every_table_but_capacity_may_be_empty(tmp_path, tables):
    empty = {name: rows if name == "capacity" else rows[:1] for name, rows in tables.items()}
    assert read(save(tmp_path, empty))[0].pairs.demand.shape == (0, 4)


def test_stock_of_an_mto_customer_is_ignored_aloud(tmp_path, tables, clean):
    put(tables, "terms", len(tables["terms"]), "initial_inventory", "5")
    instance, warnings = read(save(tmp_path, tables))
    assert instance.fingerprint == clean
    assert "an MTO customer holds no stock" in warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "vehicles.csv: it is empty"),
        (b"PK\x03\x04rest", "it is a workbook or a zip archive, not text"),
        (b"truck,45000,16\n", "expected a header with vehicle, max_weight, max_positions"),
        (b"vehicle,max_wieght,max_positions\n", "expected a column named max_weight. Is it 'max_wieght'?"),
        (b"vehicle,max_weight,Max Weight,max_positions\n", "columns 2, 3 are all named max_weight"),
        (b"vehicle,max_weight,max_positions\ntruck,45000,5,16\n", "row 2, after the last column: found '16'"),
        (b'vehicle,max_weight,max_positions,note\ntruck,1,1,"new\nboxcar,1,1,\n', "row 2 has a cell"),
        (b"vehicle,max_weight,max_positions\n,lb,-\ntruck,1,1\nboxcar,1,1\n", "row 2: found only text"),
        (b"vehicle,max_weight,max_positions\n,-,-\ntruck,1,1\nboxcar,1,1\n", "row 2: found only text"),
        (b"```\nvehicle,max_weight,max_positions\ntruck,1,1\nboxcar,1,1\n```\n", "row 5: found only '```'"),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_with_the_cause(tmp_path, tables, content, cause):
    (save(tmp_path, tables) / "vehicles.csv").write_bytes(content)
    assert cause in refusal(tmp_path)


def test_a_row_with_a_separator_too_many_gets_a_warning(tmp_path, tables):
    text = as_text(tables["runs"]).replace("1.25,30,1900,2.5,6,150,,195,900,3.5", "1,25,30,190,,,,,,,", 1)
    (save(tmp_path, tables) / "runs.csv").write_text(text)
    assert "runs.csv: some rows have more separators than the header: 2" in read(tmp_path)[1]


def test_a_path_that_holds_no_instance_is_refused(tmp_path, tables):
    assert "does not exist" in refusal(tmp_path / "nowhere")
    assert "It is empty" in refusal(tmp_path)
    assert "Name its folder" in refusal(EXAMPLE / "runs.csv")
    save(tmp_path, tables)
    (tmp_path / "runs.parquet").touch()
    (tmp_path / "commitments.csv").rename(tmp_path / "commitments.xls")
    (tmp_path / "terms.csv").rename(tmp_path / "term.csv")
    message = refusal(tmp_path)
    assert "runs.csv and runs.parquet both hold the table runs" in message
    assert "commitments.xls: this format is not read" in message
    assert "The table terms is missing; expected a file of that name. Is it 'term.csv'?" in message
    assert "has 3 faults" in message

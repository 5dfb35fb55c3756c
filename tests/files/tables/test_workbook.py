import datetime
import struct

import openpyxl
import pytest

from bdcg_dist.files.instance.reading import EXAMPLE
from tests.saved import example_rows, read, refusal, renamed, save


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def workbook(tables, convert=typed):
    """With the empty first sheet that a new workbook has."""
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([convert(cell) for cell in row])
    return book


def saved(book, folder, name="March.xlsx"):
    book.save(folder / name)
    return folder / name


@pytest.mark.parametrize("convert", [typed, str])
def test_a_dressed_up_workbook_equals_the_csv_files(tmp_path, convert):
    dressed = {
        name.replace("_", " ").title(): [[], ["", "Plan for March"], *(["", *row] for row in rows)]
        for name, rows in example_rows().items()
    }
    path = saved(workbook(dressed, convert), tmp_path, "March.XLSX")
    for instance, warnings in (read(path), read(tmp_path)):
        assert (instance.fingerprint, warnings) == (read(EXAMPLE)[0].fingerprint, "Sheets that are not read: 'Sheet'")


def test_one_table_may_be_a_workbook_among_csv_files(tmp_path):
    tables = example_rows()
    book = workbook({"Export": tables.pop("demand")})
    del book["Sheet"]
    saved(book, save(tmp_path, tables), "demand.xlsx")
    assert read(tmp_path)[0].fingerprint == read(EXAMPLE)[0].fingerprint


def test_ids_stored_as_numbers_read_as_they_are_shown(tmp_path):
    book = workbook(renamed(example_rows(), {"Acme Boxes": "42", "Dallas DC": "7"}))
    for sheet in book:
        for cell in (cell for column in sheet.columns if column[0].value == "customer" for cell in column):
            if cell.value == 7:
                cell.number_format = "000"
    assert {"42", "007"} <= set(read(saved(book, tmp_path))[0].ids.customer)


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    book = workbook(example_rows())
    for cells in ("A2:A5", "E2:E5"):
        book["demand"].merge_cells(cells)
    assert read(saved(book, tmp_path))[0].fingerprint == read(EXAMPLE)[0].fingerprint


def test_errors_dates_and_formulas_without_a_result_never_pass_for_blanks(tmp_path):
    book = workbook(example_rows())
    book["demand"]["E2"], book["demand"]["E3"], book["demand"]["E4"] = "#DIV/0!", "=D3/2", True
    book["products"]["C2"] = datetime.date(2026, 7, 8)
    first, *lines = refusal(saved(book, tmp_path)).splitlines()
    assert "4 faults" in first
    for line, place, cause in zip(
        lines,
        ["products, row 2, column width", *(f"demand, row {row}, column safety_stock" for row in (2, 3, 4))],
        ["holds a date", "gives an error", "no stored result", "'TRUE'"],
        strict=True,
    ):
        assert f"March.xlsx, sheet {place}" in line
        assert cause in line


def test_a_misspelt_sheet_gets_a_warning(tmp_path):
    book = workbook(example_rows())
    book["penalties"].title = "penalty"
    assert "The sheet 'penalty' is ignored. Did you mean penalties?" in read(saved(book, tmp_path))[1]


@pytest.mark.parametrize("keep", [0, 3000])
def test_a_damaged_workbook_is_one_fault(tmp_path, keep):
    path = saved(workbook(example_rows()), tmp_path)
    path.write_bytes(path.read_bytes()[:keep])
    assert "has 1 fault:\n  March.xlsx: it cannot be read as an .xlsx workbook" in refusal(path)


def test_a_workbook_that_unpacks_to_gigabytes_is_refused_by_its_directory(tmp_path):
    path = saved(workbook(example_rows()), tmp_path)
    data = bytearray(path.read_bytes())
    unpacked_size = data.rindex(b"PK\x01\x02") + 24
    struct.pack_into("<I", data, unpacked_size, 3 * 10**9)
    path.write_bytes(data)
    assert "March.xlsx: it unpacks to 3,000," in refusal(path)

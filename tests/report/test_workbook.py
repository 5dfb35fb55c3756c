import numpy as np
import openpyxl
import pytest

from bdcg_dist.files.csv_text import Labels
from bdcg_dist.report.workbook import write_workbook
from tests.sample_plans import AWKWARD_IDS


def test_ids_stay_text_and_numbers_numbers(tmp_path):
    ids = [*AWKWARD_IDS, " padded ", "<r>a & b</r>", "http://a.example"]
    numbers = np.arange(len(ids)) / 3
    numbers[1] = np.nan
    table = {"id": Labels(np.array(ids, dtype=object), np.arange(len(ids))), "x": numbers, "n": np.arange(len(ids))}
    write_workbook(tmp_path / "a.xlsx", {"things": table})
    header, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["things"].rows
    assert [cell.value for cell in header] == ["id", "x", "n"]
    assert [(row[0].value, row[0].data_type) for row in rows] == [(text, "s") for text in ids]
    assert [(row[1].value, row[2].value) for row in rows[:3]] == [
        (0, 0),
        (None, 1),
        (pytest.approx(2 / 3, rel=1e-15), 2),
    ]


def test_a_character_that_xml_forbids_does_not_spoil_the_workbook(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"t": {"id": Labels(np.array(["a\x01b"], dtype=object), np.arange(1))}})
    assert openpyxl.load_workbook(tmp_path / "a.xlsx")["t"]["A2"].value in ("a\x01b", "a_x0001_b")


def test_a_long_table_goes_on_in_further_sheets(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"long": {"n": np.arange(53)}, "empty": {"n": np.arange(0)}}, 51)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True)
    assert {sheet.title: [value for (value,) in sheet.values] for sheet in book} == {
        "long": ["n", *range(51)],
        "long 2": ["n", 51, 52],
        "empty": ["n"],
    }
    book.close()


def test_a_wide_table_has_a_bold_frozen_header_a_filter_and_text_cells(tmp_path):
    table = {"id": Labels(np.array(["007"], dtype=object), np.arange(1))} | {f"c{i}": np.ones(1) for i in range(27)}
    write_workbook(tmp_path / "a.xlsx", {"wide": table})
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["wide"]
    assert (sheet.auto_filter.ref, sheet.freeze_panes, sheet["AB1"].font.b) == ("A1:AB2", "A2", True)
    assert (sheet["A2"].number_format, sheet["A2"].quotePrefix, sheet["AB2"].value) == ("@", True, 1)
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]

import numpy as np
import openpyxl

from bdcg_dist.files.csv_text import Labels
from bdcg_dist.report.workbook import write_workbook
from tests.sample_plans import AWKWARD_IDS


def test_ids_stay_text_and_numbers_numbers(tmp_path):
    ids = [*AWKWARD_IDS, " padded "]
    numbers = np.arange(len(ids)) / 3
    numbers[1] = np.nan
    table = {"id": Labels(np.array(ids, dtype=object), np.arange(len(ids))), "x": numbers, "n": np.arange(len(ids))}
    write_workbook(tmp_path / "a.xlsx", {"things": table})
    header, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["things"].rows
    assert [cell.value for cell in header] == ["id", "x", "n"]
    assert [(row[0].value, row[0].data_type) for row in rows] == [(text, "s") for text in ids]
    assert [(row[1].value, row[2].value) for row in rows[:3]] == [(0, 0), (None, 1), (2 / 3, 2)]


def test_a_character_that_xml_forbids_does_not_spoil_the_workbook(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"t": {"id": Labels(np.array(["a\x01b"], dtype=object), np.arange(1))}})
    assert openpyxl.load_workbook(tmp_path / "a.xlsx")["t"]["A2"].value in ("a\x01b", "a_x0001_b")


def test_a_long_table_goes_on_in_further_sheets(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"long": {"n": np.arange(50_003)}, "empty": {"n": np.arange(0)}}, 50_001)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True)
    assert {sheet.title: [value for (value,) in sheet.values] for sheet in book} == {
        "long": ["n", *range(50_001)],
        "long 2": ["n", 50_001, 50_002],
        "empty": ["n"],
    }
    book.close()

import re
import zipfile

import pytest
import xlsxwriter

from tests.saved import read, refusal
from tests.support import COLUMNS, ONE_ORDER, make_instance

TABLES = ONE_ORDER | {"products": [(name, "G", 30, 10, 1) for name in "PQ"], "terms": [(x, "C", 200) for x in "PQ"]}


def written(folder, change):
    """A workbook as XlsxWriter and pandas write it, after `change` has had its sheet of terms."""
    with xlsxwriter.Workbook(folder / "a.xlsx") as book:
        for name, rows in TABLES.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate([COLUMNS[name].split(), *rows]):
                sheet.write_row(number, 0, row)
        change(book, book.get_worksheet_by_name("terms"))
    return folder / "a.xlsx"


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, xml in parts.items():
            book.writestr(name, change(xml) if part in name else xml)
    return path


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace('xmlns="', 'xmlns:x="')


def formula(book, sheet):
    sheet.write_formula("C3", "=100*2")


@pytest.mark.parametrize(
    "spell",
    [str, prefixed, lambda xml: re.sub(r'<c r="\w+"', "<c", xml), lambda xml: xml.replace("><", ">\n<")],
    ids=["plain", "prefixed", "no addresses", "indented"],
)
def test_a_placeholder_is_refused_by_cell_however_the_xml_is_spelled(tmp_path, spell):
    message = refusal(rewritten(written(tmp_path, formula), "worksheets/", spell))
    assert "sheet terms, row 3, column lost_sale_cost: found '=100*2' in cell C3" in message
    assert "never computed" in message and "open the workbook in a spreadsheet" in message


def test_array_formulas_and_manual_calculation_hide_no_placeholder(tmp_path):
    def change(book, sheet):
        book.set_calc_mode("manual")
        sheet.write_array_formula("C2:C3", "{=D2:D3+200}")

    assert "has 2 faults" in refusal(written(tmp_path, change))


def test_a_zero_that_a_spreadsheet_computed_is_read(tmp_path):
    path = rewritten(written(tmp_path, formula), "xl/workbook.xml", lambda xml: xml.replace('fullCalcOnLoad="1"', ""))
    instance, warnings = read(path)
    assert (instance.pairs.lost_sale_cost.tolist(), warnings) == ([200, 0], "")


def test_a_zero_among_results_that_the_writer_supplied_is_read_aloud(tmp_path):
    def change(book, sheet):
        sheet.write_formula("C2", "=100*2", None, 200)
        sheet.write_formula("C3", "=C2-200", None, 0)

    instance, warnings = read(written(tmp_path, change))
    assert instance.pairs.lost_sale_cost.tolist() == [200, 0] and "the stored 0 of 1 formula (C3)" in warnings


def test_a_merged_cell_counts_in_each_row_of_a_sheet_with_prefixed_tags(tmp_path):
    def merged(xml):
        xml = xml.replace('<c r="C3"><v>200</v></c>', "")
        return prefixed(xml.replace("</sheetData>", '</sheetData><mergeCells><mergeCell ref="C2:C3"/></mergeCells>'))

    path = rewritten(written(tmp_path, lambda book, sheet: None), f"sheet{list(TABLES).index('terms') + 1}.xml", merged)
    assert read(path)[0].fingerprint == make_instance(**TABLES).fingerprint


def test_a_cell_formatted_as_a_percentage_is_its_share(tmp_path):
    def change(book, sheet):
        sheet.write("E1", "overrun")
        sheet.write("E2", 0.1, book.add_format({"num_format": "0%"}))

    assert read(written(tmp_path, change))[0].pairs.overrun[0] == 0.1

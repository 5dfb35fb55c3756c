"""What openpyxl does not tell of a sheet that it streams: formulas without a true result, merged cells, hidden rows."""

import io
import re
from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

_WORTH_PARSING = re.compile(rb"<(?:[\w.-]+:)?(?:f|mergeCell)[\s/>]| hidden=.[1t]")


class Formula(NamedTuple):
    """One whose stored result is missing, or is a 0 that no spreadsheet has computed."""

    text: str
    column: int
    """From 0, as is `last_column`; rows count from 1."""
    last_row: int
    last_column: int
    """An array formula fills a range."""
    has_zero: bool


class Details(NamedTuple):
    uncomputed: dict[int, list[Formula]]
    """By row."""
    with_results: set[int]
    """The columns in which some formula has a result other than 0."""
    merged: dict[int, list[tuple[int, int]]]
    """By first row: the column and the last row."""
    hidden: set[int]
    """Rows that are hidden, by hand or by a filter."""


def was_calculated(workbook_xml: bytes) -> bool:
    """Libraries that write formulas store 0 as each result, and mark the workbook as yet to be calculated."""
    for element in fromstring(workbook_xml):
        if _name(element) == "calcPr":
            is_due = element.get("fullCalcOnLoad") in ("1", "true")
            was_skipped = element.get("calcOnSave") in ("0", "false")
            return not (is_due or was_skipped)
    return True


def sheet_links(workbook_xml: bytes) -> dict[str, str]:
    """By each sheet's name, the id of the link to its part of the archive."""
    sheets = [element for element in fromstring(workbook_xml).iter() if _name(element) == "sheet"]
    return {
        sheet.attrib["name"]: link for sheet in sheets for key, link in sheet.items() if key.endswith("}id") and link
    }


def sheet_details(xml: bytes, is_calculated: bool) -> Details:
    details = Details(defaultdict(list), set(), defaultdict(list), set())
    if not _WORTH_PARSING.search(xml):
        return details
    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if _name(element) == "row":
            row = int(float(element.get("r", row + 1)))
            _note_formulas(element, row, is_calculated, details)
            if element.get("hidden") in ("1", "true"):
                details.hidden.add(row)
            element.clear()
        elif _name(element) == "mergeCell":
            column, first, _, last = range_boundaries(element.attrib["ref"])
            details.merged[first].append((column - 1, last))
    return details


def _note_formulas(cells: Element, row: int, is_calculated: bool, details: Details) -> None:
    column = 0
    for cell in cells:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        parts = {_name(part): part for part in cell}
        if "f" not in parts:
            continue
        formula, result = parts["f"], (parts["v"].text or "").strip() if "v" in parts else None
        is_missing = not result and "is" not in parts and (result is None or cell.get("t") != "str")
        is_placeholder = not is_calculated and result in ("0", "0.0")
        if is_missing or is_placeholder:
            is_array = formula.get("t") == "array" and "ref" in formula.attrib
            last_column, last_row = range_boundaries(formula.attrib["ref"])[2:] if is_array else (column, row)
            details.uncomputed[row].append(
                Formula(f"={formula.text or ''}", column - 1, last_row, last_column - 1, is_placeholder)
            )
        elif result:
            details.with_results.add(column - 1)


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]

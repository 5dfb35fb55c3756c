"""Write tables as an `.xlsx` workbook. A cell is a number or a text, never a formula."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from bdcg_dist.files.csv_text import Columns, Labels

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header. A longer table goes on in `name 2`, `name 3` and so on."""

_LIKE_MARKUP = re.compile(r"^<r>|_x[0-9A-Fa-f]{4}_")
"""XlsxWriter takes the first for its own markup, and not every reader undoes its escape of the second."""


def write_workbook(path: Path, tables: Mapping[str, Columns], sheet_rows: int = SHEET_ROWS) -> None:
    # Rows go straight to scratch files beside the workbook: a large plan's cells would take gigabytes in memory.
    with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as book:
        bold = book.add_format({"bold": True})
        text = book.add_format({"num_format": "@", "quote_prefix": True})  # It stays text when somebody edits it.
        for name, columns in tables.items():
            for part, first in enumerate(range(0, max(row_count(columns), 1), sheet_rows), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                for number, (header, column) in enumerate(columns.items()):
                    sheet.set_column(number, number, _width(header, column))
                    sheet.write_string(0, number, header, bold)
                values = [_values(column, slice(first, first + sheet_rows)) for column in columns.values()]
                _write_rows(sheet, values, text)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, len(values[0]), len(values) - 1)


def row_count(columns: Columns) -> int:
    column = next(iter(columns.values()))
    return len(column.position if isinstance(column, Labels) else column)


def _values(column: Any, rows: slice) -> list[Any]:
    """Texts or numbers, with "" for an empty cell."""
    if isinstance(column, Labels):
        return column.texts[column.position[rows]].tolist()
    return np.where(np.isfinite(column[rows]), column[rows].astype(object), "").tolist()


def _write_rows(sheet: Any, columns: list[list[Any]], text: Any) -> None:
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for column, value in enumerate(values):
            if not isinstance(value, str):
                sheet.write_number(row, column, value)
            elif _LIKE_MARKUP.search(value):
                sheet.write_rich_string(row, column, *value, text)  # Letter by letter, it looks like nothing else.
            elif value:
                sheet.write_string(row, column, value, text)


def _width(name: str, column: Any) -> int:
    """In characters, with room for the filter's button."""
    longest = max(map(len, column.texts), default=0) if isinstance(column, Labels) else 12 * (column.dtype.kind == "f")
    return min(max(len(name) + 4, longest + 2, 9), 60)

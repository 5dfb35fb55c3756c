"""Read the sheets of an .xlsx workbook as the user sees them."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.cell import coordinate_to_tuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import MAX_BYTES
from bdcg_dist.files.tables.grids import HEADER_ROWS, Cell, Grid, Reading, Row, Unreadable, grid_from_rows

_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'<mergeCell ref="(\w+):[A-Z]+(\d+)"')
_NO_RESULT = Unreadable("=", "The formula has no stored result: open the workbook in a spreadsheet and save it")


class Workbook:
    """An open workbook; close it after use."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        with _explained():
            self._archive = zipfile.ZipFile(path)
            try:
                size = sum(member.file_size for member in self._archive.infolist())
                if size > MAX_BYTES:
                    raise InputError(f"it unpacks to {size:,} bytes; the limit is {MAX_BYTES:,}")
                self._book = load_workbook(path, read_only=True, data_only=True, keep_links=False)
            except BaseException:
                self._archive.close()
                raise
        self.sheets: list[str] = [sheet.title for sheet in self._book.worksheets]

    def close(self) -> None:
        self._book.close()
        self._archive.close()

    def source(self, sheet: str) -> str:
        return f"{self._name}, sheet {sheet}"

    def read_grid(self, sheet: str, reading: Reading) -> Grid:
        with _explained():
            return grid_from_rows(self.source(sheet), "xlsx", self._rows(self._book[sheet]), reading)

    def _rows(self, sheet: Any) -> Iterator[Row]:
        """A merged cell's value is repeated down its rows."""
        sheet.reset_dimensions()
        width = max(map(len, sheet.iter_rows(max_row=HEADER_ROWS)), default=0)
        uncomputed, merged = self._hidden_details(sheet)
        carried: dict[int, tuple[int, Cell]] = {}
        for number, cells in enumerate(sheet.iter_rows(max_col=max(width, 1)), start=1):
            row = [_cell(cell) for cell in cells]
            for column in uncomputed.get(number, ()):
                if column < width:
                    row[column] = _NO_RESULT
            for column, (last, value) in carried.items():
                if number <= last:
                    row[column] = value
            carried.update({column: (last, row[column]) for column, last in merged.get(number, ()) if column < width})
            yield row

    def _hidden_details(self, sheet: Any) -> tuple[dict[int, list[int]], dict[int, list[tuple[int, int]]]]:
        """By row: formulas without a result, and merged cells with their last row. openpyxl streams both as blanks."""
        xml = self._archive.read(sheet._worksheet_path)
        uncomputed, merged = defaultdict(list), defaultdict(list)
        for address in _UNCOMPUTED.findall(xml) if b"</f>" in xml else ():
            row, column = coordinate_to_tuple(address.decode())
            uncomputed[row].append(column - 1)
        for address, last in _MERGED.findall(xml):
            row, column = coordinate_to_tuple(address.decode())
            merged[row].append((column - 1, int(last)))
        return uncomputed, merged


@contextmanager
def _explained() -> Iterator[None]:
    """openpyxl fails on a damaged file with errors of many types, and warns of features that do not matter here."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except (InputError, PermissionError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"it cannot be read as an .xlsx workbook ({error}). It may be empty, damaged, in another format or "
                "protected by a password"
            ) from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(value, "The cell's formula gives an error")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and value >= 0 and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, str | int | float):
        return value
    shown = str(value).removesuffix(" 00:00:00")
    return Unreadable(
        shown, "The cell holds a date or time; a spreadsheet turns entries such as 7/8 or 3-12 into dates"
    )

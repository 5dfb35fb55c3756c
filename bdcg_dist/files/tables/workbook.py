"""Read the sheets of an .xlsx workbook as the user sees them."""

import datetime
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import fromstring

from openpyxl import load_workbook
from openpyxl.utils.cell import get_column_letter

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Cell, Grid, Unreadable
from bdcg_dist.files.tables.faults import Warn, counted, some
from bdcg_dist.files.tables.formulas import Details, Formula, sheet_details, sheet_links, was_calculated
from bdcg_dist.files.tables.grids import HEADER_ROWS, Row, grid_from_rows
from bdcg_dist.files.tables.headers import Reading
from bdcg_dist.files.tables.schema import MAX_BYTES

_CURE = "open the workbook in a spreadsheet, let it recalculate, and save it"
_NO_RESULT = f"The formula has no stored result: {_CURE}"
_PLACEHOLDER = f"The formula was never computed, and its stored 0 is a placeholder: {_CURE}"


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
                part = next(target for kind, target in self._links("").values() if kind.endswith("/officeDocument"))
                xml, links = self._archive.read(part), self._links(part)
                self._is_calculated = was_calculated(xml)
                self._parts = {name: links[link][1] for name, link in sheet_links(xml).items()}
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
            return grid_from_rows(self.source(sheet), "xlsx", self._rows(self._book[sheet], reading.warn), reading)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the type and the path of each part of the archive to which this one refers."""
        folder, name = posixpath.split(part)
        links = fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        paths = (posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/") for link in links)
        return {link.attrib["Id"]: (link.attrib["Type"], path) for link, path in zip(links, paths, strict=True)}

    def _rows(self, sheet: Any, warn: Warn) -> Iterator[Row]:
        """A merged cell's value is repeated down its rows."""
        sheet.reset_dimensions()
        width = max(map(len, sheet.iter_rows(max_row=HEADER_ROWS)), default=0)
        details = sheet_details(self._archive.read(self._parts[sheet.title]), self._is_calculated)
        uncomputed = _Uncomputed(details)
        carried: dict[int, tuple[int, Cell]] = {}
        hidden = []
        for number, cells in enumerate(sheet.iter_rows(max_col=max(width, 1)), start=1):
            row = [_cell(cell) for cell in cells]
            uncomputed.mark(number, row)
            for column, (last, value) in carried.items():
                if number <= last:
                    row[column] = value
            for column, last in details.merged.get(number, ()):
                if column < width:
                    carried[column] = last, row[column]
            if number in details.hidden and any(cell != "" for cell in row):
                hidden.append(number)
            yield row
        if hidden:
            warn(
                f"{self.source(sheet.title)}: {counted(len(hidden), 'hidden or filtered row')} ({some(hidden)}) "
                "will be read like the others. To leave a row out, delete it"
            )
        if zeros := uncomputed.trusted_zeros:
            warn(
                f"{self.source(sheet.title)}: the stored 0 of {counted(len(zeros), 'formula')} ({some(zeros)}) is "
                f"taken as it is, though no spreadsheet has computed it. To be sure, {_CURE}"
            )


class _Uncomputed:
    """Puts an `Unreadable` in place of each formula without a true result, as the rows of a sheet go by."""

    def __init__(self, details: Details) -> None:
        self._details = details
        self._open: list[Formula] = []
        self.trusted_zeros: list[str] = []
        """Where the program that wrote the workbook gave other formulas of the column a result, a 0 may be one too."""

    def mark(self, number: int, row: list[Cell]) -> None:
        self._open = [formula for formula in self._open if formula.last_row >= number]
        self._open += self._details.uncomputed.get(number, ())
        for formula in self._open:
            for column in range(formula.column, min(formula.last_column + 1, len(row))):
                address = f"{get_column_letter(column + 1)}{number}"
                if formula.has_zero and column in self._details.with_results:
                    self.trusted_zeros.append(address)
                else:
                    row[column] = Unreadable(formula.text, _PLACEHOLDER if formula.has_zero else _NO_RESULT, address)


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
        return Unreadable(value, "The cell's formula gives an error", cell.coordinate)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and value >= 0 and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime.date):
        return value.date() if isinstance(value, datetime.datetime) else value
    return Unreadable(str(value), "The cell holds a time of day or a duration", cell.coordinate)

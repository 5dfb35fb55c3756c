"""Write tables as an `.xlsx` workbook, a column at a time.

A large plan has millions of cells, and the workbook libraries spend microseconds of Python on each, all inside the
user's time limit. Here Arrow joins whole columns into the sheet's XML. A cell is a number or a text, never a formula.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from bdcg_dist.files.csv_text import Columns, Labels

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header. A longer table goes on in `name 2`, `name 3` and so on."""

_BATCH_ROWS = 50_000
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_HEADER_STYLE, _TEXT_STYLE = 1, 2
# The text style keeps a cell text when somebody edits it.
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="3">'
    '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>'
    '<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" quotePrefix="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


class _Sheet(NamedTuple):
    name: str
    columns: Columns
    rows: range


class _Strings(dict[str, int]):
    """The workbook's shared texts, numbered as they are met."""

    def cell(self, text: str, style: int = _TEXT_STYLE) -> str:
        return f'<c s="{style}" t="s"><v>{self.setdefault(text, len(self))}</v></c>' if text else "<c/>"

    def xml(self) -> str:
        safe = (_NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(text)) for text in self)
        return f"<sst {_MAIN}>" + "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in safe) + "</sst>"


def write_workbook(path: Path, tables: Mapping[str, Columns], sheet_rows: int = SHEET_ROWS) -> None:
    sheets = [sheet for name, columns in tables.items() for sheet in _split(name, columns, sheet_rows)]
    strings = _Strings()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, xml in _frame(sheets).items():
            book.writestr(name, _XML + xml)
        for number, sheet in enumerate(sheets, 1):
            with book.open(f"xl/worksheets/sheet{number}.xml", "w") as file:
                file.writelines(_sheet_xml(sheet, strings))
        book.writestr("xl/sharedStrings.xml", _XML + strings.xml())


def _split(name: str, columns: Columns, sheet_rows: int) -> Iterator[_Sheet]:
    column = next(iter(columns.values()))
    rows = range(len(column.position if isinstance(column, Labels) else column))
    for part, first in enumerate(range(0, max(len(rows), 1), sheet_rows), 1):
        yield _Sheet(name if part == 1 else f"{name} {part}", columns, rows[first : first + sheet_rows])


def _sheet_xml(sheet: _Sheet, strings: _Strings) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.compute as pc

    extent = f"A1:{chr(ord('A') + len(sheet.columns) - 1)}{len(sheet.rows) + 1}"
    widths = "".join(
        f'<col min="{i}" max="{i}" width="{_width(name, column)}" customWidth="1"/>'
        for i, (name, column) in enumerate(sheet.columns.items(), 1)
    )
    header = "".join(strings.cell(name, _HEADER_STYLE) for name in sheet.columns)
    yield (
        f'{_XML}<worksheet {_MAIN}><dimension ref="{extent}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols>{widths}</cols><sheetData><row r="1">{header}</row>'
    ).encode()
    columns = [_cells(column, slice(sheet.rows.start, sheet.rows.stop), strings) for column in sheet.columns.values()]
    for first in range(0, len(sheet.rows), _BATCH_ROWS):
        cells = [kinds.take(kind[first : first + _BATCH_ROWS]) for kinds, kind in columns]
        numbers = pa.array(np.arange(len(cells[0])) + first + 2).cast(pa.string())
        rows = pc.binary_join_element_wise('<row r="', numbers, '">', *cells, "</row>", "")
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "")[0].as_buffer()
    yield f'</sheetData><autoFilter ref="{extent}"/></worksheet>'.encode()


def _cells(column: Any, rows: slice, strings: _Strings) -> tuple[Any, Any]:
    """The XML of each distinct cell, and which of them each row has."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(column, Labels):
        return pa.array([strings.cell(text) for text in column.texts], pa.string()), column.position[rows]
    numbers = pa.array(column[rows], mask=~np.isfinite(column[rows])).dictionary_encode(null_encoding="encode")
    xml = pc.binary_join_element_wise("<c><v>", numbers.dictionary.cast(pa.string()), "</v></c>", "")
    return xml.fill_null("<c/>"), numbers.indices


def _width(name: str, column: Any) -> int:
    """In characters, with room for the filter's button."""
    longest = max(map(len, column.texts), default=0) if isinstance(column, Labels) else 12 * (column.dtype.kind == "f")
    return min(max(len(name) + 4, longest + 2, 9), 60)


def _frame(sheets: list[_Sheet]) -> dict[str, str]:
    """The parts that say what is where in the package."""
    parts = [("worksheet", f"worksheets/sheet{number}.xml") for number in range(1, len(sheets) + 1)]
    parts += [("styles", "styles.xml"), ("sharedStrings", "sharedStrings.xml")]
    types = "".join(
        f'<Override PartName="/xl/{part}" '
        f'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, part in [("sheet.main", "workbook.xml"), *parts]
    )
    names = "".join(
        f'<sheet name={quoteattr(sheet.name)} sheetId="{i}" r:id="rId{i}"/>' for i, sheet in enumerate(sheets, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{names}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/styles.xml": _STYLES,
    }


def _relations(parts: list[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{i}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for i, (kind, target) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'

"""Read a CSV file with any common separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import chardet

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.grids import HEADER_ROWS, Row, grid_from_rows
from bdcg_dist.files.tables.headers import Reading, header_score
from bdcg_dist.files.tables.schema import Schema

SEPARATORS = (",", ";", "\t", "|")
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"\x1f\x8b": "compressed",
}


def text_encoding(data: bytes, stated: str | None) -> str:
    """The stated encoding does not hold for a file that is plainly Unicode, so one folder may have both."""
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"it is {what}, not text. Save it as CSV, or give it the right extension")
    era = chardet.EncodingEra.MODERN_WEB
    guess = chardet.detect(data, encoding_era=era, prefer_superset=True, max_bytes=len(data) + 1)["encoding"]
    if guess and codecs.lookup(guess).name in ("utf-8", "utf-8-sig", "utf-16", "utf-32"):
        return guess
    return stated or guess or "utf-8"


def foreign_cells(text: str) -> list[str]:
    """The distinct cells that hold more than ASCII, roughly split."""
    return list(dict.fromkeys(cell.strip(" ") for cell in re.split(r'[,;\t\r\n"]', text) if not cell.isascii()))


def read_text_grid(source: str, data: bytes, encoding: str, reading: Reading) -> Grid:
    top = list(islice(_lines(data, encoding), HEADER_ROWS))
    separator = max(SEPARATORS, key=lambda separator: _best_score(top, separator, reading.schema))
    return grid_from_rows(source, separator, _rows(_lines(data, encoding), separator), reading)


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")


def _best_score(lines: list[str], separator: str, schema: Schema) -> int:
    return max((header_score(line.replace('"', "").split(separator), schema) for line in lines), default=0)


def _rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    """Quotes are read strictly, because one that is left open would swallow the rows below it."""
    number = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        raise InputError(
            f"row {number + 1} has a cell that is far too long, or whose quotes do not close at its end ({error})"
        ) from None

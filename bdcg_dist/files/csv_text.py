"""Write tables as CSV that a spreadsheet can open without running any id as a formula.

An apostrophe goes before text that starts with `=`, `+`, `-` or `@`. Spaces and quotes in front do not hide those
signs, and text also starts after a semicolon, tab or line break, where some spreadsheets begin a new cell. Text that
looks escaped already gets one apostrophe more, so `unescape` is exact. All other text is written as it is.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdcg_dist.model.arrays import Ints, Texts

_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=[ '"]*[=+\-@])"""
_UNESCAPED = re.compile(_CELL_START + _FORMULA)
_ESCAPED = re.compile(_CELL_START + "'" + _FORMULA)
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


class Labels(NamedTuple):
    """A column of text, as each row's position among a few texts."""

    texts: Texts
    position: Ints


Columns = Mapping[str, Labels | NDArray[Any]]
"""A table by column name. Arrays hold numbers; NaN is an empty cell."""


def escape(text: str) -> str:
    return _UNESCAPED.sub("'", text)


def unescape(text: str) -> str:
    return _ESCAPED.sub("", text)


def needs_escape(columns: Columns) -> bool:
    """Whether `write_csv` would change any text of the table."""
    labels = [column for column in columns.values() if isinstance(column, Labels)]
    return any(_UNESCAPED.search(text) for texts, position in labels for text in texts[np.unique(position)])


def write_csv(path: Path, columns: Columns) -> None:
    """UTF-8, commas and decimal points; text is quoted only if some of the table's must be."""
    from pyarrow import csv

    labels = {name: column for name, column in columns.items() if isinstance(column, Labels)}
    escaped = {
        name: Labels(np.array([escape(text) for text in column.texts], dtype=object), column.position)
        for name, column in labels.items()
    }
    letters = "".join("".join(column.texts) for column in labels.values())
    options = csv.WriteOptions(
        include_header=False, quoting_style="needed" if _NEEDS_QUOTES.search(letters) else "none"
    )
    with open(path, "wb") as file:
        # Without a byte order mark, spreadsheets garble accents.
        file.write((",".join(columns) + "\n").encode("utf-8" if letters.isascii() else "utf-8-sig"))
        csv.write_csv(arrow_table({**columns, **escaped}), file, options)


def arrow_table(columns: Columns) -> Any:
    import pyarrow as pa

    return pa.table(
        {
            name: pa.array(column.texts, pa.string()).take(column.position)
            if isinstance(column, Labels)
            else pa.array(column, from_pandas=True)
            for name, column in columns.items()
        }
    )

"""Tables and figures that compare plans, as an offline page, as CSV and as Markdown."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bdcg_dist.files import csv_text

_TEMPLATE = Path(__file__).with_name("assets") / "study.html"


class Number(NamedTuple):
    value: float
    """NaN where there is none."""
    style: str = ",.0f"

    def __str__(self) -> str:
        return format(self.value, self.style) if math.isfinite(self.value) else "-"


class Link(NamedTuple):
    text: str
    target: str

    def __str__(self) -> str:
        return self.text


Cell = str | Number | Link


class Table(NamedTuple):
    title: str
    note: str
    rows: Sequence[dict[str, Cell]]
    """Each with the same keys, which head the columns."""

    @property
    def numeric(self) -> dict[str, bool]:
        return {name: isinstance(cell, Number) for name, cell in self.rows[0].items()} if self.rows else {}


class Figure(NamedTuple):
    title: str
    note: str
    svg: str


def write_page(path: Path, title: str, introduction: str, sections: Sequence[Table | Figure]) -> None:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    path.write_text(template.render(title=title, introduction=introduction, sections=sections), encoding="utf-8")


def write_table(path: Path, table: Table) -> None:
    """Numbers in full, shares from 0 to 1, and text that no spreadsheet takes for a formula."""

    def plain(cell: Cell) -> str | float:
        if isinstance(cell, Number):
            return cell.value if math.isfinite(cell.value) else ""
        return csv_text.escape(str(cell))

    text = io.StringIO()
    rows = [map(plain, table.numeric), *(map(plain, row.values()) for row in table.rows)]
    csv.writer(text, lineterminator="\n").writerows(rows)
    # Without a byte order mark, spreadsheets garble accents.
    path.write_bytes(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def markdown(table: Table) -> str:
    """Padded, so that it also reads well on a console."""
    from tabulate import tabulate

    rows = [[" ".join(str(cell).split()).replace("|", r"\|") for cell in row.values()] for row in table.rows]
    sides = ["right" if is_numeric else "left" for is_numeric in table.numeric.values()]
    return tabulate(rows, list(table.numeric), tablefmt="pipe", colalign=sides, disable_numparse=True)

"""Tables and figures that compare plans, as an offline page, as CSV and as Markdown."""

import csv
import math
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from bdcg_dist.files import csv_text

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2733; max-width: 1240px; margin: 2em auto; padding: 0 1.5em }
h2 { font-size: 1.15em; margin: 2em 0 .3em }
p { color: #52606d; margin: .3em 0 .8em; max-width: 60em }
section { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em .7em; border-bottom: 1px solid #dde3e9; text-align: left; vertical-align: top }
th { vertical-align: bottom; border-bottom: 2px solid #9aa5b1 }
.number { text-align: right }
td.number { white-space: nowrap }
tbody tr:hover { background: #f3f6f9 }
svg { max-width: 100%; height: auto }
"""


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
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1><p>{escape(introduction)}</p>",
    ]
    for section in sections:
        body = section.svg if isinstance(section, Figure) else _html(section)
        parts.append(f"<section><h2>{escape(section.title)}</h2><p>{escape(section.note)}</p>{body}</section>")
    path.write_text("\n".join([*parts, "</html>\n"]), encoding="utf-8")


def write_table(path: Path, table: Table) -> None:
    """Numbers in full, shares from 0 to 1, and text that no spreadsheet takes for a formula."""

    def plain(cell: Cell) -> str | float:
        if isinstance(cell, Number):
            return cell.value if math.isfinite(cell.value) else ""
        return csv_text.escape(str(cell))

    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [map(plain, table.numeric), *(map(plain, row.values()) for row in table.rows)]
        csv.writer(file, lineterminator="\n").writerows(rows)


def markdown(table: Table) -> str:
    """Padded, so that it also reads well on a console."""
    texts = [
        {name: " ".join(str(cell).split()).replace("|", r"\|") for name, cell in row.items()} for row in table.rows
    ]
    width = {name: max(3, len(name), *(len(row[name]) for row in texts)) for name in table.numeric}
    rule = {name: (":" if numeric else "").rjust(width[name], "-") for name, numeric in table.numeric.items()}
    lines = []
    for row in ({name: name for name in width}, rule, *texts):
        cells = [f"{row[name]:{'>' if numeric else '<'}{width[name]}}" for name, numeric in table.numeric.items()]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _html(table: Table) -> str:
    if not table.rows:
        return "<p>None.</p>"
    style = {name: ' class="number"' if numeric else "" for name, numeric in table.numeric.items()}
    head = "".join(f"<th{style[name]}>{escape(name)}</th>" for name in style)
    rows = ("".join(f"<td{style[name]}>{_cell(row[name])}</td>" for name in style) for row in table.rows)
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(cell: Cell) -> str:
    text = escape(str(cell))
    return f'<a href="{quote(cell.target)}">{text}</a>' if isinstance(cell, Link) else text

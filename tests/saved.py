"""The bundled example as rows of text, to be changed and saved again in the ways that people do."""

import csv
import io

import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.reading import EXAMPLE, read_instance
from tests.support import COLUMNS, ONE_ORDER


def example_rows():
    return {path.stem: list(csv.reader(path.read_text().splitlines())) for path in sorted(EXAMPLE.glob("*.csv"))}


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def save(folder, tables, encoding="utf-8", **dialect):
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_bytes(as_text(rows, **dialect).encode(encoding))
    return folder


def put(tables, table, row, column, value):
    """Change the cell that a spreadsheet shows in this row, the header being row 1."""
    tables[table][row - 1][tables[table][0].index(column)] = value


def renamed(tables, names):
    return {table: [[names.get(cell, cell) for cell in row] for row in rows] for table, rows in tables.items()}


def read(path, **keys):
    """The instance and its warnings, as one text."""
    warnings = []
    return read_instance(path, warnings.append, **keys), "\n".join(warnings)


def refusal(path, **keys):
    with pytest.raises(InputError) as caught:
        read(path, **keys)
    return str(caught.value)


def relabelled(tables, labels):
    """With periods 1, 2, ... under these labels."""

    def cell(title, value):
        return labels[int(value) - 1] if title == "period" and value not in ("", None) else value

    return {
        name: [header] + [[cell(*both) for both in zip(header, row, strict=False)] for row in rows]
        for name, (header, *rows) in tables.items()
    }


def labelled(folder, labels):
    """An instance with one run and one order in each period. The run of `Week 9` is `RWeek 9`."""
    tables = ONE_ORDER | {
        "capacity": [("PM", label, 10) for label in labels],
        "runs": [(f"R{label}", "mill", "PM", label, "G", 100, 1, 10, 100) for label in labels],
        "demand": [("P", "C", label, 6) for label in labels],
    }
    return read(save(folder, {name: [COLUMNS[name].split(), *rows] for name, rows in tables.items()}))[0]
